"""The ways that are taken for speed, against plain ones."""

import itertools

import numpy as np
import pytest
from scipy import fft, ndimage

from ohmd.metrology import allan_deviation
from ohmd.metrology._cosines import cosine_powers
from ohmd.metrology._screening import _running_median


@pytest.mark.parametrize(
    ("n", "count"), [(300, 255), (100_003, 255), (160_000, 255), (160_000, 159_999)]
)
def test_the_cosine_powers_are_those_of_the_dct(n, count):
    rng = np.random.default_rng(n)
    values = rng.normal(size=n) + 0.01 * rng.normal(size=n).cumsum()
    expected = fft.dct(values, norm="ortho")[1 : count + 1] ** 2
    np.testing.assert_allclose(cosine_powers(values, count), expected, rtol=1e-8, atol=1e-12)


def test_the_running_median_holds_for_every_order_of_seven_readings():
    values = np.array(list(itertools.permutations(range(7))), float).ravel()
    expected = np.pad(ndimage.median_filter(values, 7)[3:-3], 3, mode="edge")
    assert np.array_equal(_running_median(values), expected)


@pytest.mark.parametrize("kind", ["plain", "overlapping", "modified"])
def test_allan_deviations_follow_their_definition_for_factors_in_any_order(kind):
    values = np.random.default_rng(1).normal(size=203).cumsum()
    factors = [2, 4, 8, 3, 6, 12, 12, 1, 5, 32, 64]
    found = allan_deviation(values, factors, kind)
    for m in factors:
        means = np.convolve(values, np.ones(m) / m, "valid")
        if kind == "modified":
            means = np.convolve(means, np.ones(m) / m, "valid")
        changes = (means[m:] - means[:-m])[:: m if kind == "plain" else 1]
        assert found[m] == pytest.approx(np.sqrt(np.mean(changes**2) / 2), rel=1e-12)
