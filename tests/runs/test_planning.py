"""The plan of a job on a station: its currents, its check, its prompts and its refusals."""

from dataclasses import replace

import pytest
from pytest import approx

from ohmd.runs.doubtful import ChannelError, giving_up
from ohmd.runs.planning import MeterWiring, overloads, plan_steps
from ohmd.runs.steps import Step, spare
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import RatioPlan, RatioReading
from support import baths, stations
from support.synthetic_runs import snapshot_of

BRIDGE = RatioPlan(1e-3, 1.0, comparator=True, highest_ratio=10.0, current_step=1e-5)
READOUT = RatioPlan(1e-3, 1.0)


class Meter:
    name = "meter"
    switches_off = True

    def __init__(self, plan):
        self._plan = plan

    def plan(self, setup):
        return replace(self._plan, current=setup.current)

    def terminals(self, setup):
        return "Rx", "Rs"


@pytest.fixture(scope="module")
def pair():
    """Gives a connection of an unknown and a standard, each as its name, its ohms and its mA."""
    usual = snapshot_of(stations.document()).connections["ch"]

    def pair(unknown=("RX", 100, 5), standard=("RS", 100, 5)):
        names = {"unknown": unknown[0], "standard": standard[0]}
        own = {
            role: usual.unknown.model_copy(update={"nominal": ohms, "max_current": limit / 1e3})
            for role, (_, ohms, limit) in (("unknown", unknown), ("standard", standard))
        }
        return usual.model_copy(update=own | {"channel": usual.channel.model_copy(update=names)})

    return pair


def planned(plan, connection, *others, current=1e-3, step=None, **keys):
    wiring = MeterWiring({"Rx"} if others else (), [connection, *others])
    step = step or Step("readings", "ch", current, 100, 7)
    return plan_steps(Meter(plan), {"ch": connection}, [step], wiring, **keys)[0]


def test_a_meter_is_told_the_most_readings_that_a_step_can_take(pair):
    one = planned(READOUT, pair(), checked=True)
    assert (one.setup.most_readings, one.check.setup.most_readings) == (7 + 100 + 20, 1 + 5)
    assert (one.check.step.readings, one.check.step.discard, spare(25), spare(30)) == (1, 0, 5, 6)
    open_ended = Step("waiting", "ch", 1e-3, 5, 0, open_ended=True)
    assert planned(READOUT, pair(), step=open_ended).setup.most_readings is None
    assert planned(READOUT, pair(), endless=True).setup.most_readings is None
    assert planned(READOUT, pair()).check is None


@pytest.mark.parametrize(
    ("plan", "weakest", "microamperes"),
    [
        (READOUT, 5, 100),
        (READOUT, 0.07, 70),
        (BRIDGE, 5, 100),
        (BRIDGE, 0.52, 40),  # 50 uA at a ratio of 10.5 would be 0.525 mA
        (BRIDGE, 0.05, 10),  # its lowest current
        (BRIDGE, 0.005, None),
    ],
)
def test_the_check_harms_nothing_that_is_ever_on_the_meter(pair, plan, weakest, microamperes):
    check = planned(plan, pair(), pair(("R2", 100, weakest)), checked=True).check
    if microamperes:
        assert check.plan.current == approx(microamperes / 1e6)
    else:
        assert check is None or check.plan.current <= weakest / 1e3


