"""Finds the header, the columns in it, and the row where the readings begin."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from ohmd.errors import suggestion
from ohmd.logs.cells import SPACES, Kind, filled, is_bare_number, is_failure
from ohmd.logs.rows import (
    Row,
    Unclear,
    first_reading,
    heads,
    is_header_of,
    is_reading,
    is_units_row,
)
from ohmd.logs.stated_units import split_name, without_coverage
from ohmd.logs.table import folded

POSITION = re.compile(r"#?([0-9]{1,6})")

# From the strictest: how a name and a header's cell are compared. T finds "T (°C)" before "t".
_SPELLINGS: tuple[tuple[Callable[[str], str], bool], ...] = (
    (str, False),
    (str, True),
    (folded, False),
    (folded, True),
)
_HAS_DECIMALS = re.compile(r"\d[.,．]\d{2}")
_GROUP_OF_DIGITS = re.compile(r"(?<!\S)[-+]?(\d{1,3} \d{3}([.,]\d+)?|\d+[.,]\d{3} \d{1,4})(?!\S)")


class NoSuchColumn(Unclear):
    """If the first table has a header of its own, the name `may_follow` in a later one."""

    def __init__(self, cause: str, *, may_follow: bool) -> None:
        super().__init__(cause)
        self.may_follow = may_follow


def index_in(header: Row, name: str) -> int | None:
    """Of the column with this name."""
    for spelling, without_unit in _SPELLINGS:
        places = _places(header, name, spelling, without_unit=without_unit)
        if len(places) > 1:
            numbers = " and ".join(str(place + 1) for place in places)
            raise Unclear(f"columns {numbers} are named {name!r}; give its number", header.line)
        if places:
            return places[0]
    return None


def _places(
    row: Row, name: str, spelling: Callable[[str], str], *, without_unit: bool
) -> list[int]:
    names = (split_name(cell)[0] if without_unit else cell for cell in row.cells)
    wanted = spelling(without_coverage(name) if without_unit else name)
    return [index for index, each in enumerate(names) if spelling(each) == wanted]


def locate(header: Row | None, name: str, *, named: bool) -> int | None:
    """By its name or its number. Unless the header is `named` by the user, it is only a guess."""
    position = POSITION.fullmatch(name)
    index = index_in(header, name) if header and (named or not position) else None
    if not position:
        return index
    number = int(position[1])
    if header and index is not None and index + 1 != number <= filled(header.cells):
        raise Unclear(
            f"{name} is the name of column {index + 1} and the position of another; "
            f"write --column '#{index + 1}' or --column '#{number}'",
            header.line,
        )
    if index is None and number == 0:
        raise Unclear("columns are counted from 1")
    return number - 1 if index is None else index


def named_header(rows: list[Row], names: Sequence[str]) -> Row | None:
    """The row that has all these names. None if they are all positions."""
    found = {name: _header_with(rows, name) for name in names}
    for name, row in found.items():
        if row is None and not POSITION.fullmatch(name):
            cause = f"no column is named {name!r}; {_advice(rows, name)}"
            raise NoSuchColumn(cause, may_follow=_begins_with_a_header(rows))
    candidates = {name: row for name, row in found.items() if row}
    for row in candidates.values():
        if all(index_in(row, n) is not None or POSITION.fullmatch(n) for n in candidates):
            _refuse_readings_above(rows, row, named=True)
            return row
    if candidates:
        places = " and ".join(f"{name!r} is in line {row.line}" for name, row in candidates.items())
        raise Unclear(f"{places}; if there are several tables, choose one with --lines")
    return None


def unnamed_header(rows: list[Row], start: int, delimiter: str) -> Row | None:
    """The row above the readings, if it looks like their header."""
    first, above = rows[start], rows[:start]
    while len(above) > 1 and is_units_row(above[-1]) and _could_head(above[-2], first):
        above.pop()
    if not above:
        return None
    row, width = above[-1], filled(first.cells)
    count = filled(row.cells)
    if row.has_number:
        if count == width or (row.pattern[0] is first.pattern[0] and delimiter != SPACES):
            raise Unclear(
                "this line may be a header or a reading; "
                f"start after it with --lines {first.line}-",
                row.line,
            )
        return None
    if not row.commented:
        _refuse_readings_above(rows, row, named=False)
    if delimiter == SPACES:
        is_short = 1 < count < width and bool(_GROUP_OF_DIGITS.search(" ".join(first.cells)))
    else:
        is_short = 1 < count < width and (delimiter == "," or not row.commented)
        is_short = is_short and not (row.commented and "." in "".join(first.cells))
    # A header that is too short stays a header, so that the rows are refused for their width.
    return row if count == width or is_short or (count > width and delimiter != SPACES) else None


def _header_with(rows: list[Row], name: str) -> Row | None:
    data = [row for row in rows if row.has_number]
    for spelling, without_unit in _SPELLINGS:
        found = []
        for row in rows:
            if without_unit and row.has_number:
                continue
            if not _places(row, name, spelling, without_unit=without_unit):
                continue
            below = next((each for each in data if each.line > row.line), None)
            if below and (not is_bare_number(name) or _has_numbers_for_names(row, below)):
                found.append((row, below))
        if found:
            # A title or a setting above the table may mention the name too. The header is the
            # last mention before the first reading.
            plain = [each for each in found if not each[0].has_number]
            fitting = [(a, b) for a, b in plain if filled(b.cells) <= filled(a.cells)]
            fitting = fitting or plain or found
            return [row for row, below in fitting if below is fitting[0][1]][-1]
    return None


def _has_numbers_for_names(row: Row, below: Row) -> bool:
    """As in "time,101,102". A setting such as "Channels,2" is no header of column 2."""
    is_setting = filled(row.cells) == 2 and not re.search("time|date", row.cells[0], re.I)
    return heads(row, below) and filled(row.cells) == filled(below.cells) and not is_setting


def _refuse_readings_above(rows: list[Row], header: Row, *, named: bool) -> None:
    """A log whose header was written only at a restart must not lose its first part."""
    above = [row for row in rows if row.line < header.line and not row.commented]
    data = [row for row in above if row.has_number and is_reading(row)]
    widths = Counter(filled(row.cells) for row in data if Kind.TEXT not in row.kinds)
    for row in data:
        width = filled(row.cells)
        if named and any(is_header_of(each, row) for each in above if each.line < row.line):
            return
        if width == filled(header.cells) or (not named and widths[width] > 1):
            other = "" if named else f", or to read only them --lines 1-{data[-1].line}"
            raise Unclear(
                f"there seem to be readings above the header of line {header.line}; "
                f"to leave them out, give --lines {header.line}-{other}",
                row.line,
            )


def past_spoiled_readings(rows: list[Row], start: int, delimiter: str) -> int:
    """Lines between a header and the first sound reading are readings too, to be refused."""
    first, top = rows[start], start
    while top > 1 and _lacks_its_numbers(rows[top - 1], first):
        top -= 1
    if top < start and (is_header_of(rows[top - 1], first) or is_units_row(rows[top - 1])):
        return top
    for earlier in reversed(range(max(start - 4, 0), start)):
        row = rows[earlier]
        if _could_head(row, first) and not any(map(_HAS_DECIMALS.search, row.cells)):
            between = [each for each in rows[earlier + 1 : start] if not each.commented]
            is_spoiled = any(_HAS_DECIMALS.search(c) for each in between for c in each.cells)
            is_header = delimiter != SPACES and not row.commented and heads(row, first)
            is_setting = any(each.cells[0].endswith(":") for each in between)
            return earlier + 1 if is_spoiled and is_header and not is_setting else start
    return start


def _lacks_its_numbers(row: Row, first: Row) -> bool:
    """Tell whether a row has a label, and is empty where the first reading has numbers."""
    cells = [row.cell(index) for index in first.pattern[2]]
    if row.commented or is_units_row(row) or len(row.cells) != len(first.cells):
        return False
    is_labelled = bool(row.cells[0]) and first.kinds[0] is not Kind.NUMBER
    return is_labelled and all(not cell or is_failure(cell) for cell in cells)


def _could_head(row: Row, first: Row) -> bool:
    return not row.has_number and len(row.cells) >= filled(first.cells)


def _begins_with_a_header(rows: list[Row]) -> bool:
    readings = (i for i, row in enumerate(rows) if row.has_number and is_reading(row))
    start = min(first_reading(rows), next(readings, len(rows)))
    return any(is_header_of(row, rows[start]) for row in rows[:start])


def _advice(rows: list[Row], column: str) -> str:
    start = first_reading(rows)
    above = [row for row in rows[:start] if filled(row.cells) >= filled(rows[start].cells)]
    names = [name for row in (above or rows[:start])[-2:] for name in row.cells if name]
    if not names:
        return "there is no header, so give the column's number, counting from 1"
    if any("\ufffd" in name for name in names):
        return "the header is not UTF-8: give --encoding (such as cp1252) or the column's number"
    return suggestion(column, (name if name.isprintable() else ascii(name) for name in names))
