"""Confirms, cancels, reloads and crashes at awkward moments, under the simulator's witness."""

import asyncio
from dataclasses import replace

import pytest

from ohmd.mqtt.requests import Inbox, Request
from ohmd.service.bench import MAY_BE_ON
from support.layout import MODELS, Layout
from support.world import play


@pytest.fixture
def tell(tmp_path):
    def tell(story, layout=None):
        assert play(story, tmp_path, layout).witness.violations == []

    return tell


async def prompt_of(world, job):
    return await world.until(lambda: (run := world.run_of(job)) and run.prompt and run)


async def watching(world):
    await world.command("measure", "watch-r")
    await world.until(lambda: world.results("watch-r"))


def highest(world, name):
    return world.bench.resistors[name].highest_current


def test_a_second_confirm_does_not_answer_the_next_jobs_warning(tell):
    async def story(world):
        for job in ("h2", "h1"):
            await world.command("measure", job)
        first = await prompt_of(world, "h2")
        assert not first.prompt_warns
        assert (await world.command("confirm", "h2"))["ok"]
        second = await prompt_of(world, "h1")
        nameless = await world.command("confirm", "h1")
        late = await world.command("confirm", "h1", prompt=first.prompt_id)
        assert "TAKE CARE" in nameless["error"]
        assert f"ohmd confirm h1 --prompt {second.prompt_id}" in late["error"]
        await world.attend("h1")
        await world.until(lambda: world.results("h1"))

    tell(story)


@pytest.mark.parametrize(("check", "named"), [(True, "if H2 is"), (False, "if H2 or H3 is")])
def test_without_the_check_a_prompt_warns_of_every_weaker_resistor(tell, check, named):
    async def story(world):
        await world.command("measure", "h1")
        assert named in (await prompt_of(world, "h1")).prompt

    tell(story, Layout(job_keys={"h1": {"low_current_check": check}}))


def test_a_cancel_does_not_overtake_the_measure_before_it(tell):
    async def story(world):
        sent = [
            world.command(*one) for one in [("measure", "h2"), ("measure", "r1"), ("cancel", "r1")]
        ]
        assert [reply["ok"] for reply in await asyncio.gather(*sent)] == [True] * 3
        await asyncio.sleep(40)
        assert [one.job for one in world.events("run-cancelled")] == ["r1"]

    tell(story)


def test_in_a_flood_a_cancel_goes_ahead_and_drops_the_commands_that_it_overtook():
    def request(command, job):
        return Request("command", f'{{"id":"x","command":"{command}","job":"{job}"}}'.encode())

    inbox = Inbox()
    for one in [
        *[request("measure", "other")] * 99,
        request("measure", "j"),
        request("cancel", "j"),
    ]:
        inbox.put(one)
    waiting = inbox.queues["command"]
    assert {waiting.get_nowait().command.job for _ in range(waiting.qsize())} == {"other"}
    assert (inbox.queues["cancel"].qsize(), inbox.dropped) == (1, 1)


def test_a_cancel_that_was_acknowledged_survives_a_crash(tell):
    async def story(world):
        await watching(world)
        world.emulator("a").is_mute = True  # keeps the run from ending before the crash
        await world.command("cancel", "watch-r")
        assert world.run_of("watch-r").state == "running"
        await world.kill()
        world.emulator("a").is_mute = False
        await world.start()
        assert (world.status().runs, len(world.events("run-cancelled"))) == ([], 1)

    tell(story)


@pytest.mark.parametrize("mistake", [None, {"jobs.h2.chanel": "x"}, {"name": "other"}])
def test_a_lower_limit_in_a_refused_file_binds_scheduled_runs_until_a_good_reload(tell, mistake):
    async def story(world):
        outcome = await world.reload(world.layout.limited("R1", 1.2), mistake)
        assert (outcome.status, world.alarms()) == (2, [outcome.text])
        assert "lower max_current of 1.2 mA for R1" in outcome.text
        # Neither an unreadable file nor another refused one raises it again.
        assert "COULD BE READ" in (await world.reload(world.layout, readable=False)).text
        await world.reload(world.layout, {"name": "other"})
        await asyncio.sleep(100)
        assert "above its max_current of 1.2 mA" in world.events("run-failed")[0].text
        assert highest(world, "R1") == 0
        assert (await world.reload(world.layout)).status == 0
        assert world.alarms() == []
        await world.until(lambda: world.results("r1"))

    tell(story, Layout(job_keys={"r1": {"every": "30 s"}}))


def test_a_run_at_its_prompt_does_not_switch_on_above_a_lowered_limit(tell):
    async def story(world):
        await world.command("measure", "h1")
        waiting = await prompt_of(world, "h1")
        gentle = replace(world.layout, currents=world.layout.currents | {"H1": 0.8})
        outcome = await world.reload(gentle.limited("H1", 1.2))
        assert (outcome.status, "run 1 (h1) was stopped" in outcome.text) == (0, True)
        assert not (await world.command("confirm", "h1", prompt=waiting.prompt_id))["ok"]

    tell(story)


