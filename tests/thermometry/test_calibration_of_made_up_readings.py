"""A rack's results and its certificate, from readings whose truth is known exactly."""

import math
from unittest.mock import AsyncMock, Mock, patch

import numpy as np
import pytest
from pytest import approx

from ohmd.errors import OhmdError
from ohmd.runs import budget
from ohmd.runs.doubtful import ChannelError
from ohmd.runs.steps import PlannedStep
from ohmd.thermometry.stored_curve import stored_calibration, stored_curve_type
from ohmd_sim.physics.platinum import pt100_ratio
from support import stations
from support.made_up_racks import IEC, R0, TOO_WARM, A, calibrated, document, job_at, probe
from support.synthetic_runs import about, effects, record_of, snapshot_of


def error(t90):
    """The probe's resistance, solved for the temperature of IEC 60751 above 0 °C."""
    a, b = 3.9083e-3, -5.775e-7
    return (-a + math.sqrt(a * a - 4 * b * (1 - probe(t90) / 100))) / (2 * b) - t90


@pytest.fixture(scope="module")
def exact():
    check = {"temperature": "60 degC", "check": True}
    job = job_at(10, 40, check, 90, 40, k=2)
    return calibrated(job, {"tolerance_class": "A"}, off={2: -0.002, 5: 0.002, 3: -0.005})


def test_each_point_is_carried_from_the_bath_to_its_own_temperature(exact):
    found = exact[0].result.quantities
    for t90, at, off in ((10, "10 degC", 0), (60, "60 degC", -5), (40, "40 degC, visit 2", 2)):
        assert found[f"t90 at {at}"].value == approx(t90 + TOO_WARM, abs=1e-6)
        assert found[f"resistance at {at}"].value == approx(probe(t90 + off / 1e3), abs=1e-6)
        assert found[f"error at {at}"].value == approx(error(t90) + off / 1e3, abs=1e-5)
        assert found[f"residual at {at}"].value == approx(off / 1e3, abs=1e-6)
    assert (found["r0"].value, found["A"].value) == approx((R0, A), rel=1e-6)
    assert found["hysteresis"].value == approx(0.004, abs=1e-6)


def test_the_budget_of_a_point_has_each_line_at_its_size(exact):
    lines = effects(exact[0].result.quantities["error at 90 degC"])
    expected = {
        "REF calibration": 0.010,
        "bath uniformity at point 4": 0.001,
        "immersion at point 4": 0.002,
        "bath stability at point 4": 0.003 / math.sqrt(3),
        "hysteresis at point 4": 0.004 / math.sqrt(3),
    }
    assert {name: -lines[name] for name in expected} == approx(expected, rel=1e-3)
    # One spare temperature has a residual of 5 mK, and r0 lies beyond the points.
    rows = np.vander(np.array([10, 40, 90, 40]) + TOO_WARM, 3, increasing=True)
    fit = effects(exact[0].result.quantities["r0"])["fit at point 1"]
    assert fit == approx(-0.005 * np.linalg.pinv(rows)[0, 0] * R0 * (A - 2 * 5.775e-7 * 10.3), 1e-3)


@pytest.mark.soak
def test_a_point_with_its_own_immersion_has_that_in_place_of_the_job_s():
    shallow = {"temperature": "90 degC", "immersion": {"u": "15 mK"}}
    found = calibrated(job_at(10, 40, shallow, 60))[0].result.quantities
    assert effects(found["error at 90 degC"])["immersion at point 3"] == approx(-0.015, rel=1e-3)
    assert effects(found["error at 40 degC"])["immersion at point 2"] == approx(-0.002, rel=1e-3)


def test_the_table_has_the_ends_of_the_range_and_the_round_temperatures_between(exact):
    result = exact[0].result
    assert [row["t90_degC"] for row in result.table] == [10, 25, 50, 75, 90]
    for row in result.table:
        t90 = row["t90_degC"]
        slope = R0 * (A - 2 * 5.775e-7 * t90)
        assert (row["R_ohm"], row["slope_ohm_per_K"]) == approx((probe(t90), slope), rel=1e-6)
        assert row["error_K"] == approx(error(t90), abs=1e-5)
        assert row["U_ohm"] == approx(row["U_K"] * slope)
    assert result.details["verdict"] == "pass"
    assert result.details["verdict on"] == "the error from 10 °C to 90 °C"
    assert set(result.flags) - {"drift-unknown", "few-readings"} == {"at-measuring-current"}


