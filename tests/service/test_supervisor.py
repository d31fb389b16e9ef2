"""One instrument's supervisor, with runs that do as they are told, in virtual time."""

import asyncio
import time
from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import pytest

from ohmd.errors import OhmdError
from ohmd.service.bench import MAY_BE_ON
from ohmd.service.safety.claims import Claims
from ohmd.service.safety.health import Health
from ohmd.service.supervisor import Supervisor
from ohmd_drivers.errors import InstrumentError, LinkError, SettingError
from support.virtual_time import ProcessClock, VirtualLoop


def now():
    return asyncio.get_running_loop().time()


class Meter:
    name, off_doubt, clock = "meter", None, ProcessClock(None, None)

    def __init__(self):
        self.is_silent = self.is_stuck = self.is_on = False
        self.asked_at = []

    async def identify(self):
        self.asked_at.append(now())
        if self.is_silent:
            raise LinkError("no reply")

    async def make_safe(self):
        if self.is_stuck:
            raise LinkError("it does not stop")
        self.is_on = False


class Run:
    """It measures for 10 s, and then raises its error, if it has one."""

    number, times_resumed = 1, 0

    def __init__(self, bench, name, error=None, *, continuous=False):
        self.bench, self.name, self.error, self.continuous = bench, name, error, continuous
        self.cancelled = self.has_result = False
        self.ended, self.prompts = asyncio.Event(), SimpleNamespace(pending=None)
        self.began = self.ending = self.level = None

    async def measure(self, health, is_awaited):
        self.began, health.instrument.is_on = now(), True
        await health.claim(["RS"], [], self.name)
        await asyncio.sleep(10)
        if self.error:
            raise self.error
        self.has_result = True
        while self.continuous and not is_awaited():
            await asyncio.sleep(10)

    def instruments(self):
        return [self.bench.meter]

    async def enter(self, state, reason=None, level=None):
        self.ending, self.level, self.ended_at = (state, reason), level, now()

    async def note_cancel(self):
        self.bench.told.append(f"cancelling {self.name}")

    async def leave_baths(self):
        self.has_left_its_baths = True


class Bench:
    def __init__(self):
        self.meter, self.claims, self.told, self.alarms = Meter(), Claims(), [], {}
        station = SimpleNamespace(
            instruments={"meter": SimpleNamespace(driver_name="x")}, is_commissioned=bool
        )
        self.health = Health(self.meter, station, self, self.claims)
        self.supervisor = Supervisor(self.health, self.again, self.given_up)
        self.successor = None

    def add(self, *arguments, **keys):
        self.supervisor.add(run := Run(self, *arguments, **keys))
        return run

    async def alarm(self, kind, fault, *_):
        self.alarms[kind] = fault

    async def again(self, run):
        self.told.append(f"again {run.name}")
        if self.successor:
            self.successor()

    async def given_up(self, name, reason):
        self.told.append(f"given up {name}: {reason}")


@pytest.fixture
def tell():
    def tell(story):
        async def whole():
            bench = Bench()
            async with asyncio.timeout(1e4):
                await story(bench)
                await bench.supervisor.close()
            assert bench.meter.is_stuck or not bench.meter.is_on

        with asyncio.Runner(loop_factory=VirtualLoop) as runner:
            runner.run(whole())

    return tell


@pytest.mark.parametrize(
    ("error", "continuous", "is_outage", "told"),
    [
        (LinkError("why"), False, True, ["again job"]),
        (LinkError("why"), True, True, ["again job"]),
        (InstrumentError("why"), False, False, ["again job"]),
        (InstrumentError("why"), True, True, ["again job"]),
        (SettingError("why"), False, False, []),
        (SettingError("why"), True, False, ["given up job: why"]),
        (OhmdError("why"), False, False, []),
        (OhmdError("why"), True, False, ["given up job: why"]),
    ],
)
def test_only_a_failure_that_may_pass_is_tried_again(tell, error, continuous, is_outage, told):
    async def story(bench):
        run = bench.add("job", error, continuous=continuous)
        await run.ended.wait()
        assert (run.ending, run.has_left_its_baths, bench.told) == (("failed", "why"), True, told)
        assert bench.alarms["instrument"] == ("why" if is_outage else None)
        assert bench.health.status(busy=False).state == ("fault" if is_outage else "idle")
        assert not (bench.meter.is_on or bench.claims.holders("other", ["RS"]))
        await asyncio.sleep(1.5)
        assert bench.alarms["instrument"] is None

    tell(story)


def test_a_timeout_within_a_run_is_a_failure_and_not_a_quiet_end(tell):
    async def story(bench):
        run = bench.add("job", TimeoutError())
        await run.ended.wait()
        assert (run.ending, bench.told) == (("failed", "internal error: TimeoutError()"), [])

    tell(story)


