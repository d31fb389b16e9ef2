"""Chooses rows: those that the user asks for, and those of ohmd's own export that are sound."""

from collections.abc import Sequence

from ohmd.logs.cells import as_quantity, is_unit
from ohmd.logs.rows import Unclear
from ohmd.logs.table import Table, folded
from ohmd_drivers.quantities import SAME, between

_MOST_LISTED = 12
# A spreadsheet saves the export again in its own language.
_FALSE = ("false", "0", "falsch", "faux", "falso", "onwaar", "falskt", "fałsz", "ложь")


class Where:
    def __init__(
        self, table: Table, indices: Sequence[int], conditions: Sequence[tuple[str, str]]
    ) -> None:
        self._conditions = list(zip(indices, conditions, strict=True))
        self._seen: list[dict[str, bool]] = [{} for _ in conditions]
        self._last_held = False
        self._labels = [index for index in indices if not table.fields[index].holds_marks]
        # The rows without a label that follow a chosen one. They may belong with it.
        self.unlabelled = 0

    def holds(self, cells: list[str]) -> bool:
        holds = True
        for (index, (_, wanted)), seen in zip(self._conditions, self._seen, strict=True):
            cell = cells[index].strip()
            if (same := seen.get(cell)) is None:
                same = _is_same(cell, wanted)
                if same or len(seen) < 1000:
                    seen[cell] = same
            holds &= same
        if not holds and self._last_held and any(not cells[i].strip() for i in self._labels):
            self.unlabelled += 1
        else:
            self._last_held = holds
        return holds

    def refusal(self) -> Unclear:
        for (_, (name, wanted)), seen in zip(self._conditions, self._seen, strict=True):
            if not any(seen.values()):
                listed = ", ".join(map(repr, list(seen)[:_MOST_LISTED]))
                return Unclear(f"no row has {name}={wanted}; that column has {listed}")
        return Unclear("no row meets every --where at once")


def _is_same(cell: str, wanted: str) -> bool:
    """Case counts in a unit alone: mohm is not Mohm. A number may be written in any way."""
    if (number := as_quantity(cell)) is not None:
        return number == as_quantity(wanted)
    if is_unit(cell) and is_unit(wanted):
        return between(cell, wanted) == SAME
    return folded(cell) == folded(wanted)


class OwnExport:
    """Any other table has no such columns, and all its rows are sound."""

    def __init__(self, table: Table) -> None:
        flags, used, self._simulated = map(table.index_of, ("flags", "used", "simulated"))
        is_readings = None not in (flags, table.index_of("step"), table.index_of("value"))
        self._flags = flags if is_readings else None
        self._used = used if flags is not None else None
        self.is_one = flags is not None or self._simulated is not None
        self.is_simulated = False

    def is_sound(self, cells: list[str]) -> bool:
        if self._flags is not None and cells[self._flags].strip():
            return False
        if self._used is not None and folded(cells[self._used]) in _FALSE:
            return False
        if self._simulated is not None and folded(cells[self._simulated]) not in (*_FALSE, ""):
            self.is_simulated = True
        return True
