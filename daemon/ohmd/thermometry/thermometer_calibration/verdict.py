"""A calibrated thermometer's verdict, which names only what was judged."""

from collections.abc import Callable, Mapping

import numpy as np

from ohmd.methods.thermometry import Number, ToleranceClass, tolerance_class
from ohmd.result_details import Conformity
from ohmd.results import Result
from ohmd.runs.conformity import worst
from ohmd.thermometry.curve import Equation
from ohmd.thermometry.stored_curve import UNCHECKED
from ohmd.thermometry.thermometer_calibration.nominal import nominal_equation
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings

_INTERVALS = 400  # The curve is judged this finely, whichever rows the table has.
Judged = tuple[float, float, float]  # a temperature, the error there, and its U


def class_of(job: CalibrationSettings, result: Result) -> ToleranceClass | None:
    """Return the class that gives the verdict. A customer's specification takes its place."""
    name, element = (result.details.get(key) for key in ("tolerance_class", "element"))
    if not name or job.specification:
        return None
    return tolerance_class(str(name), str(element) if element else None)


def limits_at(
    job: CalibrationSettings, grade: ToleranceClass | None, t90: float
) -> tuple[float, float] | None:
    """Return the lowest and the highest error that is allowed at this temperature."""
    if grade:
        return None if grade.outside(t90) else (-grade.tolerance(t90), grade.tolerance(t90))
    return job.limits.around(0.0) if job.limits else None


def judge(
    job: CalibrationSettings,
    result: Result,
    curve: Equation | None = None,
    U_at: Mapping[float, float] | None = None,
) -> tuple[Conformity | None, list[str]]:
    """Return the verdict and its flags. The points are judged, and any curve between them too."""
    grade, nominal = class_of(job, result), nominal_equation(result)
    has_errors = any(name.startswith("error at ") for name in result.quantities)
    if not (has_errors and (grade or job.limits)):
        return None, []
    judged = []
    if nominal and curve and U_at:
        judged = _along_curve(job, grade, lambda t: nominal.temperature(curve.resistance(t)), U_at)
    for number, at in job.point_names.items():
        error = result.quantities[f"error {at}"]
        judged.append((job.points[number - 1].temperature, error.value, error.U))
    within = [(*row, *ends) for row in judged if (ends := limits_at(job, grade, row[0]))]
    flags = ["class-undefined"] if len(within) < len(judged) else []
    if not within:
        return None, flags
    if grade:
        text = f"class {grade.name} of IEC 60751, ±({grade.at_zero:g} K + {grade.growth:g} |t|)"
    else:
        text = str(job.specification or f"± {within[0][-1]:g} K")
    decision = job.decision
    verdict = worst(decision.verdict(*row[1:]) for row in within)
    subject = f"the error from {min(within)[0]:g} °C to {max(within)[0]:g} °C"
    if not curve:
        subject = _at_the_points(job, grade)
    elif verdict == "pass" and (unchecked := result.details.get(UNCHECKED)):
        subject = f"{_at_the_points(job, grade)} only, as the curve is unchecked {unchecked}"
    return Conformity(verdict, str(decision), text, subject), flags


def _along_curve(
    job: CalibrationSettings,
    limits: ToleranceClass | None,
    shown: Callable[[Number], Number],
    U_at: Mapping[float, float],
) -> list[Judged]:
    coldest, hottest = job.calibrated_range
    # A class ends at its limits, and is narrowest at 0 °C.
    corners = (limits.low, 0.0, limits.high) if limits else ()
    evenly = np.linspace(coldest, hottest, _INTERVALS + 1)
    t90 = np.unique([*evenly, *U_at, *(t for t in corners if coldest <= t <= hottest)])
    errors = shown(t90) - t90
    U = np.interp(t90, list(U_at), list(U_at.values()))
    return list(zip(t90.tolist(), errors.tolist(), U.tolist(), strict=True))


def _at_the_points(job: CalibrationSettings, grade: ToleranceClass | None) -> str:
    points = (t for t in sorted(set(job.temperatures)) if not (grade and grade.outside(t)))
    return "the error at " + ", ".join(f"{t:g} °C" for t in points)
