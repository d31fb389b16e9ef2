"""What a certificate and the page say of a thermometer calibration."""

from collections.abc import Iterator
from itertools import product

from ohmd.methods.thermometry import Cvd
from ohmd.notation import with_unit
from ohmd.results import Result, as_printed, figure
from ohmd.runs.artefact import Fact
from ohmd.runs.description import Column, FittedCurve, Plot, PointTable
from ohmd.thermometry.covariance import covariance_fact
from ohmd.thermometry.curve import curve_called
from ohmd.thermometry.labels import AT_POINTS
from ohmd.thermometry.stored_curve import UNCHECKED
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings
from ohmd.thermometry.thermometer_calibration.verdict import class_of, limits_at

METHOD = (
    "The thermometer was compared with a reference thermometer in a bath, at each point once the "
    "bath was stable. The thermometers were read in order and then in reverse, which cancels a "
    "linear drift of the bath. Each resistance was carried from the temperature of the bath to "
    "that of its point. Where a curve is stated, it was fitted by least squares. An error is the "
    "temperature that the nominal curve gives for the resistance, less the true one."
)
METHOD_OF_INDICATOR = (
    "The thermometer was compared with a reference thermometer in a bath. At each point, once the "
    "bath was stable, the operator read its display, and the reference was read directly "
    "afterwards. An error is the indication less the true temperature."
)
DECIMALS = "decimals_of_display"  # the detail by which the result of an indicator is known
TABLE_NOTE = (
    "The table follows the fitted curve, and holds only between its first and last temperature. "
    "U is that of the calibration. It leaves out the user's own meter, and any later drift."
)
COLUMNS = {
    "t90_degC": Column("t₉₀", "degC", ".10g"),
    "R_ohm": Column("R", "ohm", ".5f", uncertainty="U_ohm"),
    "slope_ohm_per_K": Column("dR/dt", "ohm/K", "#.5g"),
    "error_K": Column("Error", "K", "z.4f", uncertainty="U_K"),
    "U_K": Column("U(t)", "K", "#.2g"),
    "U_ohm": Column("U(R)", "ohm", "#.2g"),
}


def probe_facts(result: Result) -> Iterator[Fact]:
    power = "at-measuring-current" in result.flags
    if DECIMALS not in result.details:
        yield "Values hold", "at the measuring current" if power else "at zero power"
    if "nominal_curve" in result.details:
        yield "Errors are against", str(result.details["nominal_curve"])
    if unchecked := result.details.get(UNCHECKED):
        yield "The curve is unchecked", str(unchecked)
    if "curve" not in result.details:
        yield "Results hold", "at the stated points only"
    if result.conformity and result.conformity.limits:
        yield "Tolerance", result.conformity.limits


def curve_facts(job: CalibrationSettings, result: Result) -> Iterator[Fact]:
    details, quantities = result.details, result.quantities
    if "curve" in details:
        yield "Curve", curve_called(str(details["curve"])).formula
        residuals = [
            f"{quantities[f'residual {at}'].value * 1e3:+z.1f} mK at {_point(job, number)}"
            for number, at in job.point_names.items()
        ]
        yield "Residuals of the fit", "; ".join(residuals).replace("-", "−")
    if change := quantities.get("hysteresis"):
        yield "Change at a repeated point", f"{change.value * 1e3:.1f} mK"
    if change := quantities.get("repeatability"):
        note = "This repeat is no test of hysteresis."
        yield (
            "Repeatability",
            f"The change at a repeated point was {change.value * 1e3:.1f} mK. {note}",
        )
    if "curve" in details:
        yield from covariance_fact(result)


def point_table(job: CalibrationSettings, result: Result) -> PointTable:
    """In the order measured."""
    names = {
        AT_POINTS[kind]: [f"{kind} {at}" for at in job.point_names.values()]
        for kind in ("resistance", "error")
    }
    limits = [limits_at(job, class_of(job, result), t90) for t90 in job.temperatures]
    tolerances = [_in_millikelvins(*ends) if ends else "" for ends in limits]
    return PointTable(
        "Temperature",
        [_point(job, number) for number in job.point_names],
        {heading: own for heading, own in names.items() if own[0] in result.quantities},
        {"Tolerance": tolerances} if any(tolerances) else {},
        figures=_as_displayed(job, result) if DECIMALS in result.details else {},
    )


def _as_displayed(job: CalibrationSettings, result: Result) -> dict[str, dict[str, str]]:
    """The mean of several repeats may need the digits of the error, as the reference does."""
    columns: dict[str, dict[str, str]] = {"Reference": {}, "Indication": {}}
    for at, (heading, column) in product(job.point_names.values(), columns.items()):
        name, own = f"{heading.lower()} {at}", int(result.details[DECIMALS])
        celsius, U = result.quantities[name].value, as_printed(result.quantities[f"error {at}"])[1]
        is_as_shown = heading == "Indication" and abs(celsius - round(celsius, own)) < 1e-9
        decimals = own if is_as_shown else max(own, 1 - U.adjusted())
        column[name] = f"{celsius:z.{decimals}f} °C".replace("-", "−")
    return columns


def fitted_curve(job: CalibrationSettings, result: Result) -> FittedCurve:
    names, places = str(result.details["curve_coefficients"]).split(), job.point_names.values()
    assumes_c = (
        result.details["curve"] == "cvd" and "C" not in names and job.calibrated_range[0] < 0
    )
    return FittedCurve(
        names,
        job.calibrated_range,
        job.temperatures,
        [f"resistance {at}" for at in places],
        [name for at in places if (name := f"error {at}") in result.quantities],
        {"C": figure(float(Cvd(100.0).c), "1/K^4")} if assumes_c else {},
    )


def error_plot(job: CalibrationSettings, result: Result) -> Plot:
    errors = [result.quantities[f"error {at}"] for at in job.point_names.values()]
    temperatures = job.temperatures
    # A class's limit has a corner at 0 °C, which is a row of the table if it is in the range.
    along = sorted({*temperatures, *(row["t90_degC"] for row in result.table)})
    limits = {t: ends for t in along if (ends := limits_at(job, class_of(job, result), t))}
    sides = [[(t, ends[side] * 1e3) for t, ends in limits.items()] for side in (1, 0)]
    curve = [(row["t90_degC"], row["error_K"] * 1e3) for row in result.table if "error_K" in row]
    return Plot(
        "The errors with their U" + (", and the tolerance (dashed)" if limits else ""),
        "t₉₀ / °C",
        "Error / mK",
        [(t, one.value * 1e3) for t, one in zip(temperatures, errors, strict=True)],
        bars=[one.U * 1e3 for one in errors],
        curves=[curve] if curve else [],
        limits=sides if limits else [],
        annex_only=False,
    )


def _in_millikelvins(low: float, high: float) -> str:
    if low == -high:
        return f"±{high * 1e3:.6g} mK"
    return f"{low * 1e3:+.6g} to {high * 1e3:+.6g} mK".replace("-", "−")


def _point(job: CalibrationSettings, number: int) -> str:
    point = job.numbered_points[number]
    return with_unit(point.temperature, "degC") + (" (check point)" if point.check else "")
