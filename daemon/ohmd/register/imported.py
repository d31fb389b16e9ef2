"""Values from before the store began. A wrong one is withdrawn, and none is ever deleted."""

import json
import math
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, time
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ohmd.messages import Event, format_time
from ohmd.register.identity import Identity
from ohmd.register.thing import Certificate, Day, Label
from ohmd.results import BudgetLine, Quantity

TABLES = """
-- `thing` is the register's number of one of the station's own, and null for a customer's item.
CREATE TABLE imported (
    id INTEGER PRIMARY KEY, thing INTEGER, serial TEXT NOT NULL, value TEXT NOT NULL,
    origin TEXT NOT NULL, time TEXT NOT NULL, person TEXT
);
CREATE INDEX imported_by_thing ON imported (thing);
CREATE INDEX imported_by_serial ON imported (serial);
CREATE TABLE imports_withdrawn (
    id INTEGER PRIMARY KEY, reason TEXT NOT NULL, time TEXT NOT NULL, person TEXT
);
"""
APPEND_ONLY = ("imported", "imports_withdrawn")

# A U in ppm may have been turned into ohms with the nominal value, or with the measured one.
_ALIKE = {"value": 1e-15, "U": 1e-3}

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class StatedValue(Certificate):
    """A value in ohms, with the conditions under which it holds, as far as they are stated."""

    date: Day
    quantity: Literal["resistance", "r0", "rtpw"] = "resistance"
    value: Positive
    U: Positive
    k: Annotated[float, Field(ge=1, le=100)]
    dof: Annotated[float, Field(ge=1)] | None = None
    temperature: Annotated[float, Field(ge=-273.15, le=1000)] | None = None  # in °C
    current: Annotated[float, Field(ge=0)] | None = None  # in amperes, and 0 is zero power

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        if self.value / 10 < self.U:
            raise ValueError(f"U is {self.U:g} ohm, over a tenth of the value; is its unit right?")
        return self

    @property
    def as_quantity(self) -> Quantity:
        u = self.U / self.k
        own: dict[str, Any] = {"value": self.value, "u": u, "dof": self.dof}
        line = BudgetLine(
            **own, name="imported value", distribution="normal", sensitivity=1.0, contribution=u
        )
        return Quantity(**own, unit="ohm", k=self.k, U=self.U, budget=[line])

    @property
    def conditions(self) -> dict[str, float]:
        stated = {"degC": self.temperature, "A": self.current}
        return {unit: size for unit, size in stated.items() if size is not None}

    @property
    def has_conditions(self) -> bool:
        """Tell whether enough is stated to compare it. A thermometer's R₀ has its temperature."""
        needs_temperature = self.quantity == "resistance" and self.temperature is None
        return self.current is not None and not needs_temperature

    def differences(self, other: Certificate, keys: Iterable[str]) -> list[str]:
        """Name those of the keys in which they differ by more than a conversion of units does."""
        pairs = ((key, getattr(self, key), getattr(other, key)) for key in keys)
        return [
            key
            for key, own, its in pairs
            if own != its
            and not (
                isinstance(own, float)
                and isinstance(its, float)
                and math.isclose(own, its, rel_tol=_ALIKE.get(key, 1e-9))
            )
        ]


class EarlierValue(StatedValue):
    """A row of a sheet. It is of a customer's item, or of the station's thing of that `name`."""

    name: Label | None = None
    serial: Label | None = None
    manufacturer: Label | None = None
    model: Label | None = None
    customer: Annotated[str, Field(max_length=1000)] | None = None

    @property
    def identity(self) -> Identity:
        return Identity.of(vars(self) | {"owner": self.customer})


@dataclass(frozen=True)
class Imported:
    id: int
    thing: int | None
    value: EarlierValue
    origin: str  # the file and its line
    time: str
    by: str | None
    withdrawn: str | None  # the reason
    withdrawn_on: str | None
    withdrawn_by: str | None

    @property
    def measured(self) -> datetime:
        """Return noon, which falls on the value's own day nearly everywhere."""
        return datetime.combine(self.value.date, time(12), UTC)

    @property
    def source(self) -> str:
        number = self.value.number
        return f"imported value {self.id}" + (f", certificate {number}" if number else "")

    def fields(self) -> dict[str, object]:
        own = {key: value for key, value in vars(self).items() if key not in ("thing", "value")}
        return own | self.value.model_dump(mode="json") | {"imported": True, "unit": "ohm"}


class ImportedValues:
    """Each list is in the order of the values' dates."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def all(self) -> list[Imported]:
        """Return also those that are withdrawn."""
        return self._rows("1")

    def of_thing(self, thing: int) -> list[Imported]:
        return self._rows("thing = ? AND reason IS NULL", thing)

    def of_items(self, serial: str) -> list[Imported]:
        # Without the +, SQLite may go through all the rows that have no thing.
        return self._rows("+thing IS NULL AND serial = ? AND reason IS NULL", serial)

    def things(self) -> set[int]:
        query = "SELECT DISTINCT thing FROM imported WHERE thing IS NOT NULL"
        return {thing for (thing,) in self._database.execute(query)}

    def serials(self) -> list[str]:
        rows = self._database.execute(
            "SELECT DISTINCT serial FROM imported "
            "WHERE thing IS NULL AND id NOT IN (SELECT id FROM imports_withdrawn)"
        )
        return [serial for (serial,) in rows]

    def count_changes(self) -> int:
        """Return how many values have been imported, and how many withdrawn, in all."""
        query = "SELECT (SELECT count(*) FROM imported) + (SELECT count(*) FROM imports_withdrawn)"
        return int(self._database.execute(query).fetchone()[0])

    def _rows(self, where: str, *values: object) -> list[Imported]:
        rows = self._database.execute(
            "SELECT id, thing, value, origin, imported.time, imported.person, "
            "reason, gone.time, gone.person "
            f"FROM imported LEFT JOIN imports_withdrawn AS gone USING (id) WHERE {where} "
            "ORDER BY json_extract(value, '$.date'), id",
            values,
        )
        return [
            Imported(number, thing, EarlierValue(**json.loads(value)), *rest)
            for number, thing, value, *rest in rows
        ]


def store_value(
    database: sqlite3.Connection, event: Event, thing: int | None, value: EarlierValue, origin: str
) -> None:
    text = value.model_dump_json(exclude_none=True)
    row = thing, value.serial or "", text, origin, format_time(event.time), event.by
    database.execute("INSERT INTO imported VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)


def store_withdrawal(database: sqlite3.Connection, event: Event, number: int, reason: str) -> None:
    row = number, reason, format_time(event.time), event.by
    database.execute("INSERT INTO imports_withdrawn VALUES (?, ?, ?, ?)", row)
