"""From the values that the operator typed for an indicator to its error at each point."""

from functools import partial
from typing import Any

from ohmd import metrology
from ohmd.results import THIS_RUN, ErrorIdentity, figure
from ohmd.runs.budget import Inputs
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.linearised import Linearised
from ohmd.runs.sizes import Place
from ohmd.thermometry.cmc import place_quantities
from ohmd.thermometry.indicator import Indicator
from ohmd.thermometry.thermometer_calibration.points import Point, visit_steps
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings
from ohmd.thermometry.thermometer_calibration.visits import Visit, VisitBudget, bath_at, sensor_of


class IndicatorBudget(VisitBudget):
    def __init__(self, job: CalibrationSettings, evaluation: Evaluation, channel: str) -> None:
        super().__init__(job, evaluation, channel)
        indicator = evaluation.connections[channel].unknown
        assert isinstance(indicator, Indicator)
        self._indicator = indicator

    def publish(self) -> None:
        job, evaluation = self._job, self._evaluation
        visits = [self._visit(*point) for point in job.numbered_points.items()]
        errors = {visit.number: visit.reading.value - visit.t90.value for visit in visits}
        for visit in self._with_hysteresis(visits, errors, self._indicator.hysteresis):
            at = job.point_names[visit.number]
            reference = sensor_of(evaluation, job.reference).rough
            place_quantities(evaluation, f"error {at}", reference, visit.point.temperature)
            evaluation.add(f"error {at}", partial(_error, visit), "K")
            evaluation.quantities[f"indication {at}"] = figure(visit.reading.value, "degC")
            evaluation.quantities[f"reference {at}"] = figure(visit.t90.value, "degC")
        # The first quantity stands for the result in a list.
        for name in [name for name in evaluation.quantities if not name.startswith("error at ")]:
            evaluation.quantities[name] = evaluation.quantities.pop(name)

    def _visit(self, number: int, point: Point) -> Visit:
        bath = Linearised.of(bath_at(self._job, self._evaluation, number))
        # The display is read just before the reference, so the bath's movement does not cancel.
        t90 = self._in_the_bath(bath, number, [Place(celsius=point.temperature)], movement=1.0)
        step = visit_steps(number, self._channel)[0]
        typed = self._evaluation.readings.where(lambda own: own.step == step and not own.flags)
        rounding = metrology.rectangular(0.0, self._indicator.resolution / 2)
        # A steady bath gives the same rounding in every repeat, so it does not average down.
        identity = ErrorIdentity(
            owner=self._name, term="resolution", occasion=f"point {number}", run=THIS_RUN
        )
        shown = Linearised(float(typed.values[-1]), {})
        return Visit(
            number, point, t90, shown.plus(f"resolution at point {number}", rounding, identity)
        )


def _error(visit: Visit, x: Inputs) -> Any:
    return visit.reading(x) - visit.t90(x)
