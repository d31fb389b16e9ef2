"""Works out from a log's first lines what table it holds, and where the columns are in it."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from ohmd.logs.cells import SPACES, Kind, filled, has_unit, is_failure, is_number, is_unit
from ohmd.logs.columns import Column, Place, Texts
from ohmd.logs.header import (
    POSITION,
    NoSuchColumn,
    index_in,
    locate,
    named_header,
    past_spoiled_readings,
    unnamed_header,
)
from ohmd.logs.marks import find_decimal, find_delimiter
from ohmd.logs.rows import Row, Unclear, first_reading, is_reading, is_units_row, split_rows
from ohmd.logs.stated_units import split_name, unit_for, with_units
from ohmd.logs.table import Table, folded, plain_fields
from ohmd.logs.times import Times

LINES_EXAMINED = 500
Line = tuple[int, str]

_DATE_AND_CLOCK = re.compile(r"\d+([-/.])\w+\1\d+ \d+:\d\d\S*")
_MOST_TABLES_TRIED = 20


@dataclass(frozen=True)
class ColumnRequest:
    columns: Sequence[Column]
    filters: Sequence[str]  # the names of the columns that choose rows
    delimiter: str | None
    decimal: str | None

    @property
    def names(self) -> list[str]:
        """Those that the header must have."""
        asked = [column.name for column in self.columns if not column.optional]
        joined = {c.name for c in self.columns if isinstance(c, Times) and "+" in c.name}
        return [name.strip() for name in (*asked, *self.filters) if name not in joined]


@dataclass(frozen=True)
class Layout:
    table: Table
    named: bool  # the header was found by a column's name
    places: dict[Column, Place]  # without the optional columns that are absent
    filters: list[int]


def find_layout(lines: Iterator[Line], request: ColumnRequest) -> tuple[Layout, Iterator[Line]]:
    """The layout, and the lines from the first reading on."""
    head = list(islice(lines, LINES_EXAMINED))
    try:
        layout = _layout(head, request)
    except NoSuchColumn as absent:
        if not absent.may_follow:
            raise
        layout, head, lines = _in_a_later_table(chain(head, lines), request, absent)
    first = layout.table.sample[0].line
    return layout, chain((each for each in head if each[0] >= first), lines)


def mention_of(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", re.I)


def _in_a_later_table(
    lines: Iterator[Line], request: ColumnRequest, absent: Unclear
) -> tuple[Layout, list[Line], Iterator[Line]]:
    mention = mention_of(next(name for name in request.names if not POSITION.fullmatch(name)))
    for _ in range(_MOST_TABLES_TRIED):
        titles: deque[Line] = deque(maxlen=50)
        for line in lines:
            if line[1].lstrip(' \t,;"+-')[:1].isdigit():
                titles.clear()
                continue
            titles.append(line)
            if mention.search(line[1]):
                break
        else:
            break
        below = list(islice(lines, LINES_EXAMINED))
        try:
            return _layout([*titles, *below], request), [*titles, *below], lines
        except Unclear:
            lines = chain(below, lines)
    raise absent


def _layout(lines: list[Line], request: ColumnRequest) -> Layout:
    if len(set(request.columns)) < len(request.columns):
        twice = Counter(request.columns).most_common(1)[0][0]
        raise Unclear(f"column {twice.name!r} is asked for twice")
    delimiter = request.delimiter or find_delimiter(lines, request.names, request.decimal)
    rows = split_rows(lines, delimiter)
    if not any(row.has_number for row in rows):
        raise Unclear("no readings found: no cell in its first lines is a number")
    header = named_header(rows, request.names or _usual_name(rows, request.columns))
    named = header is not None
    if header is None:
        start = past_spoiled_readings(rows, _start_without_names(rows, request.columns), delimiter)
        header = unnamed_header(rows, start, delimiter)
    else:
        start = _start_under(rows, header)
    body = [row for row in rows[start:] if not row.commented]
    sample = body[:1] + list(takewhile(lambda row: row.has_number or is_reading(row), body[1:]))
    sample = sample if sample[0].has_number else body
    names, cells_of = _names(header, sample, delimiter)
    top = header.line if header else sample[0].line
    upwards = reversed([row for row in rows if row.line < top])
    above = list(takewhile(lambda row: not (row.has_number and is_reading(row)), upwards))
    under = [row for row in rows[:start] if row.line >= top and is_units_row(row)]
    under = [row for row in under if row is not header]
    titles = " ".join(cell for row in above for cell in row.cells)
    table = Table(delimiter, with_units(plain_fields(names, sample), above, under), sample, titles)

    def find(name: str) -> list[int] | None:
        index = locate(header, name.strip(), named=named)
        if index is None:
            return None
        # A number counts the cells of the readings, unless the header has been named too.
        found = cells_of[index] if named and index < len(cells_of) else [index]
        if found[-1] >= len(names):
            raise Unclear(f"there is no column {index + 1}: the table has {len(names)}")
        return found

    places: dict[Column, Place] = {}
    for column in request.columns:
        if indices := _indices(column, header, find):
            if any(indices[0] == place.index for place in places.values()):
                raise Unclear(f"column {indices[0] + 1} is asked for twice")
            places[column] = _place(table, column, indices, request.decimal)
    if not places:
        raise Unclear(f"no column is named {' or '.join(repr(c.name) for c in request.columns)}")
    filters = [index for name in request.filters for index in (find(name) or [])[:1]]
    return Layout(table, named, places, filters)


def _usual_name(rows: list[Row], columns: Sequence[Column]) -> list[str]:
    """Return one name by which to find the header, where every column is optional."""
    names = [name for column in columns for name in (column.name, *column.otherwise)]
    headings = (
        {folded(split_name(cell)[0]) for cell in row.cells} for row in rows if not row.has_number
    )
    return max(
        ([name for name in names if name in each] for each in headings), key=len, default=[]
    )[:1]


def _start_without_names(rows: list[Row], columns: Sequence[Column]) -> int:
    start = first_reading(rows)
    numbered = [(c, int(found[1]) - 1) for c in columns if (found := POSITION.fullmatch(c.name))]
    # A first reading that failed is no header, and its label or its time shows that.
    while start and any(c.recognises(rows[start - 1].cell(i)) for c, i in numbered):
        start -= 1
    return start


def _start_under(rows: list[Row], header: Row) -> int:
    """After the rows of units. Under those, some loggers say how each column was sampled."""
    units = False
    for start, row in enumerate(rows):
        if row.line <= header.line or row.commented:
            continue
        is_wording = units and not row.cells[0] and set(row.kinds) == {Kind.EMPTY, Kind.TEXT}
        if not is_units_row(row) and not (is_wording and not any(map(is_failure, row.cells))):
            return start
        units = True
    raise Unclear(f"there are no readings under line {header.line}")


def _names(
    header: Row | None, sample: list[Row], delimiter: str
) -> tuple[list[str], list[list[int]]]:
    """The name of each field, and the fields under each cell of the header.

    One name may stand over a date and a time that a space parts, or over a number and its unit.
    """
    if header is None:
        widths = Counter(filled(row.cells) for row in sample)
        width = max((each for each, count in widths.items() if count > 1), default=0)
        usual = max(widths, key=lambda each: (widths[each], each))
        return [""] * (width if width and delimiter not in (",", SPACES) else usual), []
    given, first = header.cells[: filled(header.cells)], sample[0]
    groups: list[list[int]] = []
    for index, kind in enumerate(first.kinds[: filled(first.cells)]):
        is_clock = delimiter == SPACES and _DATE_AND_CLOCK.fullmatch(
            " ".join(first.cells[index - 1 : index + 1])
        )
        if index and (is_clock or (kind is Kind.UNIT and first.kinds[index - 1] is Kind.NUMBER)):
            groups[-1].append(index)
        else:
            groups.append([index])
    if len(groups) != len(given):
        return given, [[index] for index in range(len(given))]
    pairs = zip(given, groups, strict=True)
    names = [name if index == group[0] else "" for name, group in pairs for index in group]
    return names, [
        [i for i in group if not (i > group[0] and is_unit(first.cells[i]))] for group in groups
    ]


def _indices(
    column: Column, header: Row | None, find: Callable[[str], list[int] | None]
) -> list[int]:
    """Two for a date and a time; none for an optional column that is absent."""
    for name in (column.name, *column.otherwise):
        joins = isinstance(column, Times) and not (header and index_in(header, name) is not None)
        found = [find(part) for part in (name.split("+") if joins else [name])]
        if all(found):
            return [index for part in found for index in part or ()]
    if not column.optional:
        raise Unclear(f"no column is named {column.name!r}")
    return []


def _place(table: Table, column: Column, indices: list[int], decimal: str | None) -> Place:
    index, *joined = indices
    field = table.fields[index]
    mark = decimal or ("." if isinstance(column, Texts) else find_decimal(table.sample, index))
    unit, unit_index = unit_for(table.fields[indices[-1]], table.fields, column.wanted_unit)
    numbers = [cell for cell in field.cells if is_number(cell)]
    in_cells = 2 * sum(map(has_unit, numbers)) > len(numbers)
    certain = decimal is not None
    return Place(table, index, tuple(joined), mark, certain, unit, unit_index, in_cells)
