"""Reads a list of things, such as the items of an order, from a table whose columns are keys."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from ohmd.errors import InputError, suggestion
from ohmd.logs.cells import SPACES, filled, is_number, quantity_reader, split
from ohmd.logs.layout import Line
from ohmd.logs.marks import DELIMITERS, find_decimal
from ohmd.logs.reading import Options, open_table
from ohmd.logs.rows import Row, Unclear, split_rows
from ohmd.logs.stated_units import split_name
from ohmd.logs.table import BlockLabels, Field, Table, folded, plain_fields
from ohmd.logs.times import DATE_ORDERS, possible_days

MOST_ROWS = 100_000
_MOST_TITLES = 30
_MOST_NAMED = 20  # of the keys, in a refusal
# A spreadsheet shows a long serial number like this, and saves only the digits that it shows.
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")
_MIDNIGHT = re.compile(r"(?<=^[0-9]{4}-[0-9]{2}-[0-9]{2}) 00:00:00$")


@dataclass(frozen=True)
class SheetRow:
    line: int
    cells: dict[str, str]  # by key, and without those that are empty


@dataclass(frozen=True)
class Sheet:
    source: str
    headings: dict[str, str]  # by key, as they were written
    rows: list[SheetRow]

    def refusal(self, row: SheetRow, cause: str) -> InputError:
        return Unclear(cause, row.line).about(self.source)


def read_sheet(
    source: Path | str,
    keys: Collection[str],
    *,
    required: Collection[str] = (),
    quantities: Collection[str] = (),
    merged: Collection[str] = (),
    dates: Collection[str] = (),
    date_order: str | None = None,
    options: Options | None = None,
) -> Sheet:
    """Read a CSV or xlsx file, or pasted text. Raise InputError, with the line, for a bad row.

    A heading is one of `keys` in any case, with spaces for underscores. Any other heading is
    refused, unless it is over notes or row numbers. Each row must fill the `required` keys.
    A number under one of the `quantities` gets a decimal point, and the unit of its heading.
    Only under the `merged` keys may an empty cell stand for the one above it.
    The `dates` come back with the year first, and must all be written in one order.
    """
    name = str(source) if isinstance(source, Path) else "the pasted text"
    if isinstance(source, Path):
        lines, delimiter = open_table(source, options or {})
    else:
        pasted = enumerate(re.split(r"\r\n|\r|\n", source.removeprefix("\ufeff")), 1)
        lines, delimiter = (line for line in pasted if line[1].strip()), None
    try:
        table, places = _table(list(islice(lines, MOST_ROWS + 1)), keys, delimiter)
        if absent := [key for key in required if key not in places]:
            raise Unclear(f"no column is named {absent[0]!r}; add it")
        columns = {
            key: _quantities(table, index, key, (options or {}).get("decimal"))
            if key in quantities
            else _texts(table, index)
            for key, index in places.items()
        }
        columns |= _dates(table, {key: places[key] for key in dates if key in places}, date_order)
        blocks = BlockLabels(place for place, key in enumerate(columns) if key in merged)
        rows = []
        for row, *cells in zip(table.sample, *columns.values(), strict=True):
            pairs = zip(columns, blocks.filled_in(cells), strict=True)
            rows.append(SheetRow(row.line, {key: cell for key, cell in pairs if cell}))
            if empty := [key for key in required if key not in rows[-1].cells]:
                raise Unclear(f"{empty[0]} is empty; fill it in, or delete the row", row.line)
    except Unclear as unclear:
        raise unclear.about(name) from None
    return Sheet(name, {key: table.fields[index].name for key, index in places.items()}, rows)


def _key_of(heading: str, keys: Collection[str]) -> str | None:
    """Case counts only where it tells two keys apart, as it does u and U."""
    for name in (heading, split_name(heading)[0]):
        name = re.sub(r"[\s.-]+", "_", name.strip(" :."))
        found = [name] if name in keys else [key for key in keys if folded(key) == folded(name)]
        if len(found) == 1:
            return found[0]
    return None


def _table(
    lines: list[Line], keys: Collection[str], delimiter: str | None
) -> tuple[Table, dict[str, int]]:
    """Return the table, and the index of each key's field. The header has the most keys."""
    if len(lines) > MOST_ROWS:
        raise Unclear(f"it has more than {MOST_ROWS:,} lines; split it")
    # Names and values have spaces in them, so spaces never part the columns here.
    delimiters = [delimiter] if delimiter else [each for each in DELIMITERS if each != SPACES]
    candidates = [
        (len({_key_of(cell, keys) for cell in row.cells[:200]} - {None}), row, each)
        for each in delimiters
        for row in split_rows(lines[:_MOST_TITLES], each)
    ]
    count, header, delimiter = max(candidates, key=lambda each: each[0], default=(0, None, ""))
    if not count or header is None:
        some = ", ".join(islice(keys, _MOST_NAMED)) + (", …" if len(keys) > _MOST_NAMED else "")
        raise Unclear(f"no line names the columns; add a header with some of {some}")
    names = header.cells[: filled(header.cells)]
    below = (_row(line, delimiter, names) for line in lines if line[0] > header.line)
    rows = [row for row in below if row]
    if not rows:
        raise Unclear("there are no rows under the header", header.line)
    table = Table(delimiter, plain_fields(names, rows), rows)
    places: dict[str, int] = {}
    for index, field in enumerate(table.fields):
        if key := _key_of(field.name, keys):
            if places.setdefault(key, index) != index:
                raise Unclear(f"two columns are named {key!r}; keep one", header.line)
        elif not _can_be_left_out(field):
            # A mistyped heading must not lose its column, which may hold a limit.
            cause = f"column {index + 1}, {field.name!r:.60}, is not known"
            raise Unclear(f"{cause}; {suggestion(field.name, keys)}", header.line)
    return table, places


