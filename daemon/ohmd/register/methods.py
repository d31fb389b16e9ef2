"""Follows each method through its renamings. It has no serial, so it is known by what it does.

The methods of one station file are matched with those of the one before, all at once. A method
that was renamed and corrected in one edit is then the one that the others leave over.
"""

import json
import sqlite3
from collections.abc import Mapping
from typing import NamedTuple

TABLES = """
-- A row is added when a method is new, or has another name or other traits than in its last row.
CREATE TABLE methods (
    id INTEGER PRIMARY KEY, first_run INTEGER NOT NULL, number INTEGER NOT NULL,
    name TEXT NOT NULL, traits TEXT NOT NULL
);
"""


class Traits(NamedTuple):
    """What a method is. No label is part of it."""

    procedure: str
    drive: str  # its currents, readings and points
    references: str  # the things and the baths that it uses
    data: str  # what a revision can correct


class _Row(NamedTuple):
    id: int
    number: int
    name: str
    traits: Traits

    def likeness(self, name: str, traits: Traits) -> tuple[int, bool, int] | None:
        """Return None if it is another method. A new name allows one change, an old name two."""
        agreeing = sum(own == its for own, its in zip(self.traits[1:], traits[1:], strict=True))
        is_namesake = name == self.name
        if traits.procedure != self.traits.procedure or agreeing + is_namesake < 2:
            return None
        return agreeing, is_namesake, self.id


class Methods:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def numbers(self, today: Mapping[str, Traits]) -> dict[str, int]:
        """Return the number of each of these methods that the store knows."""
        pairs = [
            (likeness, name, row.number)
            for row in self._last_rows("number")
            for name, traits in today.items()
            if (likeness := row.likeness(name, traits))
        ]
        found: dict[str, int] = {}
        for _, name, number in sorted(pairs, reverse=True):
            if name not in found and number not in found.values():
                found[name] = number
        return found

    def number_of(self, name: str, run: int) -> int | None:
        """Return the method that had this name at that run, or else the first that had it since.

        The runs of an earlier release are older than every row.
        """
        row = self._database.execute(
            "SELECT number FROM methods WHERE name = ?1 "
            "ORDER BY iif(first_run <= ?2, id, -id) DESC LIMIT 1",
            (name, run),
        ).fetchone()
        return int(row[0]) if row else None

    def _last_rows(self, of_each: str) -> list[_Row]:
        rows = self._database.execute(
            f"SELECT max(id), number, name, traits FROM methods GROUP BY {of_each}"
        )
        return [_Row._make([*keys, Traits(*json.loads(traits))]) for *keys, traits in rows]

    def enter(self, today: Mapping[str, Traits]) -> None:
        """Store what the methods are called in all runs that have not started yet."""
        (first_run,) = self._database.execute(
            "SELECT coalesce(max(run), 0) + 1 FROM snapshots"
        ).fetchone()
        numbers, of_numbers = self.numbers(today), self._last_rows("number")
        current = {row[1:] for row in {*of_numbers} & {*self._last_rows("name")}}
        newest = max((row.number for row in of_numbers), default=0)
        for name, traits in today.items():
            if name not in numbers:
                numbers[name] = newest = newest + 1
            if (numbers[name], name, traits) not in current:
                values = first_run, numbers[name], name, json.dumps(traits)
                self._database.execute("INSERT INTO methods VALUES (NULL, ?, ?, ?, ?)", values)


def enter_methods(database: sqlite3.Connection, today: Mapping[str, Traits]) -> None:
    Methods(database).enter(today)
