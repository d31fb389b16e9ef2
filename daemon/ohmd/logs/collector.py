"""Holds each row of a log to its table. Every row is read, refused, or counted as left out."""

from collections.abc import Iterator, Sequence
from typing import TypedDict

from ohmd.logs.blocks import regular_block
from ohmd.logs.cells import LONE_EMPTY_CELL, Kind, comment_text, filled, is_gap, kind_of, split
from ohmd.logs.channels import Channels
from ohmd.logs.columns import Column, MixedUnits, NumberReader, Numbers, Texts, Unsettled
from ohmd.logs.faults import RowFaults
from ohmd.logs.layout import ColumnRequest, Layout, Line
from ohmd.logs.log import Log
from ohmd.logs.next_table import NextTable
from ohmd.logs.rows import Unclear
from ohmd.logs.selection import OwnExport, Where
from ohmd.logs.summaries import Summaries
from ohmd.logs.table import BlockLabels
from ohmd.logs.widths import Widths


class RowOptions(TypedDict, total=False):
    """These options say which rows to read."""

    discard: int  # the first readings are left out unread, so they may be overloads
    lines: tuple[int, int | None]  # the first and the last that are looked at
    where: Sequence[tuple[str, str]]  # a column, and the value that a row must have in it
    skip_missing: bool
    # Each row is a point of its own, as in a calibration, and not one more reading of the same.
    are_points: bool


class _Gap(ValueError):
    """A reading is missing, in a row that is otherwise sound."""


