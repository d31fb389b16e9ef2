"""What the curves of thermistors have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from ohmd.methods.thermometry import Number, distinct_temperatures, mean, require, require_positive
from ohmd.metrology import MetrologyError
from ohmd.runs.budget import Inputs
from ohmd.runs.terms import RangedTemperatureTerm
from ohmd.thermometry.curve import Curve, Equation, calibration_error, weights_of
from ohmd_drivers.units import Celsius

ICE = 273.15
RATED_AT = 25.0  # A thermistor's nominal resistance is that at this temperature.
# No thermistor's β lies outside these, in kelvins.
LEAST_BETA, GREATEST_BETA = 1000.0, 10000.0
# Readings are accepted this far beyond the range, in kelvins, and are flagged.
_BEYOND_RANGE = 5.0


class ThermistorEquation(Equation):
    smooth_over: ClassVar[float] = 100.0

    @abstractmethod
    def beta(self, resistance: float) -> float:
        """Return d(ln R)/d(1/T) at this resistance, in kelvins."""

    def require_thermistor(self, resistances: Iterable[Number]) -> None:
        if not all(LEAST_BETA < self.beta(mean(ohms)) < GREATEST_BETA for ohms in resistances):
            raise MetrologyError("the resistance does not fall with temperature as a thermistor's")


class ThermistorCurve(Curve):
    refusal: ClassVar[str]  # for coefficients that no thermistor has
    # About −5 to 150 °C. A wider span would put the meter on a coarser range.
    ratios: ClassVar[tuple[float, float]] = (0.012, 5.0)

    min_temperature: Celsius
    max_temperature: Celsius
    uncertainty: RangedTemperatureTerm

    @model_validator(mode="after")
    def _describes_a_thermistor(self) -> Self:
        if self.min_temperature >= self.max_temperature:
            raise ValueError("min_temperature must be below max_temperature")
        try:
            ends = (*self.resistance_span(1.0), self.reference_resistance)
            if all(0 < ohms < 1e12 for ohms in ends):
                self.equation.require_thermistor(ends)
                return self
        except MetrologyError:
            pass
        raise ValueError(self.refusal)

    @property
    @abstractmethod
    def equation(self) -> ThermistorEquation: ...

    @property
    def reference_resistance(self) -> float:
        with np.errstate(over="ignore"):
            return self.resistance(RATED_AT)

    @property
    def span(self) -> tuple[float, float]:
        return self.min_temperature, self.max_temperature

    def resistance_span(self, nominal: float) -> tuple[float, float]:
        hottest, coldest = self.span[1] + _BEYOND_RANGE, self.span[0] - _BEYOND_RANGE
        with np.errstate(over="ignore"):
            return self.resistance(hottest), self.resistance(coldest)

    def temperature(self, x: Inputs, sensor: str, resistance: Any) -> Any:
        error = calibration_error(x, sensor, "calibration", self.sized(self.uncertainty))
        return self.equation.temperature(resistance) + error


def checked_weights(
    names: str, t90: Sequence[Number], resistance: Sequence[Number], u: Sequence[float] | None
) -> list[float]:
    """Return 1/u of each point. Refuse points that cannot give the three named coefficients."""
    weights = weights_of(t90, resistance, u)
    if len(distinct_temperatures(t90)) < 3:
        raise MetrologyError(f"{names} need 3 temperatures that are more than 1 K apart")
    for t, ohms in zip(t90, resistance, strict=True):
        require(t > -ICE, t, "{} degC is below absolute zero")
        require_positive(ohms, "the resistance")
    return weights
