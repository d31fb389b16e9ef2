"""A calibrated thermometer's verdict, which names only what was judged."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ohmd.methods.thermometry import Number, ToleranceClass, tolerance_class
from ohmd.result_details import Conformity
from ohmd.results import Result
from ohmd.runs import statement
from ohmd.thermometry.curve import Equation
from ohmd.thermometry.stored_curve import UNCHECKED
from ohmd.thermometry.thermometer_calibration.nominal import nominal_equation
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings

_DEFAULT_RULE: statement.Rule = "three-way"
_INTERVALS = 400  # The curve is judged this finely, whichever rows the table has.
Judged = tuple[float, float, float]  # a temperature, the error there, and its U


def class_of(result: Result) -> ToleranceClass | None:
    name, element = (result.details.get(key) for key in ("tolerance_class", "element"))
    return tolerance_class(str(name), str(element) if element else None) if name else None


def judge(
    job: CalibrationSettings, result: Result, curve: Equation, U_at: Mapping[float, float]
) -> tuple[Conformity | None, list[str]]:
    """Return the verdict and its flags. The points are judged, and the curve between them too."""
    limits, nominal = class_of(result), nominal_equation(result)
    if not (nominal and (limits or job.tolerance)):
        return None, []
    judged = _along_curve(job, limits, lambda t90: nominal.temperature(curve.resistance(t90)), U_at)
    for number, at in job.point_names.items():
        error = result.quantities[f"error {at}"]
        judged.append((job.points[number - 1].temperature, error.value, error.U))
    if limits:
        within = [(*row, limits.tolerance(row[0])) for row in judged if not limits.outside(row[0])]
        text = f"class {limits.name} of IEC 60751, ±({limits.at_zero:g} K + {limits.growth:g} |t|)"
    else:
        assert job.tolerance
        within = [(*row, job.tolerance.value) for row in judged]
        text = f"± {job.tolerance.value:g} K"
    flags = ["class-undefined"] if len(within) < len(judged) else []
    if not within:
        return None, flags
    rule = job.decision_rule or _DEFAULT_RULE
    verdicts = (statement.verdict(rule, error, U, -most, most) for _, error, U, most in within)
    verdict = statement.worst(verdicts)
    subject = f"the error from {min(within)[0]:g} °C to {max(within)[0]:g} °C"
    if verdict == "pass" and (unchecked := result.details.get(UNCHECKED)):
        subject = _without_unchecked(job, limits, str(unchecked))
    return Conformity(verdict, statement.RULES[rule], text, subject), flags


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


def _without_unchecked(
    job: CalibrationSettings, limits: ToleranceClass | None, unchecked: str
) -> str:
    points: Sequence[float] = sorted({point.temperature for point in job.points})
    named = ", ".join(f"{t:g} °C" for t in points if not (limits and limits.outside(t)))
    return f"the error at {named} only, as the curve is unchecked {unchecked}"
