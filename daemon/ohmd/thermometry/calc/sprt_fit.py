"""`ohmd calc sprt-fit`: an SPRT's coefficients from fixed points or comparison points."""

import argparse
from collections.abc import Mapping, Sequence

import numpy as np

from ohmd.errors import InputError
from ohmd.methods.thermometry import (
    CERTIFICATE_TOLERANCE,
    FIXED_POINTS,
    Number,
    Sprt,
    Subrange,
    reference_ratio,
    require_positive,
    subrange,
    water_factor,
)
from ohmd.metrology import Estimate, Fit, Input, least_squares, normal, propagate
from ohmd.terminal.table import Table
from ohmd.terminal.values import quantity
from ohmd.thermometry.calc import _options as options
from ohmd.thermometry.calc._conversion import Converter, SprtCurve, convert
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
from ohmd.thermometry.calc._points_file import add_points_file, read_points_file
from ohmd.thermometry.calc._unchecked import FIT_UNCHECKED, Unchecked
from ohmd.thermometry.calc._water_rows import without_water
from ohmd.thermometry.curve import WATER_T90
from ohmd.thermometry.its90 import Its90Equation

SUMMARY = "find an SPRT's ITS-90 coefficients, or check a certificate's"
_EXAMPLES = """\
  ohmd calc sprt-fit --subrange 8 --w Sn=1.8926 --w Zn=2.5688
  ohmd calc sprt-fit --subrange 8 --w Sn=1.8926 --w Zn=2.5688 \\
      --u-t H2O=1e-4 --u-t Sn=3e-4 --u-t Zn=5e-4 --table 0:400:50

A POINT is a temperature in degC or one of
  """ + " ".join(FIXED_POINTS)
_WATER = "H2O"
_NEAR = 1.0  # A comparison this near a fixed point, in kelvins, stands in for it.
_WATER_INPUT = f"error({_WATER})"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_examples(parser, _EXAMPLES)
    add = parser.add_argument
    add("--subrange", type=int, required=True, metavar="N", help="1 to 11, as on certificates")
    add("--rtpw", type=quantity("ohm", options.number), metavar="OHM", help="R in the water cell")
    for option, metavar, meaning, *unit in (
        ("--w", "POINT=W", "a calibration point; repeat"),
        ("--resistance", "POINT=OHM", "the same as a resistance; needs --rtpw", "ohm"),
        ("--depth", "[POINT=]M", "of the sensor below the liquid's surface, in metres", "m"),
        ("--pressure", "[POINT=]PA", "over a melting or freezing point, in pascals", "Pa"),
        ("--u-w", "[POINT=]U", "standard uncertainty of W, of one point or of each"),
        ("--u-t", "[POINT=]K", "the same of the temperature; that of H2O is common to all W", "K"),
    ):
        options.add_pairs(parser, option, metavar, meaning, *unit)
    add_common_u_t(parser)
    options.add_pairs(
        parser, "--coefficient", "NAME=VALUE", "check a printed one against the points", signed=True
    )
    add(
        "--tolerance",
        type=quantity("K", options.amount),
        metavar="K",
        help=f"of that check (default: {CERTIFICATE_TOLERANCE})",
    )
    options.add_table(parser)
    add_points_file(parser, has_w=True)


def calculate(arguments: argparse.Namespace) -> Table:
    file = read_points_file(arguments, has_w=True)
    water = without_water(file, has_rtpw=arguments.rtpw is not None)
    # The points of the file come first, as if they had been typed.
    more = {
        "rtpw": water.rtpw or arguments.rtpw,
        "resistance": water.rest.resistance + arguments.resistance,
        "w": water.rest.w + arguments.w,
        "u_t": water.u_t + water.rest.u_t_of_points + arguments.u_t,
        "u_of_rows": [u for _, u in water.rest.u_t],
        "u_change": water.u_change,
    }
    return water.rest.with_findings(_calculate(argparse.Namespace(**vars(arguments) | more)))


