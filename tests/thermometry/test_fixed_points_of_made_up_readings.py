"""Fixed-point runs and an SPRT's calibration, from readings whose truth is known exactly."""

import math
from functools import cache

import numpy as np
import pytest
from pytest import approx

from ohmd.calibrations.combination import combine
from ohmd.errors import OhmdError
from ohmd.runs import budget
from ohmd.thermometry.sprt_calibration import SprtCalibration
from ohmd.thermometry.stored_curve import stored_calibration
from ohmd_sim.physics.platinum import sprt_ratio
from support import stations
from support.synthetic_runs import about, effects, record_of, snapshot_of

A = -1.2e-4
# ITS-90, tables 1 and 2: t90, Wr, and the rise for each metre of depth.
POINTS = {
    "H2O": (0.01, 1.0, -0.73e-3),
    "Hg": (-38.8344, 0.84414211, 7.1e-3),
    "Ar": (-189.3442, 0.21585975, 3.3e-3),
    "O2": (-218.7916, 0.09171804, 1.5e-3),
    "Ga": (29.7646, 1.11813889, -1.2e-3),
    "In": (156.5985, 1.60980185, 3.3e-3),
}
W_IN, SLOPE_IN, SLOPE_WATER = sprt_ratio(156.5985, A, 0), 3.801e-3, 3.9885e-3
CELL = {"cell": {"value": "0.4 mK", "u": "0.2 mK"}, "depth": {"value": "180 mm", "u": "10 mm"}}
BENCH = {
    "resistors": None,
    "simulation": None,
    "sensors.RX": {"nominal": "25.5 ohm", "max_current": "2 mA"},
    "standards.RS.value": "100 ohm",
    "instruments.meter.uncertainty.ratio": {"u": "0 ppm"},
}


@cache
def in_cell(point):
    job = {"procedure": "fixed-point", "channel": "ch", "point": point} | CELL
    jobs = {"jobs.job": job | {"point": "H2O"}, "jobs.other": job | {"water": "job"}}
    if point == "H2O":
        return snapshot_of(stations.document("isotech-microk", BENCH | {"jobs.job": job}))
    return snapshot_of(stations.document("isotech-microk", BENCH | jobs), "other")


@cache
def visit(run, point, water=None, strained=0.0, warmer=0.0):
    """`water` is the arguments of the water-point visit that its job names."""
    t90, _, per_metre = POINTS[point]
    excess = 0.4e-3 + 0.18 * per_metre + warmer
    # At water W is 1 by definition, where the reference function is 5e-9 short of it.
    w = 1 + SLOPE_WATER * excess if point == "H2O" else sprt_ratio(t90 + excess, A, 0)
    ratio = 0.255 * (1 + strained) * w
    earlier = [visit(*water).result.model_copy(update={"job": "job"})] if water else []

    def ratios(step):
        return about(ratio + 1e-6 * (step.current / 1e-3) ** 2, 1e-11)

    return record_of(in_cell(point), ratios, job=f"run-{run}", run=run, earlier=earlier)


def calibration(*visits, **keys):
    results = [visit(*one).result for one in visits]
    job = {"procedure": "sprt-calibration", "channel": "ch", "subranges": [10], "k": 2}
    job |= {"runs": [one.job for one in results], "table_step": "150 K"} | keys
    whole = in_cell("H2O").model_copy(update={"job": SprtCalibration.model_validate(job)})
    plain = in_cell("H2O").connections
    return record_of(whole.model_copy(update={"connections": plain}), None, run=9, earlier=results)


FIRST = (1, "H2O")
INDIUM, LAST = (2, "In", FIRST), (5, "H2O")


