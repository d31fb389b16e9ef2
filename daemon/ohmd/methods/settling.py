"""Where a series of readings has settled after a start or a change of current."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ohmd.metrology import type_a

_FEWEST = 12
# In standard uncertainties. Less would cut off the swings of a wander, and make it look quiet.
_SIGNIFICANT = 2.5
# What is left of the transient may move the mean by this much of the mean's uncertainty.
_ALLOWED_BIAS = 0.1


@dataclass(frozen=True)
class Transient:
    """A decaying exponential."""

    height: float  # at the first reading, without its sign
    constant: float  # in readings

    def left_in_mean(self, n: int) -> NDArray[np.float64]:
        """What it adds to the mean of n readings, if those before each index are left out."""
        shape = self.height * np.exp(-np.arange(n) / self.constant)
        return np.cumsum(shape[::-1])[::-1] / np.arange(n, 0, -1)


def _transient_in(readings: ArrayLike) -> Transient | None:
    """None if noise explains the best fit as well."""
    y = np.asarray(readings, dtype=float)
    n = len(y)
    if n < _FEWEST or not np.ptp(y):
        return None
    y = y - y.mean()
    constants = np.geomspace(0.5, n / 6, 24)
    shapes = np.exp(-np.arange(n) / constants[:, None])
    shapes -= shapes.mean(axis=1, keepdims=True)
    sizes = (shapes * shapes).sum(axis=1)
    heights = (shapes * y).sum(axis=1) / sizes
    best = int(np.argmax(heights**2 * sizes))
    noise = type_a(y - heights[best] * shapes[best])
    if abs(heights[best]) * math.sqrt(sizes[best]) <= _SIGNIFICANT * noise.u * math.sqrt(n):
        return None
    return Transient(abs(float(heights[best])), float(constants[best]))


def settling_length(readings: ArrayLike, expected: Transient | None = None) -> int:
    """How many of the first readings to leave out: never more than half.

    `expected` is known from elsewhere. It counts even where the noise hides it.
    """
    y = np.asarray(readings, dtype=float)
    n = len(y)
    transients = [one for one in (_transient_in(y), expected) if one]
    if n < _FEWEST or not transients:
        return 0
    # The second half has the noise without the transient.
    allowed = _ALLOWED_BIAS * type_a(y[n // 2 :]).u / math.sqrt(2)
    return min(n // 2, max(_length(one, n, allowed) for one in transients))


def _length(transient: Transient, n: int, allowed: float) -> int:
    enough = np.flatnonzero(transient.left_in_mean(n) <= allowed)
    # One time constant more, as that is itself only roughly known.
    return (int(enough[0]) if enough.size else n) + math.ceil(transient.constant)
