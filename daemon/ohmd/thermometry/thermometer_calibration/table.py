"""A calibrated thermometer's table, which follows from its results alone."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ohmd.calibrations.combination import combine_quantity
from ohmd.messages import RunResult
from ohmd.result_details import Conformity
from ohmd.results import Quantity, Result, as_printed
from ohmd.runs import budget, statement
from ohmd.runs.linearised import Linearised, derive
from ohmd.thermometry.cmc import point_on
from ohmd.thermometry.covariance import covariance_of_mean
from ohmd.thermometry.curve import Equation, curve_called
from ohmd.thermometry.shape import Shape, WithoutShape
from ohmd.thermometry.stored_curve import SHAPE, UNCHECKED
from ohmd.thermometry.thermometer_calibration.nominal import nominal_equation
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings
from ohmd.thermometry.thermometer_calibration.verdict import judge

_INTERVALS = 12  # U is evaluated at least this finely over the calibrated range.


def with_table(job: CalibrationSettings, result: Result, runs: Sequence[RunResult] = ()) -> Result:
    """`runs` are the repeats of which the result is the mean, if it is one."""
    if "curve" not in result.details:
        return _with_verdict(result, *judge(job, result))
    curve = _equation(result, {name: one.value for name, one in result.quantities.items()})
    listed = _table_temperatures(job)
    results: Sequence[Result] = runs or [result]
    shape = Shape.mean_of([Shape.read(run.details.get(SHAPE)) for run in results])
    # A stretch that one repeat leaves unchecked is unchecked in their mean too.
    unchecked = max((str(run.details.get(UNCHECKED, "")) for run in results), key=len)
    of_curve = {key: text for key, text in ((SHAPE, str(shape)), (UNCHECKED, unchecked)) if text}
    result = result.model_copy(update={"details": result.details | of_curve})
    # The verdict must not depend on which rows the table happens to have.
    temperatures = sorted({*listed, *_needed_for_verdict(job, shape)})
    each = [_curve_errors(run, curve, shape, temperatures) for run in results]
    errors = [combine_quantity(runs, row) if runs else row[0] for row in zip(*each, strict=True)]
    errors = [
        job.stated(error.model_copy(update={"operating_points": [point_on(curve, t90)]}))
        for t90, error in zip(temperatures, errors, strict=True)
    ]
    rows, nominal = [], nominal_equation(result)
    for t90, error in zip(temperatures, errors, strict=True):
        slope = curve.slope(t90)
        row = {"t90_degC": t90, "R_ohm": float(curve.resistance(t90)), "slope_ohm_per_K": slope}
        if nominal:
            row["error_K"] = float(nominal.temperature(row["R_ohm"])) - t90
        U = _as_tabled(error)
        in_ohms = {"unit": "ohm", "U": U * abs(slope), "U_evaluated": None}
        U_ohm = _as_tabled(job.raised_to_cmc(error.model_copy(update=in_ohms)))
        rows.append(row | {"U_K": U, "U_ohm": U_ohm})
    table = [row for row in rows if row["t90_degC"] in listed]
    conformity, found = judge(job, result, curve, {row["t90_degC"]: row["U_K"] for row in rows})
    at = dict(zip(temperatures, errors, strict=True))
    if any(at[t90].U_evaluated is not None for t90 in listed):
        found.append(statement.RAISED)
    tabled = _with_verdict(result.model_copy(update={"table": table}), conformity, found)
    return tabled.with_covariances(covariance_of_mean(result, runs)) if runs else tabled


def _with_verdict(result: Result, conformity: Conformity | None, flags: Sequence[str]) -> Result:
    changes = {"flags": sorted({*result.flags, *flags})}
    changes["warnings"] = sorted({*result.warnings, *flags} - {statement.RAISED})
    return result.model_copy(update=changes).with_conformity(conformity)


def _as_tabled(error: Quantity) -> float:
    """Return its U. A table prints two digits, which must not take that below the CMC."""
    return error.U if error.U_evaluated is None else float(as_printed(error)[1])


def _needed_for_verdict(job: CalibrationSettings, shape: Shape) -> list[float]:
    coldest, hottest = job.calibrated_range
    evenly = [round(float(t90), 6) for t90 in np.linspace(coldest, hottest, _INTERVALS + 1)]
    return [*evenly, *(t90 for t90 in shape.peaks() if coldest < t90 < hottest)]


def _table_temperatures(job: CalibrationSettings) -> list[float]:
    (coldest, hottest), step = job.calibrated_range, job.table_step
    multiples = range(math.ceil(coldest / step), math.floor(hottest / step) + 1)
    return sorted({round(one, 6) for one in (coldest, hottest, *(n * step for n in multiples))})


def _coefficient_names(result: Result) -> list[str]:
    return str(result.details["curve_coefficients"]).split()


def _equation(result: Result, values: Mapping[str, Any]) -> Equation:
    coefficients = {name: values[name] for name in _coefficient_names(result)}
    return curve_called(str(result.details["curve"])).equation_of(coefficients)


def _curve_errors(
    result: Result, curve: Equation, shape: Shape, temperatures: Sequence[float]
) -> list[Quantity]:
    """How many kelvins the result's curve lies from `curve`, at each temperature."""
    names = _coefficient_names(result)

    def departures(values: Sequence[Any]) -> dict[str, Any]:
        own = _equation(result, dict(zip(names, values, strict=True)))
        return {
            repr(t90): (own.resistance(t90) - curve.resistance(t90)) / curve.slope(t90)
            for t90 in temperatures
        }

    rows = derive(departures, [Linearised.of(result.quantities[name]) for name in names])
    sensor = str(result.details["curve_of"])

    def error(t90: float, x: budget.Inputs) -> Any:
        return rows[repr(t90)](WithoutShape(x)) + shape.error(x, sensor, t90)

    return [budget.evaluate(partial(error, t90), "K").quantity for t90 in temperatures]
