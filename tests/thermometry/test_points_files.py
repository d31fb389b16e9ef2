"""Tables of calibration points, as laboratories keep them."""

import numpy as np
import pytest
from pytest import approx

from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio

BATH = (0.02, 40.01, 79.98, 120.03, 160.0)
SN, ZN = (sprt_ratio(t, -1.4e-4, -1e-5) for t in (231.928, 419.527))


@pytest.fixture
def fit(ohmd, tmp_path):
    def run(rows, *words):
        (path := tmp_path / "points.csv").write_text(
            "".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8"
        )
        outcome = ohmd("calc", *words, "--file", path, "--json")
        outcome.result = outcome.json[0] if outcome.out else {}
        outcome.values = {k: x["value"] for k, x in outcome.result.get("quantities", {}).items()}
        return outcome

    return run


def points(r0=100.03, *more):
    return [[t, f"{r0 * pt100_ratio(t):.5f}", *more] for t in BATH]


@pytest.mark.parametrize(
    ("words", "places"),
    [
        ("--temperature-column Where", [0.01, 29.7646, 156.5985]),
        ("--point-column Where", ["WTP", "Gallium", "Indium"]),
    ],
)
def test_columns_with_names_of_their_own(fit, words, places):
    ohms = [100.03 * pt100_ratio(t) for t in (0.01, 29.7646, 156.5985)]
    rows = [["Where", "Probe"], *zip(places, ohms, strict=True)]
    outcome = fit(rows, "cvd-fit", "--resistance-column", "Probe", *words.split())
    assert outcome.values["r0"] == approx(100.03, abs=1e-9)


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        ("--point-column x --w-column y", [["Tin", SN], ["Zinc", ZN]]),
        (
            "--temperature-column x --resistance-column y --rtpw 2",
            [[231.928, 2 * SN], [419.527, 2 * ZN]],
        ),
    ],
)
def test_an_sprts_columns_with_names_of_their_own(fit, words, rows):
    outcome = fit([["x", "y"], *rows], "sprt-fit", "--subrange=8", *words.split())
    assert outcome.values["a"] == approx(-1.4e-4, abs=1e-9)


@pytest.mark.soak
@pytest.mark.parametrize(
    "heading", ["Probe", "Serial no", "S/N", "Item", "ID", "Thermometer", "Asset"]
)
@pytest.mark.parametrize("is_merged", [False, True])
def test_two_probes_are_refused_until_one_is_chosen(fit, heading, is_merged):
    rows = points(100.03, "P-1") + points(100.031, "P-2")
    if is_merged:
        rows = [[*row[:2], "" if n % 5 else row[2]] for n, row in enumerate(rows)]
    rows.insert(0, ["temperature", "resistance", heading])
    assert f"{heading}=P-1" in fit(rows, "cvd-fit").err
    chosen = fit(rows, "cvd-fit", "--where", f"{heading}=P-2")
    assert (chosen.values["r0"], chosen.result["flags"]) == (approx(100.031, abs=1e-5), [])


@pytest.mark.parametrize(("second", "flags"), [(99.99, ["mixed-channels"]), (100.0305, [])])
@pytest.mark.parametrize("labels", [("up", "down"), ("", "")])
def test_repeats_that_disagree_everywhere_are_flagged_whatever_their_label(
    fit, labels, second, flags
):
    rows = [["temperature", "r", "x"], *points(100.03, labels[0]), *points(second, labels[1])]
    assert fit(rows, "cvd-fit").result["flags"] == flags


