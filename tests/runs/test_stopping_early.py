"""A resistor with `stop_early`, on drawn noise of 1 ppm a reading."""

import numpy as np
import pytest

from support import stations
from support.drawn_runs import DrawnChannel, _Acquisition, noise
from support.stopping_early import coverage_of

JOB = {"procedure": "resistor", "readings": 50, "discard": 0, "stop_early": True}


def counts(standard, draw=None, runs=7, **keys):
    channel = DrawnChannel(JOB | keys, standard_U=f"{standard} ppm")
    return [channel.measure(draw or noise(), pooled=False)[1] for _ in range(runs)]


def test_it_stops_at_its_first_look_where_the_standard_decides_the_U():
    assert np.median(counts(30)) == 12


def test_it_takes_nearly_all_its_readings_where_the_noise_decides_the_U():
    # U falls with the root of the count, so 2 % of it are 4 % of the readings.
    assert min(counts(0.01)) >= 48


def test_it_stops_between_the_two_where_both_matter():
    # With s/√n, 0.75² + 1/n is 1.02² (0.75² + 1/50) at n = 23. It errs on the side of more.
    assert 23 <= np.median(counts(1.5, type_a="independent")) <= 35


def test_the_mean_of_several_repeats_needs_fewer_readings_in_each(monkeypatch):
    alone = np.median(counts(1.5))
    monkeypatch.setattr(_Acquisition, "repeats", 6)
    assert np.median(counts(1.5)) < 0.7 * alone


def test_readings_that_drift_are_taken_to_the_end():
    def drifting(random):
        return random.normal(size=50), 2.0 * np.arange(50)

    assert counts(300, drifting, runs=2) == [50, 50]


def test_no_more_is_read_for_a_U_that_the_cmc_would_raise():
    assert np.median(counts(0.01, cmc="5 ppm")) == 12


@pytest.mark.soak
@pytest.mark.parametrize(("standard", "keys"), [(1.5, {}), (0.01, {"cmc": "0.5 ppm"})])
def test_stopping_early_keeps_the_coverage_and_the_U(standard, keys):
    early, fixed = (coverage_of(100, standard, stop_early=s, **keys) for s in (True, False))
    assert early.readings < 0.8 * fixed.readings
    assert early.covered >= 0.94
    assert early.U <= 1.02 * fixed.U


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"readings": 12}, "takes 12 readings at least, and readings allows only 12"),
        ({"readings": None, "discard": None, "target": "1 ppm", "longest": "9 h"}, "keep one"),
        ({"readings": 20, "check_standard": {"baseline": 20}}, "the same count of readings"),
    ],
)
def test_what_cannot_stop_early_is_refused(keys, cause):
    changes = {f"jobs.job.{key}": value for key, value in (keys | {"stop_early": True}).items()}
    [problem] = stations.problems(stations.document(changes=changes))
    assert cause in problem
