"""What becomes of queued runs and monitors at a reload, a restart and a stop, in virtual time."""

import asyncio

import pytest

from ohmd.errors import InputError
from support.layout import Layout
from support.world import play


def runs(world):
    return [(run.job, run.state) for run in world.status().runs]


def endings(world, state):
    return [(one.job, one.text.partition(": ")[2]) for one in world.events(f"run-{state}")]


async def queue_behind_a_prompt(world, *jobs):
    """The first waits for the operator, so no reading is taken."""
    for job in ("h2", *jobs):
        assert (await world.command("measure", job))["ok"]
    await world.until(lambda: world.run_of("h2").prompt)


def test_a_reload_withdraws_the_queued_runs_whose_job_changed_its_kind_or_its_meter(tmp_path):
    async def story(world):
        await queue_behind_a_prompt(world, "h1", "h3", "watch-h")
        changes = {"jobs.h1.procedure": "zero-power", "jobs.watch-h.channels": ["R1"]}
        assert (await world.reload(world.layout, changes)).status == 0
        moved = "its job was removed or moved"
        assert sorted(endings(world, "cancelled")) == [("h1", moved), ("watch-h", moved)]
        assert [run.run for run in world.status().runs] == [5, 1, 3]
        assert (world.run_of("watch-h").instrument, world.run_of("h3").state) == ("a", "queued")

    assert not play(story, tmp_path).witness.violations


def test_a_monitor_that_is_moved_to_a_watched_meter_stops_with_an_alarm_until_it_is_gone(tmp_path):
    async def story(world):
        await queue_behind_a_prompt(world, "watch-h", "watch-r")
        await world.reload(world.layout, {"jobs.watch-h.channels": ["R2"]})
        assert endings(world, "failed") == [
            ("watch-h", "watch-r has no end, so watch-h would wait for ever")
        ]
        assert world.alarms("the monitor watch-h has stopped")
        await world.reload(world.layout, {"jobs.watch-h": None})
        assert world.alarms() == []

    assert not play(story, tmp_path).witness.violations


def test_after_a_crash_the_queue_keeps_its_numbers_and_only_the_jobs_that_are_the_same(tmp_path):
    async def story(world):
        await queue_behind_a_prompt(world, "watch-h", "h1", "h3")
        before = world.run_of("h3")
        await world.kill()
        await world.start(Layout(job_keys={"h1": {"procedure": "zero-power"}}))
        await world.until(lambda: world.run_of("h3").prompt)
        assert sorted(endings(world, "interrupted")) == [
            ("h1", "its job is gone"),
            ("h2", "the daemon ended without stopping it"),
        ]
        assert runs(world) == [("h3", "running"), ("watch-h", "queued")]
        after = world.run_of("h3")
        assert (after.run, after.first_seq, world.run_of("watch-h").run) == (4, before.first_seq, 2)
        assert (after.readings, after.total, world.run_of("watch-h").readings) == (0, 7, 0)

    assert not play(story, tmp_path).witness.violations


def test_a_calibration_goes_on_after_three_faults_in_a_row_and_no_more(tmp_path):
    async def story(world):
        await world.command("measure", "calibrate")
        for run in range(1, 5):
            await world.until(lambda run=run: len(world.events("set-point")) == run)
            world.emulator("a").is_mute = True
            await world.until(lambda run=run: len(world.events("run-failed")) == run)
            world.emulator("a").is_mute = False
        assert [one.run for one in world.events("run-resumed")] == [2, 3, 4]
        assert "cut off 4 times in a row" in world.events("start-skipped")[0].text
        assert runs(world) == []

    assert not play(story, tmp_path, Layout(bath="hart-bath")).witness.violations


def test_what_cannot_be_started_or_cancelled_is_refused_with_the_reason(tmp_path):
    async def story(world):
        for command, job, expected in (
            ("cancel", "h1", "h1 is neither running nor queued"),
            ("cancel", "h11", "no job is called 'h11'"),
            ("confirm", "h11", "no job is called 'h11'"),
        ):
            assert expected in (await world.command(command, job))["error"]
        dispatcher = world.daemon.dispatcher
        await world.stop()
        with pytest.raises(InputError, match="the daemon is stopping"):
            await dispatcher.start("h1")

    play(story, tmp_path)


def test_a_reload_starts_and_ends_schedules(tmp_path):
    async def story(world):
        await world.reload(world.layout, {"jobs.h2.every": "20 s"})
        await asyncio.sleep(50)
        assert (runs(world), len(world.events("start-skipped"))) == ([("h2", "running")], 1)
        await world.reload(world.layout)
        await asyncio.sleep(50)
        assert len(world.events("start-skipped")) == 1

    play(story, tmp_path)


def test_a_run_is_stalled_only_after_25_readings_and_three_starts_would_have_come(tmp_path):
    async def story(world):
        await world.command("measure", "r1")
        await world.until(lambda: world.run_of("r1").readings)
        supervisor, station = world.daemon.dispatcher.supervisors["a"], world.daemon.station
        plan = station.plan(station.jobs["r1"], world.daemon.bench.instruments["a"])[0].plan
        allowed = 25 * plan.seconds_per_reading + 3 * plan.seconds_to_start
        assert plan.seconds_to_start > 10
        # The deadline is in real time, of which hardly any has passed.
        assert not supervisor.is_stalled(10 - allowed) and supervisor.is_stalled(-allowed)

    play(story, tmp_path, Layout(("mi-6010", "hart-1590")))
