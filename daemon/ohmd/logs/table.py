"""The model of a table: fields, each with a name, a unit and a kind."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ohmd.logs.cells import Kind, kind_of
from ohmd.logs.rows import NOTE, Row

# In such a column an empty cell says something of its own: that nothing is the matter, or "no".
_REMARKS = re.compile(r"flag|status|state|event|alarm|error|warn|valid|exclu|reject|outlier", re.I)
_TICK = re.compile(r"[x*✓✔+!?-]|y|yes|no|ja|ok|true|false|good|bad", re.I)
_DITTO_MARKS = frozenset(('"', "''", "〃", "”", "“", "„", '-"-', "ditto", "Ditto", "dito", "do."))


@dataclass(frozen=True)
class Field:
    name: str  # as the header has it, or empty
    kind: Kind  # of most of its cells that are not empty
    cells: tuple[str, ...]  # those of the first rows
    unit: str = ""  # as the file states it
    unit_index: int | None = None  # of the field that states it row by row
    # These may be its unit or not, as the K of "T_K". They count only if they suit the quantity.
    possible_units: tuple[str, ...] = ()
    possible_unit_indices: tuple[int, ...] = ()
    subheading: str = ""  # what the rows of units have under its name

    @property
    def is_named_note(self) -> bool:
        return bool(NOTE.search(self.name))

    @property
    def holds_marks(self) -> bool:
        """Tell whether it marks or annotates single rows, and leaves the others empty."""
        is_ticked = all(_TICK.fullmatch(cell) for cell in self.cells if cell)
        return self.is_named_note or is_ticked or bool(_REMARKS.search(self.name))

    @property
    def labels_blocks(self) -> bool:
        """Tell whether each label stands once for a block of rows, as merged cells are saved."""
        if _DITTO_MARKS.intersection(self.cells[1:]):
            return not self.holds_marks
        is_repeated = any(upper and upper == lower for upper, lower in pairwise(self.cells))
        return bool(self.cells[0]) and "" in self.cells and not (is_repeated or self.holds_marks)

    @property
    def is_note(self) -> bool:
        return self.is_named_note or (
            self.kind is not Kind.NUMBER and 2 * self.cells.count("") > len(self.cells)
        )


@dataclass(frozen=True)
class Table:
    delimiter: str
    fields: list[Field]
    sample: list[Row]  # the first readings
    titles: str = ""  # the text above the header

    def index_of(self, name: str) -> int | None:
        return next((i for i, f in enumerate(self.fields) if folded(f.name) == name), None)

    def title(self, index: int) -> str:
        """What to call a field in an option."""
        name = self.fields[index].name
        is_unique = sum(folded(field.name) == folded(name) for field in self.fields) == 1
        return name if name and is_unique and name.isprintable() else str(index + 1)


class BlockLabels:
    """Gives each row the labels of its block."""

    def __init__(self, indices: Iterable[int]) -> None:
        self._last = dict.fromkeys(indices, "")
        self.indices = list(self._last)

    def filled_in(self, cells: list[str]) -> list[str]:
        if not self.indices:
            return cells
        cells = list(cells)
        for index in self.indices:
            if (label := cells[index].strip()) and label not in _DITTO_MARKS:
                self._last[index] = label
            cells[index] = self._last[index]
        return cells


def plain_fields(names: Sequence[str], sample: list[Row]) -> list[Field]:
    """Without their units."""
    fields = []
    for index, name in enumerate(names):
        cells = tuple(row.cell(index) for row in sample)
        kinds = Counter(kind_of(cell) for cell in cells if cell)
        fields.append(Field(name, kinds.most_common(1)[0][0] if kinds else Kind.EMPTY, cells))
    return fields


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
