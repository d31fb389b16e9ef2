"""`calc cvd-fit` and `calc sprt-fit`: common errors, files and classes."""

import math
import re

import pytest
from pytest import approx

from ohmd.thermometry.cvd import CallendarVanDusen
from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio

ELEVEN = range(0, 201, 20)


def pt100(t90=ELEVEN, r0=100.0, errors=None):
    return [f"--resistance={t}={r0 * pt100_ratio(t + (errors or {}).get(t, 0))}" for t in t90]


@pytest.fixture
def calc(ohmd):
    def run(*words):
        outcome = ohmd("calc", *words, "--json")
        assert outcome.status == 0, outcome.err
        return outcome.json

    return run


def u_of(rows):
    return [row["quantities"]["t90"]["u"] for row in rows]


@pytest.mark.parametrize("own", [[], ["--u-t", "3mK"]])
@pytest.mark.parametrize("errors", [{}, {40: 0.004, 120: -0.003}])
def test_a_common_10_mk_is_still_10_mk_after_eleven_points(calc, own, errors):
    words = ["cvd-fit", *pt100(errors=errors), *own, "--table=10:190:90"]
    expected = [math.hypot(0.01, u) for u in u_of(calc(*words))]
    assert u_of(calc(*words, "--common-u-t", "10mK")) == approx(expected, rel=1e-4)


def test_a_common_error_of_the_resistances_is_all_in_r0(calc):
    (fit,) = calc("cvd-fit", *pt100(r0=1000), "--common-u-resistance", "20ppm")
    assert fit["quantities"]["r0"]["u"] == approx(0.02)
    assert fit["quantities"]["a"]["u"] < 1e-15


def test_an_sprts_comparison_points_share_their_reference(calc):
    points = [f"--w={t}={sprt_ratio(t, -1e-4, -1e-5)}" for t in (200, 200.5, 419, 419.5)]
    rows = calc("sprt-fit", "--subrange=8", *points, "--common-u-t=5mK", "--table=200:419:219")
    assert u_of(rows) == approx([0.005, 0.005], rel=2e-3)


def test_points_from_a_file_give_what_typed_ones_give(calc, tmp_path):
    rows = [f"{t + 273.15};{pt100_ratio(t) / 10};{2 + t / 100}" for t in ELEVEN]
    text = "\n".join(["Temperature (K);Resistance (kΩ);own (mK)", *rows]).replace(".", ",")
    (file := tmp_path / "points.csv").write_text(text, "utf-8")
    (read,) = calc("cvd-fit", "--file", file, "--u-t-column", "own")
    (typed,) = calc("cvd-fit", *pt100(), *(f"--u-t={t}={2 + t / 100}mK" for t in ELEVEN))
    for name, truth in (("r0", 100), ("a", 3.9083e-3), ("b", -5.775e-7)):
        assert read["quantities"][name]["value"] == approx(truth, rel=1e-8)
        assert read["quantities"][name]["u"] == approx(
            typed["quantities"][name]["u"], abs=0, rel=1e-6
        )


def test_a_file_of_fixed_points_has_its_own_water_point(calc, tmp_path):
    points = {
        "TPW": 1,
        "Sn": sprt_ratio(231.928, -2e-4, 1e-5),
        "zn": sprt_ratio(419.527, -2e-4, 1e-5),
    }
    rows = [f"{name},{25.4 * w}" for name, w in points.items()]
    (file := tmp_path / "points.csv").write_text("\n".join(["point,resistance", *rows]))
    (fit,) = calc("sprt-fit", "--subrange=8", "--file", file)
    found = [fit["quantities"][name]["value"] for name in ("rtpw", "a", "b")]
    assert found == approx([25.4, -2e-4, 1e-5])


@pytest.mark.parametrize(
    ("text", "more", "cause"),
    [
        ("bath,resistance\n0,100\n50,119.4\n100,138.5\n", [], "--temperature-column"),
        ("temperature,ohms\n0,100\n50,119.4\n100,138.5\n", [], "--resistance-column"),
        ("temperature,resistance\n" + "0,100\n" * 201, [], "up to 200"),
        ("temperature,resistance\n0,100\n50,119.4\n100,138.5\n", ["--nominal=100"], "--class"),
        ("temperature,resistance\n0,80\n50,95.5\n100,110.8\n", ["--class=A"], "--nominal"),
    ],
    ids=range(5),
)
def test_a_file_that_cannot_be_fitted_is_refused(ohmd, tmp_path, text, more, cause):
    (file := tmp_path / "points.csv").write_text(text)
    outcome = ohmd("calc", "cvd-fit", "--file", file, *more)
    assert outcome.status == 2 and cause in outcome.err


