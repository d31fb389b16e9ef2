"""Tells where a table ends because another begins that does not have the columns asked for."""

from collections.abc import Iterator, Sequence

from ohmd.logs.cells import SPACES, filled, is_number
from ohmd.logs.header import POSITION
from ohmd.logs.layout import Line, mention_of
from ohmd.logs.rows import Row, Unclear, is_header_of, is_reading, is_units_row, split_rows
from ohmd.logs.stated_units import split_name
from ohmd.logs.table import Table, folded


class NextTable:
    """It follows the refused rows after the last reading: titles and settings, then a header."""

    def __init__(self, table: Table, names: Sequence[str]) -> None:
        self._table = table
        self._mentions = [mention_of(name) for name in names if not POSITION.fullmatch(name)]
        self._possible = bool(self._mentions)
        self._header: Row | None = None
        self._read = self._last_reading = self._first_fault = self._new_header = 0

    def note_comment(self, line: int, text: str) -> None:
        """A script that writes its header as a comment writes that of its next table so too."""
        names = [field.name for field in self._table.fields if field.name]
        for row in split_rows([(line, text)], self._table.delimiter):
            cells = row.cells[: filled(row.cells)]
            if len(cells) == len(names) and cells != names and not row.has_number:
                bare = [{split_name(name)[0] for name in each} for each in (cells, names)]
                if bare[0] & bare[1] and not self._new_header:
                    self._new_header = line

    def refuse_under_a_new_header(self, start: int) -> None:
        if line := self._new_header:
            raise Unclear(
                "this comment seems to head a table with other columns or units; "
                f"choose one with --lines {start}-{line - 1} or --lines {line}-",
                line,
            )

    def note_fault(self, line: int, cells: list[str], read: int, last_reading: int) -> None:
        if not self._possible:
            return
        row = Row.of(line, cells)
        self._read, self._last_reading = self._read or read, last_reading
        self._first_fault = self._first_fault or line
        if is_units_row(row) and self._header:
            return
        self._possible = bool(read) and read == self._read and not is_reading(row)
        self._header = None if row.has_number else row

    def has_begun(self, line: int, cells: list[str], rest: Iterator[Line]) -> bool:
        """Whether this is the first reading of such a table. If so, `rest` is used up."""
        header, row = self._header, Row.of(line, cells)
        if not (self._possible and header and row.has_number):
            return False
        self._header = None
        if not is_header_of(header, row):
            return False
        if self._has_the_columns(" ".join(header.cells)) or not self._is_another(header, row):
            self._possible = False
            return False
        for later, text in rest:
            if self._has_the_columns(text):
                raise Unclear(
                    f"another table begins here, and line {later} names the column again; choose "
                    f"one table with --lines 1-{self._last_reading} or --lines {later}-",
                    header.line,
                )
        return True

    def has_the_same_columns(self, cells: list[str]) -> bool:
        """Whether a refused row may be the header of a table that could be read instead."""
        is_wording = bool(cells) and not any(is_number(cell) for cell in cells[:50])
        return is_wording and self._has_the_columns(" ".join(cells))

    def _has_the_columns(self, text: str) -> bool:
        return all(mention.search(text) for mention in self._mentions)

    def _is_another(self, header: Row, first: Row) -> bool:
        """As against a message between the readings, such as "Instrument restarted"."""
        names = {folded(field.name) for field in self._table.fields} - {""}
        is_apart = self._first_fault > self._last_reading + 1 and self._table.delimiter != SPACES
        return (
            all(first.pattern != row.pattern for row in self._table.sample)
            or bool(names & set(map(folded, header.cells)))
            or (is_apart and filled(header.cells) > 1)
        )
