"""Which readings a step keeps, replaces or gives up on, with instruments that follow a script."""

from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pytest

from ohmd.errors import OhmdError
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.doubtful import ChannelError
from ohmd.runs.progress import Progress
from ohmd.runs.steps import PlannedStep, Step, TemperatureRange
from ohmd.runs.terms import Temperature
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import RatioMeter, RatioPlan, RatioReading, Sample, Thermometer
from support import stations
from support.synthetic_runs import snapshot_of

PLAN = RatioPlan(1e-3, seconds_per_reading=10, comparator=True)
WILD, BAD = 1.005, 1.02  # the unknown is within 1 % of its standard
SOUND = [round(1 + 1e-7 * (n * n % 13) + 1e-8 * n, 8) for n in range(60)]


class Meter(RatioMeter):
    """Each reading takes 10 s. `done` has a letter for each: safe, on, read, verified."""

    identify = close = plan = None

    def __init__(self, values):
        self.values, self.done, self.now = iter(values), "", 1000.0
        self.clock = SimpleNamespace(monotonic=lambda: self.now)

    async def make_safe(self):
        self.done += "s"

    async def start(self, setup):
        self.done += "o"

    async def verify_settings(self):
        self.done += "v"

    async def read(self):
        self.done, self.now = self.done + "r", self.now + 10
        value = next(self.values)
        return value if isinstance(value, RatioReading) else RatioReading(value, str(value))


class Probe(Thermometer):
    identify = close = make_safe = None

    def __init__(self, values):
        self.values = iter(values)

    async def read(self):
        value = next(self.values)
        return Sample(value, str(value), () if value else ("malformed",))


class Bench:
    """The host of a run of one step."""

    def __init__(self, connection, values, readings=3, discard=0, temperatures=None, **planned):
        if temperatures:
            stated = Temperature.model_validate({"thermometer": "probe", "u": "1 mK"})
            unknown = connection.unknown.model_copy(update={"temperature": stated})
            connection = connection.model_copy(update={"unknown": unknown})
        self.meter, self.stored, self.told = Meter(values), [], []
        self.step = PlannedStep(Step("first", "ch", 1e-3, readings, discard), None, PLAN, **planned)
        self.progress = Progress([self.step], self.meter.clock, endless=False)
        instruments = {"meter": self.meter, "probe": Probe(temperatures or ())}
        self.acquisition = Acquisition(
            instruments, {"ch": connection}, [self.step], self, self.progress, bool
        )

    async def measure(self):
        await self.acquisition.start(self.step)
        return list(await self.acquisition.collect(self.step))

    async def record(self, planned, channel, reading, flags):
        self.stored.append(" ".join([channel, *flags]))

    async def warn(self, event, text):
        self.told.append(event)

    async def ask(self, instruction, *, warns):
        self.told.append((instruction, warns))

    async def conclude(self):
        self.meter.done += "."

    def hold(self, reason):
        self.told.append("held")

    def ranges(self, planned):
        return planned.ranges

    def arrange(self, planned):
        pass

    so_far = None


@pytest.fixture(scope="module")
def bench():
    connection = snapshot_of(stations.document()).connections["ch"]
    return lambda *arguments, **keys: Bench(connection, *arguments, **keys)


CHECK = PlannedStep(Step("check", "ch", 1e-4, 1, 0), None, replace(PLAN, current=1e-4))


async def test_the_check_comes_once_for_each_wiring_and_the_settings_are_read_back(bench):
    one = bench([1.0119, *SOUND], 8, 1, check=CHECK, instruction="connect", endangered=("R2",))
    assert await one.measure() == SOUND[1:9]
    await one.acquisition.prepare(one.step)
    await one.acquisition.finish()
    assert one.meter.done == "ss" + "orvs" + "o" + "r" * 6 + "v" + "r" * 3 + "v" + "s" + "s."
    assert one.stored == ["ch check", "ch discarded", *["ch"] * 8]
    assert (one.told, one.progress.done, one.progress.total) == ([("connect", True)], 9, 9)
    await one.acquisition.prepare(replace(one.step, instruction="connect another"))
    assert one.meter.done.endswith(".ssorvs")


async def test_only_the_check_is_allowed_a_fifth_of_a_percent_more(bench):
    one = bench([0.9879, 1.0121, 0.9881, 0.9899, 1.0101, 0.9901, 1.0099], 2, check=CHECK)
    assert await one.measure() == [0.9901, 1.0099]
    assert ["out-of-range" in text for text in one.stored] == [1, 1, 0, 1, 1, 0, 0]


async def test_nothing_is_rewired_while_the_current_may_be_on(bench):
    one = bench(SOUND, instruction="connect")
    one.meter.off_doubt = "it has never confirmed"
    with pytest.raises(InstrumentError, match="never confirmed"):
        await one.measure()
    assert (one.told, one.meter.done) == ([], "s")


