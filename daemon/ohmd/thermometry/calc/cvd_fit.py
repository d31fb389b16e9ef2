"""`ohmd calc cvd-fit`: R0, A, B and C of a platinum sensor, with their covariance."""

import argparse
import math
import textwrap
from collections.abc import Mapping
from functools import partial

from ohmd.errors import InputError
from ohmd.methods.thermometry import C_SHOWS_BELOW, CLASSES, Cvd, Number, cvd_unknowns, fit_cvd
from ohmd.metrology import Estimate, Input, normal, propagate
from ohmd.terminal.render import WIDTH
from ohmd.terminal.table import Table
from ohmd.terminal.values import positive_number, quantity
from ohmd.thermometry.calc import _options as options
from ohmd.thermometry.calc._class_verdict import ClassVerdict, judge, usual_nominal
from ohmd.thermometry.calc._conversion import Converter, convert
from ohmd.thermometry.calc._fits import (
    FROM_RESIDUALS,
    Points,
    add_common_u_t,
    as_estimates,
    fit_table,
    make_points,
    notes_on_common_errors,
    shows_scatter,
    with_common_errors,
)
from ohmd.thermometry.calc._points_file import PointsFile, add_points_file, read_points_file
from ohmd.thermometry.calc._unchecked import FIT_UNCHECKED, Unchecked
from ohmd.thermometry.cvd import CallendarVanDusen, CvdEquation, is_usual
from ohmd_drivers.markings import without_sensor_name

SUMMARY = "fit the Callendar-Van Dusen coefficients of IEC 60751 to points"
_EXAMPLES = """\
  ohmd calc cvd-fit --resistance 0=100.02 --resistance 100=138.53 \\
      --resistance 200=175.89 --u-t 0.005 --table 0:200:50
  ohmd calc cvd-fit --file points.csv --common-u-t 10mK --class A
"""
_UNITS = {"r0": "ohm", "a": "1/K", "b": "1/K^2", "c": "1/K^4"}
# In kelvin: a bath seldom lands right on the end of the range that it is to cover.
_SPAN_MARGIN = 1.0
_WORST_METER = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_examples(parser, _EXAMPLES)
    for option, metavar, meaning, unit in (
        ("--resistance", "POINT=OHM", "at a temperature in degC or a fixed point; repeat", "ohm"),
        ("--u-resistance", "[POINT=]OHM", "standard uncertainty, of one point or of each", "ohm"),
        ("--u-t", "[POINT=]K", "the same of the temperature (default: from the residuals)", "K"),
    ):
        options.add_pairs(parser, option, metavar, meaning, unit)
    add = parser.add_argument
    add_common_u_t(parser)
    add(
        "--common-u-resistance",
        type=quantity("1", options.amount),
        metavar="FRACTION",
        help="the same of all resistances, relative, such as 10ppm for the meter's standard",
    )
    add(
        "--class",
        dest="tolerance_class",
        metavar="NAME",
        help=f"judge the points against a class: {', '.join(CLASSES)}",
    )
    add("--element", choices=["wire", "film"], help="for the class's range (default: film)")
    add(
        "--nominal",
        type=lambda text: positive_number(str(without_sensor_name(text)), "ohm"),
        metavar="OHM",
        help="R0 for the class (default: the usual value that is near, such as 100)",
    )
    options.add_table(parser)
    add_points_file(parser, has_w=False)


def calculate(arguments: argparse.Namespace) -> Table:
    for option in ("element", "nominal"):
        if getattr(arguments, option) and not arguments.tolerance_class:
            raise InputError(f"--{option} needs --class")
    file = read_points_file(arguments, has_w=False)
    points, common = _points(arguments, file), _common_errors(arguments)
    t90, ohms = points.values()
    coefficients, flags, notes, scatter = _fit(points, common)
    sensor = Cvd(**{name: each.value for name, each in coefficients.items()})
    low, high = min(t90) - _SPAN_MARGIN, max(t90) + _SPAN_MARGIN
    if not is_usual(sensor):
        advice = (
            "These coefficients are unusual for platinum, and hold only between the points. "
            f"Give 'ohmd calc cvd' --range {min(t90):z.12g}:{max(t90):z.12g} with them."
        )
        notes.append(textwrap.fill(advice, WIDTH))
    verdict = ClassVerdict({}, [], [])
    if arguments.tolerance_class:
        nominal = arguments.nominal or usual_nominal(sensor.r0)
        errors = _errors(points, common, scatter, nominal)
        verdict = judge(arguments.tolerance_class, arguments.element, nominal, errors)
    u = points.scatter(lambda t, r: sensor.temperature(r) - t)
    # R0 is a value of the curve too, so a table alone can do without 0 °C.
    also_at = [] if arguments.table else [0.0]
    unchecked = Unchecked.of(partial(CallendarVanDusen.fit, u=u), t90, ohms, u, also_at)
    details = verdict.details | unchecked.details

    def flags_at(t: Number) -> dict[str, Number]:
        return dict.fromkeys(flags + verdict.flags, True) | {
            "outside-range": sensor.outside(t) | (t < low) | (t > high),
            "standard-c": "c" not in coefficients and t < C_SHOWS_BELOW,
            FIT_UNCHECKED: unchecked.at(t) if arguments.table else bool(unchecked.stretches),
        }

    notes += verdict.notes + unchecked.notes
    if arguments.table:
        converter = Converter("cvd-fit", Cvd, coefficients, flags_at, notes=notes, details=details)
        return file.with_findings(convert(converter, arguments.table, from_temperature=True))
    older = CvdEquation(sensor, "c" in coefficients).other_forms
    notes.insert(
        0, "Also written as " + ", ".join(f"{name} = {value:.9g}" for name, value in older.items())
    )
    residuals = {}
    if len(t90) > len(coefficients):
        notes.insert(1, "Residuals are the fitted temperature less the point's.")
        for name, t, r in zip(points.names, t90, ohms, strict=True):
            residuals[f"residual({name})"] = sensor.temperature(r) - t
    ends = flags_at(min(t90)), flags_at(max(t90))
    raised = [flag for flag in ends[0] if ends[0][flag] or ends[1][flag]]
    return file.with_findings(
        fit_table("cvd-fit", coefficients, _UNITS, residuals, raised, notes, older | details)
    )


