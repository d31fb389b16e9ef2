"""Decides what each row of an import adds to the store, and stores all of them or none."""

import math
import sqlite3
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from pydantic import BaseModel

from ohmd.errors import InputError
from ohmd.messages import Event
from ohmd.names import none_called
from ohmd.notation import counted
from ohmd.register.identity import is_same_text
from ohmd.register.imported import (
    EarlierValue,
    Imported,
    StatedValue,
    store_value,
    store_withdrawal,
)
from ohmd.register.items import SAME_NOMINAL
from ohmd.register.thing import Use, is_after
from ohmd.register.things import enter_things
from ohmd.station.model import Station
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader

_MOST_FAULTS = 30
# The same value may come first in a sheet, and then in a DCC.
_COMPARED = [key for key in StatedValue.model_fields if key != "sha256"]


class Row(BaseModel):
    origin: str  # the file and its line
    value: EarlierValue


@dataclass(frozen=True)
class Step:
    origin: str
    value: EarlierValue  # one of the station's own things has its name and its plate here
    action: Literal["add", "skip"]
    use: Use
    remark: str = ""  # why it is skipped, or what is special about it
    replaces: Sequence[Imported] = ()


def refuse(faults: Sequence[str]) -> None:
    if faults:
        more = [f"and {len(faults) - _MOST_FAULTS} more"] if faults[_MOST_FAULTS:] else []
        listed = "".join(f"\n  {fault}" for fault in [*faults[:_MOST_FAULTS], *more])
        raise InputError(f"nothing was stored, because of {counted(len(faults), 'fault')}:{listed}")


def plan(
    rows: Sequence[Row], station: Station, store: Reader | None, today: date, *, corrects: bool
) -> list[Step]:
    """Raise InputError, which names every bad row. A station that has never run has no store."""
    planner, steps, faults = _Planner(station, store, today, corrects), [], []
    for row in rows:
        try:
            steps.append(planner.step(row))
        except ValueError as error:
            faults.append(f"{row.origin}: {error}")
    refuse(faults)
    return steps


class _Planner:
    def __init__(self, station: Station, store: Reader | None, today: date, corrects: bool) -> None:
        self._things, self._store = station.own_things, store
        self._today, self._corrects = today, corrects
        self._above: dict[Hashable, list[Row]] = {}
        self._stored: dict[Hashable, list[Imported]] = {}  # by the thing's number, or the serial
        for row in store.imported.all() if store else ():
            self._stored.setdefault(row.thing or row.value.serial, []).append(row)

    def step(self, row: Row) -> Step:
        value, use, number = self._identified(row.value), Use("record"), None
        if is_after(value.date, self._today):
            raise ValueError(f"its date, {value.date}, is in the future")
        if value.name:
            thing = self._things[value.name]
            use = thing.use_of(value)
            number = self._store.things.find(value.name, thing.identity) if self._store else None
        if use.kind == "conflict":
            raise ValueError(f"{value.name} cannot take this value, as {use.reason}")
        above = self._above.setdefault((value.name, value.serial), [])
        if twin := next((other for other in above if _is_one_value(value, other.value)), None):
            if differences := _differences(value, twin.value):
                raise ValueError(
                    f"{twin.origin} has the same item with that date or number, but another "
                    f"{' and '.join(differences)}; keep one of them"
                )
            return Step(row.origin, value, "skip", use, f"repeats {twin.origin}")
        above.append(Row(origin=row.origin, value=value))
        stored = self._stored.get(number if value.name else value.serial, [])
        return self._beside(
            [old for old in stored if _is_one_value(value, old.value)], above[-1], use
        )

    def _beside(self, stored: Sequence[Imported], row: Row, use: Use) -> Step:
        """`stored` are the values in the store that this row is another statement of."""
        value, standing = row.value, [old for old in stored if not old.withdrawn]
        same = [old for old in stored if not _differences(value, old.value)]
        remark = None
        if same and not same[-1].withdrawn:
            remark = f"is already imported, as value {same[-1].id}"
        elif same and not self._corrects:
            remark = f"was withdrawn, as value {same[-1].id}"
        elif standing and not self._corrects:
            old = standing[0]
            raise ValueError(
                f"the imported value {old.id} ({old.origin}) has the same item with that date or "
                f"number, but another {' and '.join(_differences(value, old.value))}. "
                "To replace it, give --correct and a --reason"
            )
        elif not standing and use.kind == "known":
            remark = "is in the station file"
        elif not standing and self._was_issued_here(value):
            remark = "was issued by this station"
        if remark:
            return Step(row.origin, value, "skip", use, remark)
        back = f"BRINGS BACK the withdrawn value {same[-1].id}" if same else ""
        return Step(row.origin, value, "add", use, back, standing)

    def _identified(self, value: EarlierValue) -> EarlierValue:
        if value.customer and not value.name:
            if not value.serial:
                raise ValueError("a customer's item needs its serial")
            return value
        plate = value.identity
        if value.name and value.name not in self._things:
            raise ValueError(none_called("thing in the station file", value.name, self._things))
        if not (value.name or value.serial):
            raise ValueError("give the serial of its item, or its name in the station file")
        names = [
            name
            for name, thing in self._things.items()
            if value.name in (None, name)
            and thing.identity.may_be(plate._replace(serial=value.serial or thing.serial or ""))
            and is_same_text(plate.owner or thing.owner or "", thing.owner or "")
        ]
        if value.name and not names:
            own = self._things[value.name].identity
            raise ValueError(
                f"the station file has {value.name} with {own.plate or 'no serial'} and "
                f"{own.owner or 'no customer'}, which is not what this row says"
            )
        if not names:
            raise ValueError(
                f"the station file has nothing with {plate.plate}. If it is yours, declare it "
                "there. If not, name its customer, in a column or with --customer"
            )
        if names[1:]:
            raise ValueError(f"{' and '.join(names)} have that serial; give the name or the model")
        thing = self._things[names[0]]
        keys = {key: getattr(thing, key) for key in ("serial", "manufacturer", "model")}
        return value.model_copy(update=keys | {"name": names[0]})

    def _was_issued_here(self, value: EarlierValue) -> bool:
        if not (self._store and value.customer and value.number and value.serial):
            return False
        issued = self._store.calibrations.certificate(value.number)
        own = self._store.calibrations.of_item(value.serial) if issued else ()
        return any(issued and calibration.order == issued.order for calibration in own)