@pytest.mark.parametrize(
    ("plan", "other", "checked", "named"),
    [
        (READOUT, [("R2", 100, 0.9)], True, ("R2",)),
        (READOUT, [("R2", 100, 1)], True, ()),
        (READOUT, [("R2", 97, 0.9)], True, ()),
        (READOUT, [("R2", 103, 0.9)], True, ()),
        (READOUT, [("R2", 97, 0.9)], False, ("R2",)),
        (READOUT, [("R2", 5000, 0.9)], False, ("R2",)),
        (READOUT, [("R2", 10, 5), ("S2", 10, 0.9)], True, ("S2",)),  # the same ratio
        (BRIDGE, [("R2", 400, 5)], False, ()),
        (BRIDGE, [("R2", 600, 5)], False, ("R2",)),  # it would put 6 mA into the right standard
        (BRIDGE, [("R2", 600, 5)], True, ()),
        (BRIDGE, [("R2", 1, 5), ("S2", 1, 10.4)], False, ("S2",)),  # it balances up to 10.5
        (BRIDGE, [("R2", 1, 5), ("S2", 1, 10.6)], False, ()),
    ],
)
def test_a_prompt_names_what_a_mix_up_would_overload(pair, plan, other, checked, named):
    one = planned(plan, pair(), pair(*other), checked=checked)
    assert one.endangered == named
    assert one.instruction.startswith("on meter, connect RX to Rx and RS to Rs")
    harmed = "it or the standard" if plan.comparator else "it"
    assert one.instruction.endswith(f"1 mA would overload {harmed}") == bool(named)


def test_an_overload_names_each_resistor_and_why_a_bridge_drives_it_so(pair):
    assert overloads(pair(), BRIDGE, 5) == overloads(pair(), READOUT, 6) == []
    assert overloads(pair(), BRIDGE, 6) == [
        "6 mA in RS is above its max_current of 5 mA "
        "(the bridge drives it with 1 mA × the ratio, 6)"
    ]
    assert overloads(pair(("RX", 100, 0.5), ("RS", 100, 0.9)), READOUT, 1) == [
        "1 mA in RX is above its max_current of 0.5 mA",
        "1 mA in RS is above its max_current of 0.9 mA",
    ]


@pytest.mark.parametrize(
    ("step", "value", "flags", "kind", "begins", "ends"),
    [
        (
            "check",
            1.5,
            ["out-of-range"],
            ChannelError,
            "the check at low",
            "between 99 and 101 ohm",
        ),
        ("first", 1.5, ["overload"], ChannelError, "too many doubtful", "'raw', is overload"),
        ("first", None, ["out-of-range"], ChannelError, "too many doubtful", "is out-of-range"),
        ("first", 1.0, ["stale"], InstrumentError, "meter: too many doubtful", "is stale"),
    ],
)
def test_giving_up_blames_the_channel_unless_the_meter_froze(
    pair, step, value, flags, kind, begins, ends
):
    error = giving_up(Step(step, "ch", 1e-3, 5, 0), pair(), RatioReading(value, "raw"), flags)
    assert type(error) is kind and str(error).startswith(begins) and str(error).endswith(ends)
    assert ("it means 150 ohm" in str(error)) == (step == "check")