class Collector:
    def __init__(
        self, layout: Layout, request: ColumnRequest, options: RowOptions, *, in_sheet: bool
    ) -> None:
        self._table = table = layout.table
        self._start, self._end = options.get("lines", (1, None))
        self._are_points = options.get("are_points", False)
        self._skips_gaps = options.get("skip_missing", False)
        self._readers = {column: column.reader(place) for column, place in layout.places.items()}
        self._places = list(zip(layout.places.values(), self._readers.values(), strict=True))
        asked = [place.index for place in layout.places.values()]
        numbers: dict[int, Sequence[float]] = {
            place.index: each.values
            for place, each in self._places
            if isinstance(each, NumberReader)
        }
        self._numbers = list(numbers)
        trusted = request.delimiter is not None
        self._widths = Widths(table, asked, named=layout.named, trusted=trusted)
        self._in_sheet, self._discard = in_sheet, options.get("discard", 0)
        self._where = Where(table, layout.filters, options["where"]) if layout.filters else None
        # Readings, times and labels that are asked to be empty never come from the row above.
        texts = [place.index for c, place in layout.places.items() if isinstance(c, Texts)]
        conditions = zip(layout.filters, options.get("where", ()), strict=True)
        kept = set(asked) - set(texts) | {index for index, (_, value) in conditions if not value}
        self._blocks = BlockLabels(
            i for i, each in enumerate(table.fields) if each.labels_blocks and i not in kept
        )
        self._export = OwnExport(table)
        self._summaries = Summaries(table, numbers, are_points=self._are_points)
        self._channels = Channels(table, asked, are_points=self._are_points)
        self._next_table = NextTable(table, request.names if layout.named else [])
        self._faults = RowFaults(self._start)
        self._rows = self._read = self._gaps = self._unsound = self._last_line = 0
        self._left_out_before_last = self._left_out_before_first = 0
        self._expected = table.sample[0].line
        self._details: dict[str, str | float] = {}
        if used := [table.title(i) for i in self._blocks.indices if i in texts + layout.filters]:
            self._details["labels"] = f"an empty cell of {', '.join(used)} has the label above it"

    def read(self, body: Iterator[Line]) -> None:
        for line, text in body:
            if (comment := comment_text(text)) is not None:
                self._expected += 1
                self._next_table.note_comment(line, comment)
                continue
            cells: list[str] = []
            try:
                cells = split(text, self._table.delimiter)
                if not filled(cells) and text != LONE_EMPTY_CELL:
                    continue
                after_gap, self._expected = line > self._expected, line + 1
                self._next_table.refuse_under_a_new_header(self._start)
                if self._faults.count and self._next_table.has_begun(line, cells, body):
                    self._faults = RowFaults(self._start)
                    self._details["table"] = f"ends at line {self._last_line}, above another"
                    return
                self._take(line, text, cells, after_gap)
            except MixedUnits as error:
                advice = f"choose the rows of one with {self._channels.example()}"
                raise Unclear(f"{error}; {advice}", line) from None
            except Unsettled as error:
                raise Unclear(str(error), line) from None
            except ValueError as error:
                header = self._next_table.has_the_same_columns(cells)
                gap = isinstance(error, _Gap)
                self._faults.add(line, str(error), self._rows, self._read, gap=gap, header=header)
                self._next_table.note_fault(line, cells, self._read, self._last_line)
                if self._faults.are_too_many:
                    return

    def take_block(self, lines: range, text: str) -> bool:
        """The fast way, for rows that only go on like the one above them. False takes nothing."""
        last = self._end or lines[-1]
        if lines[0] != self._last_line + 1 or not self._read or lines[-1] > last:
            return False
        if self._faults.count or self._where or self._export.is_one or self._widths.may_be_split:
            return False
        block = regular_block(text, self._table.delimiter, len(self._table.fields))
        if not block:
            return False
        first = block.first_line.split(block.delimiter)
        has_labels = any(first[index] for index in self._blocks.indices)
        if has_labels or not self._summaries.would_pass(block.first_line, first):
            return False
        found = [
            (reader, values)
            for _, reader in self._places
            if isinstance(reader, NumberReader)
            if (values := reader.plain_values(block)) is not None
        ]
        if len(found) < len(self._places):
            return False
        for reader, values in found:
            reader.values.frombytes(values.tobytes())
        self._summaries.above.extend(block.last_rows(2))
        self._channels.note_block(block)
        self._rows += len(lines)
        self._read += len(lines)
        self._last_line, self._expected = lines[-1], lines.stop
        return True

    def _take(self, line: int, text: str, cells: list[str], after_gap: bool) -> None:
        misfit = None
        try:
            cells = self._widths.fit(cells, may_be_long=self._in_sheet)
        except ValueError as error:
            misfit = error
        as_written, cells = cells, cells if misfit else self._blocks.filled_in(cells)
        if self._where and not misfit and not self._where.holds(cells):
            return
        self._rows += 1
        if self._rows <= self._discard:
            return
        if misfit:
            raise misfit
        if not self._export.is_sound(as_written):
            self._unsound += 1
            return
        for place, _ in self._places:
            if is_gap(cells[place.index]):
                self._skip(cells, place.index)
                return
        for _, reader in self._places:
            reader.take(cells)
        self._summaries.examine(line, text, as_written, after_gap=after_gap)
        self._channels.note(cells)
        self._left_out_before_last = self._gaps + self._unsound
        if not self._read:
            self._left_out_before_first = self._left_out_before_last
        self._read += 1
        self._last_line = line

    def _skip(self, cells: list[str], index: int) -> None:
        cell = cells[index].strip()
        cause = f"{cell!r} is not a number" if cell else f"column {index + 1} is empty"
        is_title = kind_of(cells[0].strip()) is Kind.TEXT is not self._table.fields[0].kind
        if is_title or not self._numbers:
            raise ValueError(cause)
        if not self._skips_gaps:
            raise _Gap(cause)
        self._gaps += 1

    def finish(self, columns: Sequence[Column]) -> Log:
        self._refuse_if_unsound()
        try:
            found = {column: each.finish(self._read) for column, each in self._readers.items()}
        except ValueError as error:
            raise Unclear(str(error)) from None
        mixture = self._channels.mixture([found[c] for c in found if isinstance(c, Numbers)])
        unlabelled = self._where.unlabelled if self._where else 0
        division = "; ".join(each.division for each in self._readers.values() if each.division)
        flags = {
            "simulated": self._export.is_simulated,
            "mixed-channels": mixture,
            "missing-readings": self._gaps or unlabelled,
            "unused-readings": self._unsound,
            "divided-by-k": division,
        }
        counts = {"missing": self._gaps, "unused": self._unsound}
        total = self._read + self._gaps + self._unsound
        details = {name: f"{n} of {total} rows left out" for name, n in counts.items() if n}
        details |= {"channels": mixture} if mixture else {}
        if unlabelled:
            details["unlabelled"] = (
                f"--where left out {unlabelled} rows whose label is empty; "
                "if they belong to the row above them, write its label in each"
            )
        details |= {"coverage": division} if division else {}
        return Log(
            [found.get(column) for column in columns],
            [self._readers[column].unit if column in found else None for column in columns],
            self._left_out_before_first == self._left_out_before_last,
            [flag for flag, applies in flags.items() if applies],
            {**self._details, **details},
            self._channels.labels() if self._are_points else [],
        )

    def _refuse_if_unsound(self) -> None:
        start, end = self._start, self._end
        # A range that ends on the table's last row says that all its rows are readings.
        if_a_reading = f", or if it is a reading, give --lines {start}-{self._last_line}"
        if (suspect := self._summaries.suspect) and end != self._last_line:
            line, cause = suspect
            if self._faults.first is None or line < self._faults.first[0]:
                advice = f"stop before it with --lines {start}-{line - 1}"
                if not self._faults.count:
                    advice += if_a_reading
                raise Unclear(f"{cause}; {advice}", line)
        if self._faults.count:
            raise self._faults.refusal(self._read)
        if end != self._last_line and (top := self._summaries.above_the_readings()):
            advice = f"leave it out with --discard {self._discard + 1}"
            raise Unclear(f"{top[1]}; {advice}{if_a_reading}", top[0])
        if self._where and not self._rows:
            raise self._where.refusal()
        if self._rows <= self._discard:
            raise Unclear(f"discarding {self._discard} of its {self._rows} readings leaves none")
        if not self._read:
            raise Unclear("every reading is missing, flagged or marked as not used")
