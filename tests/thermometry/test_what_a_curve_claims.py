"""A curve, its checks and its verdict claim no more than was measured."""

import math

import pytest
from pytest import approx

from ohmd.calibrations.combination import combine
from ohmd.runs import budget
from ohmd.thermometry.curve import curve_called
from ohmd.thermometry.shape import MeasuredPoint, check_shape
from ohmd.thermometry.stored_curve import stored_calibration
from ohmd.thermometry.thermometer_calibration.hysteresis import could_show_hysteresis
from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio
from support.made_up_racks import IEC, calibrated, document, job_at
from support.synthetic_runs import about, effects, record_of, snapshot_of

EXACT_REFERENCE = {"sensors.REF.cvd": IEC | {"uncertainty": {"u": "1 mK"}}}


def its90(t90, a=0.0, b=0.0):
    return 100 * sprt_ratio(t90, a, b)


def industrial(t90):
    return 100 * pt100_ratio(t90)


def thermistor(t90):
    """This has the shape of an example in the manual of the Fluke 1504, and 100 ohm at 25 °C."""
    terms = ((4.6354171e3, 1), (-1.2531030e5, 2), (-6.2365913e6, 3))
    return 100 * math.exp(sum(b * ((t90 + 273.15) ** -n - 298.15**-n) for b, n in terms))


def measured(points, sensor=None, law=its90, **keys):
    job = job_at(*points, **{"hysteresis": {"u": "0.1 mK"}, "stability": "2 mK"} | keys)
    return calibrated(job, sensor, law=law, changes=EXACT_REFERENCE)


def worst_row(result, law):
    return max(abs(row["R_ohm"] - law(row["t90_degC"])) / row["U_ohm"] for row in result.table)


@pytest.mark.parametrize(
    ("order", "visits", "could"),
    [
        ([0, 100, 125, 150, 0], [0, 4], False),
        ([150, 0, 75, 150], [0, 3], False),
        ([50, 100, 150, 50], [0, 3], False),
        ([0, 5, 75, 150, 5], [1, 4], False),  # The loop has nearly closed.
        ([0, 75, 75, 150], [1, 2], False),
        ([0, 75, 0, 75, 150], [1, 3], False),  # Both visits come from below.
        ([0, 150, 75, 150, 75], [2, 4], False),
        ([0, 100, 105, 100, 200], [1, 3], False),  # The loop is a small one.
        ([0, 75, 150, 75], [1, 3], True),
        ([0, 50, 100, 150, 100, 50], [1, 5], True),
        ([150, 100, 0, 100], [1, 3], True),
        ([-40, 0, 100, 150, 0], [1, 4], True),
    ],
)
def test_only_an_open_loop_can_show_hysteresis(order, visits, could):
    assert could_show_hysteresis(order, visits) == could


@pytest.mark.soak
def test_a_repeated_ice_point_is_no_test_of_hysteresis_but_its_change_counts():
    record, _ = calibrated(job_at(0, 50, 100, 150, 0), off={5: 0.006})
    result = record.result
    assert "hysteresis-unknown" in result.warnings and "hysteresis" not in result.quantities
    assert result.quantities["repeatability"].value == approx(0.006, abs=1e-5)
    line = effects(result.quantities["error at 50 degC"])["repeatability at point 2"]
    assert -line == approx(0.006 / math.sqrt(3), rel=0.01)
    assert (
        "no test of hysteresis" in dict(record.snapshot.job.facts_of_table(record))["Repeatability"]
    )


@pytest.mark.soak
def test_a_lone_cold_point_widens_u_in_its_gap_in_the_table_in_repeats_and_in_later_use():
    record, rack = measured([-196, 0, 50, 100, 150], tolerance="5 K")
    job, result = record.snapshot.job, record.result
    assert worst_row(result, its90) < 1
    assert "fit-unchecked" in result.warnings
    assert dict(job.facts(record))["The curve is unchecked"] == "from −196 °C to 0 °C"
    assert result.conformity.verdict == "pass"
    assert result.conformity.subject.startswith("the error at -196 °C, 0 °C, 50 °C, 100 °C, 150 °C")
    assert rack.result.details["one.verdict on"] == result.conformity.subject
    U = {row["t90_degC"]: row["U_K"] for row in result.table}
    assert U[-125] > 0.05 and max(U[-196], U[75]) < 0.01

    both = combine(job, [result, result.model_copy(update={"run": 7})])
    assert [row["U_K"] for row in both.table] == approx(list(U.values()), rel=0.02)
    assert both.conformity == result.conformity

    curve = stored_calibration(rack.result, "P1")
    used = budget.evaluate(lambda x: curve.temperature(x, "P1", its90(-125)), "degC").quantity
    assert 0.02 < abs(used.value + 125) < used.U == approx(U[-125], rel=0.02)


