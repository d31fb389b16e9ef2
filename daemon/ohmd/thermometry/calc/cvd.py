"""`ohmd calc cvd`: an industrial platinum sensor's resistance to temperature and back."""

import argparse

import numpy as np

from ohmd.errors import InputError
from ohmd.methods.thermometry import C_SHOWS_BELOW, CLASSES, Cvd, Number, tolerance_class
from ohmd.metrology import normal
from ohmd.results import Result
from ohmd.terminal.table import Table
from ohmd.terminal.values import quantity
from ohmd.thermometry.calc import _options as options
from ohmd.thermometry.calc._conversion import Converter, convert_as_asked
from ohmd.thermometry.cvd import as_abc, coefficient, is_usual

SUMMARY = "convert between resistance and temperature by IEC 60751 (Pt100)"
_EXAMPLES = """\
  ohmd calc cvd --r0 100 --resistance 138.5055
  ohmd calc cvd --r0 100 --table -100:400:50 --class A --element wire
"""
_NAMES = {"a": "A", "b": "B", "c": "C", "d": "D", "α": "alpha", "δ": "delta", "β": "beta"}
_UNUSUAL = "These coefficients are unusual for platinum. Check their signs on the certificate."
_SPAN_MARGIN = 1.0  # as in cvd-fit
_POSITIVE_C = "C is positive, where the standard's is negative. Check its sign on the certificate."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_examples(parser, _EXAMPLES)
    add = parser.add_argument
    add(
        "--r0",
        type=options.sensor_resistance,
        required=True,
        metavar="OHM",
        help="R at 0 degC",
    )
    add(
        "--coefficient",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="A, B, C and D, or alpha, delta and beta (default: the standard's)",
    )
    add(
        "--range",
        type=_span,
        metavar="FROM:TO",
        help="in degC, where the coefficients hold; those of a short range may then be unusual",
    )
    options.add_conversion(parser)
    add(
        "--u-r0",
        type=quantity("ohm", options.amount),
        metavar="OHM",
        help="standard uncertainty of R0",
    )
    add(
        "--class",
        dest="tolerance_class",
        metavar="NAME",
        help=f"add the limits of a class, for a nominal R0: {', '.join(CLASSES)}",
    )
    add("--element", choices=["wire", "film"], help="for the class's range (default: film)")


def calculate(arguments: argparse.Namespace) -> Result | Table:
    own = _coefficients(arguments.coefficient, has_range=bool(arguments.range))
    if arguments.element and not arguments.tolerance_class:
        raise InputError("--element needs --class")
    if own and arguments.tolerance_class:
        raise InputError("a class's limits follow from the nominal curve: leave out --coefficient")
    sensor = Cvd(arguments.r0, **own)
    sensor.require_platinum(arguments.range or ())
    low, high = arguments.range or (-np.inf, np.inf)
    grade = arguments.tolerance_class and tolerance_class(
        arguments.tolerance_class, arguments.element
    )

    def flags(t90: Number) -> dict[str, Number]:
        return {
            "outside-range": sensor.outside(t90)
            | (t90 < low - _SPAN_MARGIN)
            | (t90 > high + _SPAN_MARGIN),
            "standard-c": bool(own) and "c" not in own and t90 < C_SHOWS_BELOW,
            "class-undefined": bool(grade) and grade.outside(t90),
        }

    def limits(t90: Number) -> dict[str, Number]:
        if not grade:
            return {}
        undefined = grade.outside(t90)
        within = np.where(undefined, grade.low, t90)
        columns = (grade.tolerance(within), *grade.limits(arguments.r0, within))
        return {
            name: np.where(undefined, np.nan, column)
            for name, column in zip(("tolerance", "low", "high"), columns, strict=True)
        }

    notes = []
    if grade:
        notes.append(f"Class {grade.name} holds from {grade.low} to {grade.high} degC.")
    elif not is_usual(sensor):
        notes.append(_UNUSUAL)
    elif sensor.c > 0:
        notes.append(_POSITIVE_C)
    converter = Converter(
        "cvd",
        lambda r0=arguments.r0: Cvd(r0, **own),
        {} if arguments.u_r0 is None else {"r0": normal(arguments.r0, arguments.u_r0)},
        flags,
        notes=notes,
        extras=limits,
    )
    return convert_as_asked(converter, arguments)


def _span(text: str) -> tuple[float, float]:
    ends = [options.number(part, "degC") for part in text.split(":")]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise argparse.ArgumentTypeError(f"{text!r} is not a rising range such as 0:50")
    return ends[0], ends[1]


def _coefficients(words: list[str], *, has_range: bool) -> dict[str, float]:
    """As the keywords of `Cvd`."""
    pairs = []
    for word in words:
        name, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"--coefficient {word!r} is not of the form NAME=VALUE")
        name = name.strip().lower()
        pairs.append((_NAMES.get(name, name), value))
    try:
        given = as_abc(options.unique(pairs, "--coefficient"), has_range=has_range)
        if given and given.keys() - {"C", "D"} != {"A", "B"}:
            raise ValueError(
                f"give A and B, and C and D if there are any, not {', '.join(given)}; "
                "or give alpha, delta and beta"
            )
        return {
            name.lower(): coefficient(name, value, has_range=has_range)
            for name, value in given.items()
        }
    except ValueError as error:
        raise InputError(f"--coefficient: {error}") from None
