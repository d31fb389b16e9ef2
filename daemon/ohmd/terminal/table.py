"""Plain columns, the same on a terminal and in a pipe."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ohmd.results import Result
from ohmd.terminal.text import printable_lines


@dataclass(frozen=True)
class Table:
    """What a calculation over a range or a file gives: rows for people, results for `--json`."""

    header: Sequence[str]
    rows: Iterable[Sequence[str]]
    results: Iterable[Result]
    notes: Sequence[str] = ()


def print_table(table: Table) -> None:
    print_columns(table.header, *table.rows, right=True)
    if table.notes:
        print("", *table.notes, sep="\n")


def print_columns(*rows: Sequence[object], right: bool = False) -> None:
    cells = [[printable_lines(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pad = str.rjust if right else str.ljust
    for row in cells:
        print("  ".join(pad(cell, width) for cell, width in zip(row, widths, strict=True)).rstrip())
