"""Random sequences break no safety rule, and the witness would have said so.

tests/soak/safety_sequences.py runs many more.
"""

import asyncio
from dataclasses import replace

import pytest

from ohmd.runs import acquisition, evaluation
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.repeats import Repeats
from ohmd.service.run.prompts import Prompts
from ohmd.service.run.run import Run
from ohmd.service.safety.claims import Claims
from ohmd.service.safety.health import Health
from ohmd.service.stopped_monitors import StoppedMonitors
from support import actions, sequences
from support.layout import Layout
from support.world import play


@pytest.mark.parametrize("seed", range(3, 8))
def test_a_random_sequence_breaks_no_rule(tmp_path, seed):
    sequence = sequences.run_sequence(seed, tmp_path)
    assert sequence.world.witness.violations == [], "\n".join(sequence.log)


@pytest.mark.soak
def test_a_seed_fixes_the_whole_sequence(tmp_path):
    first, second = (sequences.run_sequence(1, tmp_path / name) for name in "ab")
    assert first.log == second.log
    assert len(first.world.messages) == len(second.world.messages) > 50


@pytest.mark.soak
def test_the_customers_notice_a_restore_that_forgets_a_number(tmp_path, monkeypatch):
    async def story(world):
        sequence = sequences.Sequence(5)  # with this seed, the old store is not lost
        sequence.world, sequence.log = world, [""]
        await world.book("A", I1="gentle")
        await world.until(world.calibrations)
        await actions.back_up_or_restore(sequence)
        await sequence.customers.issue(sequence.customers.printed("A"))
        await actions.back_up_or_restore(sequence)
        assert sequence.customers.files and not sequence.customers.lost
        sequence.customers.check()

    play(story, tmp_path / "sound", Layout())
    monkeypatch.setattr("ohmd.store.reader.carry_over", lambda *_: None)
    with pytest.raises(AssertionError, match="a number was forgotten"):
        play(story, tmp_path / "planted", Layout())


async def watching(world):
    await world.command("measure", "watch-r")
    await world.until(lambda: world.results("watch-r"))


async def a_stray_confirm(world):
    await world.command("measure", "h1")
    await world.until(lambda: world.run_of("h1").prompt)
    await world.command("confirm", "h1")
    await asyncio.sleep(40)


async def a_lower_limit(world):
    await watching(world)
    await world.reload(world.layout.limited("R1", 1.2))


async def a_scanner_handed_over(world):
    await watching(world)
    world.emulator("a").receive = lambda _: None
    await world.reload(replace(world.layout, scanned="b", rack=("R2", "R1", "S1")))
    await asyncio.sleep(20)


async def a_cancel(world):
    await watching(world)
    await world.command("cancel", "watch-r")
    await asyncio.sleep(5)


async def a_changed_digit(world):
    await watching(world)
    world.emulator("a").garble_next_reply(len("t: 1.00"), ord("7"))
    await asyncio.sleep(40)


async def a_frozen_readout(world):
    await world.command("measure", "watch-h")
    await world.attend("watch-h")
    await world.until(lambda: world.results("watch-h"))
    world.emulator("b").is_frozen = True
    await asyncio.sleep(40)


async def a_restarted_readout(world):
    await watching(world)
    with world.witness.accident():
        world.emulator("a").restart()
    await asyncio.sleep(40)


async def a_monitor_that_cannot_go_on(world):
    await watching(world)
    await world.reload(world.layout.limited("R1", 1.2))
    sequence = sequences.Sequence(0)
    sequence.world, sequence.monitors = world, {"watch-r"}
    await actions.recover(sequence)


async def nothing(*_):
    pass


# Each story, the guard that is taken away, what stands in for it, and the rules that then break.
PLANTED = [
    (
        a_stray_confirm,
        (Prompts, "confirm"),
        lambda self, *_: self._confirmed.set(),
        {"overload", "spoiled"},
    ),
    (a_lower_limit, (Run, "reason_to_stop"), lambda *_: None, {"overload"}),
    (a_scanner_handed_over, (Claims, "take"), nothing, {"switched", "two meters"}),
    (a_cancel, (Health, "secure"), nothing, {"left on"}),
    (a_changed_digit, (evaluation, "flag_wild"), ReadingTable.of, {"spoiled"}),
    (a_frozen_readout, (Repeats, "is_stale"), lambda *_: False, {"spoiled"}),
    (a_restarted_readout, (acquisition.Acquisition, "_read_back"), nothing, {"spoiled"}),
    (a_monitor_that_cannot_go_on, (StoppedMonitors, "add"), nothing, {"silent stop"}),
]


@pytest.mark.parametrize(
    ("story", "guard", "stand_in", "rules"), PLANTED, ids=[one[0].__name__ for one in PLANTED]
)
def test_the_witness_sees_a_violation_only_without_the_guard(
    tmp_path, monkeypatch, story, guard, stand_in, rules
):
    assert play(story, tmp_path / "sound", Layout()).witness.violations == []
    monkeypatch.setattr(*guard, stand_in)
    violations = play(story, tmp_path / "planted", Layout()).witness.violations
    assert {one.rule for one in violations} == rules


@pytest.mark.parametrize(("finds_wild", "rules"), [(True, set()), (False, {"spoiled"})])
def test_the_witness_judges_a_front_end_by_its_voltages(tmp_path, monkeypatch, finds_wild, rules):
    async def story(world):
        await watching(world)
        await asyncio.sleep(10)
        world.emulator("a-dvm").garble_next_reply(len("+3.2"), ord("2"))
        await asyncio.sleep(60)

    if not finds_wild:
        monkeypatch.setattr(evaluation, "flag_wild", ReadingTable.of)
    layout = Layout(("adc-front-end", "hart-1590"), thermometer="fluke-1529")
    world = play(story, tmp_path, layout)
    assert {one.rule for one in world.witness.violations} == rules
