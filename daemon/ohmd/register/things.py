"""The things that a store knows. Each has a number there, which no renaming changes."""

import json
import sqlite3
from collections.abc import Mapping
from typing import Any, NamedTuple

from ohmd.messages import RunResult
from ohmd.register.identity import Identity

# An order's item is nobody's namesake on the station, even if its order names no customer.
NO_CUSTOMER = "a customer"

TABLES = f"""
CREATE TABLE things (
    id INTEGER PRIMARY KEY, serial TEXT NOT NULL, manufacturer TEXT NOT NULL COLLATE NOCASE,
    model TEXT NOT NULL COLLATE NOCASE, owner TEXT NOT NULL COLLATE NOCASE
);
CREATE INDEX things_by_serial ON things (serial);
-- The thing that last had each name in the station file.
CREATE TABLE labels (name TEXT PRIMARY KEY, thing INTEGER NOT NULL);
-- What each run called its things, and what its newest revision declares of them.
CREATE TABLE uses (
    thing INTEGER NOT NULL, run INTEGER NOT NULL, name TEXT NOT NULL,
    is_unknown INTEGER NOT NULL, declared TEXT NOT NULL, PRIMARY KEY (thing, run, name)
) WITHOUT ROWID;
CREATE UNIQUE INDEX uses_by_run ON uses (run, name);

-- Before format 4, a result did not declare its cell, and only an order's items had serials.
INSERT OR IGNORE INTO declarations
SELECT coalesce(json_extract(snapshot, '$.job.cell_name'), json_extract(snapshot, '$.job.point')),
    run, 0, '{{}}'
FROM newest_results JOIN snapshots USING (run, revision)
WHERE json_extract(snapshot, '$.job.cell') IS NOT NULL;
CREATE TEMP TABLE booked_items AS
SELECT booked, json_extract(value, '$.name') AS name, json_extract(value, '$.serial') AS serial,
    coalesce(json_extract(value, '$.manufacturer'), '') AS manufacturer,
    coalesce(json_extract(value, '$.model'), '') AS model,
    coalesce(json_extract(payload, '$.customer'), '{NO_CUSTOMER}') AS owner
FROM order_states JOIN whole_messages USING (seq), json_each(payload, '$.items');
INSERT INTO things SELECT DISTINCT NULL, serial, manufacturer, model, owner FROM booked_items;
INSERT OR IGNORE INTO uses
SELECT id, run, name, is_unknown, declared FROM booked_items
JOIN things USING (serial, manufacturer, model, owner)
JOIN order_runs USING (booked) JOIN declarations USING (name, run);
DELETE FROM declarations WHERE (run, name) IN (SELECT run, name FROM uses);
INSERT INTO labels
SELECT name, (SELECT count(*) FROM things) + row_number() OVER () FROM declarations GROUP BY name;
INSERT INTO things SELECT thing, '', '', '', '' FROM labels;
INSERT INTO uses
SELECT thing, run, name, is_unknown, declared FROM declarations JOIN labels USING (name);
DROP TABLE booked_items;
DROP TABLE declarations;
"""


class Known(NamedTuple):
    id: int
    identity: Identity


class Things:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def find(self, name: str, identity: Identity) -> int | None:
        """Return the number of the thing that is declared so, if the store knows it.

        A serial decides, whatever the name. Under one name, a thing may also gain a serial, or
        gain or lose its maker and model. A thing with no serial is known by its name alone.
        """
        exact = "serial = ? AND manufacturer = ? AND model = ? AND owner = ?"
        if identity.serial and (found := self._known(exact, *identity)):
            return found[0].id
        for last in self._called(name):
            was = last.identity
            if was.owner == identity.owner and (not was.serial or was.may_be(identity)):
                return last.id
        return None

    def in_run(self, run: int) -> dict[str, Known]:
        """Return the things of a run that has a result, by the names that they had in it."""
        rows = self._database.execute(
            "SELECT name, things.* FROM uses JOIN things ON id = thing WHERE run = ?", (run,)
        )
        return {name: Known(number, Identity(*keys)) for name, number, *keys in rows}

    def numbers_in(self, run: int) -> dict[str, int]:
        return dict(self._database.execute("SELECT name, thing FROM uses WHERE run = ?", (run,)))

    def numbered(self, number: int) -> Known:
        return self._known("id = ?", number)[0]

    def matching(self, word: str) -> list[Known]:
        """Return the thing that last had this name, or else those that have it as their serial."""
        return self._called(word) or self._known("serial = ?", word)

    def names(self) -> dict[str, int]:
        """Return each name that the station file has had, with the last thing that had it."""
        return dict(self._database.execute("SELECT name, thing FROM labels ORDER BY rowid"))

    def declarations(self, thing: int) -> list[dict[str, Any]]:
        """Return each different table that runs have declared of it, the most recent last."""
        rows = self._database.execute(
            "SELECT declared FROM uses WHERE thing = ? GROUP BY declared ORDER BY max(run)",
            (thing,),
        )
        return [json.loads(text) for (text,) in rows]

    def _called(self, name: str) -> list[Known]:
        return self._known("id = (SELECT thing FROM labels WHERE name = ?)", name)

    def _known(self, where: str, *values: object) -> list[Known]:
        rows = self._database.execute(f"SELECT * FROM things WHERE {where} ORDER BY id", values)
        return [Known(number, Identity(*keys)) for number, *keys in rows]


def enter_things(database: sqlite3.Connection, things: Mapping[str, Identity]) -> dict[str, int]:
    """Store what these things are called now, and return the number of each."""
    known, numbers = Things(database), {}
    for name, identity in things.items():
        number = known.find(name, identity)
        cursor = database.execute(
            "INSERT OR REPLACE INTO things VALUES (?, ?, ?, ?, ?)", (number, *identity)
        )
        numbers[name] = cursor.lastrowid or 0
        # Items come and go under their serials, and must not take a name from the station's own.
        if not (identity.owner and identity.serial):
            database.execute("INSERT OR REPLACE INTO labels VALUES (?, ?)", (name, numbers[name]))
    return numbers


def note_uses(database: sqlite3.Connection, result: RunResult) -> None:
    """A revision changes what is declared of a run's things, but never which things they were."""
    numbers = Things(database).numbers_in(result.run)
    new = {
        name: Identity.of(declared)
        for name, declared in result.calibration.items()
        if name not in numbers
    }
    numbers |= enter_things(database, new)
    database.executemany(
        "INSERT OR REPLACE INTO uses VALUES (?, ?, ?, ?, ?)",
        [
            (numbers[name], result.run, name, name in result.unknowns, json.dumps(declared))
            for name, declared in result.calibration.items()
        ],
    )
