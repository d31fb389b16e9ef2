"""Finds single readings that lie impossibly far from the rest, such as one with a changed digit.

Only its neighbours can show that a reading is wild, and the later ones come after it is stored.
So this is a pure function of a step's readings. The acquisition uses it to take replacements, and
the evaluation uses it to leave the same readings out. docs/reliability.md has what it costs.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ohmd.messages import Reading
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.repeats import last_digit

WILD = "wild"
# In standard deviations of the rest. Even heavy tails, which belong in the mean, stay within this.
_FAR = 50.0
# The scatter of two or three other readings is poorly known. This is Student's t at 1 in 10,000.
_FAR_FROM_FEW = {2: 6400.0, 3: 100.0}
# A reading at the start of a steep settling curve has neighbours that also move quickly.
_BEYOND_NEARBY_CHANGES = 20.0
_NEARBY = 3
# Where the rest do not scatter at all. One count of a converter can be many of its last digits.
_LAST_DIGITS = 1000.0
# A float has lost its last zeros, so 23.000 would pass for a reading with one decimal.
_COARSEST_DIGIT = 0.001


def flag_wild(readings: Sequence[Reading]) -> ReadingTable:
    """The same readings, but the wild ones are flagged."""
    table = ReadingTable.of(readings)
    unflagged = table.where(lambda one: not one.flags)
    for series in unflagged.grouped(lambda one: (one.step, one.channel, one.kind)).values():
        if wild := find_wild(series.values):
            table = table.with_flag(WILD, series, wild)
    return table


def find_wild(values: Sequence[float] | NDArray[np.float64]) -> list[int]:
    """The indices of the wild values, which are a quarter of them at most, or two of a few."""
    if len(values) < 3:
        return []
    series = np.asarray(values, dtype=np.float64)
    distance = _isolation(series)
    most = max(len(series) // 4, min(2, (len(series) - 1) // 2))
    suspects = np.sort(np.argsort(-distance, kind="stable")[:most])
    # Suspects are judged by the others alone, so that two wild readings cannot hide each other.
    while suspects.size:
        confirmed = suspects[distance[suspects] > _limits(series, suspects)]
        if confirmed.size == suspects.size:
            break
        suspects = confirmed
    return [int(index) for index in suspects]


def _isolation(series: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far each value is from the level around it, and from the nearer of its neighbours.

    A value on either side of a real step has a close neighbour, and so is not isolated.
    """
    width = min(5, len(series))
    medians = np.median(sliding_window_view(series, width), axis=1)
    level = np.pad(medians, (width // 2, (width - 1) // 2), mode="edge")
    gaps = np.pad(np.abs(np.diff(series)), 1, constant_values=math.inf)
    nearer = np.minimum(gaps[:-1], gaps[1:])
    return np.asarray(np.minimum(np.abs(series - level), nearer))


def _limits(series: NDArray[np.float64], suspects: NDArray[np.intp]) -> NDArray[np.float64]:
    rest = np.delete(series, suspects)
    changes = np.abs(np.diff(rest))
    if not changes.any():
        digits = [min(last_digit(rest[0]), last_digit(one)) for one in series[suspects]]
        return np.asarray(_LAST_DIGITS * np.minimum(digits, _COARSEST_DIGIT))
    # Changes between neighbours measure the noise whatever the drift. Readings that only flicker
    # in their last digit have mostly none, so the smallest change stands in for it.
    noise = max(math.sqrt(np.square(changes).mean() / 2), changes[changes > 0].min() / 2)
    windows = sliding_window_view(np.pad(changes, _NEARBY + 1), 2 * _NEARBY + 1)
    nearby = windows[suspects - np.arange(suspects.size)].max(axis=1)
    limits: NDArray[np.float64] = np.maximum(
        _FAR_FROM_FEW.get(len(rest), _FAR) * noise, _BEYOND_NEARBY_CHANGES * nearby
    )
    return limits
