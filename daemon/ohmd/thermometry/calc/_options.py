"""Options that the thermometry commands share, and how their values are read."""

import argparse
import math
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from ohmd.errors import InputError
from ohmd.logs import Log, Numbers, read_log
from ohmd.methods.thermometry import FIXED_POINTS, Number, fixed_point
from ohmd.metrology import MetrologyError
from ohmd.terminal.log_options import add_file_options, file_options, given_file_options
from ohmd.terminal.values import Value, finite_number, quantity
from ohmd_drivers.markings import without_sensor_name

MOST_ROWS = 100_001

Pairs = list[tuple[str, float]]


def add_examples(parser: argparse.ArgumentParser, examples: str) -> None:
    parser.epilog = f"examples:\n{examples}"
    parser.formatter_class = argparse.RawDescriptionHelpFormatter


def number(text: str, *units: str) -> float:
    value = finite_number(text, *units)
    if value and not 1e-30 < abs(value) < 1e30:
        raise argparse.ArgumentTypeError(f"{text} is not between 1e-30 and 1e30 in size")
    return value


def amount(text: str, *units: str) -> float:
    if (value := number(text, *units)) < 0:
        raise argparse.ArgumentTypeError(f"{text} must not be negative")
    return value


def sensor_resistance(text: str) -> float:
    """Read a sensor's resistance at 0 degC, which may be given by a name such as Pt100."""
    return number(str(without_sensor_name(text)), "ohm")


def add_pairs(
    parser: argparse._ActionsContainer,
    option: str,
    metavar: str,
    meaning: str,
    *units: str,
    signed: bool = False,
) -> None:
    """A repeatable NAME=VALUE. Where the metavar has [NAME=], a bare value gets the name ''."""

    def pair(text: str) -> tuple[str, float]:
        name, _, value = text.rpartition("=")
        if not name.strip() and not metavar.startswith("["):
            raise argparse.ArgumentTypeError(f"{text!r} is not of the form {metavar}")
        return name.strip(), (number if signed else amount)(value, *units)

    parser.add_argument(
        option, type=pair, action="append", default=[], metavar=metavar, help=meaning
    )


def unique(pairs: Iterable[tuple[str, Value]], option: str) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"{option} is given twice for {name or 'all points'}")
        found[name] = value
    return found


def point_label(text: str) -> str:
    """One spelling for each point: a fixed point's symbol, or a temperature in degC."""
    try:
        return f"{number(text, 'degC'):z.15g}"
    except argparse.ArgumentTypeError:
        try:
            return fixed_point(text).name
        except MetrologyError as error:
            raise InputError(f"{error}, or give a temperature in degC") from None


def nominal(label: str) -> float:
    return FIXED_POINTS[label].t90 if label in FIXED_POINTS else float(label)


def by_point(pairs: Pairs, option: str, labels: Iterable[str] | None = None) -> dict[str, float]:
    """With `labels`, only those are allowed, and a bare value stands for any that is not named."""
    given = unique(((name and point_label(name), value) for name, value in pairs), option)
    if labels is None:
        return given
    labels, usual = list(labels), given.pop("", None)
    if pairs and not labels:
        raise InputError(f"{option} applies to none of the points")
    for label in given:
        if label not in labels:
            raise InputError(f"{option} names {label}, which is not one of {', '.join(labels)}")
    return given if usual is None else dict.fromkeys(labels, usual) | given


def add_table(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--table", type=_steps, metavar="FROM:TO:STEP", help="print a table over these degC"
    )


def add_conversion(parser: argparse.ArgumentParser) -> None:
    what = parser.add_argument_group("what to convert; give one")
    one = what.add_mutually_exclusive_group(required=True)
    for option, unit, gives in (("--resistance", "ohm", "t90"), ("--temperature", "degC", "R")):
        one.add_argument(
            option,
            type=quantity(unit, number),
            action="append",
            metavar=unit.upper(),
            help=f"gives {gives}; may be repeated",
        )
    add_table(one)
    one.add_argument("--file", type=Path, help="convert one column of a log")
    add = parser.add_argument_group("with --file; as for 'ohmd analyze'").add_argument
    add("--column", metavar="NAME", help="by name, or by number from 1")
    add("--holds", choices=["resistance", "temperature"], help="default: resistance")
    add_file_options(parser)
    parser.add_argument(
        "--u-resistance",
        type=quantity("ohm", amount),
        metavar="OHM",
        help="standard uncertainty of a reading",
    )


def values_to_convert(arguments: argparse.Namespace) -> tuple[Number, bool, Log | None]:
    """The values, whether they are temperatures, and the log that they came from."""
    if arguments.file is None:
        given = [name for name in ("column", "holds") if getattr(arguments, name) is not None]
        if spare := given + given_file_options(arguments):
            raise InputError(f"--{spare[0]} needs --file")
        if arguments.resistance is not None:
            return arguments.resistance, False, None
        return arguments.table or arguments.temperature, True, None
    if arguments.column is None:
        raise InputError("--file needs --column")
    from_temperature = arguments.holds == "temperature"
    column = Numbers(arguments.column, "degC" if from_temperature else "ohm")
    log = read_log(arguments.file, [column], **file_options(arguments))
    return log.columns[0], from_temperature, log


def _steps(text: str) -> list[float]:
    # In decimals, so that 0:1:0.1 has 0.3 in it and ends on 1.
    parts = [
        Decimal(repr(number(part, "K" if place == 2 else "degC")))
        for place, part in enumerate(text.split(":"))
    ]
    if len(parts) != 3 or not (parts[0] < parts[1] and parts[2] > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a rising range such as 0:400:50")
    first, last, step = parts
    rows = math.floor((last - first) / step) + 1
    if rows > MOST_ROWS:
        raise argparse.ArgumentTypeError(f"{text!r} has more than {MOST_ROWS} rows")
    return [float(first + row * step) for row in range(rows)]
