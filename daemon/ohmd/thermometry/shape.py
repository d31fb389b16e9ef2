"""How far a thermometer may be from its fitted curve where it was not measured.

An equation passes near its points whatever the thermometer does between them. Two departures are
therefore tried: the next power of the temperature, and for platinum the difference between
Callendar–Van Dusen and ITS-90. Each is fitted at the same points. Its residuals say how large it
can be without showing there, and what is left of it elsewhere is the uncertainty of the shape.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ohmd import metrology
from ohmd.methods.thermometry import Number, distinct_temperatures, mean
from ohmd.results import ErrorIdentity
from ohmd.runs.budget import Inputs
from ohmd.thermometry.curve import Equation

Array = NDArray[np.float64]
Fit = Callable[[Sequence[Number], Sequence[Number]], Equation]
Stretch = tuple[float, float]  # from one temperature to another

_TERM = "shape of the curve"
_LEAST_STEPS_IN_A_GAP, _LARGEST_STEP = 8, 6.0
# A gap is unchecked if a departure there is this many times the residuals that it would leave.
_MOST_MAGNIFICATION = 10.0


@dataclass(frozen=True)
class Shape:
    """The standard uncertainty of a curve's shape, in kelvins, at rising temperatures."""

    t90: Sequence[float] = ()
    u: Sequence[float] = ()

    @classmethod
    def read(cls, text: object) -> Self:
        """Read what `str` wrote. A result without it has no such uncertainty."""
        pairs = [map(float, pair.split(":")) for pair in str(text or "").split()]
        return cls(*zip(*pairs, strict=True))

    @classmethod
    def mean_of(cls, shapes: Sequence["Shape"]) -> Self:
        """Return that of several repeats. They share the error, so it does not average down."""
        t90 = sorted({t for shape in shapes for t in shape.t90})
        return cls(t90, [sum(shape.at(t) for shape in shapes) / len(shapes) for t in t90])

    def __str__(self) -> str:
        return " ".join(f"{round(t, 2):zg}:{u:.3g}" for t, u in zip(self.t90, self.u, strict=True))

    def at(self, t90: Number) -> Number:
        return np.interp(t90, self.t90, self.u) if self.t90 else 0.0 * t90

    def peaks(self) -> list[float]:
        """Return the temperatures at which u is larger than on either side."""
        steps = zip(self.t90, (0.0, *self.u), self.u, (*self.u[1:], 0.0), strict=False)
        return [t for t, before, u, after in steps if before < u >= after]

    def error(self, x: Inputs, sensor: str, t90: Number) -> Any:
        """Return the error in kelvins at this temperature, as a part of a model."""
        if not (u := self.at(mean(t90))):
            return 0.0
        largest = metrology.normal(0.0, max(self.u))
        # Its sign may change from one gap to the next, so each gap has an error of its own.
        peak = min(self.peaks(), key=lambda t: abs(t - mean(t90)))
        identity = ErrorIdentity(owner=sensor, term=_TERM, occasion=f"near {peak:z.0f} degC")
        return x(f"{sensor} {_TERM}", largest, identity) * (u / largest.u)


class WithoutShape(Inputs):
    """Leaves out the shape's error that the coefficients have, as it holds only at 0 °C."""

    def __init__(self, x: Inputs) -> None:
        self._x = x

    def __call__(
        self, name: str, given: metrology.Input, identity: ErrorIdentity | None = None
    ) -> Any:
        is_shape = identity is not None and identity.term == _TERM
        return given.value if is_shape else self._x(name, given, identity)


@dataclass(frozen=True)
class MeasuredPoint:
    t90: float
    resistance: float
    u: float  # in kelvins, from the errors that may be another at each point
    is_fitted: bool = True


@dataclass(frozen=True)
class _Departure:
    """What the fit leaves of a departure, in kelvins, at the largest size that is plausible."""

    at_points: Array
    elsewhere: Array

    def bounded_by(self, residuals: Array, u: Array) -> Array:
        """Return its size elsewhere, reduced as far as the measured residuals rule it out."""
        own = self.at_points
        square, most = own @ own, math.hypot(own @ residuals, *(own * u))
        return abs(self.elsewhere) * (most / square if most < square else 1.0)


