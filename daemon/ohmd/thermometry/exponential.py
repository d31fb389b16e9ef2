"""A thermistor's R = exp(b0 + b1/T + b2/T² + b3/T³), with R in ohms and T in kelvins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ohmd.methods.thermometry import (
    Number,
    distinct_temperatures,
    linear_fit,
    mean,
    require,
    require_positive,
)
from ohmd.metrology import MetrologyError, solve
from ohmd.metrology.tracking import bare
from ohmd.notation import listed_coefficients
from ohmd.simulation.draws import Draws
from ohmd.thermometry.curve import Law
from ohmd.thermometry.thermistor import (
    GREATEST_BETA,
    ICE,
    LEAST_BETA,
    RATED_AT,
    ThermistorCurve,
    ThermistorEquation,
    checked_weights,
)

_UNITS = {"b0": "1", "b1": "K", "b2": "K^2", "b3": "K^3"}
_TYPICAL = {"b1": 4600.0, "b2": -1.2e5, "b3": -6e6}
# 1/T in rising order, from 500 °C to −150 °C.
_INVERSE_KELVINS = 1 / (np.arange(500.0, -151.0, -1.0) + ICE)


@dataclass(frozen=True, eq=False)
class ExponentialEquation(ThermistorEquation):
    b: Mapping[str, Number]  # A certificate with three coefficients has no b2.

    @property
    def coefficients(self) -> dict[str, Number]:
        return dict(self.b)

    def resistance(self, t90: Number) -> Number:
        require(t90 > -ICE, t90, "{} degC is below absolute zero")
        inverse = 1 / (t90 + ICE)
        require(self._beta_at(inverse) > 0, t90, "{} degC is beyond this thermistor's curve")
        return np.exp(self._log_at(inverse))

    def temperature(self, resistance: Number) -> Number:
        require_positive(resistance, "the resistance")
        log, (logs, inverses) = np.log(resistance), self._rising_part
        within = (log >= logs[0]) & (log <= logs[-1])
        require(within, resistance, "{} ohm is beyond this thermistor's curve")
        guess = np.interp(bare(log), logs, inverses)
        return 1 / solve(lambda inverse: self._log_at(inverse) - log, guess) - ICE

    def slope(self, t90: float) -> float:
        plain, kelvins = self._plain, t90 + ICE
        return float(-plain.resistance(t90) * plain._beta_at(1 / kelvins) / kelvins**2)

    def beta(self, resistance: float) -> float:
        plain = self._plain
        return float(plain._beta_at(1 / (plain.temperature(resistance) + ICE)))

    @cached_property
    def _plain(self) -> "ExponentialEquation":
        return ExponentialEquation({name: mean(value) for name, value in self.b.items()})

    @cached_property
    def _rising_part(self) -> tuple[Any, Any]:
        """Return ln R and 1/T on the thermistor's branch, as a cubic can have three roots."""
        beta = self._plain._beta_at(_INVERSE_KELVINS)
        usual = np.flatnonzero((beta > LEAST_BETA) & (beta < GREATEST_BETA))
        if not usual.size:
            raise MetrologyError("the resistance does not fall with temperature as a thermistor's")
        nearest = usual[np.argmin(abs(1 / _INVERSE_KELVINS[usual] - ICE - RATED_AT))]
        turns_before = np.cumsum(beta <= 0)
        inverses = _INVERSE_KELVINS[(beta > 0) & (turns_before == turns_before[nearest])]
        return self._plain._log_at(inverses), inverses

    def _log_at(self, inverse: Number) -> Number:
        b = self.b
        return b["b0"] + inverse * (b["b1"] + inverse * (b.get("b2", 0.0) + inverse * b["b3"]))

    def _beta_at(self, inverse: Number) -> Number:
        b = self.b
        return b["b1"] + inverse * (2 * b.get("b2", 0.0) + 3 * inverse * b["b3"])


class Exponential(ThermistorCurve):
    key: ClassVar[str] = "exponential"
    formula: ClassVar[str] = (
        "Thermistor: R/Ω = exp(b0 + b1/T + b2/T² + b3/T³), with T in kelvin. "
        "Where no b2 is given, it is 0"
    )
    refusal: ClassVar[str] = (
        "b0 to b3 do not describe a thermistor: check their signs and powers of ten. They are "
        "usually near -4, 4e3, -1e5 and -1e7. Of three coefficients, the last is b3"
    )

    b0: float
    b1: float
    b2: float = 0.0
    b3: float

    @classmethod
    def fit(
        cls, t90: Sequence[Number], resistance: Sequence[Number], u: Sequence[float] | None = None
    ) -> ExponentialEquation:
        """Fit b2 only if there are four temperatures. Readouts take it as 0 otherwise."""
        weights = checked_weights("b0, b1 and b3", t90, resistance, u)
        powers = (0, 1, 2, 3) if len(distinct_temperatures(t90)) > 3 else (0, 1, 3)
        rows = [[(t + ICE) ** -power if power else 1.0 for power in powers] for t in t90]
        # An error of 1 K is one of β/T² in ln R, and β is nearly the same at every point.
        weights = [weight * (mean(t) + ICE) ** 2 for weight, t in zip(weights, t90, strict=True)]
        values = linear_fit(rows, [np.log(ohms) for ohms in resistance], weights)
        found = cls.equation_of({f"b{n}": b for n, b in zip(powers, values, strict=True)})
        found.require_thermistor(resistance)
        return found

    @classmethod
    def equation_of(cls, coefficients: Mapping[str, Number]) -> ExponentialEquation:
        return ExponentialEquation({n: coefficients[n] for n in _UNITS if n in coefficients})

    @classmethod
    def typical(cls, nominal: float) -> ExponentialEquation:
        unscaled = cls.equation_of({"b0": 0.0, **_TYPICAL}).resistance(RATED_AT)
        return cls.equation_of({"b0": math.log(nominal / unscaled), **_TYPICAL})

    @classmethod
    def unit(cls, coefficient: str) -> str:
        return _UNITS[coefficient]

    @property
    def equation(self) -> ExponentialEquation:
        return self.equation_of({name: getattr(self, name) for name in _UNITS})

    @property
    def description(self) -> str:
        terms = listed_coefficients({name: getattr(self, name) for name in _UNITS})
        return f"R/Ω = exp(b0 + b1/T + b2/T² + b3/T³): {terms}"

    @classmethod
    def hidden_law(cls, value: float, random: np.random.Generator) -> Law:
        b = (0.0, 4600 * random.uniform(0.97, 1.03), -1.2e5 * random.uniform(0.8, 1.2), -6e6)
        return lambda t: value * _true_resistance(t, b) / _true_resistance(25.0, b)

    def true_law(self, draws: Draws, sensor: str) -> Law:
        error = draws.error(self.sized(self.uncertainty), sensor, "calibration")
        return lambda t: _true_resistance(t + error, (self.b0, self.b1, self.b2, self.b3))


def _true_resistance(celsius: float, b: Sequence[float]) -> float:
    """Serve the simulator, which must not use the arithmetic of the equation above."""
    return math.exp(sum(term / (celsius + 273.15) ** power for power, term in enumerate(b)))
