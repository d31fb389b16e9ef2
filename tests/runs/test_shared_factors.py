"""Two resistors in one room. The expected intervals come from numpy's random draws."""

import numpy as np
import pytest

from ohmd.calibrations.combination import combine
from support import stations
from support.synthetic_runs import about, result_of, snapshot_of


@pytest.mark.parametrize(("warmer", "coverage"), [(0.0, None), (0.3, None), (0.0, 0.99)])
def test_the_interval_holds_if_both_resistors_are_at_the_rooms_one_temperature(warmer, coverage):
    changes = {"jobs.job.coverage": coverage}
    for key in ("standards.RS", "resistors.RX"):
        changes[f"{key}.alpha"] = {"value": "0 ppm/K", "half_width": "2 ppm/K"}
        changes[f"{key}.temperature"] = {"value": f"{23 + warmer} degC", "half_width": "1 K"}
    snapshot = snapshot_of(stations.document(changes=changes))
    runs = [result_of(snapshot, about(1.0), run) for run in (1, 2)]
    first, second, room = np.random.default_rng(1).uniform(-1, 1, (3, 400_000))
    errors = 100 * 2e-6 * (first - second) * (warmer + room)
    for result in (runs[0], combine(snapshot.job, runs)):
        found = result.quantities["resistance_at_reference"]
        expected = (errors.std(), np.quantile(abs(errors), coverage or 0.95))
        assert (found.u, found.U) == pytest.approx(expected, rel=0.015)