def _calculate(arguments: argparse.Namespace) -> Table:
    part = subrange(arguments.subrange)
    points, water, rtpw = _read_points(arguments, part)
    t90, w = points.values()
    coefficients, flags, notes = _fit(part, points, water, arguments.common_u_t, arguments.u_change)
    sprt = Sprt({part.number: {name: each.value for name, each in coefficients.items()}})
    sprt.require_platinum()
    if (points.uncertain or arguments.common_u_t) and not water.u:
        notes.append("The water point is taken as exact; --u-t H2O=K gives it an uncertainty.")
    for each in sprt.criteria():
        verdict = "meets" if each.met else "FAILS"
        notes.append(f"W({each.point}) = {each.w:.8f} {verdict} the SPRT limit, {each.limit}.")
    if not sprt.is_acceptable():
        flags.append("not-an-sprt")
    elif not all(each.met for each in sprt.criteria()):
        notes.append("ITS-90 asks for only one of the limits at mercury and gallium.")
    if not part.is_spanned_by(t90):
        flags.append("span-mismatch")
    unchecked = _unchecked(part, points, sprt)
    notes += unchecked.notes

    misses = {"residual": sprt.misses(t90, w)} if len(w) > len(coefficients) else {}
    if printed := _printed(arguments, part):
        misses["miss"] = printed.misses(t90, w)
        tolerance = CERTIFICATE_TOLERANCE if arguments.tolerance is None else arguments.tolerance
        if printed.reproduces(t90, w, tolerance):
            notes.append(f"The given coefficients reproduce the points within {tolerance} K.")
        else:
            flags.append("inconsistent-certificate")

    if arguments.table:

        def curve(**inputs: Number) -> SprtCurve:
            factor = water_factor(inputs.pop(_WATER_INPUT))
            return SprtCurve(Sprt({part.number: inputs}), (rtpw or 1.0) * factor)

        converter = Converter(
            "sprt-fit",
            curve,
            {**coefficients, _WATER_INPUT: water},
            lambda t: (
                dict.fromkeys(flags, True)
                | {"outside-range": sprt.outside(t), FIT_UNCHECKED: unchecked.at(t)}
            ),
            has_resistance=rtpw is not None,
            notes=notes,
            details=unchecked.details,
        )
        return convert(converter, arguments.table, from_temperature=True)
    if rtpw is not None:
        inputs = {_WATER_INPUT: water}
        coefficients["rtpw"] = propagate(lambda **x: rtpw * water_factor(x[_WATER_INPUT]), inputs)
    in_kelvin = {
        f"{kind}({name})": miss
        for kind, found in misses.items()
        for name, miss in zip(points.names, found, strict=True)
    }
    flags += [FIT_UNCHECKED] if unchecked.stretches else []
    units = {"rtpw": "ohm"}
    return fit_table("sprt-fit", coefficients, units, in_kelvin, flags, notes, unchecked.details)


def _unchecked(part: Subrange, points: Points, sprt: Sprt) -> Unchecked:
    """Check a fit to comparison points. Between its own fixed points, the scale is the curve."""
    t90, w = points.values()
    if all(min(abs(t - FIXED_POINTS[name].t90) for t in t90) <= _NEAR for name in part.points):
        return Unchecked()
    u = points.scatter(lambda t, own: sprt.temperature(own) - t)

    def fit(temperatures: Sequence[Number], ratios: Sequence[Number]) -> Its90Equation:
        """The water point comes last, and every W is a ratio to it."""
        water = ratios[-1] / water_factor(temperatures[-1] - WATER_T90)
        own = [ratio / water for ratio in ratios[:-1]]
        found = part.fit(temperatures[:-1], own, u and [1 / each for each in u])
        return Its90Equation(water, Sprt({part.number: found}))

    return Unchecked.of(fit, [*t90, WATER_T90], [*w, 1.0], u and [*u, min(u)])


