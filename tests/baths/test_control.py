"""What a run sends to its baths and asks of the operator, and when it raises the alarm."""

import math
from types import SimpleNamespace

import pytest

from ohmd.errors import OhmdError
from ohmd.runs.baths.control import BathControl
from ohmd.runs.steps import PlannedStep, SetPoint, Step, TemperatureRange
from ohmd_drivers.errors import SettingError
from ohmd_drivers.roles import Sample
from ohmd_drivers.temperature_source import TemperatureSource


class Bath(TemperatureSource):
    """It has limits of its own at −20 and 120 °C, and notes what is done to it."""

    identify = make_safe = close = set_point = None

    def __init__(self, name, bench):
        self.name, self.bench, self.display = name, bench, 23.0
        self.clock = SimpleNamespace(monotonic=lambda: bench.now)

    async def limits(self):
        return -20.0, 120.0

    async def set_temperature(self, celsius):
        self.bench.done.append(f"{self.name} to {celsius:g}")

    async def verify_settings(self):
        self.bench.done.append(f"{self.name} read back")

    async def read(self):
        return Sample(self.display, "")


class Bench:
    """Two baths with drivers, and the host of a run that goes to these points."""

    def __init__(self, *points, contents=("P1", "REF")):
        self.now, self.done, self.by_hand = 0.0, [], []
        self.baths = {name: Bath(name, self) for name in ("oil", "salt")}
        self.steps = [
            PlannedStep(
                Step("point", "ch", 1e-3, 5, 0, set_point=SetPoint(*point)),
                None,
                None,
                ranges=tuple(TemperatureRange(n, -10, 100) for n in (point[0], *contents) if n),
            )
            for point in points
        ]
        self.control = BathControl(self.baths, self.steps, self)

    async def ask(self, instruction, *, warns):
        assert not warns
        self.done.append(instruction)

    def hold(self, reason):
        self.done.append("held")

    def ranges(self, planned):
        return planned.ranges

    async def note_set_point(self, planned, *, by_hand):
        self.by_hand.append(by_hand)

    async def make_safe(self):
        self.done.append("safe")

    async def run(self):
        for planned in self.steps:
            await self.control.go_to(planned, self.make_safe)
        return self.done


async def test_a_point_is_sent_once_and_the_operator_moves_the_probes_between_baths():
    bench = Bench(("oil", 30), ("oil", 30), ("oil", 60), ("salt", 90))
    moved = ["see that P1, REF stand in salt", "safe"]
    assert await bench.run() == ["oil to 30", "oil to 60", "salt to 90", *moved]
    assert bench.by_hand == [False] * 3


async def test_without_a_driver_the_operator_sets_each_point_and_checks_the_contents_once():
    bench = Bench((None, 30), (None, 60), ("ice", 0), contents=["P1"])
    assert await bench.run() == [
        *("set the bath to 30 degC, and see that P1 stands in the bath", "safe"),
        *("set the bath to 60 degC", "safe"),
        *("set ice to 0 degC, and see that P1 stands in ice", "safe"),
    ]
    assert bench.by_hand == [True] * 3


async def test_nobody_is_asked_to_move_the_probes_into_a_bath_that_is_too_hot_for_them():
    bench = Bench(("oil", 30), ("salt", 90))
    bench.baths["salt"].display = 102.1
    with pytest.raises(OhmdError, match=r"the display of salt shows 102\.10 degC, which is above"):
        await bench.run()
    assert bench.done == ["oil to 30", "held"]


@pytest.mark.parametrize(
    ("last", "limit"), [(("salt", 120), 120), (("salt", -20), -20), (("oil", 40, (130,)), 120)]
)
async def test_a_baths_own_limit_at_the_last_point_refuses_the_first(last, limit):
    bench = Bench(("oil", 30), last)
    with pytest.raises(SettingError, match=f"{last[0]}: .* cut-out of {limit} degC"):
        await bench.run()
    assert bench.done == []


@pytest.mark.parametrize("celsius", [19.9, 40.1])
async def test_a_ramp_cannot_leave_the_range_that_was_checked(celsius):
    bench = Bench(("oil", 30, (40, 20)))
    await bench.control.set(bench.steps[0], 20)
    with pytest.raises(OhmdError, match="was not sent"):
        await bench.control.set(bench.steps[0], celsius)
    assert bench.done == ["oil to 20"]


@pytest.mark.parametrize(("allowed", "beyond"), [(101.9, 102.1), (-11.9, -12.1)])
async def test_two_displays_in_a_row_that_are_over_2_k_outside_stop_the_run(allowed, beyond):
    bench = Bench(("oil", 30))
    await bench.run()

    async def show(celsius, seconds=30):
        bench.now, bench.baths["oil"].display = bench.now + seconds, celsius
        await bench.control.read_back(bench.steps[0])

    for celsius in (allowed, allowed, beyond, None):
        await show(celsius)
    await show(beyond, seconds=29)  # too soon for another look
    assert bench.done == ["oil to 30", *["oil read back"] * 4]
    with pytest.raises(OhmdError, match="has the bath failed"):
        await show(beyond, seconds=1)
    assert bench.done[-1] == "held"


@pytest.mark.parametrize(
    ("ratio", "expected"),
    [
        (1.001, "REF shows 100.10 degC, which is above the max_temperature of oil, 100 degC"),
        (-0.101, "REF shows -10.10 degC, which is below the min_temperature of oil, -10 degC"),
        (math.nan, "REF shows a temperature far beyond its curve"),
    ],
)
def test_the_reference_has_no_allowance_but_one_reading_may_be_garbled(ratio, expected):
    bench = Bench(("oil", 30))
    bench.control.watch("REF", lambda ratio: 100 * ratio)
    readings = [("P1", ratio), ("P1", ratio), ("REF", ratio), ("REF", 0.999), ("REF", ratio)]
    assert not any(bench.control.judge(bench.steps[0], *one) for one in readings)
    assert expected in bench.control.judge(bench.steps[0], "REF", ratio)