@pytest.mark.parametrize(
    ("top", "cells"),
    [
        (["U (k=2) (mK)"], [10]),
        (["U (mK; k = 2.5)"], [12.5]),
        (["U/mK (k=2)"], [10]),
        (["U (2σ) (°C)"], [0.01]),
        (["U (mK)", "k"], [11, 2.2]),
        (["Uncertainty (mK)", "k-factor"], [10, 2]),
        (["U (k=1)"], [0.005]),
        (["u (°C)", "k"], [0.005, 2]),
    ],
)
def test_an_expanded_uncertainty_is_divided_by_its_k(fit, top, cells):
    typed = fit([["temperature", "r"], *points()], "cvd-fit", "--u-t", "5 mK")
    read = fit([["temperature", "r", *top], *points(100.03, *cells)], "cvd-fit", "--u-t-column", 3)
    assert read.result["quantities"]["r0"]["u"] == approx(typed.result["quantities"]["r0"]["u"])
    assert ("divided-by-k" in read.result["flags"]) == (cells[0] != 0.005)


@pytest.mark.parametrize(
    "top",
    [
        *([["temperature", "r", name]] for name in ("U", "U95 (mK)", "u (95 %)", "Expanded unc.")),
        *(
            [["temperature", "r", name]]
            for name in ("Uexp", "Uk2", "Ut (K)", "Bath U", "2u", "CMC")
        ),
        [["temperature", "r", "Expanded uncertainty of the standard"]],
        [["temperature", "r", "Uncertainty (coverage factor 2)"]],
        [["temperature", "r", "Half-width"]],
        [["All uncertainties are for k = 2"], ["temperature", "r", "Uncertainty"]],
    ],
)
def test_an_expanded_uncertainty_without_its_k_is_refused(fit, top):
    outcome = fit([*top, *points(100.03, 0.01)], "cvd-fit", "--u-t-column", 3)
    assert outcome.status == 2 and "'U (k=2)'" in outcome.err


def test_a_repeated_point_counts_with_its_own_uncertainty(fit):
    rows = [*points(100.03, 0.005), [0.02, 100.0390, 0.002]]
    found = fit([["temperature", "r", "u"], *rows], "cvd-fit", "--u-t-column", "u").result
    t, r, u = np.array(rows, float).T
    slope = 100.03 * (3.9083e-3 - 2 * 5.775e-7 * t)
    polynomial, covariance = np.polyfit(t, r, 2, w=1 / (u * slope), cov="unscaled")
    assert found["quantities"]["r0"]["value"] == approx(polynomial[2], abs=1e-7)
    assert found["quantities"]["r0"]["u"] == approx(covariance[2, 2] ** 0.5, rel=1e-3)


@pytest.mark.parametrize(
    "rows",
    [
        [("Zn", 25.5 * ZN), ("H2O", 25.5), ("Sn", 25.5002 * SN), ("H2O", 25.5002)],
        [
            ("WTP", 25.499),
            ("Zn", 25.5 * ZN),
            ("TPW (after Zn)", 25.5),
            ("Sn", 25.5002 * SN),
            ("TPW 3", 25.5002),
        ],
        [("H2O", 25.5), ("Zn", 25.5 * ZN), ("H2O", 25.5002), ("Sn", 25.5002 * SN)],
        [("H2O", 25.5001), ("H2O", 25.5003), ("Sn", 25.5002 * SN), ("Zn", 25.5002 * ZN)],
    ],
)
def test_each_fixed_point_has_its_own_water_point(fit, rows):
    rows = [("point", "resistance", "u"), *((*row, n * 1e-4) for n, row in enumerate(rows, 1))]
    outcome = fit(rows, "sprt-fit", "--subrange=8", "--u-t-column", "u")
    found = [outcome.values[name] for name in ("a", "b", "rtpw")]
    assert found == approx([-1.4e-4, -1e-5, 25.5002], abs=1e-9)
    assert "rows differ by" in outcome.result["details"]["water"]