def test_a_silent_instrument_is_asked_ever_more_seldom_and_a_new_job_does_not_wait(tell):
    async def story(bench):
        bench.meter.is_silent = True
        bench.add("job", LinkError("gone"))
        monitor, resumed = bench.add("watch", continuous=True), bench.add("resumed")
        resumed.times_resumed = 1
        await asyncio.sleep(110)
        assert [one - 10 for one in bench.meter.asked_at] == [1, 3, 7, 15, 31, 61, 91]
        assert (monitor.began, resumed.began, bench.alarms["instrument"]) == (None, None, "gone")
        bench.meter.is_silent = False
        job = bench.add("new")
        await job.ended.wait()
        assert (job.began, job.ending[0]) == (110, "completed")

    tell(story)


def test_a_monitor_that_keeps_failing_pauses_for_up_to_five_minutes(tell):
    async def story(bench):
        runs = []

        def another():
            runs.append(bench.add("watch", InstrumentError("garbled"), continuous=True))

        bench.successor = another
        another()
        await asyncio.sleep(1300)
        pauses = [b.began - a.ended_at for a, b in pairwise(runs[:-1])]
        assert pauses == [1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
        assert bench.alarms["instrument"] == "garbled"  # an answer alone proves nothing

    tell(story)


def test_a_monitor_gives_way_and_its_successor_starts_at_once_after_the_job(tell):
    async def story(bench):
        monitor, later = bench.add("watch", continuous=True), []
        bench.successor = lambda: later.append(bench.add("watch", continuous=True))
        await asyncio.sleep(25)
        assert bench.health.status(busy=True).state == "busy"
        job = bench.add("job")
        await asyncio.sleep(30)
        assert (monitor.ending[0], job.ending) == ("completed", ("completed", None))
        assert "gives way" in monitor.ending[1]
        assert (job.began, later[0].began) == (30, 40)

    tell(story)


@pytest.mark.parametrize(
    ("how", "continuous", "ending", "told"),
    [
        ("cancel", False, ("cancelled", None), ["cancelling job"]),
        ("reload", False, ("interrupted", "a lower limit"), []),
        ("reload", True, ("interrupted", "a lower limit"), ["again job"]),
        ("close", False, ("interrupted", "the daemon stopped"), ["again job"]),
    ],
)
def test_a_run_is_stopped_at_once_and_for_the_first_reason(tell, how, continuous, ending, told):
    async def story(bench):
        run, supervisor = bench.add("job", continuous=continuous), bench.supervisor
        await asyncio.sleep(3)
        if how == "reload":
            supervisor.interrupt("a lower limit")
        else:
            await (supervisor.close if how == "close" else partial(supervisor.cancel, run))()
        supervisor.interrupt("too late")
        await run.ended.wait()
        assert (run.ending, run.ended_at, bench.told) == (ending, 3, told)

    tell(story)


def test_a_current_that_stays_on_is_an_error_and_keeps_the_resistors_until_it_is_off(tell):
    async def story(bench):
        bench.meter.is_stuck = True
        run = bench.add("watch", OhmdError("open lead"), continuous=True)
        await run.ended.wait()
        assert (run.level, bench.told) == ("error", ["again watch"])
        assert run.ending[1].startswith("open lead; ") and MAY_BE_ON in run.ending[1]
        await asyncio.sleep(5)
        assert MAY_BE_ON in bench.alarms["instrument"] and bench.claims.is_stuck("meter")
        assert not bench.meter.asked_at
        bench.meter.is_stuck = False
        await asyncio.sleep(3)
        assert not (bench.meter.is_on or bench.alarms["instrument"])
        assert not bench.claims.holders("other", ["RS"])

    tell(story)


@pytest.mark.parametrize("is_stuck", [False, True])
def test_an_off_that_cannot_be_confirmed_is_one_alarm_and_keeps_the_resistors(tell, is_stuck):
    async def story(bench):
        bench.meter.off_doubt, bench.meter.is_stuck = "It does not say.", is_stuck
        await bench.add("job").ended.wait()
        (alarm,) = filter(None, bench.alarms.values())
        assert MAY_BE_ON in alarm and ("It does not say." in alarm) != is_stuck
        assert bench.claims.is_stuck("meter") and bench.claims.holders("other", ["RS"])

    tell(story)


def test_a_run_is_stalled_past_its_deadline_unless_it_waits_for_the_operator(tell):
    async def story(bench):
        is_stalled, run = bench.supervisor.is_stalled, bench.add("job")
        run.next_sign_of_life = time.monotonic() - 1000
        assert not is_stalled(0)
        await asyncio.sleep(1)
        assert is_stalled(500) and not is_stalled(1500)
        run.prompts.pending = "connect RX"
        assert not is_stalled(0)

    tell(story)


def test_the_off_commands_are_forced_only_until_a_crash_has_been_made_good(tell):
    async def story(bench):
        forced = []

        async def force_off():
            forced.append(now())

        bench.meter.force_off, bench.meter.is_stuck = force_off, True
        await bench.health.secure()
        assert bench.health.unsafe and not forced
        bench.health.crashed = True
        await bench.health.secure()
        assert not bench.health.unsafe
        await bench.health.secure()
        assert bench.health.unsafe and len(forced) == 1

    tell(story)
