"""The first lines of a log as rows of cells, and what each row looks like."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, takewhile

from ohmd.errors import InputError
from ohmd.logs.cells import (
    LONE_EMPTY_CELL,
    SPACES,
    Kind,
    comment_text,
    filled,
    is_failure,
    is_number,
    is_unit,
    kind_of,
    split,
)

_BEGINS_AS_NUMBER = re.compile(r"\s*[-+−]?[.,]?[0-9]")
_BRACKETED = re.compile(r"\[.*\]|\(.*\)")
NOTE = re.compile(r"note|comment|remark|annotat|bemerk|kommentar|notiz|remarq|nota|uwag", re.I)
_TAG = re.compile(r"[^\W\d][\w ]*:.*")
_USUAL_TAG = re.compile(r"dat(a|en)|(column|field)(s| names)|header|variables|spalten", re.I)
_TIME_WORD = re.compile(r"time|date|day|zeit|datum|^t$", re.I)
_RULE = re.compile(r":?(---+|===+):?")
# Those failures that no column would be named after.
_NEVER_A_NAME = re.compile(r"[-+]?(nan|inf|ovld|overload|n/a|null|undefined)|#.*[!?]|#N/A", re.I)


class Unclear(Exception):
    """The layout cannot be told. The caller adds the file's name to the message."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line

    def about(self, source: object) -> InputError:
        """Return the refusal, with the name of the file and the line."""
        where = f"{source}, line {self.line}" if self.line else source
        return InputError(f"{where}: {self}")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    commented: bool

    @classmethod
    def of(cls, line: int, cells: list[str], *, commented: bool = False) -> "Row":
        return cls(line, [cell.strip() for cell in cells], commented)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @cached_property
    def has_number(self) -> bool:
        return not self.commented and any(map(is_number, self.cells))

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.cells]

    @cached_property
    def pattern(self) -> tuple[Kind, bool, tuple[int, ...]]:
        """What the rows of one table have in common: how they begin, and where numbers stand."""
        first = Kind.TEXT if self.kinds[0] is Kind.UNIT else self.kinds[0]
        numbers = tuple(i for i, kind in enumerate(self.kinds) if kind is Kind.NUMBER)
        return first, self.cells[0].endswith((":", "=")), numbers


def split_rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        comment = comment_text(line)
        # A header is often written as a comment.
        text = line if comment is None else comment
        try:
            cells = split(text, delimiter)
        except ValueError:
            cells = split(text.replace('"', "'"), delimiter)
        if delimiter == SPACES and not any(map(is_number, cells)):
            cells = _with_units_attached(cells)
        if filled(cells) or line == LONE_EMPTY_CELL:
            rows.append(Row.of(number, cells, commented=comment is not None))
    return [
        _without_tag(row, rows[place + 1 :]) if _is_tagged(row) else row
        for place, row in enumerate(rows)
    ]


def _is_tagged(row: Row) -> bool:
    return ":" in row.cells[0] and bool(_TAG.fullmatch(row.cells[0])) and not row.has_number


def _without_tag(row: Row, below: list[Row]) -> Row:
    """Return the row without a tag such as "Data:", if that stands over no column."""
    tag, _, rest = row.cells[0].partition(":")
    names = row.cells[1 : filled(row.cells)]
    if rest:  # In "Ch1: R", the tag would be a part of the name.
        is_tag = bool(names and _USUAL_TAG.fullmatch(tag))
        return replace(row, cells=[rest.strip(), *row.cells[1:]]) if is_tag else row
    from_first_reading = dropwhile(lambda each: not each.has_number, below)
    readings = list(takewhile(lambda each: each.has_number, from_first_reading))
    if not readings or max(len(each.cells) for each in readings) != len(names):
        return row
    # The tag may instead name the first column, in a table whose last column is never filled.
    names_times = any(_TIME_WORD.search(name) for name in names)
    is_a_name = _TIME_WORD.search(tag) or (readings[0].kinds[0] is Kind.TIME and not names_times)
    if is_a_name or names[-1].endswith(":") or NOTE.search(names[-1]):
        return row
    return replace(row, cells=names)


def _with_units_attached(words: list[str]) -> list[str]:
    """Between spaces, "R (ohm)" is one name."""
    names: list[str] = []
    for word in words:
        if names and _BRACKETED.fullmatch(word) and names[-1][-1:] not in ")]-":
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def first_reading(rows: list[Row]) -> int:
    """Where the readings begin, going by their look alone."""
    alike = defaultdict(list)
    for index, row in enumerate(rows):
        if row.has_number:
            alike[row.pattern].append(index)

    def weight(indices: list[int]) -> tuple[float, int]:
        settings = _are_settings([rows[index] for index in indices])
        return len(indices) * (0.3 if settings else 1), len(rows[indices[0]].cells)

    indices = max(alike.values(), key=weight)
    start = indices[0]
    # Settings above a header may look like the labelled readings under it.
    for place, index in enumerate(indices[1:50], 1):
        above, below = ([rows[i] for i in part] for part in (indices[:place], indices[place:]))
        has_header = not rows[index - 1].has_number and heads(rows[index - 1], rows[index])
        if has_header and _are_settings(above) and not _are_settings(below):
            start = index
    # A first reading that failed or was cut short is not a title.
    for earlier in reversed(range(start)):
        if not rows[earlier].commented:
            # Merged cells leave a label only in the first row of its block.
            row, first = rows[earlier], rows[start]
            is_alike = row.has_number and row.pattern[2] == first.pattern[2]
            if not (is_reading(row) or (is_alike and not first.cells[0])) or is_units_row(row):
                break
            start = earlier
    return start


def _are_settings(rows: list[Row]) -> bool:
    """Each begins with a word of its own."""
    words = {row.cells[0] for row in rows if row.pattern[0] is Kind.TEXT}
    return len(words) == len(rows)


def is_reading(row: Row) -> bool:
    first = next((cell for cell in row.cells if cell), "")
    if any(map(_NEVER_A_NAME.fullmatch, row.cells)):
        return True
    return not first or bool(_BEGINS_AS_NUMBER.match(first)) or is_failure(first)


def heads(row: Row, below: Row) -> bool:
    """Whether there is a word where the row below has a number or a time."""
    return any(
        upper[:1].isalpha() and not is_failure(upper) and _BEGINS_AS_NUMBER.match(lower)
        for upper, lower in zip(row.cells, below.cells, strict=False)
    )


def is_header_of(row: Row, below: Row) -> bool:
    return not row.has_number and filled(row.cells) >= filled(below.cells) and heads(row, below)


def is_units_row(row: Row) -> bool:
    """A row of units or a rule under the header, as against a first reading that failed."""
    cells = [cell for cell in row.cells if cell not in ("", "-", "1")]
    if any(_BEGINS_AS_NUMBER.match(cell) or _NEVER_A_NAME.fullmatch(cell) for cell in cells):
        return False
    units = sum(bool(is_unit(c) or _BRACKETED.fullmatch(c) or _RULE.fullmatch(c)) for c in cells)
    return units > 0 and 3 * units >= len(cells) and row.cells[0] != "1"
