"""How far out a reading must lie to be wild, as docs/reliability.md states it."""

import math

import numpy as np
import pytest

from ohmd.runs.wild import find_wild


def zigzag(n):
    """It changes by 2 from each reading to the next, as noise with a deviation of √2 does."""
    return 1000.0 + (-1.0) ** np.arange(n)


@pytest.mark.parametrize(("others", "deviations"), [(20, 50), (5, 50), (3, 100), (2, 6400)])
@pytest.mark.parametrize(("share", "is_wild"), [(0.93, False), (1.07, True)])
def test_the_limit_is_50_standard_deviations_and_wider_among_few(
    others, deviations, share, is_wild
):
    values = np.insert(zigzag(others), 1, 1001 + share * deviations * math.sqrt(2))
    assert find_wild(values) == [1] * is_wild


@pytest.mark.parametrize(("counts", "is_wild"), [(991, False), (1011, True)])
def test_among_equal_readings_the_limit_is_a_thousand_last_digits(counts, is_wild):
    assert find_wild([23.125] * 5 + [round(23.125 + counts / 1e3, 3)] + [23.125]) == [5] * is_wild


@pytest.mark.parametrize(("counts", "is_wild"), [(24, False), (27, True)])
def test_a_last_digit_that_seldom_flickers_counts_as_half_a_count_of_noise(counts, is_wild):
    values = [5.0] * 10 + [5.0 + counts] + [5.0] * 20 + [6.0] * 10
    assert find_wild(values) == [10] * is_wild


@pytest.mark.parametrize(
    ("place", "is_wild"), [(994, True), (998, False), (1002, False), (1006, True)]
)
def test_beside_a_real_step_a_reading_must_be_twenty_times_as_far_out(place, is_wild):
    values = zigzag(2000) + 20 * (np.arange(2000) >= 1000)
    values[place] += 300
    assert find_wild(values) == [place] * is_wild


@pytest.mark.parametrize(("n", "count", "found"), [(16, 4, 4), (15, 4, 0), (5, 2, 2), (2, 1, 0)])
def test_at_most_a_quarter_of_the_readings_or_two_of_a_few_are_wild(n, count, found):
    values, places = zigzag(n), [1, 4, 8, 12][:count]
    values[places] += 1e6
    assert find_wild(values) == places[:found]


def test_a_changed_digit_is_found_in_a_steady_temperature_that_ends_in_zeros():
    assert find_wild([21.0, *[23.0] * 5]) == [0]
    assert find_wild([23.0, 23.0, 23.1, 23.0, 23.0]) == []