def script(pattern):
    """A dot is a sound reading, x one out of range, - one without a number and w a wild one."""
    sound, n = iter(SOUND), count()
    odd = {"x": BAD, "w": WILD}
    return [
        next(sound) if one == "." else None if one == "-" else odd[one] + 1e-4 * next(n)
        for one in pattern
    ]


@pytest.mark.parametrize(
    ("pattern", "discard", "readings", "error"),
    [
        ("xxx-.x..", 0, 3, None),
        ("xx-xx", 0, 3, "too many doubtful"),
        ("xxx.xxx", 0, 3, "too many doubtful"),
        ("xxxx.xxxx.x.", 4, 3, None),  # those that are discarded anyway use up no spares
        (".xx.xx.xx" + "." * 27, 0, 30, None),
        (".xx.xx.xx.x", 0, 30, "too many doubtful"),
        ("..w.xx..w.xx.w.....", 0, 15, "too many wild"),
        ("..w.xx..w.x.........", 0, 15, None),
    ],
)
async def test_a_step_gives_up_after_five_in_a_row_or_more_than_its_spares(
    bench, pattern, discard, readings, error
):
    one = bench(script(pattern), readings, discard)
    if error:
        with pytest.raises(ChannelError, match=error):
            await one.measure()
    else:
        assert await one.measure() == SOUND[:readings]
        assert one.progress.total - one.progress.done == 0
    assert len(one.stored) == len(pattern)
    assert ("ch malformed" in one.stored) == ("-" in pattern)
    assert ("wild-reading" in one.told) == ("w" in pattern)


async def test_more_readings_come_on_top_until_the_time_is_up_and_without_wild_ones(bench):
    one = bench(script("....w.." + "..." + "w.."), 6)
    assert await one.measure() == SOUND[:6]
    collect = one.acquisition.collect
    assert list(await collect(one.step, more=3)) == SOUND[6:9]
    assert list(await collect(one.step, more=50, until=one.meter.now + 25)) == SOUND[9:11]
    assert (one.progress.done, one.progress.total, one.told) == (13, 60, ["wild-reading"])


async def test_while_a_bath_settles_no_reading_is_wild(bench):
    one = bench(script("..w.."), 5)
    assert WILD in await one.acquisition.collect(one.step, settling=True)


async def test_an_overload_is_held_and_stored_before_the_run_stops(bench):
    one = bench([SOUND[0], 5.1])
    with pytest.raises(OhmdError, match=r"stopped, as 5\.1 mA in RS is above"):
        await one.measure()
    assert (one.stored, one.told) == (["ch", "ch out-of-range"], ["held"])


async def test_only_a_sound_reading_of_the_reference_can_show_a_runaway_bath(bench):
    doubtful = RatioReading(1.009, "", ("unbalanced",))
    values = [1.008, doubtful, BAD, 1.007, 1.006]
    one = bench(values, check=CHECK, ranges=(TemperatureRange("oil", 0, 1.005),))
    one.acquisition.bath.watch("ch")
    with pytest.raises(OhmdError, match="has the bath failed"):
        await one.measure()
    assert (len(one.stored), one.told) == (5, ["held"])


async def test_a_thermometer_is_read_beside_each_kept_ratio_and_averaged_by_block(bench):
    shown = [22.0, None, 33.1, 12.9, None, 25.0, 40.0, 24.0, 24.5, None]
    one = bench(SOUND, 7, 2, temperatures=shown)
    await one.measure()
    assert one.stored[:4] == ["ch discarded", "ch discarded", "ch", "probe"]
    assert one.stored.count("probe out-of-range") == 3
    assert one.acquisition.mean_temperature("probe") == 23.5
    await one.acquisition.collect(one.step, more=2)
    assert one.acquisition.mean_temperature("probe") == 24.25
    await one.acquisition.collect(one.step, more=1)
    with pytest.raises(OhmdError, match="probe gave no usable temperature"):
        one.acquisition.mean_temperature("probe")


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ([23.0, *[40.0] * 5], "gives no temperature from 13 to 33 degC; .* is out-of-range"),
        ([*(20.001 + 0.023 * n for n in range(6)), *[20.116] * 6], "probe has frozen"),
        ([29.0, 31.0, 29.5, 31.0, 31.1], r"probe shows 31\.10 degC"),
    ],
)
async def test_a_thermometer_ends_the_run_at_the_reading_that_settles_it(bench, shown, expected):
    is_reference = "shows" in expected
    one = bench(SOUND, 20, temperatures=shown, ranges=(TemperatureRange("RX", 15, 30),))
    if is_reference:
        one.acquisition.bath.watch("probe")
    with pytest.raises(OhmdError, match=expected):
        await one.measure()
    assert (len(one.stored), one.told) == (2 * len(shown), ["held"] * is_reference)
