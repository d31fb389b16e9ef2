"""Makes sure that each cell of a row stands in its own column."""

import re
from collections import Counter
from collections.abc import Collection

from ohmd.logs.cells import SPACES, Kind, filled, is_unit, kind_of
from ohmd.logs.columns import Unsettled
from ohmd.logs.table import Table

_DIGITS_AS_ZEROS = str.maketrans("123456789", "0" * 9, "+- ")
_WHOLE = re.compile(r"\s*[-+−]?[0-9]+")
_PLACES = re.compile(r"[0-9]+([eE][-+]?[0-9]+)?\s*")
_DECIMAL_COMMAS = (
    "decimal commas seem to be mixed with the commas between the columns; "
    "save the file with semicolons or with decimal points"
)


class Widths:
    """`trusted` says that the user has named the delimiter."""

    def __init__(self, table: Table, asked: Collection[int], *, named: bool, trusted: bool) -> None:
        self._table, self._width, self._last_asked = table, len(table.fields), max(asked)
        self._named = named
        self._lengths = Counter(len(row.cells) for row in table.sample)
        whole = [row for row in table.sample if len(row.cells) >= self._width] or table.sample
        self._shapes = [{_shape(row.cell(i)) for row in whole} for i in range(self._width)]
        counts = Counter(map(_shape, table.fields[self._last_asked].cells))
        self._usual_shapes = [shape for shape, count in counts.items() if count > 1]
        self.may_be_split = [
            index
            for index in asked
            if table.delimiter == "," and not trusted and self._splits(index)
        ]

    def fit(self, cells: list[str], *, may_be_long: bool) -> list[str]:
        """Adds the cells that were left out. Raises ValueError if a cell may be astray."""
        if len(cells) != self._width:
            count = filled(cells)
            is_long = count > self._width and not (may_be_long or self._ends_in_a_note(cells))
            if is_long or (len(cells) < self._width and not self._lacks_only_its_end(cells)):
                cause = f"the table has {self._width} columns, but this line has {count}"
                pairs = range(len(cells) - 1 if is_long and self._table.delimiter == "," else 0)
                if any(_is_split(cells, index) for index in pairs):
                    cause += f"; {_DECIMAL_COMMAS}"
                elif self._width not in self._lengths and self._table.fields[0].name:
                    cause += (
                        "; if the header does not fit its rows, give the columns by their numbers "
                        f"and start under it with --lines {self._table.sample[0].line}-"
                    )
                raise ValueError(cause)
            cells = cells + [""] * (self._width - len(cells))
        for index in self.may_be_split:
            if _is_split(cells, index):
                raise Unsettled(f"{_DECIMAL_COMMAS}, or else give --delimiter comma")
        return cells

    def _splits(self, index: int) -> bool:
        """Whether digits in the next column would be decimal places, and not a value of its own."""
        if index + 1 >= self._width:
            return False
        own, after = self._table.fields[index : index + 2]
        is_padded = any(re.fullmatch(r"0[0-9]{2,}", cell) for cell in after.cells)
        return own.kind is Kind.NUMBER and (after.is_note or is_padded)

    def _ends_in_a_note(self, cells: list[str]) -> bool:
        last, kind = self._table.fields[-1], kind_of(cells[self._width - 1].strip())
        spare = next(cell.strip() for cell in cells[self._width :] if cell.strip())
        if last.is_note and kind is Kind.TEXT:
            return True
        return (
            kind is last.kind
            and kind_of(spare) is Kind.TEXT
            and spare[:3].isalpha()
            and len(spare) > 2
        )

    def _lacks_only_its_end(self, cells: list[str]) -> bool:
        """As against a line that was cut off, or that lacks a cell further to the left."""
        fields, last = self._table.fields, len(cells) - 1
        is_never_filled = max(self._lengths) < self._width
        if self._table.delimiter == SPACES:
            # Spaces do not show which cell is missing, and a name may have spaces in it.
            return all(
                f.is_note and (f.kind is Kind.TEXT or f.is_named_note) for f in fields[last + 1 :]
            )
        # The header "t, s,R" has two names, and not three.
        has_stray_unit = any(is_unit(field.name) for field in fields[1 : last + 1])
        if is_never_filled and self._named and has_stray_unit and not fields[-1].is_named_note:
            return False
        shape = _shape(cells[last])
        if last == self._last_asked and _is_cut_off(shape, self._usual_shapes):
            return False
        if shape in self._shapes[last]:
            return True
        if any(shape in shapes for shapes in self._shapes[last + 1 :]):
            return False
        is_usual = self._lengths[len(cells)] > 1 and last >= self._last_asked
        return is_usual or last > self._last_asked


def _shape(cell: str) -> str:
    return cell.translate(_DIGITS_AS_ZEROS)


def _is_cut_off(shape: str, usual: list[str]) -> bool:
    """A spreadsheet drops zeros at the end, but seldom three of them."""
    return len(usual) == 1 and usual[0].startswith(shape) and 0 < len(shape) <= len(usual[0]) - 3


def _is_split(cells: list[str], index: int) -> bool:
    return bool(_WHOLE.fullmatch(cells[index]) and _PLACES.fullmatch(cells[index + 1]))
