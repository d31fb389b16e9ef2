"""How a resistor's temperature, power and pressure change its value."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ohmd.results import THIS_RUN, ErrorIdentity
from ohmd.runs.budget import Inputs
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.exposure import Exposure
from ohmd.runs.terms import Coefficient

if TYPE_CHECKING:
    from ohmd.resistance.artefacts import BaseResistor

# Where a lab declares no per_watt, this says whether that could matter. Few standards are worse.
_POSSIBLE_PER_WATT = 100e-6


@dataclass(frozen=True)
class Conditions:
    """How a resistor's declared coefficients act in some steps of a run. Its methods are models."""

    evaluation: Evaluation
    name: str
    resistor: "BaseResistor"
    steps: tuple[str, ...]
    # Whether its declared temperature and pressure may have been others in the other steps.
    apart: bool = False

    def factor(self, x: Inputs, current: Any) -> Any:
        """Its value as it is, over its value at its reference conditions."""
        return 1 + self.by_temperature(x) + self.by_power(x, current) + self.by_pressure(x)

    def by_temperature(self, x: Inputs, exposure: Exposure | None = None) -> Any:
        """The mean of each reading's own change, or the sum that `exposure` weights."""
        resistor, stated = self.resistor, self.resistor.temperature
        if not (stated and (resistor.alpha or resistor.beta)):
            return 0.0
        if stated.thermometer is None:
            warmer = self.temperature_error(x) - resistor.reference_temperature
            linear, square = warmer, warmer**2
        else:
            exposure = exposure or self.evaluation.exposure(stated.thermometer, self.steps)
            m0, m1, m2 = (exposure.moment(n, resistor.reference_temperature) for n in range(3))
            error = self.temperature_error(x)
            linear, square = m1 + m0 * error, m2 + 2 * m1 * error + m0 * error**2
        alpha = self._coefficient(x, "alpha", resistor.alpha)
        return alpha * linear + self._coefficient(x, "beta", resistor.beta) * square

    def by_power(self, x: Inputs, current: Any) -> Any:
        resistor = self.resistor
        watts = (current**2 - (resistor.reference_current or 0) ** 2) * resistor.nominal
        return self._coefficient(x, "per_watt", resistor.per_watt) * watts

    def heating(self, x: Inputs, current: Any) -> Any:
        """Its relative rise from no current to this one."""
        watts = current**2 * self.resistor.nominal
        if self.resistor.per_watt is None:
            return x.doubt("standard-heating-unknown", _POSSIBLE_PER_WATT) * watts
        return self._coefficient(x, "per_watt", self.resistor.per_watt) * watts

    def by_pressure(self, x: Inputs) -> Any:
        resistor = self.resistor
        if not (resistor.per_kilopascal and resistor.pressure):
            return 0.0
        pressure = x(self._label("pressure"), resistor.pressure.as_input(), self._here("pressure"))
        kilopascals = (pressure - resistor.reference_pressure) / 1000
        return self._coefficient(x, "per_kilopascal", resistor.per_kilopascal) * kilopascals

    def temperature(self, x: Inputs) -> Any:
        """Its mean temperature."""
        assert self.resistor.temperature
        if thermometer := self.resistor.temperature.thermometer:
            mean = self.evaluation.mean_temperature(thermometer, self.steps)
            return x(f"{thermometer} temperatures", mean) + self.temperature_error(x)
        return self.temperature_error(x)

    def temperature_error(self, x: Inputs) -> Any:
        """The declared temperature, or the correction to a thermometer's readings."""
        stated = self.resistor.temperature
        assert stated
        given = stated.as_input(stated.value or 0.0)
        return x(self._label("temperature"), given, self._here("temperature"))

    def _coefficient(self, x: Inputs, key: str, stated: Coefficient | None) -> Any:
        if stated is None:
            return 0.0
        return x(f"{self.name} {key}", stated.as_input(), ErrorIdentity(owner=self.name, term=key))

    def _label(self, condition: str) -> str:
        return f"{self.name} {condition}" + (f" in {self.steps[0]}" if self.apart else "")

    def _here(self, condition: str) -> ErrorIdentity:
        """Two resistors may share a room or a thermometer, and so its error."""
        occasion = self._label(condition)
        return ErrorIdentity(owner="bench", term=condition, occasion=occasion, run=THIS_RUN)