def check_shape(
    fit: Fit, points: Sequence[MeasuredPoint], also_at: Iterable[float] = ()
) -> tuple[Shape, list[Stretch]]:
    """Return the uncertainty of the shape, and the stretches that no spare point checks.

    The uncertainty is what the points' own u and their residuals do not already allow for.
    `also_at` lists temperatures beyond the points at which it is needed.
    """
    t90, ohms, u = np.array([(point.t90, point.resistance, point.u) for point in points]).T
    fitted = _without_check_points(fit, points)
    plain, distinct = fitted(t90, ohms), distinct_temperatures(list(t90))
    residuals, spare = plain.temperature(ohms) - t90, len(distinct) - plain.unknowns
    grid = _grid(distinct_temperatures([*distinct, *also_at]))
    allowed_for = math.sqrt(np.mean(u**2) + residuals @ residuals / max(spare, 1))

    power = _next_power(fitted, plain, t90, grid)
    unseen = max(_MOST_MAGNIFICATION * math.hypot(*power.at_points), 2 * allowed_for)
    unchecked = _joined(
        gap
        for gap in pairwise(distinct)
        if spare < 1 or max(abs(power.elsewhere[_within(grid, gap)])) > unseen
    )
    sizes = power.bounded_by(residuals, u)
    # A warning stands in for the next power where nothing bounds it.
    for gap in unchecked if spare > 0 else [(-math.inf, math.inf)]:
        sizes[_within(grid, gap)] = 0.0
    if other := _other_law(fitted, plain, t90, grid):
        sizes = np.maximum(sizes, other.bounded_by(residuals, u))
    excess = np.sqrt(np.maximum(sizes**2 - allowed_for**2, 0.0))
    is_needed = np.convolve(excess, np.ones(3), "same") > 0
    shape = Shape(grid[is_needed].tolist(), excess[is_needed].tolist())
    # It is rounded as it will be stored, so that a later use finds the same error.
    return Shape.read(shape), unchecked


def unexplained_residuals(fit: Fit, plain: Equation, points: Sequence[MeasuredPoint]) -> Array:
    """Return each residual, less the part that a sensor which follows the other law would leave."""
    t90, ohms = np.array([(point.t90, point.resistance) for point in points]).T
    residuals: Array = plain.temperature(ohms) - t90
    other = _other_law(_without_check_points(fit, points), plain, t90, t90)
    if other is None or not (square := other.at_points @ other.at_points):
        return residuals
    share = min(max(float(other.at_points @ residuals / square), 0.0), 1.0)
    return residuals - share * other.at_points


def slope_error(fit: Fit, plain: Equation, t90: Sequence[float]) -> Callable[[float], float]:
    """Return how far, relatively, the slope of a curve through these points may be off.

    No residual shows that. It is 1 % for Callendar–Van Dusen at −196 °C.
    """
    with suppress(metrology.MetrologyError):
        if alternative := plain.alternative():
            law, share = alternative
            other = fit(t90, [law.resistance(t) for t in t90])
            return lambda t: share * abs(other.slope(t) / law.slope(t) - 1)
    return lambda _: 0.0


def stretches_over(
    shape: Shape, most: float, t90: Sequence[float], unchecked: Sequence[Stretch]
) -> list[Stretch]:
    """Add to the unchecked stretches each gap in which the shape's u is over `most`."""
    return _joined(
        (low, high)
        for low, high in pairwise(distinct_temperatures(t90))
        if any(start < (low + high) / 2 < end for start, end in unchecked)
        or np.max(shape.at(_grid([low, high]))) > most
    )


def in_words(stretches: Iterable[Stretch]) -> str:
    ends = ([f"{round(t, 1):zg} °C".replace("-", "−") for t in stretch] for stretch in stretches)
    return " and ".join(f"from {low} to {high}" for low, high in ends)


def _grid(edges: Sequence[float]) -> Array:
    def across(low: float, high: float) -> Array:
        steps = max(_LEAST_STEPS_IN_A_GAP, math.ceil((high - low) / _LARGEST_STEP))
        return np.linspace(low, high, steps + 1)

    return np.unique(np.concatenate([across(*gap) for gap in pairwise(edges)]))


def _without_check_points(fit: Fit, points: Sequence[MeasuredPoint]) -> Fit:
    """Return a fit that is given a value for each point, and uses those that are no checks."""
    used = [place for place, point in enumerate(points) if point.is_fitted]
    return lambda t90, ohms: fit([t90[i] for i in used], [ohms[i] for i in used])


def _other_law(fitted: Fit, plain: Equation, t90: Any, grid: Array) -> _Departure | None:
    # Callendar–Van Dusen has no value at the lowest temperatures of ITS-90.
    with suppress(metrology.MetrologyError):
        if alternative := plain.alternative():
            law, share = alternative
            other = fitted(t90, law.resistance(t90))
            left = (share * (other.temperature(law.resistance(t)) - t) for t in (t90, grid))
            return _Departure(*left)
    return None


def _next_power(fitted: Fit, plain: Equation, t90: Array, grid: Array) -> _Departure:
    everywhere = np.concatenate([t90, grid])
    ohms = plain.resistance(everywhere)
    departure = ((everywhere - t90.mean()) / plain.smooth_over) ** (plain.degree + 1)

    def followed(size: Any) -> Any:
        moved = [t + size * own for t, own in zip(t90, departure, strict=False)]
        return fitted(moved, ohms).temperature(ohms)

    (line,) = metrology.propagate(followed, {"size": metrology.normal(0.0, 1.0)}).budget
    left = departure - line.sensitivity
    return _Departure(left[: len(t90)], left[len(t90) :])


def _within(grid: Array, gap: Stretch) -> NDArray[np.bool_]:
    return (grid >= gap[0]) & (grid <= gap[1])


def _joined(gaps: Iterable[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for low, high in gaps:
        start = joined.pop()[0] if joined and joined[-1][1] == low else low
        joined.append((start, high))
    return joined
