"""Says where on a thermometer's curve each quantity stands, so that a CMC can be converted."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ohmd import metrology
from ohmd.results import OperatingPoint
from ohmd.runs.evaluation import Evaluation
from ohmd.thermometry.curve import Equation


def point_on(curve: Equation, t90: float) -> OperatingPoint:
    return OperatingPoint(t90=t90, resistance=float(curve.resistance(t90)), slope=curve.slope(t90))


def place_quantities(evaluation: Evaluation, name: str, curve: Equation, t90: float) -> None:
    """Let the CMC at this temperature bound the quantity of that name, or all with that prefix."""
    if evaluation.has_cmc:
        evaluation.operating_points[name] = [point_on(curve, t90)]


def place_coefficients(
    evaluation: Evaluation,
    points: Sequence[OperatingPoint],
    coefficients: Callable[[Sequence[Any]], Mapping[str, Any]],
) -> None:
    """Let the CMC at the calibration points bound the U of each coefficient.

    `coefficients` is given an error in kelvins for each point, and returns what they then are.
    """
    if not evaluation.has_cmc:
        return
    errors = {str(place): metrology.normal(0.0, 1.0) for place in range(len(points))}
    found = metrology.propagate(lambda **values: coefficients(list(values.values())), errors)
    for name, estimate in found.items():
        evaluation.operating_points[name] = [
            points[int(line.name)].model_copy(update={"per_kelvin": abs(float(line.sensitivity))})
            for line in estimate.budget
            if line.sensitivity
        ]
