"""Which calibrations are of one and the same customer's item.

A serial such as "001" is common, and a customer's name may be spelled in two ways. Where the
orders leave it open, the laboratory is asked, and its answer is stored.
"""

import json
import math
import shlex
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product

from ohmd import plugins
from ohmd.register.identity import Identity, is_same_text
from ohmd.register.imported import Imported, ImportedValues

# The same thermometer may be booked as 25 ohm in one year, and as 25.5 ohm in the next.
SAME_NOMINAL = 0.03

TABLES = """
CREATE TABLE item_answers (
    id INTEGER PRIMARY KEY, serial TEXT NOT NULL, time TEXT NOT NULL, is_same INTEGER NOT NULL,
    first_order TEXT NOT NULL, first_name TEXT NOT NULL,
    second_order TEXT NOT NULL, second_name TEXT NOT NULL
);
"""
APPEND_ONLY = ("item_answers",)

Booked = tuple[str, str]  # an order's number, and the item's name in that order
Answers = Mapping[frozenset[Booked], bool]  # whether the two are one item


@dataclass(frozen=True)
class Visit:
    """An item, as one order described it. An imported value stands for an order of its own."""

    order: str
    name: str
    identity: Identity
    kind: str  # an imported value does not state it
    nominal: float | None
    imported: Imported | None = field(default=None, compare=False)

    @classmethod
    def of(cls, row: Imported) -> "Visit":
        return cls(f"import:{row.id}", "", row.value.identity, "", row.value.value, row)

    @property
    def key(self) -> Booked:
        return self.order, self.name

    @property
    def text(self) -> str:
        who = self.identity
        known = (f"{who.manufacturer} {who.model}".strip(), who.owner)
        details = ", ".join(filter(None, known))
        row = self.imported
        source = f"the imported value {row.id}" if row else f"order {self.order}"
        return source + (f" ({details})" if details else "")

    @property
    def keeps_its_resistance(self) -> bool:
        """Tell whether it has one resistance from year to year, which a thermometer has not."""
        if self.imported:
            return self.imported.value.quantity == "resistance"
        return self.kind in _kinds_with_a_history()

    def may_be(self, other: "Visit") -> bool:
        if self.kind and other.kind:
            is_alike = self.kind == other.kind
        else:
            is_alike = self.keeps_its_resistance == other.keeps_its_resistance
        nominals = self.nominal or other.nominal or 0.0, other.nominal or self.nominal or 0.0
        return (
            is_alike
            and self.identity.may_be(other.identity)
            and math.isclose(*nominals, rel_tol=SAME_NOMINAL)
        )


@cache
def _kinds_with_a_history() -> set[str]:
    models = (model for _, model in plugins.each(plugins.ARTEFACTS) if model.has_history)
    return {model.model_fields["kind"].default for model in models}


@dataclass
class Item:
    visits: list[Visit]
    # Each pair is one of its own visits, and a visit of an earlier item that it may also be.
    unclear: list[tuple[Visit, Visit]] = field(default_factory=list)

    def questions(self, about: Visit | None = None) -> list[str]:
        return [
            f"It is not clear whether {own.identity.serial} of {own.text} is the item of "
            f"{other.text}, so their values are not compared. If it is, run: ohmd identify "
            f"{shlex.join([own.identity.serial, '--same', other.order, own.order])}. "
            "If not, give --different instead."
            for own, other in self.unclear
            if about in (None, own)
        ]

    def may_be(self, other: "Item", answers: Answers) -> bool:
        return all(
            own.may_be(its) and answers.get(frozenset([own.key, its.key]), True)
            for own, its in product(self.visits, other.visits)
        )


class Items:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def with_serial(self, serial: str, arriving: Sequence[Visit] = ()) -> list[Item]:
        """Return the different items that have had this serial, and those that are being booked."""
        visits = {visit.key: visit for visit in (*self._visits(serial), *arriving)}
        return sort_into_items(visits.values(), self._answers(serial))

    def of(self, order: str, name: str, serial: str) -> Item:
        """Return the item that has a calibration under that name in that order."""
        items = self.with_serial(serial)
        return next(item for item in items if (order, name) in (v.key for v in item.visits))

    def _visits(self, serial: str) -> list[Visit]:
        rows = self._database.execute(
            "SELECT order_number, name, json_extract(own.payload, '$.item'), "
            "json_extract(state.payload, '$.customer'), "
            "json_extract(snapshot, '$.connections.\"' || name || '\".unknown') "
            "FROM calibrations AS c JOIN whole_messages AS own USING (seq) "
            "JOIN snapshots ON (snapshots.run, snapshots.revision) = (c.run, 0) "
            "JOIN order_runs ON order_runs.run = c.run JOIN order_states USING (booked) "
            "JOIN whole_messages AS state ON state.seq = order_states.seq "
            "WHERE serial = ? ORDER BY c.run",
            (serial,),
        )
        visits = list(map(Visit.of, ImportedValues(self._database).of_items(serial)))
        for order, name, item, customer, text in rows:
            identity, declared = (
                Identity.of(json.loads(item) | {"owner": customer}),
                json.loads(text),
            )
            nominal = float(declared["nominal"].split()[0]) if declared.get("nominal") else None
            visits.append(Visit(order, name, identity, declared["kind"], nominal))
        return visits

    def _answers(self, serial: str) -> Answers:
        """Return the laboratory's answers. A later one takes the place of an earlier one."""
        rows = self._database.execute(
            "SELECT first_order, first_name, second_order, second_name, is_same "
            "FROM item_answers WHERE serial = ? ORDER BY id",
            (serial,),
        )
        return {frozenset([row[:2], row[2:4]]): bool(row[4]) for row in rows}


def sort_into_items(visits: Iterable[Visit], answers: Answers) -> list[Item]:
    """Group the visits by item. They must have one serial, and come oldest first."""
    visits, items = list(visits), list[Item]()
    for visit in visits:
        new = Item([visit])
        possible = [item for item in items if item.may_be(new, answers)]
        if same := _surely(visit, possible):
            same.visits.append(visit)
        else:
            new.unclear = [(visit, item.visits[-1]) for item in possible]
            items.append(new)
    for pair in (pair for pair, is_same in answers.items() if is_same):
        joined = [item for item in items if pair & {visit.key for visit in item.visits}]
        for item in joined[1:]:
            joined[0].visits = sorted([*joined[0].visits, *item.visits], key=visits.index)
            joined[0].unclear += item.unclear
            items.remove(item)
    item_of = {visit: item for item in items for visit in item.visits}
    for item in items:
        others = ((own, other, item_of[other]) for own, other in item.unclear)
        item.unclear = [
            (own, other)
            for own, other, its in others
            if its is not item and its.may_be(item, answers)
        ]
    return items


def _surely(visit: Visit, possible: Sequence[Item]) -> Item | None:
    """Return the item of the same owner that fits, if there is exactly one."""
    for keys in (("owner",), ("owner", "manufacturer", "model")):
        fitting = [
            item
            for item in possible
            if any(_agree(visit.identity, other.identity, keys) for other in item.visits)
        ]
        if len(fitting) == 1:
            return fitting[0]
    return None


def _agree(first: Identity, second: Identity, keys: Iterable[str]) -> bool:
    return all(is_same_text(getattr(first, key), getattr(second, key)) for key in keys)


def store_answer(
    database: sqlite3.Connection, serial: str, time: str, is_same: bool, pair: Sequence[Booked]
) -> None:
    values = serial, time, is_same, *pair[0], *pair[1]
    database.execute("INSERT INTO item_answers VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", values)