def test_a_prompt_is_withdrawn_when_a_reload_makes_its_mistake_harmful(tell):
    async def story(world):
        await world.command("measure", "h1")
        assert not (await prompt_of(world, "h1")).prompt_warns
        assert "more care" in (await world.reload(world.layout.limited("H2", 1.2))).text

    tell(story, Layout().limited("H2", 4.8))


def test_a_monitor_goes_on_at_the_lower_current_and_is_left_alone_by_other_changes(tell):
    async def story(world):
        await watching(world)
        assert "keeps its old" in (await world.reload(world.layout.limited("R1", 4))).text
        gentle = replace(world.layout, currents=world.layout.currents | {"R1": 0.8})
        await world.reload(gentle.limited("R1", 1.2))
        await world.until(lambda: world.results("watch-r")[-1].run == 2)
        assert world.witness.currents("a")["R1"] == pytest.approx(0.8e-3)

    tell(story)


@pytest.mark.parametrize("crash", [False, True])
def test_a_scanner_passes_to_another_meter_only_once_the_first_is_off(tell, crash):
    async def story(world):
        await watching(world)
        world.emulator("a").receive = lambda _: None
        handed_over = replace(world.layout, scanned="b")
        if crash:
            await world.kill()
        await (world.start if crash else world.reload)(handed_over)
        await asyncio.sleep(60)
        assert world.alarms("must not use R1, S1, scanner, where a may have left its current on")
        del world.emulator("a").receive
        before = len(world.results("watch-r"))
        await world.until(lambda: len(world.results("watch-r")) > before and not world.alarms())
        assert (world.run_of("watch-r").instrument, world.witness.currents("a")) == ("b", {})

    tell(story)


@pytest.mark.soak
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rescue", ["safe", "start", "a later attempt"])
def test_after_a_crash_a_mute_instrument_gets_the_off_command(tell, model, rescue):
    async def story(world):
        await watching(world)
        await world.kill()
        world.emulator("a").is_mute = True
        if rescue == "a later attempt" and model != "mi-6010":  # whose stop is sent only once
            world.emulator("a").receive = lambda _: None
            await world.start()
            assert world.witness.currents("a")
            del world.emulator("a").receive
            await asyncio.sleep(60)
        elif rescue == "safe":
            assert list(await world.safe()) == ["a"]
        else:
            await world.start()
        assert world.witness.currents("a") == {}
        assert rescue == "safe" or world.alarms(MAY_BE_ON)

    tell(story, Layout((model, "isotech-microk")))


@pytest.mark.parametrize("model", ["hart-1590", "isotech-microk"])
def test_an_instrument_that_is_unplugged_since_a_crash_stays_owed_its_off_command(tell, model):
    async def story(world):
        await watching(world)
        world.emulator("a").receive = lambda _: None
        await world.command("cancel", "watch-r")
        for end in (world.kill, world.stop):
            await end()
            await world.start()
            assert world.witness.currents("a")
        del world.emulator("a").receive
        await world.until(lambda: not (world.witness.currents("a") or world.alarms()))

    tell(story, Layout((model, "mi-6010")))


def test_one_bad_byte_in_a_status_reply_does_not_end_a_monitor(tell):
    async def story(world):
        await watching(world)
        world.emulator("a").garble_next_reply()
        await world.until(lambda: world.events("run-failed"))
        assert world.alarms("*STB?")
        await world.until(lambda: world.results("watch-r")[-1].run == 2)
        assert world.alarms() == []

    tell(story, Layout(("scpi-bridge", "hart-1590")))


def test_a_restarted_readout_is_noticed_within_a_long_step(tell):
    async def story(world):
        await world.command("measure", "r1")
        await asyncio.sleep(30)
        with world.witness.accident():
            world.emulator("a").restart()
        await world.until(lambda: world.events("run-failed"), seconds=65)
        assert world.results("r1") == []

    tell(story, Layout(job_keys={"r1": {"readings": 10_000}}))


@pytest.mark.parametrize("answer", ["measure", "cancel"])
def test_a_failed_monitor_is_an_alarm_through_restarts_until_it_is_answered(tell, answer):
    async def story(world):
        await watching(world)
        world.emulator("a").is_mute = True  # an outage before it must not hide the failure
        await world.until(lambda: world.events("run-failed"))
        world.emulator("a").is_mute = False
        world.bench.resistors["R1"].resistance = 50
        await world.until(lambda: world.alarms("the monitor watch-r has stopped"))
        await world.until(lambda: len(world.events("run-failed")) == 2)
        world.bench.resistors["R1"].resistance = 100
        for is_answered in (False, True):
            await world.kill()
            await world.start()
            assert bool(world.alarms("watch-r has stopped", "out-of-range")) != is_answered
            await world.command(answer, "watch-r")
        assert bool(world.run_of("watch-r")) == (answer == "measure")

    tell(story)