def test_w_is_corrected_for_the_cell_and_the_depth_at_both_points():
    record = visit(*INDIUM)
    found = record.result.quantities
    assert visit(*FIRST).result.quantities["rtpw"].value == approx(25.5, abs=1e-7)
    assert (found["W"].value, found["t90"].value) == approx((W_IN, 156.5985), abs=2e-9)
    assert found["self_heating"].value == approx(1e-4, rel=1e-6)
    expected = {"In cell": -0.2e-3, "In cell depth": -0.01 * 3.3e-3}
    expected["H2O cell (run 1)"] = 0.2e-3 * W_IN * SLOPE_WATER / SLOPE_IN
    assert {name: effects(found["t90"])[name] for name in expected} == approx(expected, rel=1e-3)
    assert dict(record.snapshot.job.references(record))["In cell"] == (
        "Declared offset 0.4 mK, with u = 0.2 mK. Immersion depth 180 mm."
    )


@pytest.mark.parametrize(("departure", "is_far"), [(1.05e-3, False), (-1.15e-3, True)])
def test_w_may_differ_from_wr_by_a_thousandth_of_its_rise_and_a_little_more(departure, is_far):
    strained = (POINTS["In"][1] + departure) / W_IN - 1  # 0.61e-3 + 0.5e-3 are allowed
    assert ("far-from-reference" in visit(*INDIUM, strained).result.flags) == is_far


@pytest.mark.parametrize(("point", "share"), [("In", 1), ("Ar", 1), ("O2", 0.5)])
def test_a_reading_must_be_near_that_of_its_cell_but_the_range_is_the_same_in_all(point, share):
    connection, ohms = in_cell(point).connections["ch"], 25.5 * POINTS[point][1]
    assert connection.unknown.span == approx((0.945 * ohms * share, 1.055 * ohms + 0.051))
    assert (connection.range_resistance, connection.setting) == (approx(4.3 * 25.5), None)


def test_the_table_and_the_certificate_follow_from_the_two_cells():
    scale = {"non_uniqueness": {"u": "0.314 mK"}, "water_value": "mean", "table_step": "78.3 K"}
    record = calibration(FIRST, INDIUM, LAST, **scale)
    job, result = record.snapshot.job, record.result
    assert result.quantities["a10"].value == approx(A, abs=1e-8)
    assert result.details["coefficients"].startswith("a10 = -1.2000")
    assert not {"water-drift", "water-drift-unknown", "not-an-sprt"} & set(result.flags)
    assert "plateaus" not in result.details
    assert [row["t90_degC"] for row in result.table] == [0, 78.3]
    w = sprt_ratio(78.3, A, 0)
    at_water, midway = result.table
    assert (midway["W"], midway["R_ohm"]) == approx((w, 25.5 * w), rel=1e-8)
    # The cells' u are 0.2 mK and a little from the depth. Linear interpolation weighs them.
    indium, water, share, slope = 0.2027, 0.2001 * SLOPE_WATER, (w - 1) / (W_IN - 1), 3.895e-3
    shared = (0.314, indium * SLOPE_IN * share / slope)
    from_w = math.hypot(*shared, water * W_IN * share / slope)
    from_r = math.hypot(*shared, water * (1 - share) / slope, 0.03e-3 * w / slope)
    assert [midway["U_from_W_K"], midway["U_K"]] == approx([2e-3 * from_w, 2e-3 * from_r], abs=6e-6)
    assert at_water["U_K"] == approx(0.4e-3)
    assert at_water["U_from_W_K"] == approx(1e-8 / SLOPE_WATER, rel=0.01)  # the last digit of W
    assert dict(job.facts(record)) == {
        "Sub-ranges of ITS-90": "0.0000 °C to 156.5985 °C, for the coefficients a10",
        "Water point used for W": "the mean of the values before and after each point",
        "Non-uniqueness in the table's U": "u = 0.31 mK midway between the fixed points",
    }
    (plot,) = job.plots(record)
    assert (plot.points[0], plot.annex_only) == (approx((0, 0.4)), False)
    assert job.is_measured_in(visit(*FIRST)) and not job.is_measured_in(record)

    # As a sensor's curve, and as the mean of two calibrations, it keeps the same uncertainty.
    curve = stored_calibration(result, "RX")
    t90 = budget.evaluate(lambda x: curve.temperature(x, "RX", 25.5 * w), "degC").quantity
    assert (t90.value, t90.u) == approx((78.3, 1e-3 * from_r), abs=3e-6)
    assert (curve.span, curve.holds_at_current) == (approx((0, 156.5985)), 0)
    assert (list(curve.flags(156)), list(curve.flags(157))) == ([], ["outside-range"])
    both = combine(job, [result, result.model_copy(update={"run": 10})])
    assert both.table[1] == approx(midway) and "raised-to-cmc" not in both.flags


