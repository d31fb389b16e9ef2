"""Sums over a series that make no new array, which for a long one takes longer than the sum."""

import math

import numpy as np

from ohmd.metrology._checks import Series


def dot(first: Series, second: Series) -> float:
    """Not `@`, whose last bits depend on how many threads it uses."""
    return float(np.einsum("i,i", first, second))


def rms(values: Series) -> float:
    return math.sqrt(dot(values, values) / len(values))
