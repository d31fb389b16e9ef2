"""One thermometer's visits to the points, and the lines that any kind of thermometer has there."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ohmd import metrology
from ohmd.results import THIS_RUN, ErrorIdentity, Quantity, figure
from ohmd.runs.baths.display import compare_with_display
from ohmd.runs.budget import Inputs
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.linearised import Linearised
from ohmd.runs.measured import Measured
from ohmd.runs.sizes import Place
from ohmd.runs.terms import TemperatureTerm
from ohmd.thermometry.curve import Equation
from ohmd.thermometry.sensor import Sensor
from ohmd.thermometry.thermometer_calibration.hysteresis import could_show_hysteresis
from ohmd.thermometry.thermometer_calibration.points import Point, visit_steps
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings


def sensor_of(evaluation: Evaluation, channel: str) -> Sensor:
    sensor = evaluation.connections[channel].unknown
    assert isinstance(sensor, Sensor)
    return sensor


def bath_at(job: CalibrationSettings, evaluation: Evaluation, number: int) -> Quantity:
    """The temperature at the reference, in the middle of that point's readings."""
    reference = sensor_of(evaluation, job.reference)
    measured = Measured.in_steps(evaluation, job.reference, *visit_steps(number, job.reference))

    def model(x: Inputs) -> Any:
        t90 = reference.t90(measured, x)
        return t90 + evaluation.own_errors(x, "K", f"point {number}", at=measured.places())

    found = evaluation.quantity(model, "degC")
    reference.raise_flags(measured, found.value)
    compare_with_display(evaluation, visit_steps(number, job.reference), found.value)
    return found


def _movement_of_bath(job: CalibrationSettings, evaluation: Evaluation, number: int) -> float:
    """In kelvin: its criterion, or the change that the reference really showed, if that is more."""
    there, back = (evaluation.mean(step) for step in visit_steps(number, job.reference))
    change = metrology.propagate(lambda there, back: back - there, {"there": there, "back": back})
    slope = sensor_of(evaluation, job.reference).rough.slope(job.points[number - 1].temperature)
    kelvin = evaluation.connections[job.reference].standard.nominal / abs(slope)
    evaluation.flag("bath-unstable", (abs(change.value) - change.U) * kelvin > job.stability)
    return max(job.stability, float(abs(change.value) * kelvin))


@dataclass(frozen=True)
class Visit:
    """The thermometer at one point."""

    number: int
    point: Point
    t90: Linearised  # of its sensing element
    reading: Linearised  # its resistance, or what its display showed

    def own_u(self, curve: Equation) -> float:
        """Return its u in kelvins, without the errors that are known to be the same everywhere."""
        in_ohms = _own_u(self.reading) / curve.slope(self.point.temperature)
        return math.hypot(_own_u(self.t90), in_ohms)


def _own_u(quantity: Linearised) -> float:
    own = (
        term.sensitivity * term.given.u
        for term in quantity.terms.values()
        if term.identity is None or (term.identity.occasion or "").startswith("point ")
    )
    return math.hypot(*own)


def by_temperature(visits: Sequence[Visit]) -> list[list[Visit]]:
    groups = defaultdict[int, list[Visit]](list)
    for visit in visits:
        groups[round(visit.point.temperature)].append(visit)
    return list(groups.values())


class VisitBudget:
    def __init__(self, job: CalibrationSettings, evaluation: Evaluation, channel: str) -> None:
        self._job, self._evaluation, self._channel = job, evaluation, channel
        self._name = evaluation.connections[channel].channel.unknown

    def _in_the_bath(
        self, t90: Linearised, number: int, places: Sequence[Place], movement: float
    ) -> Linearised:
        """Add the lines of the bath. `movement` is the share of its movement that may remain."""
        job, evaluation, point = self._job, self._evaluation, self._job.points[number - 1]
        moved = movement * _movement_of_bath(job, evaluation, number)
        terms = {
            "bath uniformity": evaluation.sized(point.uniformity or job.uniformity, places),
            "bath stability": metrology.rectangular(0.0, moved),
            "immersion": evaluation.sized(point.immersion or job.immersion, places),
        }
        for term, given in terms.items():
            t90 = self._plus(t90, term, number, given)
        return t90

    def _plus(self, t90: Linearised, term: str, number: int, given: metrology.Input) -> Linearised:
        """The error may be the same at every point, or another at each. The larger U is taken."""
        where = f"point {number}"
        identity = ErrorIdentity(owner=self._name, term=term, occasion=where, run=THIS_RUN)
        return t90.plus(f"{term} at {where}", given, identity)

    def _with_line(
        self, visits: list[Visit], term: str, given: metrology.Input | None
    ) -> list[Visit]:
        if given is None:
            return visits
        return [replace(one, t90=self._plus(one.t90, term, one.number, given)) for one in visits]

    def _with_hysteresis(
        self, visits: list[Visit], residuals: Mapping[int, float], own: TemperatureTerm | None
    ) -> list[Visit]:
        """Add the declared term, or ± the largest change at a repeated point if that is larger."""
        declared = own or self._job.hysteresis
        order = [point.temperature for point in self._job.points]
        changes: dict[str, float] = {}
        for group in by_temperature(visits):
            if len(group) > 1:
                is_test = could_show_hysteresis(order, [visit.number - 1 for visit in group])
                name = "hysteresis" if is_test else "repeatability"
                values = [residuals[visit.number] for visit in group]
                changes[name] = max(changes.get(name, 0.0), max(values) - min(values))
        self._evaluation.quantities |= {name: figure(size, "K") for name, size in changes.items()}
        is_known = bool(declared) or "hysteresis" in changes
        self._evaluation.flag("hysteresis-unknown", not is_known)
        candidates = [metrology.rectangular(0.0, change) for change in changes.values()]
        candidates += [declared.as_input()] if declared else []
        largest = max(candidates, key=lambda given: float(given.u), default=None)
        return self._with_line(visits, "hysteresis" if is_known else "repeatability", largest)
