"""The options of every command that reads a table."""

import argparse
import re
import textwrap

from ohmd.logs import Log, Options
from ohmd.results import Result
from ohmd.terminal.render import WIDTH
from ohmd.terminal.text import printable
from ohmd.terminal.values import whole_number

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_ALL_LINES = (1, None)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--discard",
        type=whole_number,
        default=0,
        metavar="N",
        help="leave out the first N readings",
    )
    parser.add_argument(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="read only these rows, such as one channel's; may be repeated",
    )
    parser.add_argument(
        "--skip-missing",
        action="store_true",
        help="leave out and count the rows whose reading is empty, NaN or undefined",
    )
    layout = parser.add_argument_group("layout", "Needed only where the file leaves it open.")
    layout.add_argument(
        "--lines",
        type=_line_range,
        default=_ALL_LINES,
        metavar="FIRST-LAST",
        help="read only these lines of the file, such as 1-200 or 57-",
    )
    add_layout(layout)


def add_layout(layout: "argparse._ArgumentGroup") -> None:
    layout.add_argument("--delimiter", choices=_DELIMITERS, help="what parts the columns")
    layout.add_argument("--decimal", choices=_DECIMAL_MARKS, help="the decimal mark")
    layout.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1252")
    layout.add_argument("--sheet", metavar="NAME", help="of a workbook, or its number from 1")


def file_options(arguments: argparse.Namespace) -> Options:
    rows = Options(
        discard=arguments.discard,
        lines=arguments.lines,
        where=arguments.where,
        skip_missing=arguments.skip_missing,
    )
    return rows | layout_options(arguments)


def layout_options(arguments: argparse.Namespace) -> Options:
    return Options(
        delimiter=_DELIMITERS.get(arguments.delimiter),
        decimal=_DECIMAL_MARKS.get(arguments.decimal),
        encoding=arguments.encoding,
        sheet=arguments.sheet,
    )


def given_file_options(arguments: argparse.Namespace) -> list[str]:
    """The names of those that differ from their defaults."""
    chosen = file_options(arguments)
    defaults: tuple[object, ...] = (None, 0, [], _ALL_LINES)
    return [name.replace("_", "-") for name, value in chosen.items() if value not in defaults]


def with_findings(result: Result, log: Log | None) -> Result:
    """Adds what was found out about the readings while they were read."""
    if log is None:
        return result
    # It is made anew, so that it works out again which of its flags are warnings.
    kept = {name: value for name, value in result if name not in ("warnings", "schema_version")}
    found = {"flags": [*log.flags, *result.flags], "details": log.details | result.details}
    return Result(**kept | found)


def detail_lines(log: Log) -> list[str]:
    """For the notes under a table."""
    return [
        textwrap.fill(printable(f"{name}: {detail}"), WIDTH, subsequent_indent="  ")
        for name, detail in log.details.items()
    ]


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (equals and column.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, such as Channel=101")
    return column.strip(), value.strip()


def _line_range(text: str) -> tuple[int, int | None]:
    found = re.fullmatch(r"([1-9][0-9]{0,11})-([1-9][0-9]{0,11})?", text)
    if not found or (found[2] and int(found[2]) < int(found[1])):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range such as 1-200 or 57-")
    return int(found[1]), int(found[2]) if found[2] else None
