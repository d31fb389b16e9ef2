"""Evaluates stored results again, and says how today's evaluation differs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ohmd.errors import OhmdError
from ohmd.messages import RunResult
from ohmd.metrology import MetrologyError
from ohmd.results import Quantity, is_figure
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.snapshot import Snapshot
from ohmd.severity import MATTERS
from ohmd.software import SOFTWARE
from ohmd.store.reader import Reader

_ROUNDING = 1e-6  # of U


@dataclass(frozen=True)
class Change:
    text: str
    size: float  # in units of the stored U; infinite if it cannot be expressed so

    @property
    def matters(self) -> bool:
        return self.size > MATTERS


@dataclass(frozen=True)
class Replay:
    stored: RunResult
    today: RunResult

    @property
    def is_identical(self) -> bool:
        # The shortest text of a float is unique to its bits.
        return self.today.model_dump_json() == self.stored.model_dump_json()

    @property
    def is_of_another_version(self) -> bool:
        return self.stored.software != SOFTWARE

    @property
    def new_warnings(self) -> list[str]:
        return [flag for flag in self.today.warnings if flag not in self.stored.flags]

    @property
    def changes(self) -> list[Change]:
        """The changes to what a certificate states, the largest first."""
        return sorted(self._changes(), key=lambda change: -change.size)

    def _changes(self) -> Iterator[Change]:
        stored, today = self.stored, self.today
        for name, was in stored.quantities.items():
            if name not in today.quantities:
                yield Change(f"{name} is no longer given", math.inf)
            elif not is_figure(was):
                yield from _change_of(name, was, today.quantities[name])
        verdicts = [result.conformity and result.conformity.verdict for result in (stored, today)]
        if verdicts[0] != verdicts[1]:
            yield Change("the verdict was {} and is now {}".format(*verdicts), math.inf)
        cells = (
            (abs(now.get(column, value) / value - 1), column)
            for before, now in zip(stored.table, today.table, strict=False)
            for column, value in before.items()
            if value
        )
        size, column = max(cells, default=(0.0, ""))
        if size > _ROUNDING:
            yield Change(f"the table's {column} changes by up to {size * 100:.3g} %", size)


def _change_of(name: str, was: Quantity, now: Quantity) -> Iterator[Change]:
    if not was.U:
        if (now.value, now.U) != (was.value, was.U):
            yield Change(f"{name} was exact, and is now {now.value:.9g} ± {now.U:.2g}", math.inf)
        return
    moved, grown = (now.value - was.value) / was.U, now.U / was.U
    if (size := max(abs(moved), abs(grown - 1))) > _ROUNDING:
        yield Change(
            f"{name} moves by {moved:+z.2f} U, and its U is {grown:.3g} times the old", size
        )


def replay(store: Reader, stored: RunResult, snapshot: Snapshot) -> Replay:
    try:
        result = snapshot.evaluate(ReadingTable.of(store.each_reading_behind(stored)))
    except MetrologyError as error:
        raise OhmdError(str(error)) from None
    return Replay(stored, stored.model_copy(update=dict(result)))


def snapshot_of(store: Reader, result: RunResult) -> Snapshot:
    return Snapshot.from_json(store.snapshot(result.run, result.revision) or "")
