import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmd.methods.resistance import temperature_coefficient
from ohmd.metrology import MetrologyError, normal
from resistance.known_truth import ALPHA, BETA, sweep, sweep_covers


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_settled_points_agree_with_numpys_polynomial_fit(rng):
    t = np.array([18, 20, 23, 25, 26, 28, 30.0])
    r = 100 * (1 + ALPHA * (t - 23) + BETA * (t - 23) ** 2 + rng.normal(0, 1e-8, 7))
    (c, b, a), covariance = np.polyfit(t - 23, r - 100, 2, cov=True)
    found = temperature_coefficient(t, r)
    assert found.value.value == pytest.approx(100 + a, abs=1e-12)
    ours = (found.alpha.value, found.beta.value, found.alpha.u, found.beta.u, found.covariance)
    spread = np.sqrt(np.diag(covariance))
    theirs = (b / 100, c / 100, spread[1] / 100, spread[0] / 100, covariance[0, 1] / 1e4)
    assert ours == pytest.approx(theirs, rel=1e-4, abs=0)
    assert (found.alpha.dof, found.lag) == (4, None)
    assert "one-way" in found.flags


@given(st.floats(15, 35))
def test_the_curve_is_the_same_from_any_reference_temperature(reference):
    t = np.array([20, 22, 24, 26, 28.0])
    r = 100 * (1 + ALPHA * (t - 23) + BETA * (t - 23) ** 2)
    found = temperature_coefficient(t, r, reference=reference)
    x = t - reference
    curve = found.value.value * (1 + found.alpha.value * x + found.beta.value * x**2)
    assert curve == pytest.approx(r, rel=1e-13)
    assert ("reference-outside" in found.flags) == (abs(reference - 24) > 4.8)


@pytest.mark.parametrize(("lag", "start"), [(300, 0), (-200, 0), (2000, 0), (2000, 30)])
def test_a_lag_is_recovered_and_kept_out_of_alpha_and_beta(rng, lag, start):
    found = temperature_coefficient(*(each[start:] for each in sweep(rng, lag=lag)))
    for estimate, truth in ((found.lag, lag), (found.alpha, ALPHA), (found.beta, BETA)):
        assert abs(estimate.value - truth) < 3 * estimate.u < 0.05 * abs(truth)
    assert "up-down-differ" in found.flags
    assert found.down_less_up.value * lag > 0


def test_legs_that_agree_are_not_flagged_and_those_that_differ_are_even_without_times(rng):
    assert temperature_coefficient(*sweep(rng)).flags == ("no-type-b",)
    found = temperature_coefficient(*sweep(rng, lag=300)[:2])
    # 2 · lag · rate · slope, at the middle of the sweep.
    expected = 2 * 300 * 5 / 18_000 * (ALPHA + 5 * BETA)
    assert found.down_less_up.value == pytest.approx(expected, rel=0.05)
    assert {"up-down-differ", "lag-unknown"} <= set(found.flags)


@pytest.mark.soak
def test_intervals_cover_the_truth_under_correlated_noise(rng):
    # Three standard errors below 95 %. Taking these readings as independent covers about half.
    assert np.mean([sweep_covers(rng, 200, 0.8)[1] for _ in range(100)]) > 0.884


def test_the_thermometer_and_the_standard_enter_the_budget(rng):
    t, r, times = sweep(rng, noise=0)
    found = temperature_coefficient(
        t - 0.5, r / 10, times, standard=normal(10, 1e-7), thermometer=normal(0.5, 0.01)
    )
    lines = {line.name: line.contribution for line in found.value.budget}
    assert found.value.value == pytest.approx(100, abs=1e-9)
    assert (lines["standard"], lines["thermometer"]) == pytest.approx((1e-6, ALPHA), rel=1e-4)
    assert found.alpha.u == pytest.approx(2 * abs(BETA) * 0.01, rel=1e-3)


