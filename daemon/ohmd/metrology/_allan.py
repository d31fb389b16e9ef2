"""Allan deviations of evenly spaced readings (NIST SP 1065)."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ohmd.metrology._checks import Series, series
from ohmd.metrology._error import MetrologyError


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
    totals = _running_total(values - values.mean())
    largest = (n + 1) // 3 if kind == "modified" else n // 2
    deviations = {}
    for m in factors:
        if not isinstance(m, int | np.integer) or not 1 <= m <= largest:
            raise MetrologyError(f"{n} readings allow whole factors from 1 to {largest}, not {m}")
        sums = totals[m:] - totals[:-m]
        changes = sums[m:] - sums[:-m]
        if kind == "plain":
            changes = changes[::m]
        elif kind == "modified":
            running = _running_total(changes)
            changes = (running[m:] - running[:-m]) / m
        deviations[int(m)] = math.sqrt(np.square(changes).mean() / 2) / int(m)
    return deviations


def _running_total(values: Series) -> Series:
    return np.concatenate(([0.0], np.cumsum(values)))
