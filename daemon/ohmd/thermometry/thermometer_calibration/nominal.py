"""The curve against which a thermometer's errors are stated."""

from typing import NamedTuple

from ohmd.results import Result
from ohmd.thermometry.curve import Curve, Equation, curve_called
from ohmd.thermometry.sensor import Sensor

_COEFFICIENTS = "nominal_coefficients"


def _is_judged_by_iec_60751(sensor: Sensor) -> bool:
    return bool(sensor.tolerance) or sensor.curve_type.key == "cvd"


class NominalCurve(NamedTuple):
    equation: Equation
    name: str
    kind: type[Curve]


def nominal_curve(sensor: Sensor) -> NominalCurve | None:
    """Return what the sensor's errors are stated against."""
    if _is_judged_by_iec_60751(sensor):
        cvd = curve_called("cvd")
        return NominalCurve(cvd.typical(sensor.nominal), "IEC 60751", cvd)
    if declared := sensor.declared_curve:
        return NominalCurve(declared.equation, declared.description, type(declared))
    return None


def nominal_details(sensor: Sensor) -> dict[str, str | float]:
    """Return the details that name the nominal curve, and that `nominal_equation` reads."""
    if not (nominal := nominal_curve(sensor)):
        return {}
    terms = (f"{name}={float(value)!r}" for name, value in nominal.equation.coefficients.items())
    details: dict[str, str | float] = {"nominal_curve": nominal.name}
    details[_COEFFICIENTS] = " ".join([nominal.kind.key, *terms])
    return details | (
        {"iec_60751_r0_ohm": sensor.nominal} if _is_judged_by_iec_60751(sensor) else {}
    )


def nominal_equation(result: Result) -> Equation | None:
    """Return the curve against which the result's errors are stated."""
    if _COEFFICIENTS not in result.details:
        return None
    key, *terms = str(result.details[_COEFFICIENTS]).split()
    pairs = (term.split("=") for term in terms)
    return curve_called(key).equation_of({name: float(value) for name, value in pairs})
