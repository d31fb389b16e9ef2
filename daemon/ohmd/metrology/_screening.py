"""Looks for what a mean should not hide: outliers, drift, a step or an unsettled start."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ohmd.metrology._checks import Series
from ohmd.metrology._sums import dot, rms

# The t statistic that a shape must reach. Those found by a search must reach more. Together they
# flag about one sound series in a hundred (tests/validation/type_a_coverage.py measures it).
THRESHOLDS = {"drift": 3.0, "unsettled": 3.3, "step": 3.9}
# A calibration may rest on twenty series, so a warning needs this much more than the threshold.
_BEYOND_MARGINAL = 0.6
OUTLIER_RISK = 0.002

_PIECE = 8192
_SORTS_SIX = (
    *((0, 5), (1, 3), (2, 4), (1, 2), (3, 4), (0, 3)),
    *((2, 5), (0, 1), (2, 3), (4, 5), (1, 2), (3, 4)),
)


def screen(scores: Series) -> tuple[list[str], list[str], tuple[int, ...]]:
    """Return the flags, those of them that are marginal, and the indices of the outliers.

    The scores are 10 or more deviations from the mean, in units of s.
    """
    local = _running_median(scores)
    wild = _far_from(scores, local)
    # The readings stay as they are. Only this search leaves the wild ones out, or they could hide a
    # drift.
    tamed = np.where(wild, local, scores)
    shape, is_clear = _strongest_shape(tamed - tamed.mean())
    flags = [shape] if shape else []
    leading = int(np.argmin(wild))
    marginal = [shape] if shape and not is_clear else []
    if leading and shape != "unsettled":
        flags.append("unsettled")
    outliers = tuple(index for index in np.flatnonzero(wild).tolist() if index >= leading)
    if outliers:
        flags.append("outliers")
    return flags, marginal, outliers


def _running_median(scores: Series) -> Series:
    """Of seven readings: it follows a step or a drift, but not up to three wild readings."""
    # The first six of a window are sorted by a network of 12 exchanges, for all windows at once.
    # Pieces that fit the processor's cache make that several times faster.
    pieces = []
    for start in range(0, len(scores) - 6, _PIECE):
        piece = scores[start : start + _PIECE + 6]
        places = [piece[place : len(piece) - 6 + place] for place in range(7)]
        for low, high in _SORTS_SIX:
            pair = places[low], places[high]
            places[low], places[high] = np.minimum(*pair), np.maximum(*pair)
        pieces.append(np.minimum(np.maximum(places[6], places[2]), places[3]))
    return np.concatenate([pieces[0][:1]] * 3 + pieces + [pieces[-1][-1:]] * 3)


def _far_from(scores: Series, local: Series) -> NDArray[np.bool_]:
    n = len(scores)
    steps, distances = np.abs(np.diff(scores)), np.abs(scores - local)
    # Readings that flicker in their last digit have mostly steps of 0, and yet no outliers.
    resolution = float(steps.min(where=steps > 0, initial=np.inf))
    # The noise is measured without the few largest steps, which wild readings themselves make.
    rank = (2 * n) // 3 - 1
    ordinary = 3.5 * max(float(np.partition(steps, rank)[rank]), resolution)
    noise = max(
        rms(steps[steps <= ordinary]) / math.sqrt(2),
        1.2 * rms(distances[distances <= ordinary]),
        resolution / 2,
    )
    # Widened for few readings, whose noise is poorly known.
    limit = NormalDist().inv_cdf(1 - OUTLIER_RISK / (2 * n)) * (1 + 7 / n)
    return distances > limit * noise


def _strongest_shape(scores: Series) -> tuple[str | None, bool]:
    """Return its flag, and whether any shape is well beyond its threshold."""
    n = len(scores)
    if not scores.any():
        return None, False
    noise_alone = _unexplained(scores)
    best, largest_margin, is_clear = None, 0.0, False
    for flag, shape in _shapes(scores):
        # For a long series, a new array at each step would take longer than the arithmetic.
        shape -= shape.mean()
        shape *= dot(shape, scores) / dot(shape, shape)
        rest = np.subtract(scores, shape, out=shape)
        # A likelihood ratio with AR(1) noise on both sides, so that a wander is not a drift.
        ratio = noise_alone / max(_unexplained(rest), 1e-20 * noise_alone)
        squared_t = (n - 3) * math.log(ratio)
        is_clear |= squared_t > (THRESHOLDS[flag] + _BEYOND_MARGINAL) ** 2
        margin = squared_t - THRESHOLDS[flag] ** 2
        if margin > largest_margin:
            best, largest_margin = flag, margin
    return best, is_clear


def _shapes(scores: Series) -> Iterator[tuple[str, Series]]:
    """Each is a new array, which the caller may write over."""
    n = len(scores)
    index = np.arange(n, dtype=np.float64)
    yield "drift", index.copy()
    yield "drift", np.square(index - (n - 1) / 2)  # up and back down
    before = index[1:]
    contrast = np.square(np.cumsum(scores)[:-1]) / (before * (n - before))
    # Three readings on each side at least: fewer are outliers.
    yield "step", (index > 2 + np.argmax(contrast[2:-2])).astype(np.float64)
    for power in range(5):
        time_constant = (n / 6) ** (power / 4)
        decay, count = np.zeros(n), math.ceil(40 * time_constant)  # nothing is left after that
        np.exp(index[:count] / -time_constant, out=decay[:count])
        yield "unsettled", decay


def _unexplained(deviations: Series) -> float:
    """The sum of squares that the previous reading does not predict."""
    total = dot(deviations, deviations)
    if total == 0:
        return 0.0
    rho = max(dot(deviations[1:], deviations[:-1]) / total, 0.0)
    innovations = -rho * deviations[:-1]
    innovations += deviations[1:]
    return dot(innovations, innovations) + (1 - rho**2) * float(deviations[0]) ** 2