SCANNED = {
    "instruments.scanner": {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR"},
    "instruments.meter.scanner": "scanner",
    "standards.RS.scanner_channel": 1,
    "resistors.RX.scanner_channel": 2,
}
SECOND = {
    "resistors.R2": {"nominal": "100 ohm", "max_current": "5 mA"},
    "channels.two": {"instrument": "meter", "unknown": "R2", "standard": "RS", "current": "1 mA"},
    "channels.two.input": 1,
}
MONITOR = {"jobs.job": {"procedure": "monitor", "channels": ["ch", "two"]}}
OTHER_METER = SECOND | {
    "instruments.other": {"driver": "hart-1590", "resource": "GPIB0::16::INSTR"},
    "instruments.other.uncertainty.ratio.u": "1 ppm",
    "standards.S2": {"value": "100 ohm", "U": "1 ppm", "k": 2, "max_current": "5 mA"},
    "channels.two.instrument": "other",
    "channels.two.standard": "S2",
}
CHECKED = {"jobs.check": {"procedure": "resistor", "channel": "ch"}}
CHECKED["jobs.check.check_standard.baseline"] = 10
STATED = {"value": "100 ohm", "standard_deviation": "1 ppm"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (SCANNED | {"resistors.RX.scanner_channel": None}, "RX needs a scanner_channel"),
        (SCANNED | {"standards.RS.scanner_channel": None}, "RS needs a scanner_channel"),
        (SCANNED | {"resistors.RX.scanner_channel": 99}, "scanner: "),
        (SCANNED | SECOND | {"resistors.R2.scanner_channel": 2}, "RX and R2 are both on its chan"),
        (
            SCANNED | SECOND | {"resistors.R2.scanner_channel": 3, "channels.two.input": 2},
            "feeds one pair of inputs only",
        ),
        ({"instruments.meter.scanner": "scaner"}, "no scanner is called 'scaner'"),
        (
            {"resistors.RX.temperature": {"thermometer": "meter", "u": "1 mK"}},
            "no thermometer is called 'meter'",
        ),
        (SECOND | MONITOR, "its channels share terminals, so it needs a scanner"),
        (OTHER_METER | MONITOR, "its channels are on meter and other"),
        (MONITOR | {"jobs.job.channels": ["ch", "ch"]}, "jobs.job: it lists a channel twice"),
        ({"instruments.meter.corrections": [{"result": 1, "replaces": "x"}]}, "no term is called"),
        (
            {"jobs.job.procedure": "linearity"},
            "linearity cannot measure ch, whose unknown is a res",
        ),
        ({"jobs.job.tolerance": "1 K", "jobs.job.decision_rule": "simple"}, "a fraction or ohms"),
        ({"jobs.job.daily_at": "0230"}, "is not a local time of day"),
        ({"jobs.job.daily_at": "02:30+01:00"}, "is not a local time of day"),
        ({"jobs.job.check_standard": STATED | {"value": "98 ohm"}}, "not one that its unknown"),
        ({"jobs.job.check_standard": STATED | {"value": "102 ohm"}}, "not one that its unknown"),
        ({"jobs.job.check_standard": STATED | {"baseline": 10}}, "give either baseline"),
        ({"jobs.job.check_standard": STATED | {"drift": "1 ppm"}}, "needs since"),
        (
            MONITOR | {"jobs.job.channels": ["ch"], "jobs.job.check_standard": STATED},
            "gives one resistance, and then ends",
        ),
        (CHECKED | {"jobs.check.long_term_scatter": "check"}, "and are no checks"),
        (
            OTHER_METER
            | CHECKED
            | {"jobs.check.channel": "two", "jobs.job.long_term_scatter": "check"},
            "no job with check_standard on this meter",
        ),
        (CHECKED | {"standards.RS.checked_by": "check"}, "whose unknown is RS"),
    ],
)
def test_a_bench_that_cannot_work_is_refused_with_the_cause(changes, expected):
    assert expected in stations.problems(stations.document("hart-1590", changes))[0]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"jobs.job.points": None}, "bath, ramp_time and stability need points"),
        ({"jobs.job.points": None, "jobs.job.bath": None}, "stability need points"),
        ({"jobs.job.stability": None}, "points need stability"),
        ({"jobs.job.points": baths.degrees(18, 28, 27.1)}, "3 or more clearly different points"),
        ({"jobs.job.points": baths.degrees(18, 28, 18.9)}, "3 or more clearly different points"),
        ({"jobs.job.points": baths.degrees(18, 28, 26.9)}, None),
        ({"jobs.job.points": baths.degrees(18, 28, 19.1)}, None),
        ({"jobs.job.points": baths.degrees(20, 20), "jobs.job.ramp_time": "1 h"}, "2 or more diff"),
        ({"resistors.RX.temperature.within": "3.9 K"}, "at 19 degC the readings of probe would"),
        ({"resistors.RX.temperature": None}, "RX needs temperature.thermometer"),
        ({"standards.RS.temperature": {"thermometer": "probe", "u": "1 mK"}}, "swept too"),
        ({"instruments.bath.holds": ["RY"]}, "no artefact is called 'RY'"),
    ],
)
def test_a_sweep_that_can_give_no_coefficients_is_refused(changes, expected):
    problems = stations.problems(baths.document(changes=changes))
    assert expected in problems[0] if expected else not problems
