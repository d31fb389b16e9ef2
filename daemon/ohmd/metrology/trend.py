"""The level of a history of values, its drift if it shows one, and where the next should lie."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ohmd.metrology.control_chart import normal_score

Array = NDArray[np.float64]

_SHORTEST_SPAN = 7.0  # days; a slope within less than this may be no more than a warm-up
_CLEAR = 3.0  # standard deviations of the slope
# The prior's width, in standard deviations of one value a day. It is wider for values that wander.
_USUAL_DRIFT = 10 / 365


@dataclass(frozen=True)
class Trend:
    middle: float  # the mean of the days
    level: float  # on that day
    slope: float  # in a day
    u_level: float
    u_slope: float
    s: float  # of one value about the line
    dof: float

    def at(self, day: float) -> float:
        return self.level + self.slope * (day - self.middle)

    def u_at(self, day: float) -> float:
        return math.hypot(self.u_level, self.u_slope * (day - self.middle))


def fit_trend(days: Array, values: Array, least_s: float, *, may_drift: bool) -> Trend:
    """Fit a straight line, or a constant if the values may not drift.

    A short history says little of the slope. A line through it would widen the limits so much
    after a pause in the checks that a real fault could pass. So unless the values clearly show a
    drift, the slope is drawn towards zero by a normal prior. The scatter is at least `least_s`.
    """
    if not may_drift:
        return _with_slope(days, values, least_s, 0.0, math.inf)
    return _clear_drift(days, values, least_s) or _line(days, values, least_s, _USUAL_DRIFT)


def _clear_drift(days: Array, values: Array, least_s: float) -> Trend | None:
    """Return the least-squares line if its slope is beyond what the noise could give."""
    if np.ptp(days) < _SHORTEST_SPAN:
        return None
    line = _line(days, values, least_s, math.inf)
    is_clear = line.u_slope and abs(normal_score(line.slope / line.u_slope, line.dof)) > _CLEAR
    return line if is_clear else None


def _line(days: Array, values: Array, least_s: float, prior: float) -> Trend:
    offsets = days - days.mean()
    leverage = float(offsets @ offsets) + prior**-2
    slope = float(offsets @ (values - values.mean())) / leverage
    return _with_slope(days, values, least_s, slope, leverage)


def _with_slope(days: Array, values: Array, least_s: float, slope: float, leverage: float) -> Trend:
    """`leverage` is the sum of the squared days behind the slope, or infinite if that is known."""
    count, fitted = len(values), 1 if leverage == math.inf else 2
    middle, level = float(days.mean()), float(values.mean())
    residuals = values - level - slope * (days - middle)
    squares = float(residuals @ residuals)
    # Values that wander resemble their neighbours, so several count as one independent value.
    # These are the formulas for a first-order autoregression.
    likeness = max(0.0, float(residuals[1:] @ residuals[:-1]) / squares) if squares else 0.0
    as_one = min((1 + likeness) / (1 - likeness), count / (2 * fitted))
    s = max(least_s, math.sqrt(squares / (count - fitted * as_one)))
    return Trend(
        middle=middle,
        level=level,
        slope=slope,
        u_level=s * math.sqrt(as_one / count),
        u_slope=s * math.sqrt(as_one / leverage),
        s=s,
        dof=max(2.0, (count - fitted) * (1 - likeness**2) / (1 + likeness**2)),
    )
