"""`ohmd calc cvd`: an industrial platinum sensor's resistance to temperature and back."""

import argparse

import numpy as np

from ohmd.cli.calc import _thermometry_options as options
from ohmd.cli.calc._thermometry_conversion import Thermometer, convert_as_asked
from ohmd.cli.table import Table
from ohmd.errors import InputError
from ohmd.methods.thermometry import C_SHOWS_BELOW, CLASSES, Cvd, Number, tolerance_class
from ohmd.metrology import normal
from ohmd.results import Result

SUMMARY = "convert between resistance and temperature by IEC 60751 (Pt100)"
_EXAMPLES = """\
  ohmd calc cvd --r0 100 --resistance 138.5055
  ohmd calc cvd --r0 100 --table -100:400:50 --class A --element wire
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_examples(parser, _EXAMPLES)
    add = parser.add_argument
    add("--r0", type=options.number, required=True, metavar="OHM", help="R at 0 degC")
    options.add_pairs(
        parser, "--coefficient", "NAME=VALUE", "A, B and C (default: the standard's)", signed=True
    )
    options.add_conversion(parser)
    add("--u-r0", type=options.amount, metavar="OHM", help="standard uncertainty of R0")
    add(
        "--class",
        dest="tolerance_class",
        metavar="NAME",
        help=f"add the limits of a class, for a nominal R0: {', '.join(CLASSES)}",
    )
    add("--element", choices=["wire", "film"], help="for the class's range (default: film)")


def calculate(arguments: argparse.Namespace) -> Result | Table:
    own = options.unique(((name.lower(), x) for name, x in arguments.coefficient), "--coefficient")
    if own and set(own) - {"c"} != {"a", "b"}:
        raise InputError(f"give A and B, and C if there is one, not {', '.join(own).upper()}")
    if arguments.element and not arguments.tolerance_class:
        raise InputError("--element needs --class")
    if own and arguments.tolerance_class:
        raise InputError("a class's limits follow from the nominal curve: leave out --coefficient")
    sensor = Cvd(arguments.r0, **own)
    sensor.require_platinum()
    grade = arguments.tolerance_class and tolerance_class(
        arguments.tolerance_class, arguments.element
    )

    def flags(t90: Number) -> dict[str, Number]:
        return {
            "outside-range": sensor.outside(t90),
            "standard-c": len(own) == 2 and t90 < C_SHOWS_BELOW,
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

    thermometer = Thermometer(
        "cvd",
        lambda r0=arguments.r0: Cvd(r0, **own),
        {} if arguments.u_r0 is None else {"r0": normal(arguments.r0, arguments.u_r0)},
        flags,
        notes=[f"Class {grade.name} holds from {grade.low} to {grade.high} degC."] if grade else [],
        extras=limits,
    )
    return convert_as_asked(thermometer, arguments)