def test_what_a_certificate_prints_of_a_probe(exact):
    record, rack = exact
    job, result = record.snapshot.job, record.result
    assert dict(job.facts(record)) == {
        "Values hold": "at the measuring current",
        "Errors are against": "IEC 60751",
        "Tolerance": "class A of IEC 60751, ±(0.15 K + 0.002 |t|)",
    }
    facts = dict(job.facts_of_table(record))
    assert facts["Residuals of the fit"] == (
        "+0.0 mK at 10 °C; −2.0 mK at 40 °C; −5.0 mK at 60 °C (check point); +0.0 mK at 90 °C; "
        "+2.0 mK at 40 °C"
    )
    assert facts["Change at a repeated point"] == "4.0 mK"
    assert facts["Covariance of the coefficients"].count("=") == 6
    table = job.point_table(record)
    assert list(table.quantities) == ["Resistance", "Error"]
    assert table.texts == {"Tolerance": [f"±{mk} mK" for mk in (170, 230, 270, 330, 230)]}
    (plot,) = job.plots(record)
    assert plot.title.endswith("and the tolerance (dashed)") and not plot.annex_only
    assert [plot.points[3], plot.curves[0][-1]] == [approx((90, 1e3 * error(90)), abs=0.01)] * 2
    assert plot.bars[0] == approx(1e3 * result.quantities["error at 10 degC"].U)
    assert [limit[-1] for limit in plot.limits] == [approx((90, 330)), approx((90, -330))]
    names = ("error at 10 degC", "residual at 10 degC", "one.r0", "hysteresis")
    labels = [job.label(name, record.snapshot.connections) for name in names]
    assert [(one.text, one.annex_only) for one in labels] == [
        ("Error at 10 °C", False),
        ("Residual at 10 °C", True),
        ("P1: Resistance at 0 °C, R₀", False),
        ("Change at a repeated point", True),
    ]
    printed = result.quantities.keys() - job.repeated_budgets(result)
    assert {name.split(" at ")[0] for name in printed} == {"r0", "error", "t90"}
    assert [name for name, _ in job.references(record)] == ["REF", "RS", "RS"]
    assert (list(job.subjects(record)), job.point_table(rack)) == (["P1"], None)
    assert dict(job.facts(rack)) == {"one.verdict": "pass"}


def test_a_probes_record_has_only_its_own_visits_and_the_references(exact):
    record = exact[1].snapshot.job.item_record("one", exact[1])
    visits = {f"point {n} ref {way}" for n in range(1, 6) for way in ("there", "back")}
    assert record.result.statistics.keys() == visits
    own = {visit.replace("ref", "one") for visit in visits}
    assert {one.step for one in record.readings} == visits | own


def test_the_stored_curve_is_found_by_its_sensor_and_holds_at_its_current(exact):
    rack = exact[1].result
    curve = stored_calibration(rack, "P1")
    assert (curve.span, curve.holds_at_current) == ((10, 90), 1e-3)
    assert curve.at_water(budget.ESTIMATES, "P1") == approx(probe(0.01))
    assert (stored_curve_type(rack, "P1").key, stored_curve_type(rack, "P2")) == ("cvd", None)


@pytest.mark.parametrize(("drift", "is_unstable"), [(0.005, False), (-0.007, True)])
def test_a_bath_that_moved_beyond_its_criterion_is_flagged_and_counted(drift, is_unstable):
    sensor = {"self_heating": {"value": "3 mK", "u": "0 K"}}
    job = job_at(0, 50, 100, cmc="0.1 K", tolerance="0.3 K", hysteresis={"u": "4 mK"})
    record, _ = calibrated(job, sensor, drift=drift)
    result = record.result
    assert ("bath-unstable" in result.flags) == is_unstable
    assert "fit-unchecked" in result.flags and "hysteresis-unknown" not in result.flags
    found = result.quantities["error at 100 degC"]
    lines = effects(found)
    assert -lines["bath stability at point 3"] == approx(max(6e-3, -drift) / 12**0.5, rel=2e-3)
    assert -lines["hysteresis at point 3"] == approx(0.004, rel=1e-3)
    assert found.value == approx(error(100) - 0.003 * probe(100) / 100, abs=2e-5)
    # The CMC in kelvin bounds each resistance by its own slope.
    for name, t90 in (("r0", 0), ("resistance at 100 degC", 100)):
        raised = result.quantities[name]
        assert approx(0.1 * R0 * (A - 2 * 5.775e-7 * t90), rel=1e-4) == raised.U
        assert raised.U_evaluated == approx(raised.k * raised.u)
    assert {row["U_K"] for row in result.table} == {0.1}
    assert "raised-to-cmc" in result.flags and "raised-to-cmc" not in result.warnings
    assert dict(record.snapshot.job.facts(record))["Values hold"] == "at zero power"
    assert record.snapshot.job.point_table(record).texts == {"Tolerance": ["±300 mK"] * 3}


