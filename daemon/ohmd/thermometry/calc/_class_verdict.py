"""Whether a sensor's calibration points lie within a tolerance class of IEC 60751."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

from ohmd.errors import InputError
from ohmd.methods.thermometry import ToleranceClass, tolerance_class
from ohmd.metrology import Estimate, conformity
from ohmd.result_details import Conformity
from ohmd.terminal.render import WIDTH

_USUAL_NOMINALS = (10, 20, 25, 50, 100, 200, 500, 1000, 2000, 10000)
_RULE = (
    "pass if each point's error ± U is within the tolerance, fail if one is wholly outside it, "
    "and otherwise undecided"
)


@dataclass(frozen=True)
class ClassVerdict:
    details: dict[str, str | float]
    flags: list[str]
    notes: list[str]


def usual_nominal(r0: float) -> float:
    for nominal in _USUAL_NOMINALS:
        if abs(r0 / nominal - 1) < 0.01:
            return nominal
    raise InputError(f"R0 = {r0:.6g} ohm is near no usual nominal value: give --nominal")


def judge(
    name: str, element: str | None, nominal: float, errors: Mapping[str, tuple[float, Estimate]]
) -> ClassVerdict:
    """`errors` has each point's temperature, and its error against the standard's curve in K."""
    grade = tolerance_class(name, element)
    verdicts = _verdicts(grade, errors)
    verdict = _overall(verdicts)
    notes = [f"Class {grade.name} at a nominal {nominal:g} ohm: {verdict}."]
    judged = ", ".join(f"{t90:g} °C" for t90 in sorted({errors[point][0] for point in verdicts}))
    for point, (t90, error) in errors.items():
        found = f"  at {point}: error {error.value:+z.4f} K, U {error.U:.4f} K"
        if point in verdicts:
            notes.append(f"{found}, tolerance {grade.tolerance(t90):.4f} K, {verdicts[point]}")
        else:
            notes.append(f"{found}, not judged")
    details: dict[str, str | float] = {"class": grade.name, "nominal_ohm": nominal}
    details |= Conformity(
        verdict, _RULE, subject=judged and f"the error at {judged} only"
    ).details()
    # A class counts here only if it covers every point.
    for other in (tolerance_class(one, element) for one in ("AA", "A", "B", "C")):
        own = _verdicts(other, errors)
        if len(own) == len(errors) and _overall(own) == "pass":
            details["tightest_class"] = other.name
            notes.append(f"The tightest class that all the points pass is {other.name}.")
            break
    notes.append("Only the points are judged, and not the curve between them.")
    notes.append(textwrap.fill(f"The rule is: {_RULE}.", WIDTH))
    return ClassVerdict(details, ["class-undefined"] if len(verdicts) < len(errors) else [], notes)


def _verdicts(
    grade: ToleranceClass, errors: Mapping[str, tuple[float, Estimate]]
) -> dict[str, str]:
    return {
        point: conformity(error, -grade.tolerance(t90), grade.tolerance(t90))
        for point, (t90, error) in errors.items()
        if not grade.outside(t90)
    }


def _overall(verdicts: Mapping[str, str]) -> str:
    if "fail" in verdicts.values():
        return "fail"
    return "pass" if set(verdicts.values()) == {"pass"} else "undecided"
