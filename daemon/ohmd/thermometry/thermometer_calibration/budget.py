"""From the readings of one thermometer to its points and its curve, with their budgets.

The lines are those of a DKD-R 5-1 budget. Each point is evaluated once, and all else is derived
from the points, so an error that they share does not shrink in the fit.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import Any

from ohmd import metrology
from ohmd.results import figure
from ohmd.runs import budget
from ohmd.runs.budget import Inputs
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.linearised import Linearised, derive
from ohmd.runs.measured import Measured
from ohmd.thermometry.cmc import place_coefficients, place_quantities, point_on
from ohmd.thermometry.curve import Equation
from ohmd.thermometry.shape import (
    MeasuredPoint,
    Shape,
    check_shape,
    in_words,
    slope_error,
    unexplained_residuals,
)
from ohmd.thermometry.stored_curve import RESISTANCES_AT, UNCHECKED, publish_curve
from ohmd.thermometry.thermometer_calibration.nominal import nominal_curve
from ohmd.thermometry.thermometer_calibration.points import Point, visit_steps
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings
from ohmd.thermometry.thermometer_calibration.visits import (
    Visit,
    VisitBudget,
    bath_at,
    by_temperature,
    sensor_of,
)

# In units of its U. Chance puts a residual this far out about three times in a thousand.
_BEYOND_CHANCE = 1.5


class ProbeBudget(VisitBudget):
    def __init__(self, job: CalibrationSettings, evaluation: Evaluation, channel: str) -> None:
        super().__init__(job, evaluation, channel)
        self._sensor = sensor_of(evaluation, channel)

    def publish(self) -> None:
        """Add the coefficients and their covariance, and then the values at each point."""
        evaluation, sensor = self._evaluation, self._sensor
        channel = evaluation.connections[self._channel].channel
        visits = [self._visit(*one) for one in self._job.numbered_points.items()]
        plain = self._fit(visits, [one.value for one in _arguments(visits)])
        residuals = {
            one.number: float(plain.temperature(one.reading.value)) - one.t90.value
            for one in visits
        }
        visits = self._with_hysteresis(visits, residuals, sensor.hysteresis)
        widened = self._with_line(visits, "fit", self._lack_of_fit(visits, residuals, plain))
        coefficients = derive(
            lambda values: self._fit(widened, values).coefficients, _arguments(widened)
        )
        publish_curve(
            evaluation,
            self._name,
            sensor.curve_type,
            lambda x: sensor.curve_type.equation_of({n: one(x) for n, one in coefficients.items()}),
            self._job.calibrated_range,
            current=0.0 if sensor.self_heating else channel.current,
            shape=self._shape(visits, plain),
        )
        if "standard-c" in plain.flags(self._job.calibrated_range[0]):
            evaluation.flags.add("standard-c")
        self._place_coefficients(visits, plain)
        self._publish_points(visits, plain, residuals)
        if not sensor.self_heating:
            evaluation.flags.add("at-measuring-current")
        if "few-readings" in evaluation.flags:
            # Noise that a few readings hide shows in the residuals, which are a line of the budget.
            evaluation.note("few-readings", matters="fit-unchecked" in evaluation.flags)

    def _place_coefficients(self, visits: Sequence[Visit], plain: Equation) -> None:
        """Say where the CMC applies to each coefficient."""

        def coefficients(errors: Sequence[Any]) -> Mapping[str, Any]:
            values = [argument.value for argument in _arguments(visits)]
            values[::2] = [t90 + error for t90, error in zip(values[::2], errors, strict=True)]
            fitted = self._fit(visits, values)
            return fitted.coefficients | fitted.other_forms

        points = [point_on(plain, visit.point.temperature) for visit in visits]
        place_coefficients(self._evaluation, points, coefficients)
        for name, t90 in RESISTANCES_AT.items():
            if name in plain.coefficients:
                place_quantities(self._evaluation, name, plain, t90)

    def _visit(self, number: int, point: Point) -> Visit:
        job, evaluation = self._job, self._evaluation
        bath = Linearised.of(bath_at(job, evaluation, number))
        measured = Measured.in_steps(evaluation, self._channel, *visit_steps(number, self._channel))
        resistance = evaluation.quantity(measured.resistance, "ohm")

        def at_element(x: Inputs) -> Any:
            return bath(x) + self._sensor.heating(measured, x, resistance.value)

        t90 = (
            Linearised.of(evaluation.quantity(at_element, "degC"))
            if self._sensor.self_heating
            else bath
        )
        # A linear drift cancels in the order of reading. Only bounds are known of the rest.
        t90 = self._in_the_bath(t90, number, list(measured.places()), movement=0.5)
        shown = figure(bath.value, "degC")
        evaluation.quantities[f"t90 {job.point_names[number]}"] = shown
        return Visit(number, point, t90, Linearised.of(resistance))

    def _fit(self, visits: Sequence[Visit], values: Sequence[Any]) -> Equation:
        """`values` stand for `_arguments(visits)`."""
        used = [place for place, one in enumerate(visits) if not one.point.check]
        t90, resistance = values[::2], values[1::2]
        return self._sensor.curve_type.fit([t90[i] for i in used], [resistance[i] for i in used])

    def _shape(self, visits: Sequence[Visit], plain: Equation) -> Shape:
        """Return the uncertainty of the curve between the points, and say where it is unchecked."""
        points = _measured_points(visits, plain)
        beyond = [t90 for name, t90 in RESISTANCES_AT.items() if name in plain.coefficients]
        shape, unchecked = check_shape(
            self._sensor.curve_type.fit, points, [*self._job.calibrated_range, *beyond]
        )
        if unchecked:
            # The set points name a stretch, so that repeats name it alike.
            wanted = {visit.t90.value: visit.point.temperature for visit in visits}
            named = ((wanted[low], wanted[high]) for low, high in unchecked)
            self._evaluation.details[UNCHECKED] = in_words(named)
            self._evaluation.flags.add("fit-unchecked")
        return shape

    def _lack_of_fit(
        self, visits: Sequence[Visit], residuals: Mapping[int, float], plain: Equation
    ) -> metrology.Input | None:
        """Return the standard deviation of the residuals, with one for each temperature.

        It stands beside the lines that already explain some of them, so it is taken as a bound,
        and not as an estimate with a few degrees of freedom.
        """
        groups = by_temperature(visits)
        spare = len(groups) - plain.unknowns
        if spare < 1:
            return None
        means = (fmean(residuals[one.number] for one in group) for group in groups)
        return metrology.normal(0.0, math.sqrt(sum(mean**2 for mean in means) / spare))

    def _publish_points(
        self, visits: Sequence[Visit], plain: Equation, residuals: Mapping[int, float]
    ) -> None:
        evaluation, nominal = self._evaluation, nominal_curve(self._sensor)
        found = derive(partial(self._at_points, visits, plain), _arguments(visits))
        fitted = [visit.t90.value for visit in visits if not visit.point.check]
        of_slope = slope_error(self._sensor.curve_type.fit, plain, fitted)
        for visit in visits:
            number, at = visit.number, self._job.point_names[visit.number]
            carried = found[f"R {number}"]
            by_shape = (carried.value - visit.reading.value) * of_slope(visit.t90.value)
            resistance = _with_correction(carried, found[f"correction {number}"], by_shape)
            evaluation.add(f"resistance {at}", resistance, "ohm")
            for name in (f"resistance {at}", f"error {at}"):
                place_quantities(evaluation, name, plain, visit.point.temperature)
            if nominal:
                error = partial(error_of, nominal.equation, resistance, visit.point.temperature)
                evaluation.add(f"error {at}", error, "K")
            evaluation.quantities[f"residual {at}"] = figure(residuals[number], "K")
        if len(by_temperature(visits)) > plain.unknowns:
            self._flag_residuals(visits, plain, found)

    def _flag_residuals(
        self, visits: Sequence[Visit], plain: Equation, found: Mapping[str, Linearised]
    ) -> None:
        """Flag a large residual. It is only a note if flawless platinum would leave it too."""
        points = _measured_points(visits, plain)
        unexplained = unexplained_residuals(self._sensor.curve_type.fit, plain, points)
        matters: dict[str, bool] = {}
        for visit, left in zip(visits, unexplained, strict=True):
            residual = budget.evaluate(found[f"residual {visit.number}"], "K").quantity
            limit = _BEYOND_CHANCE * residual.U + 1e-9
            if abs(residual.value) > limit:
                flag = "check-point-off" if visit.point.check else "poor-fit"
                matters[flag] = matters.get(flag, False) or bool(abs(left) > limit)
        for flag, is_warning in matters.items():
            self._evaluation.note(flag, matters=is_warning)

    def _at_points(
        self, visits: Sequence[Visit], plain: Equation, values: Sequence[Any]
    ) -> dict[str, Any]:
        """The bath is never exactly at a point, so the curve carries each resistance there."""
        fitted, found = self._fit(visits, values), {}
        for visit, t90, ohms in zip(visits, values[::2], values[1::2], strict=True):
            number, wanted = visit.number, visit.point.temperature
            found[f"R {number}"] = ohms + plain.resistance(wanted) - plain.resistance(t90)
            found[f"correction {number}"] = fitted.resistance(wanted) - fitted.resistance(
                visit.t90.value
            )
            found[f"residual {number}"] = fitted.temperature(ohms) - t90
        return found


def _measured_points(visits: Sequence[Visit], plain: Equation) -> list[MeasuredPoint]:
    return [
        MeasuredPoint(
            visit.t90.value, visit.reading.value, visit.own_u(plain), not visit.point.check
        )
        for visit in visits
    ]


def _arguments(visits: Sequence[Visit]) -> list[Linearised]:
    return [one for visit in visits for one in (visit.t90, visit.reading)]


def _with_correction(
    resistance: Linearised, correction: Linearised, by_shape: float
) -> Callable[[Inputs], Any]:
    """The uncertainty of the curve's slope is one small line, in place of one for every point."""
    by_fit = budget.evaluate(correction, "ohm").quantity.u
    error = metrology.normal(0.0, math.hypot(by_fit, by_shape))
    return lambda x: resistance(x) + x("correction to the point", error)


def error_of(nominal: Equation, resistance: budget.Model, t90: float, x: Inputs) -> Any:
    return nominal.temperature(resistance(x)) - t90
