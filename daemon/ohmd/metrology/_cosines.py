"""The slowest terms of the cosine transform of a series."""

import math

import numpy as np

from ohmd.metrology._checks import Series

# An FFT of a million readings takes a second where their number has a large prime factor.
_LONGEST_FOR_FFT = 100_000


def cosine_powers(values: Series, count: int) -> Series:
    """Squares of the orthonormal DCT-II, less the mean's term. They are nearly independent."""
    if len(values) > _LONGEST_FOR_FFT and count <= math.isqrt(len(values)):
        return np.square(_cosine_sums(values, count)) * (2 / len(values))
    spectrum = np.fft.rfft(np.concatenate((values, values[::-1])))[1 : count + 1]
    return np.asarray(np.square(np.abs(spectrum)) / (2 * len(values)))


def _cosine_sums(values: Series, count: int) -> Series:
    """The readings are laid out in rows. Each one's angle is that of its row plus that of its place
    in the row, so the formula for cos(a + b) needs only two small tables."""
    width = math.isqrt(len(values))
    rows = np.pad(values, (0, -len(values) % width)).reshape(-1, width)
    steps = np.arange(1, count + 1) * (math.pi / len(values))
    of_row = np.outer(np.arange(len(rows)) * width, steps)
    of_place = np.outer(np.arange(width) + 0.5, steps)
    terms = np.cos(of_row) * (rows @ np.cos(of_place)) - np.sin(of_row) * (rows @ np.sin(of_place))
    return np.asarray(terms.sum(axis=0))
