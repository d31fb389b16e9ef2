import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.fft import dct
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from ohmd import metrology as m
from ohmd.metrology import MetrologyError, _serial_noise
from validation.type_a_coverage import measure

INDEX = np.arange(120)
WHITE = np.random.default_rng(7).standard_normal(120)
# Whole numbers of a last digit, as instruments give them: ties and constant stretches included.
counts = st.lists(st.integers(-3, 3) | st.integers(-(10**6), 10**6), min_size=2, max_size=60)


@pytest.mark.soak
@pytest.mark.parametrize("noise", ["white", "AR(1), ρ = 0.5", "AR(1), ρ = 0.8"])
def test_120_readings_cover_93_to_97_per_cent(noise):
    found = measure(noise, 120)
    assert 93 <= found.covered <= 97
    assert found.shape_flagged < 5
    if noise == "white":
        assert found.median_u_over_plain == approx(1, abs=0.1)


@pytest.mark.parametrize("noise", ["white", "AR(1), ρ = 0.8"])
def test_25_readings_cover_90_per_cent_or_more(noise, monkeypatch):
    # The search for drifts and outliers takes most of the time, and gives only flags.
    monkeypatch.setattr("ohmd.metrology._type_a.screen", lambda scores: ([], [], ()))
    assert measure(noise, 25).covered >= 90


def test_a_wander_beneath_as_much_white_noise_is_covered():
    # Taking it for AR(1) noise alone covers about 72 %.
    assert measure("white + as much AR(1), ρ = 0.9", 120, count=500).covered >= 92


@pytest.mark.parametrize("rho", [0.3, 0.95])
def test_the_noise_models_agree_with_their_covariance_matrix(rho):
    basis = dct(np.eye(40), norm="ortho", axis=0)
    variances = np.diag(basis @ toeplitz(rho ** np.arange(40)) @ basis.T)
    assert _serial_noise._inflation(40, np.array(rho)) == approx(variances[0])
    assert _serial_noise._first_order_powers(40, np.arange(1, 40), np.array(rho)) == approx(
        variances[1:]
    )
    assert _serial_noise.cosine_powers(WHITE[:40], 39) == approx((basis @ WHITE[:40])[1:] ** 2)


@pytest.mark.parametrize("rho", [0.0, 0.9, 0.995])
def test_a_long_series_gives_the_true_uncertainty_of_its_mean(rho):
    noise = lfilter([1], [1, -rho], np.random.default_rng(3).standard_normal(200_000))
    assert m.type_a(noise).u == approx(1 / (1 - rho) / math.sqrt(200_000), rel=0.2)


@given(counts)
def test_the_mean_and_s_are_those_of_all_readings_to_the_last_bit_or_two(digits):
    readings = [10 + each * 1e-12 for each in digits]
    plain, cautious = m.type_a(readings, "independent"), m.type_a(readings)
    assert plain.value == cautious.value == approx(statistics.mean(readings), abs=2e-15)
    s = statistics.stdev(readings)
    assert (plain.s, plain.u) == approx((s, s / math.sqrt(len(readings))), rel=1e-13, abs=0)
    assert plain.dof == len(readings) - 1
    assert cautious.u >= plain.u == cautious.u_independent
    assert 1 <= cautious.dof <= plain.dof


@given(counts, st.sampled_from([-1.0, 2.0**-600, 2.0**60]))
def test_the_unit_and_the_sign_do_not_matter(digits, scale):
    first, second = m.type_a(digits), m.type_a(np.array(digits) * scale)
    assert (first.u * abs(scale), first.dof, first.flags) == (second.u, second.dof, second.flags)


@pytest.mark.parametrize(
    ("fault", "flag"),
    [
        (4 * INDEX / 120, "drift"),
        (1e4 * INDEX, "drift"),
        (20 * np.sin(np.pi * INDEX / 120), "drift"),
        (3.0 * (INDEX > 70), "step"),
        (1e6 * (INDEX > 20), "step"),
        (8 * np.exp(-INDEX / 8), "unsettled"),
        (10.0 * (INDEX == 0), "unsettled"),
        (10.0 * (INDEX == 50), "outliers"),
        (1e9 * (INDEX == 119), "outliers"),
    ],
)
def test_each_fault_raises_its_own_flag(fault, flag):
    assert m.type_a(WHITE).flags == ()
    found = m.type_a(WHITE + fault)
    assert set(found.flags) - {"slow-noise", "few-independent"} == {flag}
    assert (found.n, found.value) == (120, approx(statistics.fmean(WHITE + fault)))