def _is_one_value(first: EarlierValue, second: EarlierValue) -> bool:
    """Tell whether both speak of one calibration. They are of one thing, or have one serial."""
    is_one_item = bool(first.name) or (
        first.identity.may_be(second.identity)
        and is_same_text(first.identity.owner, second.identity.owner)
        and math.isclose(first.value, second.value, rel_tol=SAME_NOMINAL)
    )
    is_one_paper = first.date == second.date or (first.number or "-") == (second.number or "")
    return is_one_item and is_one_paper and first.quantity == second.quantity


def _differences(first: EarlierValue, second: EarlierValue) -> list[str]:
    return first.differences(
        second, [*_COMPARED, *(() if first.name else ("manufacturer", "model"))]
    )


async def store_rows(
    journal: Journal, station: Station, rows: Sequence[Row], reason: str | None
) -> str:
    """Store the new rows. With a `reason`, a row replaces a stored one that it contradicts."""
    today = max(journal.stamp()["time"], station.now()).date()
    steps = await journal.store.read(
        lambda reader: plan(rows, station, reader, today, corrects=reason is not None)
    )
    steps = [step for step in steps if step.action != "skip"]
    if not steps:
        return "The store already has all of these values."
    replaced = sorted({old.id for step in steps for old in step.replaces})

    def store(database: sqlite3.Connection, event: Event) -> None:
        things = station.own_things.items()
        numbers = enter_things(database, {name: thing.identity for name, thing in things})
        for number in replaced:
            store_withdrawal(database, event, number, reason or "")
        for step in steps:
            store_value(
                database, event, numbers.get(step.value.name or ""), step.value, step.origin
            )

    files = dict.fromkeys(step.origin.rsplit(", line ", 1)[0] for step in steps)
    text = f"imported {counted(len(steps), 'value')} from {', '.join(files):.500}"
    text += f", in the place of {len(replaced)}: {reason}" if replaced else ""
    await journal.event("values-imported", text, "info", store)
    return f"Stored {counted(len(steps), 'imported value')}."


async def withdraw(journal: Journal, numbers: Collection[int], reason: str) -> str:
    rows = {row.id: row for row in await journal.store.read(lambda reader: reader.imported.all())}
    for number in numbers:
        if number not in rows:
            raise InputError(f"there is no imported value {number}; see 'ohmd import --list'")
        if rows[number].withdrawn:
            raise InputError(f"the imported value {number} has already been withdrawn")

    def store(database: sqlite3.Connection, event: Event) -> None:
        for number in {*numbers}:
            store_withdrawal(database, event, number, reason)

    count, listed = counted(len({*numbers}), "imported value"), ", ".join(map(str, numbers))
    await journal.event("import-withdrawn", f"withdrew {count} ({listed}): {reason}", "info", store)
    return f"Withdrew {count}."