def _points(arguments: argparse.Namespace, file: PointsFile) -> Points:
    given = [(options.point_label(name), r) for name, r in file.resistance + arguments.resistance]
    nominal = {label: options.nominal(label) for label, _ in given}
    return make_points(
        "r",
        given,
        nominal,
        options.by_point(arguments.u_resistance, "--u-resistance", nominal),
        options.by_point(file.u_t_of_points + arguments.u_t, "--u-t", nominal),
        [u for _, u in file.u_t],
    )


def _common_errors(arguments: argparse.Namespace) -> dict[str, Input]:
    if (arguments.common_u_resistance or 0) >= _WORST_METER:
        raise InputError("--common-u-resistance is relative, such as 10ppm, and must be under 1 %")
    given = {"common(t)": arguments.common_u_t, "common(r)": arguments.common_u_resistance}
    return {name: normal(0, u) for name, u in given.items() if u}


def _shifted(t90: Number, ohms: Number, errors: Mapping[str, Number]) -> tuple[Number, Number]:
    return t90 + errors.get("common(t)", 0.0), ohms * (1 + errors.get("common(r)", 0.0))


def _fit(
    points: Points, common: Mapping[str, Input]
) -> tuple[dict[str, Estimate], list[str], list[str], Input]:
    """The coefficients, flags and notes, and the scatter of a point if only residuals show it."""
    t90, ohms = points.values()
    names = cvd_unknowns(t90, ohms)
    rough = Cvd.through(t90, ohms)
    rough.require_platinum(t90)
    u = points.scatter(lambda t, r: r - rough.resistance(t))
    spare, notes, scatter = len(t90) - len(names), [], normal(0, 0)

    def fitted(t90: list[Number], ohms: list[Number]) -> dict[str, Number]:
        sensor = Cvd.through(t90, ohms, u and [1 / each for each in u])
        return {name: getattr(sensor, name) for name in names}

    def moved_by(errors: Mapping[str, Number]) -> dict[str, Number]:
        pairs = [_shifted(t, r, errors) for t, r in zip(t90, ohms, strict=True)]
        return fitted([t for t, _ in pairs], [r for _, r in pairs])

    misses = [rough.temperature(r) - t for t, r in zip(t90, ohms, strict=True)]
    if spare and not points.uncertain and shows_scatter(misses):
        coefficients = as_estimates(fit_cvd(t90, ohms).coefficients)
        scatter = normal(0, math.hypot(*misses) / math.sqrt(spare), spare)
        notes.append(FROM_RESIDUALS)
    else:
        coefficients = propagate(lambda **inputs: fitted(*points.split(inputs)), points.inputs)
    flags = points.repeat_flags() or (list(fit_cvd(t90, ohms, u).flags) if u else [])
    notes = notes_on_common_errors(notes, points, spare=spare, has_common=bool(common))
    return with_common_errors(coefficients, moved_by, common), flags, notes, scatter


def _errors(
    points: Points, common: Mapping[str, Input], scatter: Input, nominal: float
) -> dict[str, tuple[float, Estimate]]:
    """Of the points as measured: the fitted curve would hide one that is out of tolerance."""

    def error(t: Number, r: Number, scatter: Number, **errors: Number) -> Number:
        t, r = _shifted(t, r, errors)
        return Cvd(nominal).temperature(r) - t + scatter

    return {
        name: (value, propagate(error, {"t": t, "r": r, "scatter": scatter, **common}))
        for name, value, t, r in zip(
            points.names, points.values()[0], *points.split(points.inputs), strict=True
        )
    }