def test_a_table_begins_at_the_first_step_inside_its_range_and_keeps_to_the_cmc():
    visits = FIRST, (2, "Hg", FIRST), (3, "Ga", FIRST)
    result = calibration(*visits, subranges=[5], table_step="25 K", cmc="2 mK").result
    assert [(row["t90_degC"], row["U_K"]) for row in result.table] == [
        (t90, 0.002) for t90 in (-25, 0, 25)
    ]
    assert {"raised-to-cmc", "water-drift-unknown"} <= set(result.flags)


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize(
    ("keys", "at_water", "at_indium"),
    [
        ({"cmc": "2 mK"}, 2e-3, 2e-3),
        ({"cmc": "2 mK", "k": 3}, 3e-3, 3e-3),
        ({"cmc": "0.2 mohm"}, 2e-4 / 25.5 / SLOPE_WATER, 2e-4 / 25.5 / SLOPE_IN),
        ({"cmc": "8 ppm"}, 8e-6 / SLOPE_WATER, 8e-6 * W_IN / SLOPE_IN),
    ],
)
def test_a_cmc_in_any_unit_bounds_every_u_of_an_sprt(keys, at_water, at_indium, repeats):
    record = calibration(FIRST, INDIUM, LAST, table_step="156.5985 K", **keys)
    runs = [record.result.model_copy(update={"run": 10 + n}) for n in range(repeats)]
    result = combine(record.snapshot.job, runs)
    expected = {"rtpw": at_water * 25.5 * SLOPE_WATER, "water_drift": at_water}
    expected |= {"W(In)": at_indium * SLOPE_IN, "a10": at_indium * SLOPE_IN / (W_IN - 1)}
    assert {name: one.U for name, one in result.quantities.items()} == approx(expected, rel=1e-3)
    for row, least in zip(result.table, (at_water, at_indium), strict=True):
        assert 0.999 * least <= row["U_K"] == row["U_from_W_K"] < 1.06 * least


def test_a_cmc_in_kelvins_bounds_every_u_of_a_fixed_point():
    record = visit(*INDIUM)
    job = type(record.snapshot.job).model_validate(
        record.snapshot.job.model_dump(exclude_unset=True) | {"cmc": "2 mK"}
    )
    found = job.evaluate(record.snapshot, record.readings).quantities
    slopes = {"W": SLOPE_IN, "t90": 1, "resistance": 25.5 * SLOPE_IN, "ratio": 0.255 * SLOPE_IN}
    slopes |= {"self_heating": 25.5 * SLOPE_IN, "rtpw_used": 25.5 * SLOPE_WATER}
    assert {name: one.U / 2e-3 for name, one in found.items()} == approx(slopes, rel=1e-3)


