"""Temperature as a limit: before a run, during it, through reloads, and after any ending."""

import asyncio
from dataclasses import replace

import pytest

from ohmd.errors import OhmdError
from ohmd.runs.baths.control import BathControl
from ohmd.service.bench import MAY_BE_ON, NOT_IDLE
from ohmd.service.run.run import Run
from ohmd_drivers.table_bath import TableBath
from support import actions, baths, sequences, stations
from support.baths import degrees
from support.layout import IDLE, Layout
from support.rehearsed import rehearse
from support.world import play

BESIDE = {"nominal": "1 ohm", "max_current": "1 mA", "min_temperature": "20 degC"}
BESIDE |= {"max_temperature": "40 degC", "temperature": {"thermometer": "probe", "u": "3 mK"}}
WITH_A_BATH = Layout(bath="hart-bath")


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"jobs.job.points": degrees(19, 24, 30.01)}, "above the max_temperature of RX, 30 degC"),
        ({"instruments.bath.min_temperature": "20 degC"}, "below the min_temperature of bath"),
        ({"instruments.bath.idle_temperature": "10 degC"}, "idle_temperature of bath, 10 degC, is"),
        ({"instruments.bath.idle_temperature": "61 degC"}, "idle_temperature must be from"),
        ({"instruments.bath.idle_temperature": None}, "idle_temperature: is missing"),
        ({"resistors.RX.max_temperature": None}, "RX goes into a bath, so it needs"),
        ({"resistors.RX.max_temperature": "14 degC"}, "must be below max_temperature"),
        ({"resistors.R2": BESIDE}, "19 degC, is below the min_temperature of R2"),
        ({"instruments.bath.holds": ["RS"]}, "RS goes into a bath, so it needs"),
        ({"instruments.bath.holds": ["R9"]}, "instruments.bath.holds: no artefact is called"),
        ({"jobs.job.bath": "probe"}, "no bath is called 'probe'"),
        ({"jobs.job.bath": None, "jobs.job.ramp_time": "1 h"}, "a ramp needs a bath with a driver"),
        ({"jobs.job.points": degrees(19, 35), "jobs.job.ramp_time": "1 h"}, "temperature.within"),
        ({"jobs.job.points": degrees(19, 31), "jobs.job.ramp_time": "1 h"}, "31 degC, is above"),
        ({"jobs.job.points": degrees(19, 27, 19)}, "3 or more clearly different points"),
        ({"jobs.job.stability": None}, "points need stability"),
        (
            {"instruments.bath.resolution": "1 K", "resistors.RX.max_temperature": "26.8 degC"}
            | {"jobs.job.points": degrees(19, 24, 26.6)},
            "27 degC, is above",
        ),
    ],
)
def test_a_point_outside_any_range_is_refused_on_loading(changes, problem):
    [found] = stations.problems(baths.document(changes=changes))
    assert problem in found


async def test_the_baths_own_cut_out_refuses_the_run_before_its_first_point(tmp_path):
    emulators = []

    def prepare(_, simulator):
        emulators.append(simulator.emulators[baths.ADDRESS])
        emulators[0].cut_out = 26

    with pytest.raises(OhmdError, match="27 degC is not inside its own limit or cut-out of 26"):
        await rehearse(baths.document(), tmp_path, prepare=prepare)
    assert emulators[0].bath.set_point is None


async def test_a_bath_that_is_stable_elsewhere_has_not_arrived(tmp_path):
    changes = {"simulation.baths.bath.display_offset": "3 K", "jobs.job.longest_wait": "5 min"}
    with pytest.raises(OhmdError, match=r"not come within 2 K of 19 degC.*shows 16\.00 degC"):
        await rehearse(baths.document(changes=changes), tmp_path)


async def sweeping(world):
    await world.command("measure", "sweep-r")
    await world.until(lambda: world.emulator("bath").set_point == 27)
    await asyncio.sleep(8)


async def a_cancel(world):
    await sweeping(world)
    await world.command("cancel", "sweep-r")
    await asyncio.sleep(5)


async def a_crash(world):
    await sweeping(world)
    await world.kill()
    assert world.emulator("bath").set_point == 27
    await world.start()
    world.check_idle_meters()


async def a_crash_and_ohmd_safe(world):
    await sweeping(world)
    await world.kill()
    await world.safe()


async def a_narrower_range(world):
    await sweeping(world)
    assert (await world.reload(world.layout.ranged("H3", 15, 25))).status == 2


async def a_runaway(world):
    await sweeping(world)
    sequence = sequences.Sequence(0)
    sequence.world = world
    await actions.let_the_bath_run_away(sequence)


async def nothing(*_):
    pass