def test_the_change_at_the_water_point_is_in_u(fit):
    """Sub-range 10 has a = (W - Wr) / (W - 1), so u(a) is u(W) / (W - 1) if a is small."""
    w = sprt_ratio(156.5985, 0.0, 0.0)
    rows = [("point", "resistance"), ("H2O", 25.5), ("In", 25.5002 * w), ("H2O", 25.5002)]
    u_w = np.hypot(1e-6, w * 0.0002 / 25.5 / np.sqrt(3))
    found = fit(rows, "sprt-fit", "--subrange=10", "--u-w=1e-6").result["quantities"]
    assert found["a"]["u"] == approx(u_w / (w - 1), rel=1e-3)
    assert not fit(rows, "sprt-fit", "--subrange=10").result["quantities"]["a"]["u"]


def test_water_points_of_two_thermometers_are_refused(fit):
    rows = [("Zn", 25.5 * ZN), ("H2O", 25.5), ("Sn", 25.4 * SN), ("H2O", 25.4)]
    assert "--where" in fit([("point", "r"), *rows], "sprt-fit", "--subrange=8").err


@pytest.mark.parametrize("heading", ["Note", "Bath"])
@pytest.mark.parametrize(("t90", "note"), [(200, "dry block"), (0.02, "ice again"), (80, "max")])
def test_a_last_point_may_have_a_new_note(fit, heading, t90, note):
    last = [t90, f"{100.03 * pt100_ratio(t90):.5f}", note]
    outcome = fit([["temperature", "r", heading], *points(100.03, "oil"), last], "cvd-fit")
    assert outcome.values["r0"] == approx(100.03, abs=1e-5)


def test_a_row_of_means_is_still_no_point(fit):
    means = [f"{x:.4f}" for x in np.array(points(), float).mean(axis=0)]
    rows = [["temperature", "r", "Note"], *points(100.03, "oil"), [*means, "Mittel"]]
    assert "line 7: a line with 'Mittel' looks like a summary" in fit(rows, "cvd-fit").err


@pytest.mark.parametrize("gap", ["", "n/a"])
def test_an_empty_first_reading_is_named(fit, gap):
    rows = [("Point", "Resistance"), ("Ga", gap), ("H2O", 2), ("Sn", 2 * SN), ("Zn", 2 * ZN)]
    assert "line 2: " in fit(rows, "sprt-fit", "--subrange=8").err
    outcome = fit(rows, "sprt-fit", "--subrange=8", "--skip-missing")
    assert outcome.values["a"] == approx(-1.4e-4, abs=1e-9)


@pytest.mark.parametrize("heading", ["u (MK)", "u (mk)", "u_mk", "u (m K)"])
def test_a_unit_in_the_wrong_case_is_not_passed_over(fit, heading):
    outcome = fit([["temperature", "r", heading], *points(100.03, 5)], "cvd-fit", "--u-t-column", 3)
    assert outcome.status == 2 and "not a known unit" in outcome.err


def test_a_column_of_fixed_points_is_found_without_an_option(fit):
    ohms = [100.03 * pt100_ratio(t) for t in (0, 29.7646, 231.928)]
    rows = zip(["Ice point", "Gallium", "Tin FP"], ohms, strict=True)
    assert fit([["Point", "R"], *rows], "cvd-fit").values["r0"] == approx(100.03, abs=1e-9)
    numbered = fit([["Point", "R"], *enumerate(ohms, 1)], "cvd-fit")
    assert "--temperature-column" in numbered.err


def test_rows_at_two_currents_are_flagged_until_one_is_chosen(fit):
    rows = [("Point", "Current", "R")]
    for point, w in (("Zn", ZN), ("Sn", SN), ("H2O", 1)):
        rows += [(point, "1 mA", 25.5 * w), (point, "1.414 mA", 25.5 * w + 1e-4)]
    both = fit(rows, "sprt-fit", "--subrange=8").result
    assert "mixed-channels" in both["flags"] and "Current=1 mA" in both["details"]["channels"]
    chosen = fit(rows, "sprt-fit", "--subrange=8", "--where", "Current=1 mA")
    assert (chosen.values["rtpw"], chosen.result["flags"]) == (25.5, [])
