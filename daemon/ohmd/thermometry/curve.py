"""A sensor's curve: how its resistance and its temperature follow from each other.

A `Curve` is a table in the sensor's own, under the name with which its class is registered. It
holds what a certificate states. An `Equation` is the arithmetic alone. Temperatures are in °C.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import PrivateAttr

from ohmd import plugins
from ohmd.methods.thermometry import Number
from ohmd.metrology import MetrologyError
from ohmd.results import ErrorIdentity
from ohmd.runs.budget import Inputs
from ohmd.runs.sizes import ANYWHERE, Place
from ohmd.runs.terms import Declared, Ranged
from ohmd.simulation.draws import Draws
from ohmd_drivers.roles import Settings

Law = Callable[[float], float]  # from °C to ohms

WATER_T90 = 0.01
# A bath is never exactly at its set point, so a curve may be used this far beyond its points.
_SPAN_MARGIN = 1.0
# W(T90) of platinum at the two ends of ITS-90, rounded outward.
PLATINUM_RATIOS = (0.001, 4.3)


class Equation(ABC):
    """Its coefficients may be the engine's numbers, so one can be made inside a model."""

    # In kelvins. No real sensor leaves the equation by more than 1 K · (Δt / smooth_over)ⁿ, where n
    # is the first power that it lacks. For platinum that is about ten times the cubic of ITS-90.
    smooth_over: ClassVar[float] = 200.0

    @property
    @abstractmethod
    def coefficients(self) -> dict[str, Number]:
        """By the names that a certificate gives them."""

    @property
    def unknowns(self) -> int:
        """How many of the coefficients were fitted."""
        return len(self.coefficients)

    @property
    def degree(self) -> int:
        """Return the highest power of the temperature that a fit can follow above 0 °C."""
        return self.unknowns - 1

    def alternative(self) -> "tuple[Equation, float] | None":
        """Return another law that the sensor may follow, and the share of it that is plausible."""
        return None

    @property
    def other_forms(self) -> dict[str, Number]:
        """Further coefficients that say the same."""
        return {}

    @abstractmethod
    def resistance(self, t90: Number) -> Number: ...

    @abstractmethod
    def temperature(self, resistance: Number) -> Number: ...

    @abstractmethod
    def slope(self, t90: float) -> float:
        """dR/dt in ohm/K, as a plain number."""

    def flags(self, t90: float) -> Iterator[str]:
        return iter(())


class Calibration(ABC):
    """What turns one sensor's resistance into a temperature: a certificate, or a stored result."""

    @property
    def holds_at_current(self) -> float | None:
        """0 is zero power, and None is not known. Another current needs `self_heating`."""
        return None

    @property
    @abstractmethod
    def equation(self) -> Equation:
        """In plain numbers."""

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The temperatures between which it holds."""

    def at(self, celsius: float) -> Self:
        """Return it for use near this temperature, which chooses the range of its uncertainty."""
        return self

    @abstractmethod
    def temperature(self, x: Inputs, sensor: str, resistance: Any) -> Any:
        """A model, with the errors of the calibration."""

    def at_water(self, x: Inputs, sensor: str) -> Any:
        """The resistance at 0.01 °C, with those errors that a new value there would replace."""
        return self.equation.resistance(WATER_T90)

    def flags(self, t90: float) -> Iterator[str]:
        """Of a temperature that was found with it."""
        if not self.span[0] - _SPAN_MARGIN <= t90 <= self.span[1] + _SPAN_MARGIN:
            yield "outside-range"
        yield from self.equation.flags(t90)


class Curve(Settings, Calibration):
    """Its class methods serve a sensor that has no coefficients yet."""

    key: ClassVar[str]  # under which it is registered
    formula: ClassVar[str]
    is_platinum: ClassVar[bool] = False
    # The least and the greatest resistance of such a sensor, over its nominal one.
    ratios: ClassVar[tuple[float, float]]

    _place: Place = PrivateAttr(ANYWHERE)

    def at(self, celsius: float) -> Self:
        placed = self.model_copy()
        placed._place = Place(celsius=celsius).rounded()
        return placed

    def sized(self, term: Ranged) -> Declared:
        """Return the term as it is at the temperature that `at` was given."""
        return term.at(self._place)

    @classmethod
    @abstractmethod
    def fit(
        cls, t90: Sequence[Number], resistance: Sequence[Number], u: Sequence[float] | None = None
    ) -> Equation:
        """Least squares, as a model of the points, so that the errors they share stay shared.

        `u` only weighs the points: it is the part of each one's u that is its own, in kelvin.
        """

    @classmethod
    @abstractmethod
    def equation_of(cls, coefficients: Mapping[str, Number]) -> Equation: ...

    @classmethod
    @abstractmethod
    def typical(cls, nominal: float) -> Equation:
        """Good enough to plan with, and to turn a small change of resistance into kelvin."""

    @classmethod
    @abstractmethod
    def unit(cls, coefficient: str) -> str: ...

    @classmethod
    def require_points(cls, t90: Sequence[float]) -> None:
        """Refuses temperatures that cannot determine the coefficients."""
        typical = cls.typical(100.0 if cls.is_platinum else 1e4)
        cls.fit(t90, [typical.resistance(one) for one in t90])

    @classmethod
    @abstractmethod
    def hidden_law(cls, value: float, random: np.random.Generator) -> Law:
        """For the simulator: a sensor of this reference resistance, with a curve of its own."""

    @abstractmethod
    def true_law(self, draws: Draws, sensor: str) -> Law:
        """For the simulator: a sensor that this curve may have been issued for.

        Like `hidden_law`, it must not use the `Equation`, or a mistake there would go unseen.
        """

    def resistance(self, t90: float) -> float:
        return float(self.equation.resistance(t90))

    @property
    @abstractmethod
    def reference_resistance(self) -> float:
        """The one that should be near the sensor's nominal value."""

    def resistance_span(self, nominal: float) -> tuple[float, float]:
        """In ohms. A reading outside it is of something else."""
        return nominal * self.ratios[0], nominal * self.ratios[1]

    @property
    @abstractmethod
    def description(self) -> str:
        """For a certificate, with every coefficient."""


def curve_called(name: str) -> type[Curve]:
    """Raises ValueError for a name that no curve has."""
    key, known = name.replace("-", "_"), plugins.names(plugins.CURVES)
    if key not in known:
        raise ValueError(f"{name!r} is no curve: choose from {', '.join(known)}")
    found: type[Curve] = plugins.load(plugins.CURVES, key)
    return found


def weights_of(
    t90: Sequence[Number], resistance: Sequence[Number], u: Sequence[float] | None
) -> list[float]:
    """1/u for each point, or 1 for all."""
    u = [1.0] * len(t90) if u is None else u
    if not len(t90) == len(resistance) == len(u):
        raise MetrologyError("each calibration point needs one temperature and one resistance")
    if not all(one > 0 for one in u):
        raise MetrologyError("a point can be weighed only by an uncertainty above 0")
    return [1 / one for one in u]


def calibration_error(x: Inputs, sensor: str, term: str, declared: Declared) -> Any:
    """It is the same error wherever that sensor is used."""
    return x(f"{sensor} {term}", declared.as_input(), ErrorIdentity(owner=sensor, term=term))