def test_outliers_are_located_and_do_not_hide_a_drift():
    found = m.type_a(WHITE + 4 * INDEX / 120 + 500 * np.isin(INDEX, [30, 31, 90]))
    assert found.outliers == (30, 31, 90)
    assert "drift" in found.flags


def test_a_flickering_last_digit_is_no_outlier():
    assert m.type_a(np.isin(INDEX, [17, 60, 101]) * 1e-6 + 1).flags == ()


def test_a_slow_wander_under_white_noise_raises_u():
    index = np.arange(6000)
    found = m.type_a(np.random.default_rng(8).standard_normal(6000) + 0.3 * np.sin(index / 400))
    assert found.autocorrelation < 0.1
    assert "slow-noise" in found.flags
    assert found.u > 3 * found.u_independent


def test_what_cannot_be_judged_is_flagged():
    assert m.type_a([1, 2, 4]).flags == ("few-readings",)
    constant = m.type_a([0.1] * 30)
    assert (constant.value, constant.u, constant.flags) == (0.1, 0, ("no-scatter",))
    assert "autocorrelated" in m.type_a(np.repeat(WHITE, 4), "independent").flags


@pytest.mark.parametrize(
    ("readings", "cause"),
    [
        ([1.0], "at least 2 readings"),
        ([1, math.nan, 2], "reading 2 is nan"),
        ([1, 2, -9.9e37], "reading 3 .* overload"),
        ([1, None], "must be real"),
        ([[1, 2], [3, 4]], "flat list"),
        (np.ma.masked_greater([1.0, 2.0, 99.0], 9), "masked"),
    ],
)
def test_bad_readings_are_refused(readings, cause):
    with pytest.raises(MetrologyError, match=cause):
        m.type_a(readings)


def test_joint_readings_must_pair_up():
    with pytest.raises(MetrologyError, match="same number of readings"):
        m.type_a_joint({"a": [1, 2, 3], "b": [1, 2]})


@pytest.mark.parametrize("kind", ["plain", "overlapping", "modified"])
def test_allan_deviation_of_a_drift_beneath_many_shared_digits(kind):
    """A drift of d a reading moves each mean of m by m·d, which gives m·d/√2."""
    step = 2.0**-36
    found = m.allan_deviation(10_000 + step * np.arange(1000), kind=kind)
    assert found == approx({2**i: 2**i * step / math.sqrt(2) for i in range(8)}, rel=1e-9, abs=0)
    with pytest.raises(MetrologyError, match="factors from 1 to"):
        m.allan_deviation([1, 2, 3, 4, 5], [3], kind)


@given(st.integers(1, 9), st.integers(0, 5), st.integers(1, 4))
def test_reversal_removes_offset_drift_and_transients(kept, drop, cycles):
    half_cycle = kept + drop
    time = np.arange(half_cycle * (2 * cycles + 1))
    signal = np.where(time // half_cycle % 2, 1.5, -1.5)
    samples = signal + 40 + 0.3 * time + 1000 * signal * (time % half_cycle < drop)
    assert m.reversal_differences(samples, half_cycle, drop) == approx([3.0] * cycles)


def test_reversal_leaves_out_no_sample_silently():
    with pytest.raises(MetrologyError, match="the last 5 would be left over"):
        m.reversal_differences(np.arange(17), 4)
    with pytest.raises(MetrologyError, match="nothing to average"):
        m.reversal_differences(np.arange(12), 4, 4)


def test_a_flag_that_chance_could_have_raised_is_marginal_and_a_clear_one_is_not():
    rows = np.random.default_rng(5).normal(size=(300, 14))
    flagged = [found for found in map(m.type_a, rows) if found.flags]
    assert len(flagged) > 15
    assert sum(found.marginal_flags != found.flags for found in flagged) <= 2
    drifting = m.type_a(rows.ravel()[:120] + np.linspace(0, 3, 120))
    assert "drift" in drifting.flags
    assert drifting.marginal_flags == ()