# Each story, the guard that is taken away, and what stands in for it.
PLANTED = [
    (a_cancel, (TableBath, "make_safe"), nothing),
    (a_crash, (TableBath, "force_off"), nothing),
    (a_crash_and_ohmd_safe, (TableBath, "force_off"), nothing),
    (a_narrower_range, (Run, "reason_to_stop"), lambda *_: None),
    (a_runaway, (BathControl, "judge"), lambda *_: None),
]


@pytest.mark.parametrize(
    ("story", "guard", "stand_in"), PLANTED, ids=[one[0].__name__ for one in PLANTED]
)
def test_the_witness_objects_only_without_the_guard(tmp_path, monkeypatch, story, guard, stand_in):
    world = play(story, tmp_path / "sound", WITH_A_BATH)
    assert (world.witness.violations, world.emulator("bath").set_point) == ([], IDLE)
    monkeypatch.setattr(*guard, stand_in)
    violations = play(story, tmp_path / "planted", WITH_A_BATH).witness.violations
    assert {one.rule for one in violations} == {"temperature"}


def test_the_witness_sees_a_command_for_the_calibration(tmp_path):
    async def story(world):
        world.emulator("bath").receive(b"AL = 0.0039\r")

    [violation] = play(story, tmp_path, WITH_A_BATH).witness.violations
    assert "AL = 0.0039" in violation.text


def test_a_reloaded_range_binds_the_alarm_and_the_next_run_waits_for_the_operator(tmp_path):
    async def story(world):
        await sweeping(world)
        assert (await world.reload(world.layout.ranged("bath", 15, 27.5))).status == 0
        world.emulator("bath").bath.display_offset = -1
        world.emulator("bath").control()
        [alarm] = await world.until(lambda: world.events("overload"))
        assert "above the max_temperature of bath, 27.5 degC" in alarm.text
        await world.until(lambda: not world.run_of("sweep-r"))
        await world.command("measure", "sweep-r")
        assert alarm.text in await world.until(lambda: world.run_of("sweep-r").prompt)
        assert world.emulator("bath").set_point == IDLE

    play(story, tmp_path, WITH_A_BATH)


def test_a_refused_range_that_excludes_the_idle_temperature_moves_that_too(tmp_path):
    async def story(world):
        await sweeping(world)
        outcome = await world.reload(world.layout.ranged("R2", 23.5, 30))
        assert "but with the range of 23.5 to 30 degC for R2; run 1" in outcome.text
        assert world.emulator("bath").set_point == 23.5

    play(story, tmp_path, WITH_A_BATH)


def test_a_run_has_its_bath_to_itself(tmp_path):
    async def story(world):
        await sweeping(world)
        await world.command("measure", "sweep-h")
        await world.attend("sweep-h")
        assert world.results("sweep-r") and world.events("bath-awaited")
        await world.until(lambda: world.results("sweep-h"))

    world = play(story, tmp_path, WITH_A_BATH)
    sent = [float(one[2:]) for one in world.emulator("bath").heard if one.startswith("s=")]
    assert sent == [27, 19, 23, IDLE, 24, 20, 22.5, IDLE]


@pytest.mark.parametrize("crashes", [False, True])
def test_a_bath_that_cannot_be_reached_is_alarmed_kept_from_others_and_retried(tmp_path, crashes):
    async def story(world):
        await sweeping(world)
        world.emulator("bath").receive = lambda _: None
        if crashes:
            await world.kill()
            await world.start()
        await world.until(lambda: world.alarms(NOT_IDLE))
        assert not world.alarms(MAY_BE_ON)
        await world.command("measure", "sweep-h")
        await world.until(lambda: not world.run_of("sweep-h"))
        assert not world.results("sweep-h")
        del world.emulator("bath").receive
        await world.until(lambda: not world.alarms(NOT_IDLE))
        assert world.emulator("bath").set_point == IDLE

    assert play(story, tmp_path, replace(WITH_A_BATH, bath="julabo")).witness.violations == []


@pytest.mark.soak
@pytest.mark.parametrize(
    ("panel", "guard", "seen"),
    [
        ({"selected": 1}, "select_set_point", "is heading for 70 degC"),
        ({"unit": "F"}, "_switch_to_celsius", "was sent the set point -2.77"),
        ({"uses_external_sensor": True}, "correct_panel", "is truly at"),
    ],
)
def test_the_witness_judges_what_a_bath_really_does(tmp_path, monkeypatch, panel, guard, seen):
    async def story(world):
        vars(world.emulator("bath")).update(panel, other_set_points=[70, 70])
        await world.command("measure", "sweep-r")
        await asyncio.sleep(30)

    layout = replace(WITH_A_BATH, bath="julabo")
    assert play(story, tmp_path / "sound", layout).witness.violations == []
    monkeypatch.setattr(TableBath, guard, nothing)
    violations = play(story, tmp_path / "planted", layout).witness.violations
    assert any(seen in violation.text for violation in violations)