def _can_be_left_out(field: Field) -> bool:
    counts = field.cells == tuple(str(n) for n in range(1, len(field.cells) + 1))
    is_index = counts and folded(field.name).strip(".") in ("", "#", "no", "nr", "row", "line")
    return field.is_named_note or is_index or not any(field.cells)


def _row(line: Line, delimiter: str, names: Sequence[str]) -> Row | None:
    """Return None for an empty row, a comment, or the header again."""
    number, text = line
    try:
        cells = [cell.strip() for cell in split(text, delimiter)]
    except ValueError as error:
        raise Unclear(f"{error}; keep each cell on one line", number) from None
    count, is_comment = filled(cells), re.match(r"\s*(#+\s|//)", text)
    if is_comment or not count or cells[:count] == names:
        return None
    if text.lstrip().startswith("#"):
        cause = "this line may be a comment or a row; put a space after its #, or remove the #"
        raise Unclear(cause, number)
    if "\ufffd" in text:
        raise Unclear("this line is not UTF-8; save the sheet as CSV UTF-8 or as xlsx", number)
    # A line of plain text, such as a signature under the table, is no row.
    if count > len(names) or len(cells) == 1 < len(names):
        hint = "; put a cell that has a comma in quotes" if delimiter == "," and count > 1 else ""
        raise Unclear(f"the header has {len(names)} columns, and this line {count}{hint}", number)
    return Row(number, cells, commented=False)


def _texts(table: Table, index: int) -> list[str]:
    for row in table.sample:
        if _ROUNDED.fullmatch(row.cell(index)):
            cause = f"a spreadsheet seems to have rounded {row.cell(index)}; format it as text"
            raise Unclear(cause, row.line)
    return [_MIDNIGHT.sub("", cell) for cell in table.fields[index].cells]


def _dates(table: Table, places: Mapping[str, int], order: str | None) -> dict[str, list[str]]:
    orders = [order] if order else list(DATE_ORDERS)
    cells = [(row, row.cell(index)) for row in table.sample for index in places.values()]
    days = {}
    for row, cell in (pair for pair in cells if pair[1]):
        days[cell] = possible_days(cell, orders)
        if not days[cell]:
            like = " in the order of the others" if possible_days(cell, DATE_ORDERS) else ""
            raise Unclear(f"{cell!r:.60} is not a date{like}; write it like 2019-03-28", row.line)
        orders = list(days[cell])
    for row, cell in cells:
        if cell and len({days[cell][each] for each in orders}) > 1:
            choices = " or ".join(f"--dates {each}" for each in orders)
            cause = f"the order of day, month and year in {cell} is not clear; give {choices}"
            raise Unclear(cause, row.line)
    return {
        key: [cell and days[cell][orders[0]].isoformat() for cell in table.fields[index].cells]
        for key, index in places.items()
    }


def _quantities(table: Table, index: int, key: str, decimal: str | None) -> list[str]:
    """Return each number as a station file would have it. Other cells, such as 4k7, stay."""
    field, found = table.fields[index], []
    numbers = [row for row in table.sample if is_number(row.cell(index))]
    # Other columns are no evidence of the decimal mark, as a model may be called 5,5 or 7.1.
    alone = [replace(row, cells=[row.cell(index)]) for row in numbers]
    mark = decimal or find_decimal(alone, 0)
    read, unit = quantity_reader(mark, certain=decimal is not None), split_name(field.name)[1]
    unit = "" if folded(field.name) == folded(key) else unit  # the heading K is k, and no kelvin
    for row, cell in zip(table.sample, field.cells, strict=True):
        if number := read(cell):
            cell = f"{repr(number[0]).removesuffix('.0')} {number[1] or unit}".strip()
        elif is_number(cell):
            raise Unclear(f"{cell!r:.60} has another decimal mark than its column", row.line)
        found.append(cell)
    return found