@pytest.mark.soak
@pytest.mark.parametrize(
    ("points", "curve", "law"),
    [
        ([-196, -80, 0, 50, 100], "cvd", its90),
        ([0, 50, 100, 400], "cvd", its90),
        ([-189, -39, 0, 30, 157], "its90", industrial),
    ],
)
def test_each_row_is_within_its_u_of_a_law_that_the_equation_cannot_follow(points, curve, law):
    result = measured(points, {"curve": curve}, law)[0].result
    assert worst_row(result, law) < 1 and "fit-unchecked" not in result.flags


def test_an_extrapolated_r0_is_within_its_u_which_the_table_does_not_inherit():
    record, rack = measured([200, 250, 300, 350])
    r0, table = record.result.quantities["r0"], record.result.table
    assert 0.05 < abs(r0.value - its90(0)) < r0.U
    assert max(row["U_K"] for row in table) < 0.01
    curve = stored_calibration(rack.result, "P1")
    assert (
        budget.evaluate(lambda x: curve.temperature(x, "P1", its90(275)), "degC").quantity.U < 0.01
    )


@pytest.mark.parametrize(
    ("curve", "points", "unchecked"),
    [
        ("cvd", [0, 100, 200], [(0, 200)]),
        ("cvd", [0, 2, 100, 200], [(2, 200)]),
        ("cvd", [0, 10, 20, 660], [(20, 660)]),
        ("its90", [0, 3, 150], [(3, 150)]),
        ("its90", [-80, -60, -40, 0, 150], [(0, 150)]),
        ("steinhart_hart", [0, 5, 10, 15, 100], [(15, 100)]),
        ("cvd", [-40, 0, 50, 100, 150], []),
        ("cvd", [-80, 0, 30, 60, 100], []),
        ("cvd", [-196, -40, 0, 100, 232, 420], []),
        ("cvd", [0, 25, 50, 150], []),
        ("cvd", [0, 35, 37, 40, 42], []),
        ("its90", [-189, -39, 0, 157, 232, 420], []),
        ("steinhart_hart", [0, 20, 25, 30], []),
    ],
)
def test_a_stretch_is_unchecked_only_where_no_spare_point_could_show_a_departure(
    curve, points, unchecked
):
    kind = curve_called(curve)
    law = its90 if kind.is_platinum else thermistor
    assert check_shape(kind.fit, [MeasuredPoint(t, law(t), 0.002) for t in points])[1] == unchecked


@pytest.mark.soak
@pytest.mark.parametrize(("tolerance", "verdict"), [("0.08 K", "fail"), ("0.13 K", "pass")])
def test_a_verdict_judges_a_declared_curve_between_the_points_too(tolerance, verdict):
    """The probe is within 0.07 K at the points, and 0.105 K off near 204 °C."""
    declared = {"rtpw": "100 ohm", "coefficients": {"a8": 0.0, "b8": 0.0}}
    sensor = {"its90": declared | {"uncertainty": {"u": "1 mK"}}}
    keys = {"tolerance": tolerance, "table_step": "500 K"}
    record, _ = measured([0, 50, 350, 419], sensor, lambda t: its90(t, 1e-3, -6.37e-4), **keys)
    found = record.result.conformity
    assert (found.verdict, found.subject) == (verdict, "the error from 0 °C to 419 °C")


def test_a_comparison_names_its_temperature_and_keeps_each_u_to_the_cmc():
    job = {"procedure": "comparison", "reference": "ref", "channels": ["one"], "cmc": "0.1 K"}
    job |= {"uniformity": {"u": "1 mK"}, "stability": "6 mK", "tolerance": "0.2 K"}
    snapshot = snapshot_of(document(job | {"decision_rule": "simple"}, {"cvd": IEC}))
    result = record_of(snapshot, lambda _: about(pt100_ratio(100))).result
    assert result.conformity.subject == "the error of every thermometer at 100.0 °C"
    assert approx(0.037928, rel=1e-4) == result.quantities["one.resistance"].U


