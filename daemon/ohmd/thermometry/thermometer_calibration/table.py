"""A calibrated thermometer's table and verdict. They follow from its results alone."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ohmd.calibrations.combination import combine_quantity
from ohmd.messages import RunResult
from ohmd.methods.thermometry import ToleranceClass, tolerance_class
from ohmd.result_details import Conformity
from ohmd.results import Quantity, Result, as_printed
from ohmd.runs import budget, statement
from ohmd.runs.linearised import Linearised, derive
from ohmd.thermometry.cmc import point_on
from ohmd.thermometry.covariance import covariance_of_mean
from ohmd.thermometry.curve import Equation, curve_called
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings

_DEFAULT_RULE: statement.Rule = "three-way"
_INTERVALS = 12  # The curve is judged at least this finely over the calibrated range.
Judged = tuple[float, float, float]  # a temperature, the error there, and its U


def with_table(job: CalibrationSettings, result: Result, runs: Sequence[RunResult] = ()) -> Result:
    """`runs` are the repeats of which the result is the mean, if it is one."""
    curve = _equation(result, {name: one.value for name, one in result.quantities.items()})
    listed = _table_temperatures(job)
    # The verdict must not depend on which rows the table happens to have.
    temperatures = sorted({*listed, *_evenly_spaced(job), *_corners_of_class(job, result)})
    results: Sequence[Result] = runs or [result]
    each = [_curve_errors(one, curve, temperatures) for one in results]
    errors = [combine_quantity(runs, row) if runs else row[0] for row in zip(*each, strict=True)]
    errors = [
        job.stated(error.model_copy(update={"operating_points": [point_on(curve, t90)]}))
        for t90, error in zip(temperatures, errors, strict=True)
    ]
    rows = []
    for t90, error in zip(temperatures, errors, strict=True):
        slope = curve.slope(t90)
        row = {"t90_degC": t90, "R_ohm": float(curve.resistance(t90)), "slope_ohm_per_K": slope}
        if nominal := _standard_curve(result):
            row["error_K"] = float(nominal.temperature(row["R_ohm"])) - t90
        # A table prints two digits, which must not take a U below the CMC.
        U = error.U if error.U_evaluated is None else float(as_printed(error)[1])
        rows.append(row | {"U_K": U, "U_ohm": U * abs(slope)})
    table = [row for row in rows if row["t90_degC"] in listed]
    conformity, found = _conformity(job, result, rows)
    at = dict(zip(temperatures, errors, strict=True))
    if any(at[t90].U_evaluated is not None for t90 in listed):
        found.append(statement.RAISED)
    changes: dict[str, Any] = {"table": table}
    changes["flags"] = sorted({*result.flags, *found})
    changes["warnings"] = sorted({*result.warnings, *found} - {statement.RAISED})
    tabled = result.model_copy(update=changes).with_conformity(conformity)
    return tabled.with_covariances(covariance_of_mean(result, runs)) if runs else tabled


def _evenly_spaced(job: CalibrationSettings) -> list[float]:
    return [round(float(one), 6) for one in np.linspace(*job.calibrated_range, _INTERVALS + 1)]


def _class_of(result: Result) -> ToleranceClass | None:
    name, element = (result.details.get(key) for key in ("tolerance_class", "element"))
    return tolerance_class(str(name), str(element) if element else None) if name else None


def _corners_of_class(job: CalibrationSettings, result: Result) -> list[float]:
    """The ends of its range, and 0 °C, where it is narrowest."""
    (coldest, hottest), limits = job.calibrated_range, _class_of(result)
    corners = (limits.low, 0.0, limits.high) if limits else ()
    return [float(one) for one in corners if coldest <= one <= hottest]


def _table_temperatures(job: CalibrationSettings) -> list[float]:
    (coldest, hottest), step = job.calibrated_range, job.table_step
    multiples = range(math.ceil(coldest / step), math.floor(hottest / step) + 1)
    return sorted({round(one, 6) for one in (coldest, hottest, *(n * step for n in multiples))})


def _coefficient_names(result: Result) -> list[str]:
    return str(result.details["curve_coefficients"]).split()


def _equation(result: Result, values: Mapping[str, Any]) -> Equation:
    coefficients = {name: values[name] for name in _coefficient_names(result)}
    return curve_called(str(result.details["curve"])).equation_of(coefficients)


def _standard_curve(result: Result) -> Equation | None:
    nominal = result.details.get("iec_60751_r0_ohm")
    return curve_called("cvd").typical(float(nominal)) if nominal else None


def _curve_errors(result: Result, curve: Equation, temperatures: Sequence[float]) -> list[Quantity]:
    """How many kelvins the result's curve lies from `curve`, at each temperature."""
    names = _coefficient_names(result)

    def departures(values: Sequence[Any]) -> dict[str, Any]:
        own = _equation(result, dict(zip(names, values, strict=True)))
        return {
            repr(t90): (own.resistance(t90) - curve.resistance(t90)) / curve.slope(t90)
            for t90 in temperatures
        }

    rows = derive(departures, [Linearised.of(result.quantities[name]) for name in names])
    return [budget.evaluate(row, "K").quantity for row in rows.values()]


def _conformity(
    job: CalibrationSettings, result: Result, table: Sequence[Mapping[str, float]]
) -> tuple[Conformity | None, list[str]]:
    """Return the verdict and its flags. The points are judged, and the curve between them too."""
    judged: list[Judged] = [
        (row["t90_degC"], row["error_K"], row["U_K"]) for row in table if "error_K" in row
    ]
    for number, at in job.point_names.items():
        if error := result.quantities.get(f"error {at}"):
            judged.append((job.points[number - 1].temperature, error.value, error.U))
    if limits := _class_of(result):
        within = [(*one, limits.tolerance(one[0])) for one in judged if not limits.outside(one[0])]
        text = f"class {limits.name} of IEC 60751, ±({limits.at_zero:g} K + {limits.growth:g} |t|)"
    elif job.tolerance:
        within = [(*one, job.tolerance.value) for one in judged]
        text = f"± {job.tolerance.value:g} K"
    else:
        return None, []
    flags = ["class-undefined"] if len(within) < len(judged) else []
    if not within:
        return None, flags
    rule = job.decision_rule or _DEFAULT_RULE
    verdicts = [statement.verdict(rule, error, U, -most, most) for _, error, U, most in within]
    coldest, hottest = min(within)[0], max(within)[0]
    subject = f"the error from {coldest:g} °C to {hottest:g} °C"
    return Conformity(statement.worst(verdicts), statement.RULES[rule], text, subject), flags