def test_a_thermistor_is_compared_with_its_declared_curve_if_it_has_one():
    def law(t90):
        return 100 * math.exp(3000 * (1 / (t90 + 273.15) - 1 / 298.15))

    record, _ = calibrated(job_at(0, 25, 50), {"curve": "steinhart_hart"}, law=law)
    job, result = record.snapshot.job, record.result
    assert list(job.point_table(record).quantities) == ["Resistance"]
    assert (list(job.plots(record)), job.point_table(record).texts) == ([], {})
    assert "hysteresis-unknown" in result.flags and "verdict" not in result.details
    assert "resistance at 25 degC" not in job.repeated_budgets(result)
    assert all(row["slope_ohm_per_K"] < 0 < row["U_ohm"] for row in result.table)

    declared = {"A": 1 / 298.15 - math.log(100) / 3000, "B": 1 / 3000, "C": 0.0}
    declared |= {"uncertainty": {"u": "1 K"}}
    declared |= {"min_temperature": "0 degC", "max_temperature": "50 degC"}
    job = job_at(0, 25, 50, tolerance="50 mK")
    record, _ = calibrated(job, {"steinhart_hart": declared}, off={2: 0.1}, law=law)
    assert record.result.quantities["error at 25 degC"].value == approx(0.1, abs=1e-3)
    assert record.result.details["nominal_curve"].startswith("Steinhart–Hart: A = ")
    assert record.result.details["verdict"] == "fail"
    (plot,) = record.snapshot.job.plots(record)
    assert plot.curves[0][1] == approx((25, 100), abs=1)


def test_a_probe_that_was_not_in_the_bath_fails_with_that_question():
    with pytest.raises(OhmdError, match="P1 gives no curve; was it in the bath"):
        calibrated(job_at(0, 50, 100), law=lambda t90: probe(23 + t90 / 1000))


def test_a_probe_that_could_not_be_read_is_told_its_last_doubtful_reading(exact):
    flags = {"point 1 one there": ["discarded"], "point 1 one back": ["overload", "discarded"]}
    rack = exact[1]
    readings = [
        one.model_copy(update={"flags": flags.get(one.step, []), "raw": "9E37"})
        for one in rack.readings
    ]
    with pytest.raises(OhmdError, match=r"P1 could not be read at 10 degC: .*'9E37', is overload$"):
        rack.snapshot.evaluate(readings)


async def test_only_the_steps_of_a_failed_probe_are_taken_off_the_time_left(exact):
    snapshot = exact[1].snapshot
    job = snapshot.job.model_copy(update={"channels": ["one", "two"]})
    steps = job.steps(snapshot.connections | {"two": snapshot.connections["one"]})
    acquisition = AsyncMock(steps=[PlannedStep(one, None, None) for one in steps])
    acquisition.skip, acquisition.bath = Mock(), Mock()
    acquisition.so_far.return_value = snapshot, []

    async def prepare(planned):
        if planned.step.channel == "two":
            raise ChannelError("two", "an open lead")

    acquisition.prepare = prepare
    with patch.object(type(job), "wait_until_stable", AsyncMock()):
        await job.acquire(acquisition)
    skipped = [call.args[0].step for call in acquisition.skip.call_args_list]
    assert skipped == [one for one in steps if one.channel == "two"]


def test_only_whole_points_are_kept_of_a_run_that_was_cut_off(exact):
    job, readings = exact[1].snapshot.job, exact[1].readings

    def kept(last_step, more=0):
        end = max(one.number for one in readings if one.step == last_step) + more
        return {one.step.split()[1] for one in job.finished_readings(readings[:end])}

    # Only a later reading shows that the meter still had its settings at the end of a point.
    assert kept("point 2 ref back") == kept("point 2 one back") == {"1"}
    assert kept("point 2 ref back", more=1) == {"1", "2"}
    assert kept("point 1 one back") == set()


