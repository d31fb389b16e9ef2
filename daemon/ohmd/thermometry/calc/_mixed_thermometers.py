"""Notices the points of several thermometers in one table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ohmd.logs import Log

# In kelvin: rows this close are visits to one point.
_SAME_POINT = 1.0
# This share of the reading is about 25 mK. One thermometer seldom moves so far at every point.
_APART = 1e-4


def with_mixture_found(log: Log, points: Sequence[tuple[float, float]]) -> Log:
    """Flag or refuse a table of several thermometers. `points` has each row's t90 and reading.

    The search that serves a log of readings would take the points themselves for channels.
    """
    t90, readings = np.array(points).T
    repeated = _visits(t90)
    items = [labels for labels in log.labels if labels.names_items]
    for labels in items:
        if sum(len(set(labels.codes[rows])) > 1 for rows in repeated) > 1:
            raise ValueError(f"it seems to hold several thermometers: {labels.advice}")
    # Self-heating differs between currents, so the mean of a point's rows would hold at neither.
    currents = [
        labels
        for labels in log.labels
        if labels.names_currents and any(len(set(labels.codes[rows])) > 1 for rows in repeated)
    ]
    advice = next((labels.advice for labels in items + currents), None)
    if not advice and _differ_everywhere(t90, readings, repeated):
        sorting = (
            labels.advice
            for labels in log.labels
            if all(len(set(labels.codes[rows])) > 1 for rows in repeated)
        )
        advice = next(
            sorting,
            "the repeats of each point differ as if they were of several thermometers; "
            "choose one with --where or --lines",
        )
    return log.with_mixture(advice)


def _visits(t90: NDArray[np.float64]) -> list[NDArray[np.intp]]:
    """Return the rows of each point that has several, in the order of the file."""
    order = np.argsort(t90)
    groups = np.split(order, np.flatnonzero(np.diff(t90[order]) > _SAME_POINT) + 1)
    return [np.sort(rows) for rows in groups if len(rows) > 1]


def _differ_everywhere(
    t90: NDArray[np.float64], readings: NDArray[np.float64], repeated: list[NDArray[np.intp]]
) -> bool:
    """Tell whether the repeats are far apart at every point that has any."""
    if len(repeated) < 2 or np.ptp(t90) <= _SAME_POINT:
        return False
    # A straight line is enough to bring the visits of one point to the same temperature.
    slope = np.cov(t90, readings)[0, 1] / np.var(t90, ddof=1)
    levelled = readings - slope * t90
    return all(np.ptp(levelled[rows]) > _APART * abs(readings[rows[0]]) for rows in repeated)