@pytest.mark.parametrize(
    ("job", "name"),
    [
        ({"procedure": "resistor", "channel": "ref"}, "resistance"),
        ({"procedure": "monitor", "channels": ["ref"]}, "ref.resistance"),
        (
            {"procedure": "rtd-acceptance", "channel": "ref", "bath": {"u": "1 mK"}}
            | {"low": "138.4 ohm", "high": "138.611 ohm"},
            "resistance",
        ),
    ],
)
def test_a_cmc_in_kelvins_bounds_a_thermometers_resistance_in_any_procedure(job, name):
    snapshot = snapshot_of(document(job | {"cmc": "0.1 K"}))
    found = record_of(snapshot, lambda _: about(pt100_ratio(100))).result.quantities
    assert approx(0.037928, rel=1e-4) == found[name].U


def test_a_cmc_bounds_the_coefficients_as_independent_errors_at_the_points_would():
    """With points h apart, R0 B = (R₁ − 2 R₂ + R₃) / 2h²."""
    found = measured([0, 50, 100], law=industrial, cmc="0.1 K")[0].result.quantities
    slopes = [3.9083e-3 - 2 * 5.775e-7 * t90 for t90 in (0, 50, 100)]
    expected = 0.1 * math.hypot(slopes[0], 2 * slopes[1], slopes[2]) / (2 * 50**2)
    assert approx(expected, rel=0.005) == found["B"].U


def test_a_point_allows_for_the_wrong_slope_that_carries_it_from_the_bath():
    quiet = {"uniformity": {"u": "0.1 mK"}, "immersion": {"u": "0.1 mK"}, "stability": "0.2 mK"}
    job = job_at(-196, 0, 50, 100, 150, hysteresis={"u": "0.1 mK"}, **quiet)
    changes = {"sensors.REF.cvd": IEC | {"uncertainty": {"u": "0.1 mK"}}}
    result = calibrated(job, law=its90, changes=changes)[0].result
    found = result.quantities["resistance at -196 degC"]
    assert found.U / 4 < abs(found.value - its90(-196)) < found.U


def test_no_u_in_ohms_is_printed_below_the_cmc():
    result = measured([0, 100, 200, 300], law=industrial, cmc="45 mK")[0].result
    for row in result.table:
        slope = industrial(row["t90_degC"] + 0.5) - industrial(row["t90_degC"] - 0.5)
        assert 0.045 * slope * 0.9998 <= float(f"{row['U_ohm']:.2g}") < 0.045 * slope + 0.001


def test_the_covariance_gives_the_u_of_the_table_though_r0_is_far_from_the_points():
    result = measured([200, 210, 220, 230])[0].result
    r0, A, B = (result.quantities[name] for name in ("r0", "A", "B"))
    assert abs(r0.value - its90(0)) < r0.U and "P1 shape of the curve" in effects(r0)
    t90, U = result.table[1]["t90_degC"], result.table[1]["U_ohm"]
    slopes = {"r0": 1 + A.value * t90 + B.value * t90**2, "A": r0.value * t90}
    slopes["B"] = r0.value * t90**2
    variance = sum(
        value * slopes[a] * slopes[b] * (1 if a == b else 2)
        for (a, b), value in result.covariances.items()
    )
    assert 0.8 < 2 * math.sqrt(variance) / U < 3


@pytest.mark.soak
@pytest.mark.parametrize(("off", "is_marked"), [({}, False), ({3: 0.03}, True), ({3: -0.03}, True)])
def test_residuals_that_flawless_platinum_leaves_mark_no_certificate(off, is_marked):
    job = job_at(0, 85, 170, 250, 335, 420, hysteresis={"u": "0.1 mK"}, stability="2 mK")
    result = calibrated(job, law=its90, off=off, changes=EXACT_REFERENCE)[0].result
    assert "poor-fit" in result.flags
    assert ("poor-fit" in result.warnings) == is_marked
    assert is_marked or worst_row(result, its90) < 1


@pytest.mark.parametrize(("cmc", "ohms"), [("20 mohm", 0.02), ("100 ppm + 5 mohm", 0.01885)])
def test_a_cmc_of_resistance_bounds_the_temperatures_of_a_probe(cmc, ohms):
    """At 100 °C, a Pt100 has 138.5 ohm and 0.3793 ohm/K."""
    result = measured([0, 50, 100, 150], law=industrial, cmc=cmc)[0].result
    assert approx(ohms, rel=1e-3) == result.quantities["resistance at 100 degC"].U
    assert approx(ohms / 0.3793, rel=1e-3) == result.quantities["error at 100 degC"].U
    [row] = (row for row in result.table if row["t90_degC"] == 100)
    assert ohms <= row["U_ohm"] < 1.1 * ohms and ohms <= row["U_K"] * 0.3793 < 1.1 * ohms
