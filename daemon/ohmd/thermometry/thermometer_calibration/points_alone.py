"""The budget of a thermometer whose customer has asked for too few points for a curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

from ohmd import metrology
from ohmd.methods.thermometry import Number, distinct_temperatures
from ohmd.runs.budget import Inputs
from ohmd.thermometry.cmc import place_quantities
from ohmd.thermometry.curve import Equation
from ohmd.thermometry.sensor import Sensor
from ohmd.thermometry.shape import MeasuredPoint, check_shape
from ohmd.thermometry.thermometer_calibration.budget import ProbeBudget, error_of
from ohmd.thermometry.thermometer_calibration.nominal import nominal_curve
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings
from ohmd.thermometry.thermometer_calibration.visits import Visit, by_temperature

# How far the relative slope may be from the typical one. Platinum has an α of 3750 to 3926 ppm/K,
# and a thermistor a β of about 2800 to 5000 K.
_PLATINUM_SLOPE, _OTHER_SLOPE = 0.03, 0.3
_APART = 5.0  # in kelvins: two points this far apart show the slope, to a third of those bounds
_PLANNING_U = 0.005  # in kelvins, for the question whether a fit would be checked
_NOT_IN_THE_BATH = 10.0  # in kelvins: no platinum thermometer is this far from its typical curve


def has_points_alone(job: CalibrationSettings, sensor: Sensor) -> bool:
    """Tell whether the probe's own points are too few for a curve that they can also check.

    It depends on the set points alone, so all repeats agree.
    """
    if not job.probe.has_own_points:
        return False
    t90, kind = distinct_temperatures(job.fitted_temperatures), sensor.curve_type
    try:
        kind.require_points(t90)
        typical = kind.typical(sensor.nominal)
        points = [MeasuredPoint(t, float(typical.resistance(t)), _PLANNING_U) for t in t90]
        return len(t90) < 3 or bool(check_shape(kind.fit, points)[1])
    except metrology.MetrologyError:
        return True


@dataclass
class _Through(Equation):
    """A typical curve, stretched so that it passes through one measured point."""

    typical: Equation
    t90: float
    ohms: float
    exponent: float

    @property
    def coefficients(self) -> dict[str, Number]:
        return {}

    def resistance(self, t90: Number) -> Number:
        ratio = self.typical.resistance(t90) / self.typical.resistance(self.t90)
        return self.ohms * ratio**self.exponent

    def temperature(self, resistance: Number) -> Number:
        ratio = (resistance / self.ohms) ** (1 / self.exponent)
        return self.typical.temperature(ratio * self.typical.resistance(self.t90))

    def slope(self, t90: float) -> float:
        relative = self.typical.slope(t90) / self.typical.resistance(t90)
        return float(self.exponent * relative * self.resistance(t90))


class PointBudget(ProbeBudget):
    def publish(self) -> None:
        """Add the resistance and the error at each point."""
        evaluation, nominal = self._evaluation, nominal_curve(self._sensor)
        visits = [self._visit(*point) for point in self._job.numbered_points.items()]
        curves, residuals = {}, {}
        for group in by_temperature(visits):
            curve, bound = self._curve_near(group[0], visits)
            own = [float(curve.temperature(v.reading.value)) - v.t90.value for v in group]
            for visit, residual in zip(group, own, strict=True):
                curves[visit.number], residuals[visit.number] = (
                    (curve, bound),
                    residual - fmean(own),
                )
        for visit in self._with_hysteresis(visits, residuals, self._sensor.hysteresis):
            at, wanted = self._job.point_names[visit.number], visit.point.temperature
            resistance = partial(_at_the_point, visit, *curves[visit.number])
            for name in (f"resistance {at}", f"error {at}"):
                place_quantities(evaluation, name, curves[visit.number][0], wanted)
            evaluation.add(f"resistance {at}", resistance, "ohm")
            if nominal:
                error = partial(error_of, nominal.equation, resistance, wanted)
                evaluation.add(f"error {at}", error, "K")
        # The first quantity stands for the result in a list, and the bath's is none of the item's.
        for name in [name for name in evaluation.quantities if not name.startswith("resistance")]:
            evaluation.quantities[name] = evaluation.quantities.pop(name)
        evaluation.flag("at-measuring-current", not self._sensor.self_heating)

    def _curve_near(self, visit: Visit, visits: Sequence[Visit]) -> tuple[Equation, float]:
        """Return a curve through the point, and how far its slope may be off, relatively."""
        sensor, t90, ohms = self._sensor, visit.t90.value, visit.reading.value
        typical, exponent = sensor.rough, 1.0
        bound = _PLATINUM_SLOPE if sensor.is_platinum else _OTHER_SLOPE
        if others := [other for other in visits if abs(other.t90.value - t90) > _APART]:
            other = min(others, key=lambda other: abs(other.t90.value - t90))
            expected = math.log(typical.resistance(other.t90.value) / typical.resistance(t90))
            exponent = math.log(other.reading.value / ohms) / expected
            if abs(exponent - 1) > 0.5:
                raise metrology.MetrologyError("its resistance does not follow the temperature")
            bound /= 3
        if sensor.is_platinum:
            off = (ohms - typical.resistance(t90)) / typical.slope(t90)
            if abs(off) > _NOT_IN_THE_BATH + bound * abs(t90):
                raise metrology.MetrologyError(f"it reads {off:+.1f} K off at {t90:.1f} degC")
        return _Through(typical, t90, ohms, exponent), bound


def _at_the_point(visit: Visit, curve: Equation, bound: float, x: Inputs) -> Any:
    """The bath is never exactly at a point, so the slope carries the resistance there."""
    there = curve.resistance(visit.point.temperature)
    by_slope = metrology.rectangular(0.0, bound * abs(there - curve.resistance(visit.t90.value)))
    carried = visit.reading(x) + there - curve.resistance(visit.t90(x))
    return carried + x("correction to the point", by_slope)