@pytest.mark.parametrize(
    ("job", "changes", "expected"),
    [
        (job_at(*[{"temperature": "5 degC", "check": True}] * 2), {}, "nothing to fit"),
        (job_at(10, 40, 90, {"temperature": "9 degC", "check": True}), {}, "9 degC lies outside"),
        (job_at(100, 150, 200, table_step="0.09 K"), {}, "over 1000 rows"),
        (job_at(100, 150, 200, table_step="0.11 K"), {}, None),
        (job_at(0, 50, 100), {"channels.one.unknown": "REF"}, "have the same sensor"),
        (job_at(0, 50, 100), {"sensors.REF.cvd": None}, "its reference, ref, has no calibration"),
        (job_at(0, 50, 100), {"channels.one.input": 10}, "share one input"),
        (job_at(0, 50, 100, tolerance="1 K"), {"sensors.P1.curve": "its90"}, "no nominal curve"),
    ],
)
def test_a_job_that_cannot_work_is_refused_on_loading(job, changes, expected):
    problems = stations.problems(document(job, None, changes))
    assert expected in "".join(problems) if expected else not problems


def test_a_comparison_gives_the_error_of_the_declared_curve_at_the_middle_of_the_drift():
    job = {"procedure": "comparison", "reference": "ref", "channels": ["one"]}
    job |= {"uniformity": {"u": "1 mK"}, "stability": "6 mK", "tolerance": "0.2 K"}
    job |= {"decision_rule": "simple", "uncertainty": {"stem": {"u": "2 mK"}}}
    snapshot = snapshot_of(document(job, {"cvd": IEC}))
    warmer = {"ref there": -0.004, "one there": -0.001, "one back": 0.001, "ref back": 0.004}

    def ratios(step):
        t90 = 80 + warmer.get(step.name, 9)
        return about(pt100_ratio(t90) if step.channel == "ref" else probe(t90) / 100)

    record = record_of(snapshot, ratios)
    found = record.result.quantities
    values = [found[name].value for name in ("t90", "bath_drift", "one.error")]
    assert values == approx([80, 0.008, error(80)], abs=1e-6)
    expected = {"REF calibration": 0.01, "bath uniformity": 0.001, "method.stem": 0.002}
    expected["bath stability"] = 0.003 / math.sqrt(3)
    of_bath, of_error = effects(found["t90"]), effects(found["one.error"])
    assert {name: (of_bath[name], -of_error[name]) for name in expected} == {
        name: approx((u, u)) for name, u in expected.items()
    }
    assert "P1 calibration" not in of_error and "bath-unstable" in record.result.flags
    assert record.result.details["limits"] == "± 0.2 K"
    references = {name for name, _ in snapshot.job.references(record)}
    assert (references, list(snapshot.job.subjects(record))) == (
        {"RS", "REF", "Curve used for P1"},
        ["P1"],
    )


ACCEPTANCE = {"procedure": "rtd-acceptance", "channel": "one", "k": 2}
ACCEPTANCE |= {"low": "138.4 ohm", "high": "138.611 ohm", "bath": {"value": "0.1 K", "u": "10 mK"}}


@pytest.mark.parametrize(
    ("ohms", "guard", "verdict"),
    [(138.41, 1, "pass"), (138.41, 2, "undecided"), (138.62, 1, "fail")],
)
def test_an_rtd_is_judged_at_the_temperature_for_which_its_limits_hold(ohms, guard, verdict):
    slope = 0.37928  # of IEC 60751 at 100 °C, where U is 7.6 mohm
    job = ACCEPTANCE | {"guard": guard, "uncertainty": {"stem": {"u": "0.1 mK"}}}
    result = record_of(snapshot_of(document(job)), lambda _: about(ohms / 100 + slope / 1e3)).result
    found = result.quantities["resistance"]
    assert (found.value, result.details["verdict"]) == (approx(ohms, abs=1e-6), verdict)
    assert (effects(found)["bath"], effects(found)["method.stem"]) == approx(
        (-0.01 * slope, -1e-4 * slope)
    )


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"high": "138.4 ohm"}, "low must be below high"),
        ({"low": "17 ohm"}, "not those of a 100 ohm sensor"),
        ({"high": "392 ohm"}, "not those of a 100 ohm sensor"),
        ({"low": "18.6 ohm", "high": "390.4 ohm"}, None),
        ({"three_wire": {"awg": 28, "length": "2 m", "ca": True}}, "a CA element is copper"),
        ({"three_wire": {"awg": 28, "length": "2 kg"}}, "2 kg"),
    ],
)
def test_limits_that_no_rtd_can_have_are_refused(keys, expected):
    problems = stations.problems(document(ACCEPTANCE | keys))
    assert expected in "".join(problems) if expected else not problems
