"""The Callendar–Van Dusen equation of IEC 60751: both ways, and fitted to points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ohmd.methods.thermometry._numbers import (
    Number,
    beyond,
    distinct_temperatures,
    linear_fit,
    mean,
    require,
    require_positive,
)
from ohmd.methods.thermometry._rising import rising_part
from ohmd.metrology import Fit, MetrologyError, least_squares
from ohmd.metrology.tracking import bare, is_tracked, variation

LOW, HIGH = -200.0, 850.0
# The standard's table rounds to 0.01 ohm, which is up to 0.02 K at its ends.
RANGE_MARGIN = 0.02
# Extrapolation stops here: a little further down the equation gives no resistance at all.
_COLDEST, _HOTTEST = -230.0, 1000.0
_BEYOND = "too far beyond the range of IEC 60751, -200 to 850 degC"
# Above this the C term is worth under 1 mK, and a fit of it would be a fit of noise.
C_SHOWS_BELOW = -20.0
_STANDARD_C = -4.183e-12
# The purest platinum is under 2 % steeper than the standard's. The rest is for the points' errors.
_SLOPE_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Cvd:
    """A platinum sensor, by default with the standard's coefficients. Any may be uncertain.

    Some certificates add a term d·t³ above 0 degC, which the standard does not have.
    """

    r0: Number
    a: Number = 3.9083e-3
    b: Number = -5.775e-7
    c: Number = _STANDARD_C
    d: Number = 0.0

    def __post_init__(self) -> None:
        require_positive(self.r0, "R0")

    @classmethod
    def through(
        cls,
        t90: Sequence[Number],
        resistance: Sequence[Number],
        weights: Sequence[float] | None = None,
    ) -> Self:
        """As a model function of the points: exact, or least squares with `weights` 1/u(R).

        C is fitted from four temperatures on, if one is below −20 degC; else it is the standard's.
        """
        fits_c = "c" in cvd_unknowns(t90, resistance)
        rows = [
            [1.0, t, t * t, _cold_term(t)]
            if fits_c
            else [1 + _STANDARD_C * _cold_term(t), t, t * t]
            for t in t90
        ]
        r0, *products = linear_fit(rows, resistance, weights)
        return cls(r0, *(product / r0 for product in products))

    def resistance(self, t90: Number) -> Number:
        require((t90 >= _COLDEST) & (t90 <= _HOTTEST), t90, "{} degC is " + _BEYOND)
        return self.r0 * (1 + self._rise(t90))

    def temperature(self, resistance: Number) -> Number:
        """In degC. It extrapolates a little: ask `outside` about the result."""
        require_positive(resistance, "the resistance")
        plain = Cvd(*map(bare, (self.r0, self.a, self.b, self.c, self.d)))
        rise = resistance / self.r0 - 1
        wanted = bare(rise)
        coldest, hottest = _rising_span(*map(mean, (self.a, self.b, self.c, self.d)))
        within = (wanted >= plain._rise(coldest)) & (wanted <= plain._rise(hottest))
        if (coldest, hottest) == (_COLDEST, _HOTTEST):
            require(within, resistance, "{} ohm is " + _BEYOND)
        else:
            span = f"this sensor's curve, which rises only from {coldest:.0f} to {hottest:.0f} degC"
            require(within, resistance, "{} ohm is beyond " + span)
        t90 = plain._root(wanted, coldest, hottest)
        # The implicit function theorem. For plain numbers it would add 0.
        if not any(map(is_tracked, (rise, self.a, self.b, self.c, self.d))):
            return t90
        return t90 + variation(rise - self._rise(t90)) / plain._slope(t90)

    def outside(self, t90: Number) -> Any:
        """True, for each element, beyond −200 to 850 degC."""
        return beyond(t90, LOW, HIGH, RANGE_MARGIN)

    def slope(self, t90: Number) -> Number:
        """dR/dt in ohm/K."""
        return self.r0 * self._slope(t90)

    def require_platinum(self, fitted_at: Sequence[float] = ()) -> None:
        """Refuses plain coefficients that no platinum has, as when an exponent was left out.

        A fit to a short range says little about B and C. So it is enough for a fit to follow
        platinum between its points, whose temperatures are `fitted_at`, and 0 degC.
        """
        if len(fitted_at):
            own = np.linspace(min(0, *fitted_at), max(0, *fitted_at), 50)
            if np.all(abs(self._slope(own) / Cvd(1.0)._slope(own) - 1) < _SLOPE_TOLERANCE):
                return
        t90 = np.linspace(_COLDEST, _HOTTEST, 124)
        with np.errstate(all="ignore"):
            if not (3e-3 < self.a < 4.5e-3 and np.all(abs(self._slope(t90) - 5e-3) < 5e-3)):
                cubic = f", with D = {self.d:.6g}," if self.d else ""
                raise MetrologyError(
                    f"A = {self.a:.6g}, B = {self.b:.6g} and C = {self.c:.6g}{cubic} do not "
                    "describe a platinum sensor: the standard has 3.9083e-3, -5.775e-7 and "
                    "-4.183e-12"
                )

    def _rise(self, t90: Number) -> Number:
        warm = self.d * t90 * t90 * t90 * (t90 > 0)
        return t90 * (self.a + self.b * t90) + self.c * _cold_term(t90) + warm

    def _slope(self, t90: Number) -> Number:
        cold = self.c * (4 * t90 - 300) * t90 * t90 * (t90 < 0)
        return self.a + 2 * self.b * t90 + cold + 3 * self.d * t90 * t90 * (t90 > 0)

    def _root(self, rise: Any, coldest: float, hottest: float) -> Any:
        with np.errstate(all="ignore"):
            # This form of the quadratic's root loses no digits near 0 degC, and allows B = 0.
            square = np.maximum(self.a * self.a + 4 * self.b * rise, 0)
            t90 = 2 * rise / (self.a + np.sqrt(square))
            if np.all((rise >= 0) & (square > 0) & (self.d == 0)):
                return t90
            for _ in range(30):
                # Beyond a turn of the curve, Newton's method would find the other root.
                t90 = np.clip(t90, coldest, hottest)
                step = (self._rise(t90) - rise) / self._slope(t90)
                t90 = t90 - step
                # The error left is the square of the step, over some hundred kelvins.
                if np.all(abs(step) < 1e-5):
                    return t90
        raise MetrologyError("these coefficients give no single temperature for the resistance")


def fit_cvd(
    t90: Sequence[float], resistance: Sequence[float], u: Sequence[float] | None = None
) -> Fit:
    """`Cvd.through` by the engine's least squares: r0, a, b and perhaps c, with their covariance.

    It comes from the points' independent `u` in ohms, or without them from the residuals.
    """
    names = cvd_unknowns(t90, resistance)
    start = Cvd.through(t90, resistance)
    return least_squares(
        lambda t, **coefficients: Cvd(**coefficients).resistance(t),
        t90,
        resistance,
        {name: float(getattr(start, name)) for name in names},
        u=u,
    )


@lru_cache(maxsize=64)
def _rising_span(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The temperatures on either side of 0 degC between which the resistance rises."""
    rise = Cvd(1.0, a, b, c, d)._rise
    t90, _ = rising_part(rise, np.arange(_COLDEST, _HOTTEST + 1), through=0.0)
    return float(t90[0]), float(t90[-1])


def _cold_term(t90: Number) -> Number:
    return (t90 - 100) * t90 * t90 * t90 * (t90 < 0)


def cvd_unknowns(t90: Sequence[Number], resistance: Sequence[Number]) -> tuple[str, ...]:
    """The names of the coefficients that these points determine."""
    if len(t90) != len(resistance):
        raise MetrologyError("each calibration point needs one temperature and one resistance")
    for t, r in zip(t90, resistance, strict=True):
        require((t >= _COLDEST) & (t <= _HOTTEST), t, "{} degC is " + _BEYOND)
        require_positive(r, "the resistance")
    distinct = distinct_temperatures(t90)
    if len(distinct) < 3:
        raise MetrologyError("R0, A and B need 3 temperatures that are more than 1 K apart")
    fits_c = len(distinct) > 3 and distinct[0] < C_SHOWS_BELOW
    return ("r0", "a", "b", "c") if fits_c else ("r0", "a", "b")
