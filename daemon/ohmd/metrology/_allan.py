"""Allan deviations of evenly spaced readings (NIST SP 1065)."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ohmd.metrology._checks import Series, series
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._sums import rms


def allan_deviation(
    readings: ArrayLike,
    factors: Iterable[int] | None = None,
    kind: Literal["plain", "overlapping", "modified"] = "overlapping",
) -> dict[int, float]:
    """The deviation, in the readings' unit, for each number of readings averaged.

    By default these `factors` are 1, 2, 4, … up to a quarter of the readings.
    """
    if kind not in ("plain", "overlapping", "modified"):
        raise MetrologyError(f"kind must be 'plain', 'overlapping' or 'modified', not {kind!r}")
    values = series(readings)
    n = len(values)
    if factors is None:
        factors = [2**power for power in range(max(n // 4, 1).bit_length())]
    # The digits that all readings share would swamp a running sum.
    totals = _running_total(values - values.mean(), np.empty(n + 1))
    # For a long series, new arrays at each step would take longer than the arithmetic.
    spare = np.empty((2, n + 1))
    largest = (n + 1) // 3 if kind == "modified" else n // 2
    deviations = {}
    for factor in factors:
        if not isinstance(factor, int | np.integer) or not 1 <= factor <= largest:
            raise MetrologyError(
                f"{n} readings allow whole factors from 1 to {largest}, not {factor}"
            )
        m = int(factor)
        changes = _changes(totals[::m], 1, spare) if kind == "plain" else _changes(totals, m, spare)
        if kind == "modified":
            running = _running_total(changes, spare[0])
            changes = _differences(running, m, spare[1])
        summed = m * m if kind == "modified" else m
        deviations[m] = rms(changes) / math.sqrt(2) / summed
    return deviations


def _changes(totals: Series, m: int, spare: Series) -> Series:
    """From each sum of m readings to the sum of the next m."""
    return _differences(_differences(totals, m, spare[0]), m, spare[1])


def _differences(values: Series, lag: int, space: Series) -> Series:
    return np.subtract(values[lag:], values[:-lag], out=space[: len(values) - lag])


def _running_total(values: Series, space: Series) -> Series:
    space[0] = 0.0
    np.cumsum(values, out=space[1 : len(values) + 1])
    return space[: len(values) + 1]