# Class A allows 0.15 + 0.002 × 60 = 0.27 K at 60 °C, and class AA 0.202 K. U is 0.039 K.
@pytest.mark.parametrize(
    ("error", "verdict", "tightest"),
    [(0.16, "pass", "AA"), (-0.22, "pass", "A"), (0.24, "undecided", "B"), (-0.32, "fail", "B")],
)
def test_one_point_decides_the_class(calc, error, verdict, tightest):
    points = pt100(range(0, 141, 20), 1000, {60: error})
    (fit,) = calc("cvd-fit", *points, "--u-t=1mK", "--common-u-t=20mK", "--class=A")
    assert (fit["details"]["verdict"], fit["details"]["tightest_class"]) == (verdict, tightest)


def test_a_point_beyond_the_class_is_not_judged(calc):
    points = pt100([-80, 0, 100, 200], errors={-80: 0.5})
    (film,), (wire,) = (calc("cvd-fit", *points, "--class=A", *e) for e in ([], ["--element=wire"]))
    assert (film["details"]["verdict"], film["flags"]) == ("pass", ["class-undefined"])
    assert (wire["details"]["verdict"], wire["flags"]) == ("fail", [])


def test_the_coefficients_of_a_short_range_can_be_used_within_it(ohmd, calc):
    points = pt100([0, 15, 30], errors={15: -0.06})
    (span,) = re.findall(r"--range\s(\S+)", ohmd("calc", "cvd-fit", *points).out)
    (fit,) = calc("cvd-fit", *points)
    r0, a, b = (fit["quantities"][name]["value"] for name in ("r0", "a", "b"))
    ohms = [f"--resistance={100 * pt100_ratio(t)}" for t in (14.94, 40)]
    older = [f"--coefficient={name}={fit['details'][name]}" for name in ("alpha", "delta")]
    for given in ([f"--coefficient=A={a}", f"--coefficient=B={b}"], older):
        assert "give that range" in ohmd("calc", "cvd", "--r0", r0, *given, *ohms).err
        within, beyond = calc("cvd", "--r0", r0, *given, *ohms, "--range", span)
        assert within["quantities"]["t90"]["value"] == approx(15)
        assert (within["flags"], beyond["flags"]) == ([], ["outside-range"])
    table = {"r0": f"{r0} ohm", "A": a, "B": b, "uncertainty": {"u": "1 mK"}}
    table |= {"min_temperature": "0 degC", "max_temperature": "30 degC"}
    assert set(CallendarVanDusen(**table).flags(40)) == {"outside-range", "unusual-coefficients"}
    with pytest.raises(ValueError, match="platinum"):
        CallendarVanDusen(**table | {"B": b * 1000})


@pytest.mark.parametrize(
    ("own", "flags"),
    [({}, []), ({"A": 3.91e-3}, ["standard-c"]), ({"A": 3.91e-3, "C": -4e-12}, [])],
)
def test_a_declared_curve_says_when_it_borrows_the_standards_c(own, flags):
    curve = CallendarVanDusen(r0="100 ohm", uncertainty={"u": "1 mK"}, **own)
    assert (list(curve.flags(-80)), list(curve.flags(80))) == (flags, [])


def unchecked_rows(rows):
    return [
        round(row["quantities"]["t90"]["value"]) for row in rows if "fit-unchecked" in row["flags"]
    ]


def test_the_rows_in_a_gap_that_no_point_checks_are_flagged(calc):
    def platinum(*t90):
        return [f"--resistance={t}={100 * sprt_ratio(t, 0, 0)}" for t in t90]

    table = ("--u-t=0.003", "--table=-150:150:75")
    rows = calc("cvd-fit", *platinum(-196, 0, 50, 100, 150), *table)
    assert unchecked_rows(rows) == [-150, -75]
    assert rows[0]["details"]["curve_unchecked"] == "from −196 °C to 0 °C"
    assert unchecked_rows(calc("cvd-fit", *platinum(-40, -20, 0, 50, 100), *table)) == []
    (extrapolated,) = calc("cvd-fit", *platinum(200, 250, 300, 350), "--u-t=0.003")
    assert extrapolated["details"]["curve_unchecked"] == "from 0 °C to 200 °C"


@pytest.mark.parametrize(
    ("t90", "flagged"),
    [((5, 10, 419.5), [100, 200, 300, 400]), ((231.928, 419.527), []), ((140, 280, 419.5), [])],
)
def test_an_sprt_is_unchecked_far_from_its_comparison_points(calc, t90, flagged):
    points = [f"--w={t}={sprt_ratio(t, -1e-4, -1e-5)}" for t in t90]
    rows = calc("sprt-fit", "--subrange=8", *points, "--u-t=0.002", "--table=100:400:100")
    assert unchecked_rows(rows) == flagged


def test_a_class_verdict_names_only_the_points_that_were_judged(calc):
    (result,) = calc("cvd-fit", *pt100([0, 100, 200, 400]), "--u-t=0.01", "--class=A")
    assert result["details"]["verdict on"] == "the error at 0 °C, 100 °C, 200 °C only"