def test_a_resistor_that_does_not_respond_has_no_lag(rng):
    t, _, times = sweep(rng)
    assert temperature_coefficient(t, np.full(200, 100.0), times).lag is None
    r = rng.normal(100, 1e-6, 200)
    found = temperature_coefficient(t, r, times)
    assert found.lag is None
    (_, slope, _), covariance = np.polyfit(t - 23, r / 100 - 1, 2, cov=True)
    assert abs(found.alpha.value - slope) < 0.2 * found.alpha.u
    assert found.alpha.u == pytest.approx(np.sqrt(covariance[1, 1]), rel=0.1)


def test_a_dozen_independent_points_are_seldom_called_correlated(rng):
    t = np.linspace(20, 26, 12)
    fits = [temperature_coefficient(t, rng.normal(100, 1e-6, 12)) for _ in range(40)]
    assert np.mean(["correlated-residuals" in fit.flags for fit in fits]) < 0.3


@pytest.mark.parametrize(
    ("t", "r", "times", "cause"),
    [
        ([20, 23, 26], [1, 1, 1], None, "4 or more readings"),
        ([23] * 5, [1] * 5, None, "3 or more clearly different"),
        ([20, 20.001, 26, 26.002], [1] * 4, None, "3 or more clearly different"),
        ([293, 295, 297, 299], [1] * 4, None, "not in kelvin"),
        ([20, 22, 24, 26], [1, 0, 1, 1], None, "value 2 is not above 0"),
        ([20, 22, 24, 26], [1] * 4, [0, 1, 1, 2], "reading 3 is not later"),
        ([20, 22, 24, 26], [1] * 3, None, "each temperature needs one value"),
    ],
)
def test_refusals(t, r, times, cause):
    with pytest.raises(MetrologyError, match=cause):
        temperature_coefficient(t, r, times)


def test_a_real_sweep_gives_the_same_coefficients_from_two_thermometers(ohmd, shared):
    path = shared("samples/mi6010b-temperature-sweep.dsv")
    words = ("calc", "temperature-coefficient", path, "--ratio=val4", "--discard=1", "--json")
    [near], [far] = (ohmd(*words, f"--temperature={c}").json for c in ("dut_temp", "box_temp"))
    assert "up-down-differ" in near["flags"]
    near, far = near["quantities"], far["quantities"]
    for name in ("alpha", "beta"):
        assert abs(near[name]["value"] - far[name]["value"]) < near[name]["U"] < near[name]["value"]
    # The settled ends of the sweep: 20.8e-6 of the ratio between 23.37 and 28.31 °C.
    rise = near["alpha"]["value"] * 4.94 + near["beta"]["value"] * (5.31**2 - 0.37**2)
    assert rise == pytest.approx(20.8e-6, rel=0.01)
    assert near["thermal_lag"]["U"] < near["thermal_lag"]["value"] < far["thermal_lag"]["value"] / 5


def test_times_that_cannot_be_read_can_be_done_without(ohmd, tmp_path):
    path = tmp_path / "points.csv"
    path.write_text(
        "date,temperature,ratio\n" + "".join(f"3 May,{t},1.{t}\n" for t in range(20, 25))
    )
    refused = ohmd("calc", "temperature-coefficient", path)
    assert (refused.status, "--time none" in refused.err) == (2, True)
    [result] = ohmd("calc", "temperature-coefficient", path, "--time=none", "--json").json
    assert result["quantities"]["ratio"]["value"] == pytest.approx(1.23)


@pytest.mark.parametrize("delay", [-1.0, 0.5, 1.0, 1.4])
def test_a_ratio_that_is_older_or_newer_than_its_temperature_does_not_bend_the_curve(rng, delay):
    """The delay is in intervals between readings, and the sweep began before the log."""
    times, alpha, beta = np.arange(60.0), 2e-5, 3e-6

    def warmer(when):
        return 3 - 0.2 * np.abs(when - 29)

    then = warmer(times - delay)
    values = 1 + alpha * then + beta * then**2 + rng.normal(0, 2e-7, 60)
    found = temperature_coefficient(23 + warmer(times), values, times)
    # Without the lag, this noise would give β a U of 2e-8.
    assert abs(found.beta.value - beta) < found.beta.U < 3.5e-8
    assert abs(found.alpha.value - alpha) < found.alpha.U < 6e-8
