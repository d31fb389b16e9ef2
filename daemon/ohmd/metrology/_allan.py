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
    largest = (n + 1) // 3 if kind == "modified" else n // 2
    # The digits that all readings share would swamp a sum.
    offsets = values - values.mean()
    # The modified deviation takes moving sums of the moving sums.
    passes = range(2 if kind == "modified" else 1)
    sums, last, deviations = offsets, 1, {}
    for factor in factors:
        if not isinstance(factor, int | np.integer) or not 1 <= factor <= largest:
            raise MetrologyError(
                f"{n} readings allow whole factors from 1 to {largest}, not {factor}"
            )
        m = int(factor)
        if m == 2 * last:  # two neighbouring sums give one twice as long, which is quicker
            for _ in passes:
                sums = sums[:-1:2] + sums[1::2] if kind == "plain" else sums[:-last] + sums[last:]
        elif m != last:
            sums = offsets
            for _ in passes:
                sums = _moving_sums(sums, m)[:: m if kind == "plain" else 1]
        lag, last = 1 if kind == "plain" else m, m
        deviations[m] = rms(sums[lag:] - sums[:-lag]) / math.sqrt(2) / m ** len(passes)
    return deviations


def _moving_sums(values: Series, m: int) -> Series:
    totals = np.concatenate(([0.0], np.cumsum(values)))
    return totals[m:] - totals[:-m]
