"""Splits a line into cells, tells what kind each is, and reads a cell as a number."""

import csv
import re
from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import lru_cache

from ohmd_drivers.quantities import base_units, split_quantity

SPACES = " "
# How an empty cell is written when it is alone on its line, as against an empty row.
LONE_EMPTY_CELL = '""'
# SCPI instruments send ±9.9E37 for an overload and 9.91E37 for "not a number".
OVERLOAD = 9.89e37
# Without these, a line is left with its look: what it has in common with the other readings.
IN_NUMBERS = b"0123456789+-.,eE "

_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
# A spreadsheet's errors begin with # too: #N/A, #DIV/0!, and ### for a narrow column.
_COMMENT = re.compile(r"\s*(?!#[A-Z/0]+[!?]|#N/?[AV]\b|#NV\b|###+\s*(?:[,;\t]|$))(?:#+|//)")
_COULD_BE_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}( ?[^0-9eE., ].*)?")
_GAP = re.compile(
    r"\s*([-+]?nan|-?1\.#(qnan|ind)|undefined|null|none|nil|n\.?/?a\.?|#n/?[av]|missing|[-–—]*)\s*",
    re.I,
)
_FAILURE = re.compile(r"\s*[-+]?(#|(inf\w*|ovld|ovlf|ol|over(l|f|r)\w*|err\w*)\b)", re.I)
_TIME = re.compile(
    r".*(?<!\d)\d{1,4}:\d\d.*|\d+([-/.])\w+\1\d+|\d{8}[T_]\d{6}Z?|\d\d? [A-Za-z]+ \d{4}"
)
_SWAPPED_MARKS = str.maketrans(".,", ",.")


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()  # with its unit or without; also the mark of a missing reading
    TIME = auto()
    UNIT = auto()
    TEXT = auto()


def _plain(mark: str) -> str:
    return rf"[-+]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def _grouped(mark: str, separators: str) -> str:
    return rf"[-+]?[1-9][0-9]{{0,2}}([{separators}])[0-9]{{3}}(?:\1[0-9]{{3}})*([{mark}][0-9]+)?"


_PLAIN = {mark: re.compile(_plain(mark)) for mark in ".,"}
_GROUPED = {
    mark: re.compile(_grouped(mark, f"{other} '’\u00a0\u202f")) for mark, other in (".,", ",.")
}


def split(line: str, delimiter: str) -> list[str]:
    """Raises ValueError where quotes do not pair up within the line."""
    if '"' not in line:
        return line.split(None if delimiter == SPACES else delimiter)
    if delimiter == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    # One line at a time: a stray quote must not swallow the readings after it.
    cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
    if cells[-1].endswith("\n"):
        raise ValueError("a quoted cell does not end on this line")
    return cells


def filled(cells: list[str]) -> int:
    """How many cells there are, not counting those that trailing separators make."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def comment_text(line: str) -> str | None:
    found = _COMMENT.match(line) if "#" in line or "//" in line else None
    return line[found.end() :] if found else None


def quantity_reader(mark: str, *, certain: bool) -> Callable[[str], tuple[float, str] | None]:
    """Reads a number with this decimal mark, and its unit or "". Gives None for anything else.

    Unless the mark is `certain`, 1,234 among decimal points is taken for a slip, not for 1234.
    """
    is_plain, grouped_start = _PLAIN[mark].fullmatch, _GROUPED[mark].match

    def read(cell: str) -> tuple[float, str] | None:
        cell = cell.strip().replace("−", "-")
        if is_plain(cell):
            return float(cell.replace(",", ".")), ""
        if grouped := grouped_start(cell):
            if grouped[1] in ".," and not (certain or grouped[2]):
                return None
            cell = grouped[0].replace(grouped[1], "") + cell[grouped.end() :]
        found = split_quantity(cell if mark == "." else cell.translate(_SWAPPED_MARKS))
        if found is None or (found[1] and not is_unit(found[1])):
            return None
        return float(found[0]), found[1]

    return read


_READERS = {mark: quantity_reader(mark, certain=False) for mark in ".,"}


@lru_cache(maxsize=1 << 16)
def as_quantity(cell: str) -> tuple[float, str] | None:
    return _READERS["."](cell) or _READERS[","](cell)


def is_number(cell: str) -> bool:
    return as_quantity(cell) is not None


def has_unit(cell: str) -> bool:
    return (found := as_quantity(cell)) is not None and bool(found[1])


def is_bare_number(cell: str) -> bool:
    return is_number(cell) and not has_unit(cell)


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """MOHM is one, though it converts to nothing."""
    could_be = len(text) < 20 and sum(map(str.isdigit, text)) < min(2, len(text))
    return could_be and ("MOHM" in text or bool(base_units(text)))


def is_gap(cell: str) -> bool:
    """How programs write a reading that they do not have."""
    return not cell[-1:].isdigit() and _GAP.fullmatch(cell) is not None


def is_failure(cell: str) -> bool:
    return bool(cell) and (is_gap(cell) or _FAILURE.match(cell) is not None)


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if is_number(cell) or is_gap(cell):
        return Kind.NUMBER
    if _TIME.fullmatch(cell[:80]):
        return Kind.TIME
    return Kind.UNIT if is_unit(cell) else Kind.TEXT


def last_place(cell: str) -> float:
    """The value of a 1 in the last digit of a number."""
    found = re.search(r"(?:[.,]([0-9 ]*))?(?:[eE]([-+]?[0-9]{1,2}))?\D*$", cell)
    assert found is not None
    return 10.0 ** (int(found[2] or 0) - len((found[1] or "").replace(" ", "")))


def decimal_marks(cells: Iterable[str]) -> tuple[list[str], list[str]]:
    """The marks that these cells prove, and those that might separate thousands instead."""
    proven: list[str] = []
    possible: list[str] = []
    for cell in cells:
        marks = [mark for mark, read in _READERS.items() if read(cell) is not None]
        if len(marks) == 1:
            (possible if _COULD_BE_THOUSANDS.fullmatch(cell.strip()) else proven).extend(marks)
    return proven, possible