@pytest.mark.parametrize("repeats", [1, 4])
def test_the_covariance_of_an_sprts_coefficients_gives_the_u_of_its_table(repeats):
    visits = FIRST, (2, "Hg", FIRST), (3, "Ga", FIRST)
    record = calibration(*visits, subranges=[5], table_step="15 K")
    runs = [record.result.model_copy(update={"run": 10 + n}) for n in range(repeats)]
    result, names = combine(record.snapshot.job, runs), ("rtpw", "a5", "b5")
    matrix = np.zeros((3, 3))
    for (a, b), value in result.covariances.items():
        matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = value
    u = np.array([result.quantities[name].u for name in names])
    assert np.diag(matrix) == approx(u**2, rel=1e-9, abs=0)
    assert min(np.linalg.eigvalsh(matrix / np.outer(u, u))) > 0
    for row in result.table:
        w = row["W"]
        change = np.array([w / 25.5, w - 1, (w - 1) ** 2]) / SLOPE_WATER
        assert 2 * math.sqrt(change @ matrix @ change) == approx(row["U_K"], rel=0.04)
    facts = dict(record.snapshot.job.facts_of_table(record))
    assert facts["Covariance of the coefficients"].count("=") == 6


def test_two_water_values_before_the_hot_point_could_show_no_drift():
    result = calibration(FIRST, (2, "H2O"), (3, "In", FIRST)).result
    assert "water-drift-unknown" in result.warnings


def test_a_calibration_needs_a_run_at_each_of_its_points():
    with pytest.raises(OhmdError, match="none of its runs was at In"):
        calibration(FIRST, LAST)


def test_a_thermistor_has_no_place_in_a_cell():
    job = {"procedure": "fixed-point", "channel": "ch", "point": "H2O"} | CELL
    changes = BENCH | {"jobs.job": job, "sensors.RX.curve": "steinhart_hart"}
    (problem,) = stations.problems(stations.document("isotech-microk", changes))
    assert "it is for platinum thermometers" in problem


@pytest.mark.parametrize(("choice", "divisor"), [(None, 3), ("before", 3), ("mean", 12)])
def test_a_change_at_the_water_point_is_a_line_of_w(choice, divisor):
    keys = {"water_value": choice} if choice else {}
    result = calibration(FIRST, INDIUM, (*LAST, None, 4e-6), **keys).result
    w = result.quantities["W(In)"]
    assert w.value / W_IN - 1 == approx(-2e-6 if choice == "mean" else 0, abs=1e-8)
    assert effects(w)["instability at In"] == approx(W_IN * 4e-6 / math.sqrt(divisor), rel=1e-3)
    assert result.quantities["water_drift"].value == approx(4e-6 / SLOPE_WATER, rel=1e-3)
    assert "water-drift" in result.warnings


@pytest.mark.parametrize(("apart", "disagree"), [(0.7e-3, False), (0.9e-3, True)])
def test_the_scatter_of_three_plateaus_is_that_of_their_mean(apart, disagree):
    """U of each is 0.78 mK, from the cells."""
    plateaus = [(run, "In", FIRST, 0.0, (run - 3) * apart) for run in (2, 3, 4)]
    result = calibration(FIRST, *plateaus, LAST).result
    w = result.quantities["W(In)"]
    (line,) = (one for one in w.budget if one.name == "plateaus of In")
    assert w.value == approx(W_IN, abs=1e-8) and result.details["plateaus"] == "3 of In"
    assert (line.sensitivity * line.u, line.dof) == approx((apart * SLOPE_IN / 3**0.5, 2), rel=1e-3)
    assert ("plateaus-disagree" in result.flags) == disagree


@pytest.mark.parametrize(
    ("warmer", "is_flagged", "warns"),
    [(0.45e-3, False, False), (0.7e-3, True, False), (-0.9e-3, True, True)],
)
def test_a_redundant_point_warns_only_well_beyond_its_u(warmer, is_flagged, warns):
    """Gallium's cell, 0.81 of water's and 0.19 of indium's give a U of 0.51 mK."""
    result = calibration(FIRST, INDIUM, (3, "Ga", FIRST, 0.0, warmer), (4, "Hg", FIRST)).result
    assert [name for name in result.quantities if "residual" in name] == ["residual(Ga)"]
    assert result.quantities["residual(Ga)"].value == approx(warmer, abs=1e-6)
    assert ("redundant-point-off" in result.flags) == is_flagged
    assert ("redundant-point-off" in result.warnings) == warns
