"""Recognises a row that sums up the readings above it, in whatever language it is labelled.

Such a row is written unlike the readings, and holds one of their statistics or has no time of
its own. Only a row with a new look is examined, so a long log costs little.
"""

import re
from collections import deque
from collections.abc import Sequence

import numpy as np

from ohmd.logs.cells import (
    IN_NUMBERS,
    Kind,
    as_quantity,
    has_unit,
    is_failure,
    kind_of,
    last_place,
)
from ohmd.logs.table import Table

_WORDS = re.compile(
    r"(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|std|st\.? ?dev|sd|count)\W*", re.I
)
_MOST_LOOKS = 1000
_LONGEST_SUMMARY = 6
_FEWEST_READINGS = 3


class Summaries:
    def __init__(
        self, table: Table, columns: dict[int, Sequence[float]], *, are_points: bool
    ) -> None:
        """`columns` are the numbers read so far, by the index of their field.

        Where the rows `are_points`, each may have a note of its own and lie far from the others.
        """
        self._are_points = are_points
        self._fields, self._columns = table.fields, columns
        self._looks: set[tuple[bytes, int, bool]] = set()
        self.above: deque[list[str]] = deque(maxlen=2)
        self._labels: dict[int, set[str]] = {}
        self._first: tuple[int, list[str], dict[int, str]] = 0, [], {}
        # A row that is a summary, unless the user says otherwise.
        self.suspect: tuple[int, str] | None = None
        self._ordinary_rows_to_clear = 0

    def examine(self, line: int, text: str, cells: list[str], *, after_gap: bool) -> None:
        """Call it when the row has been read. Raises ValueError where there is no doubt."""
        look = _look(text, cells, after_gap)
        if look in self._looks:
            if self._ordinary_rows_to_clear:
                self._ordinary_rows_to_clear -= 1
                self.suspect = self.suspect if self._ordinary_rows_to_clear else None
        else:
            self._examine(line, [cell.strip() for cell in cells], after_gap)
            if len(self._looks) < _MOST_LOOKS:
                self._looks.add(look)
        self.above.append(cells)

    def would_pass(self, text: str, cells: list[str]) -> bool:
        """Whether `examine` would find nothing in any number of rows that look like this one."""
        return _look(text, cells, False) in self._looks and not self._ordinary_rows_to_clear

    def above_the_readings(self) -> tuple[int, str] | None:
        """The line and the cause, if the first row sums up those under it."""
        line, cells, labels = self._first
        for index, label in labels.items():
            rest = self._fields[index].cells[1:] if index < len(self._fields) else ()
            is_alone = len(set(rest[_FEWEST_READINGS:])) == 1 and label not in rest and rest[-1]
            if is_alone and self._statistics(cells, 0)[0]:
                return line, _cause(label)
        return None

    def _is_label(self, index: int, cell: str) -> bool:
        """A label such as "s" or "2s" reads as a unit, but stands where no units are."""
        if index < len(self._fields) and (kind_of(cell) is Kind.UNIT or has_unit(cell)):
            field = self._fields[index]
            if field.is_named_note or (field.kind is not Kind.UNIT and not has_unit(cell)):
                return True
        return kind_of(cell) is Kind.TEXT or bool(_WORDS.fullmatch(cell))

    def _is_usual(self, index: int, label: str) -> bool:
        return self._fields[index].cells.count(label) > 1

    def _examine(self, line: int, cells: list[str], after_gap: bool) -> None:
        words = {i: cell for i, cell in enumerate(cells) if self._is_label(i, cell)}
        new = {i: c for i, c in words.items() if c not in self._labels.get(i, ())}
        for index, label in new.items():
            is_astray = index == 0 and self._fields[0].kind in (Kind.NUMBER, Kind.TIME)
            is_usual = not self.above and index < len(self._fields) and self._is_usual(index, label)
            is_usual |= self._are_points and label.lower().startswith(("min", "max"))
            if (is_astray and not is_failure(label)) or (_WORDS.fullmatch(label) and not is_usual):
                raise ValueError(_cause(label))
        if not self.above:
            self._first = line, cells, new
        elif self.suspect is None:
            self._weigh(line, cells, new, after_gap)
        for index, label in words.items():
            if len(labels := self._labels.setdefault(index, set())) < _MOST_LOOKS:
                labels.add(label)

    def _weigh(self, line: int, cells: list[str], new: dict[int, str], after_gap: bool) -> None:
        fields, above = self._fields, self.above[-1]
        lacking = [
            i for i, cell in enumerate(above[: len(fields)]) if cell.strip() and not cells[i]
        ]
        if not (new or lacking or after_gap):
            return
        has_time = self._has_its_own_time(cells)
        if has_time and not any(i >= len(fields) or fields[i].is_note for i in new):
            return
        central, extreme = self._statistics(cells, -1)
        # A column of notes or of names has new words all the time.
        is_named = {
            i
            for i, word in new.items()
            if i < len(fields) and fields[i].name
            if fields[i].kind not in (Kind.NUMBER, Kind.TIME) or is_failure(word)
        }
        varied = {i for i in is_named if fields[i].is_note or not self._has_one_label(i)}
        is_astray = bool(new.keys() - varied) or any(
            "" not in fields[i].cells[:_FEWEST_READINGS] and (i == 0 or fields[i].kind is Kind.TIME)
            for i in lacking
        )
        has_note = any(fields[i].is_note or self._is_numbered(i) for i in is_named)
        # A time or a count may have been filled down beside a summary.
        if central or (
            not (has_time or self._are_points) and (is_astray or (extreme and has_note))
        ):
            self.suspect = line, _cause(next(iter(new.values()), ""))
            is_sure = is_astray and central and not has_time
            self._ordinary_rows_to_clear = 0 if is_sure else 1 if new else _LONGEST_SUMMARY

    def _has_one_label(self, index: int) -> bool:
        first = self._fields[index].cells[:_FEWEST_READINGS]
        is_steady = len(first) == _FEWEST_READINGS and len(set(first)) == 1
        return is_steady and len(self._labels.get(index, ())) <= 1

    def _is_numbered(self, index: int) -> bool:
        """As "run 1", "run 2" and so on, with no other label so far."""
        first = self._fields[index].cells[: 2 * _FEWEST_READINGS]
        stems = {label.rstrip("0123456789") for label in (*first, *self._labels.get(index, ()))}
        return len(stems) == 1

    def _has_its_own_time(self, cells: list[str]) -> bool:
        """Or its own number, which goes on from those above it."""
        for index, field in enumerate(self._fields):
            if field.kind is Kind.TIME and kind_of(cells[index]) is Kind.TIME:
                return True
        if 0 in self._columns or len(self.above) < 2:
            return False
        first, second, third = (as_quantity(row[0]) for row in (*self.above, cells))
        if first is None or second is None or third is None:
            return False
        step = second[0] - first[0]
        return 0.5 * step < third[0] - second[0] < 2.5 * step

    def _statistics(self, cells: list[str], row: int) -> tuple[bool, bool]:
        """Whether the row holds a figure made from all the readings, and whether an extreme one."""
        central: list[bool] = []
        extreme = False
        for index, values in self._columns.items():
            if len(values) <= _FEWEST_READINGS or len(self._looks) >= _MOST_LOOKS:
                continue
            x, value = np.delete(values, row), values[row]
            if not (s := x.std(ddof=1)):
                continue
            near = 0.51 * last_place(cells[index]) + 1e-13 * abs(value)
            figures = (x.mean(), x.sum(), s, x.std(), s * s, s / len(x) ** 0.5, np.ptp(x), len(x))
            central.append(any(abs(value - figure) <= near for figure in figures))
            extreme |= value in (x.min(), x.max(), np.median(x)) or abs(value - x.mean()) > 100 * s
        # A point may lie in the middle in one column by chance, but hardly in all of them.
        return any(central) and (all(central) or not self._are_points), extreme


def _look(text: str, cells: list[str], after_gap: bool) -> tuple[bytes, int, bool]:
    return text.encode().translate(None, IN_NUMBERS), cells.count(""), after_gap


def _cause(label: str) -> str:
    row = f"a line with {label!r:.40}" if label else "this line is unlike those above it, and"
    return f"{row} looks like a summary, not a reading"
