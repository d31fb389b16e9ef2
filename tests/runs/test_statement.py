"""Own terms, k, the CMC and conformity. Expected figures are worked by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from ohmd.calibrations.combination import combine
from ohmd.reports import wording
from ohmd.reports.text import PrintedQuantity
from ohmd.runs import budget
from ohmd.runs.labels import Label
from ohmd.runs.snapshot import Snapshot
from support import stations
from support.synthetic_runs import result_of, snapshot_of

PPM = 1e-6
SHAPE = np.array([1, -1, -1, 1, -1, 1, 1, -1, 1, -1, -1, 1]) * math.sqrt(11)  # s/√n is 1
RS = stations.TRUE_STANDARD
TYPE_B = math.hypot(0.03, 0.02)  # ppm, of the standard and the meter
PT100 = {"resistors": None, "sensors.RX": {"nominal": "100 ohm", "max_current": "5 mA"}}
PT100["sensors.RX.cvd"] = {"r0": "100 ohm", "A": 3.9083e-3, "B": -5.775e-7}
PT100["sensors.RX.cvd.uncertainty"] = {"u": "1 mK"}


def document(changes=None, **keys):
    own = {f"jobs.job.{key}": value for key, value in (keys | {"type_a": "independent"}).items()}
    return stations.document(changes=(changes or {}) | own)


def results(means=(0.0,), within=0.01, ratio=1.0, changes=None, **keys):
    """The job, from its stored snapshot, and a run for each mean. Both are in ppm."""
    snapshot = Snapshot.from_json(snapshot_of(document(changes, **keys)).model_dump_json())
    return snapshot.job, [
        result_of(snapshot, ratio * (1 + (mean + within * SHAPE) * PPM), run, day=run)
        for run, mean in enumerate(means, 1)
    ]


def lines(quantity):
    return {one.name: one.contribution for one in quantity.budget}


def test_own_terms_enter_in_their_units_and_reach_the_temperature():
    terms = {"a": {"U": "6 ppm", "k": 3}, "b": {"half_width": "3 mohm"}, "c": {"u": "4 mK"}}
    _, [run] = results(ratio=1.385055 * 100 / RS, changes=PT100, uncertainty=terms)
    ohms = {"method.a": 2e-6 * 138.5055, "method.b": 3e-3 / math.sqrt(3)}
    found = lines(run.quantities["resistance"])
    assert {name: found[name] for name in found if "method" in name} == pytest.approx(ohms, 1e-5)
    kelvins = {name: size / 0.37928 for name, size in ohms.items()} | {"method.c": 4e-3}
    found = lines(run.quantities["t90"])
    assert {name: found[name] for name in kelvins} == pytest.approx(kelvins, 1e-4)


def test_repeats_average_down_only_the_own_terms_that_vary():
    terms = {"same": {"u": "0.3 ppm"}, "anew": {"u": "0.4 ppm", "varies": True}}
    found = combine(*results([0, 0.01, 0.01, 0], 1e-4, uncertainty=terms)).quantities["resistance"]
    assert found.u / RS / PPM == pytest.approx(math.hypot(TYPE_B, 0.3, 0.2), 1e-5)


@pytest.mark.parametrize("means", [[0.0], [3, -2, -3, 2]])
def test_k_and_coverage_hold_for_runs_and_for_calibrations(means):
    fixed = combine(*results(means, 1.0, k=3))
    found = fixed.quantities["resistance"]
    assert (found.k, found.U, found.coverage) == (3, 3 * found.u, None)
    assert "k-covers-less" in set(fixed.flags) - set(fixed.warnings)
    found = combine(*results(means, 1.0, coverage=0.99)).quantities["resistance"]
    assert found.coverage == 0.99
    assert pytest.approx(stats.t.ppf(0.995, 11 if len(means) == 1 else 3)) == found.U / found.u


def test_another_coverage_follows_a_rectangular_term_that_dominates():
    _, [run] = results(coverage=0.99, uncertainty={"wide": {"half_width": "50 ppm"}})
    assert pytest.approx(0.99 * 50 * PPM * RS, 2e-3) == run.quantities["resistance"].U


@pytest.mark.parametrize("cmc", ["0.5 ppm", f"{0.5 * RS} uohm", ["0.5 ppm", "1 uohm"]])
def test_a_u_below_the_cmc_is_raised_and_says_so_but_is_not_inherited(cmc):
    job, runs = results([0, 0.01, 0], k=2, cmc=cmc)
    for result in (runs[0], combine(job, runs)):
        found = result.quantities["resistance"]
        assert pytest.approx(0.5 * PPM * RS) == found.U
        assert found.U_evaluated == 2 * found.u < 0.08 * PPM * RS
        assert "raised-to-cmc" in set(result.flags) - set(result.warnings)
    later = budget.evaluate(lambda x: budget.inherit(x, runs[0], "resistance"), "ohm").quantity
    assert later.u / RS / PPM == pytest.approx(math.hypot(TYPE_B, 0.01), 1e-5)


def test_a_calibration_whose_runs_scatter_beyond_the_cmc_is_not_called_raised():
    job, runs = results([3, -2, -3, 2], cmc="0.5 ppm")
    assert "raised-to-cmc" in runs[0].flags
    result = combine(job, runs)
    assert "raised-to-cmc" not in result.flags
    assert result.quantities["resistance"].U_evaluated is None


def test_a_certificate_tells_of_a_fixed_k_and_never_rounds_below_the_cmc():
    _, [run] = results(k=2, cmc="0.124 ppm")
    found = run.quantities["resistance"]
    stated = PrintedQuantity.of("resistance", Label("R"), found)
    assert [stated.marked_U(), stated.k, stated.p] == ["13 µΩ (CMC)", "2.00", "> 95.4 %"]
    assert stated.relative_to(found.value).printed()[1] == "0.13 µΩ/Ω"
    assert wording.uncertainty([found]) == [wording.FIXED_K, wording.RAISED]


@pytest.mark.parametrize("tolerance", ["10 ppm", "1 mohm"])
@pytest.mark.parametrize(
    ("rule", "verdicts"),
    [
        ("simple", "pass pass fail fail"),
        ("guard-band", "pass fail fail fail"),
        ("three-way", "pass undecided undecided fail"),
    ],
)
def test_each_decision_rule_uses_the_u_that_is_stated(tolerance, rule, verdicts):
    keys = {"tolerance": tolerance, "decision_rule": rule, "cmc": "1 ppm"}
    _, runs = results([-8.9, -9.1, 10.9, 11.1], ratio=100 / RS, **keys)
    assert [one.details["verdict"] for one in runs] == verdicts.split()


def test_a_monitor_is_judged_at_the_reference_conditions_too():
    warm = {"resistors.RX.alpha": {"value": "10 ppm", "u": "0 ppm"}, "jobs.job.channel": None}
    warm["resistors.RX.temperature"] = {"value": "25 degC", "u": "0 K"}
    keys = {"procedure": "monitor", "channels": ["ch"], "decision_rule": "simple"}
    _, [run] = results([20], ratio=100 / RS, changes=warm, tolerance="1 ppm", **keys)
    assert run.details["verdict"] == "pass"


def test_a_calibration_is_judged_by_its_own_value_and_u():
    keys = {"tolerance": "10 ppm", "decision_rule": "three-way"}
    job, runs = results([9.8, 6.0], ratio=100 / RS, **keys)
    assert [one.details["verdict"] for one in runs] == ["pass", "pass"]
    assert combine(job, runs).details["verdict"] == "undecided"


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"k": 2, "coverage": 0.95}, "not both"),
        ({"coverage": 95}, "coverage"),
        ({"tolerance": "1 ppm"}, "go together"),
        ({"cmc": 0.1}, "no unit"),
        ({"cmc": "-1 ppm"}, "0 or more"),
        ({"cmc": "1 mK"}, "cmc is in kelvins"),
        ({"uncertainty": {"a": {"u": "1 mK"}}}, "uncertainty.a is in kelvins"),
        ({"uncertainty": {"a": {"U": "1 ppm"}}}, "U and k go together"),
        ({"uncertainty": {"a": {}}}, "exactly one"),
    ],
)
def test_what_could_not_act_is_refused(keys, complaint):
    [problem] = stations.problems(document(**keys))
    assert complaint in problem
