"""The equation of Steinhart and Hart (1968) for thermistors, with R in ohms and T in kelvin."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ohmd.methods.thermometry import (
    Number,
    linear_fit,
    mean,
    require,
    require_positive,
)
from ohmd.metrology import solve
from ohmd.metrology.tracking import bare
from ohmd.notation import listed_coefficients
from ohmd.simulation.draws import Draws
from ohmd.thermometry.curve import Equation, Law
from ohmd.thermometry.thermistor import (
    ICE,
    RATED_AT,
    ThermistorCurve,
    ThermistorEquation,
    checked_weights,
)

_TYPICAL_B, _TYPICAL_C = 2.35e-4, 9e-8


@dataclass(frozen=True, eq=False)
class SteinhartHartEquation(ThermistorEquation):
    a: Number
    b: Number
    c: Number

    @property
    def coefficients(self) -> dict[str, Number]:
        return {"A": self.a, "B": self.b, "C": self.c}

    def temperature(self, resistance: Number) -> Number:
        require_positive(resistance, "the resistance")
        log = np.log(resistance)
        inverse = self._inverse_kelvin(log)
        falls = (inverse > 0) & (self._steepness(log) > 0)
        require(falls, resistance, "{} ohm is beyond this thermistor's curve")
        return 1 / inverse - ICE

    def resistance(self, t90: Number) -> Number:
        require(t90 > -ICE, t90, "{} degC is below absolute zero")
        inverse = 1 / (t90 + ICE)
        log = solve(lambda log: self._inverse_kelvin(log) - inverse, self._first_guess(inverse))
        require(self._steepness(log) > 0, t90, "{} degC is beyond this thermistor's curve")
        return np.exp(log)

    def slope(self, t90: float) -> float:
        plain = SteinhartHartEquation(*map(mean, (self.a, self.b, self.c)))
        resistance = plain.resistance(t90)
        return float(-resistance / (t90 + ICE) ** 2 / plain._steepness(np.log(resistance)))

    def beta(self, resistance: float) -> float:
        steepness = mean(self._steepness(math.log(resistance)))
        return 1 / steepness if steepness else math.inf

    def _first_guess(self, inverse: Number) -> Any:
        """The curve is convex or concave throughout, so Newton's method is safe from here."""
        a, b, c, wanted = map(bare, (self.a, self.b, self.c, inverse))
        with np.errstate(all="ignore"):
            # A fit to a short range can have a negative B. Its root then lies beyond the turn.
            beyond_turn = np.sqrt(abs(b / c)) + np.cbrt(abs((wanted - a) / c))
            return np.where(b > 0, (wanted - a) / b, beyond_turn)

    def _inverse_kelvin(self, log: Number) -> Number:
        return self.a + log * (self.b + self.c * log * log)

    def _steepness(self, log: Number) -> Number:
        return self.b + 3 * self.c * log * log


class SteinhartHart(ThermistorCurve):
    key: ClassVar[str] = "steinhart_hart"
    formula: ClassVar[str] = "Steinhart–Hart: 1/T = A + B ln(R/Ω) + C ln³(R/Ω), with T in kelvin"
    refusal: ClassVar[str] = (
        "A, B and C do not describe a thermistor: check their signs and powers of ten. "
        "They are usually near 1e-3, 2e-4 and 1e-7"
    )

    A: float
    B: float
    C: float

    @classmethod
    def fit(
        cls, t90: Sequence[Number], resistance: Sequence[Number], u: Sequence[float] | None = None
    ) -> Equation:
        weights = checked_weights("A, B and C", t90, resistance, u)
        rows = [[1.0, log, log * log * log] for log in map(np.log, resistance)]
        # An error of 1 K is one of 1/T² in 1/T.
        weights = [one * (mean(t) + ICE) ** 2 for one, t in zip(weights, t90, strict=True)]
        found = SteinhartHartEquation(*linear_fit(rows, [1 / (t + ICE) for t in t90], weights))
        found.require_thermistor(resistance)
        return found

    @classmethod
    def equation_of(cls, coefficients: Mapping[str, Number]) -> SteinhartHartEquation:
        return SteinhartHartEquation(*(coefficients[name] for name in "ABC"))

    @classmethod
    def typical(cls, nominal: float) -> Equation:
        log = math.log(nominal)
        a = 1 / (RATED_AT + ICE) - _TYPICAL_B * log - _TYPICAL_C * log**3
        return SteinhartHartEquation(a, _TYPICAL_B, _TYPICAL_C)

    @classmethod
    def unit(cls, coefficient: str) -> str:
        return "1/K"

    @property
    def equation(self) -> SteinhartHartEquation:
        return SteinhartHartEquation(self.A, self.B, self.C)

    @property
    def description(self) -> str:
        return "Steinhart–Hart: " + listed_coefficients({"A": self.A, "B": self.B, "C": self.C})

    @classmethod
    def hidden_law(cls, value: float, random: np.random.Generator) -> Law:
        b, c = 2.35e-4 * random.uniform(0.97, 1.03), 9e-8 * random.uniform(0.8, 1.2)
        a = 1 / 298.15 - b * math.log(value) - c * math.log(value) ** 3
        return lambda t: _true_resistance(t, a, b, c)

    def true_law(self, draws: Draws, sensor: str) -> Law:
        error = draws.error(self.sized(self.uncertainty), sensor, "calibration")
        return lambda t: _true_resistance(t + error, self.A, self.B, self.C)


def _true_resistance(celsius: float, a: float, b: float, c: float) -> float:
    """For the simulator, by Cardano's formula, which the equation above does not use."""
    constant = a - 1 / (celsius + 273.15)
    if c == 0:
        return math.exp(-constant / b)
    p, q = b / (3 * c), constant / (2 * c)
    if q * q + p**3 >= 0:
        root = math.sqrt(q * q + p**3)
        return math.exp(math.cbrt(root - q) - math.cbrt(root + q))
    # Of three real roots, the wanted one is on the branch where 1/T rises with R.
    angle = math.acos(-q / math.sqrt(-(p**3))) / 3 - (2 * math.pi / 3 if c < 0 else 0)
    return math.exp(2 * math.sqrt(-p) * math.cos(angle))