def _read_points(
    arguments: argparse.Namespace, part: Subrange
) -> tuple[Points, Input, float | None]:
    """The corrected points, the error of the water cell, and the corrected R(0.01 degC)."""
    if arguments.rtpw is not None:
        require_positive(arguments.rtpw, "--rtpw")
    elif arguments.resistance:
        raise InputError("--resistance needs --rtpw")
    ratios = arguments.w + [(name, ohms / arguments.rtpw) for name, ohms in arguments.resistance]
    given = [(options.point_label(name), w) for name, w in ratios]
    labels = list(dict.fromkeys(label for label, _ in given))
    cells = [label for label in labels if label in FIXED_POINTS]
    if _WATER in cells or ("0.01", 1) in given:
        raise InputError("W is 1 at the water point: leave it out, or give it as --rtpw")
    for name in cells:
        if name not in part.points and not part.low <= FIXED_POINTS[name].t90 <= part.high:
            raise InputError(
                f"{name} lies outside sub-range {part.number}, which has {', '.join(part.points)}"
            )
    depths = options.by_point(arguments.depth, "--depth", [*cells, _WATER])
    open_cells = [name for name in cells if not FIXED_POINTS[name].triple]
    pressures = options.by_point(arguments.pressure, "--pressure", open_cells)
    # A slip of the unit would give a correction that looks like any other.
    if any(depth > 1 for depth in depths.values()):
        raise InputError("--depth is in metres, and no cell is deeper than 1")
    if not all(1e4 <= pressure <= 1e6 for pressure in pressures.values()):
        raise InputError("--pressure is in pascals, from 1e4 to 1e6")
    t90 = {label: options.nominal(label) for label in labels}
    for name in (*cells, _WATER):
        t90[name] = FIXED_POINTS[name].temperature(depths.get(name, 0.0), pressures.get(name))
    factor = float(water_factor(t90[_WATER] - FIXED_POINTS[_WATER].t90))
    u_t90 = options.by_point(arguments.u_t, "--u-t", [*labels, _WATER])
    u_w = options.by_point(arguments.u_w, "--u-w", labels)
    corrected = [(label, w * factor) for label, w in given]
    points = make_points("w", corrected, t90, u_w, u_t90, arguments.u_of_rows)
    return points, normal(0, u_t90.get(_WATER, 0)), arguments.rtpw and arguments.rtpw / factor


def _fit(
    part: Subrange, points: Points, water: Input, common_u: float | None, u_change: Sequence[float]
) -> tuple[dict[str, Estimate], list[str], list[str]]:
    """`u_change` has the relative u that a change at the water point gives each W of a file."""
    t90, w = points.values()
    rough = part.fit(t90, w)
    has_spare = len(w) > len(rough)

    def misfit(t: Number, own: Number) -> Number:
        return own - reference_ratio(t, from_ice=part.from_ice)

    def regression(u: list[float] | None) -> Fit:
        gaps = misfit(np.array(t90), np.array(w))
        return least_squares(lambda x, **found: part.deviation(x, found), w, gaps, rough, u=u)

    u = points.scatter(misfit)
    weights = u and [1 / each for each in u]

    def model(**inputs: Number) -> dict[str, Number]:
        temperatures, ratios = points.split(inputs)
        factor = water_factor(inputs.get(_WATER_INPUT, 0.0))
        return part.fit(temperatures, [each / factor for each in ratios], weights)

    def moved_by(errors: Mapping[str, Number]) -> dict[str, Number]:
        changes = (errors.get(f"change({name})", 0.0) for name in points.names)
        ratios = [own * (1 + change) for own, change in zip(w, changes, strict=True)]
        return part.fit([t + errors.get("common(t)", 0.0) for t in t90], ratios, weights)

    flags, notes = [], []
    misses = Sprt({part.number: rough}).misses(t90, w)
    if has_spare and not points.uncertain and shows_scatter(misses):
        if "d" in rough:
            raise InputError("sub-range 6 is fitted in two steps: give spare points --u-t or --u-w")
        coefficients, notes = as_estimates(regression(None).coefficients), [FROM_RESIDUALS]
    else:
        coefficients = propagate(model, points.inputs | ({_WATER_INPUT: water} if water.u else {}))
        flags = points.repeat_flags() or (list(regression(u).flags) if has_spare and u else [])
    common = {"common(t)": normal(0, common_u)} if common_u else {}
    # Each fixed point has a cell of its own, so only a comparison has a reference to share.
    spare = 0 if set(points.labels) <= FIXED_POINTS.keys() else len(w) - len(rough)
    notes = notes_on_common_errors(notes, points, spare=spare, has_common=bool(common))
    # Alone, the change at the water point would pass for the whole uncertainty.
    if common or any(each.u for each in coefficients.values()):
        changes = zip(points.names, u_change, strict=False)
        common |= {f"change({name})": normal(0, size) for name, size in changes if size}
    return with_common_errors(coefficients, moved_by, common), flags, notes


def _printed(arguments: argparse.Namespace, part: Subrange) -> Sprt | None:
    if not arguments.coefficient:
        if arguments.tolerance is not None:
            raise InputError("--tolerance needs --coefficient")
        return None
    names = [
        (part.printed_name(name.lower()) if len(name) == 1 else name, value)
        for name, value in arguments.coefficient
    ]
    printed = Sprt.from_certificate(options.unique(names, "--coefficient"))
    if list(printed.coefficients) != [part.number]:
        raise InputError(f"--coefficient must give those of sub-range {part.number}, and no others")
    return printed
