"""Writes the chain of hashes that shows when a record was changed outside ohmd.

Each change to a row adds a link, in the same transaction. The link holds the row's hash before and
after the change, and a hash of itself and of all earlier links. Temporary triggers report the
changes, so no statement has to remember the chain, and no other program's change joins it.

Readings are too many for a link each, and a monitor's may be pruned. So each reading holds a hash
of its run's readings up to itself. Every other message of the run leaves a mark, which repeats the
newest of these hashes and does get a link.
"""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import Any, NamedTuple, Self

from ohmd.store.chained_tables import SCHEMA, Table, chained_tables, hash_of_row

TABLES = """
CREATE TABLE chain (
    link INTEGER PRIMARY KEY, run INTEGER NOT NULL, table_name TEXT NOT NULL, key TEXT NOT NULL,
    old BLOB, new BLOB, hash BLOB NOT NULL
);
CREATE INDEX chain_by_row ON chain (run, table_name, key);
ALTER TABLE readings ADD COLUMN hash BLOB;
CREATE TABLE reading_marks (
    run INTEGER NOT NULL, seq INTEGER NOT NULL, hash BLOB NOT NULL, PRIMARY KEY (run, seq)
) WITHOUT ROWID;
-- The messages up to this seq were stored before there was a chain.
CREATE TABLE chain_start (seq INTEGER NOT NULL);
INSERT INTO chain_start SELECT max(
    (SELECT coalesce(max(seq), 0) FROM whole_messages), (SELECT coalesce(max(seq), 0) FROM readings)
);
"""
APPEND_ONLY = ("chain", "reading_marks", "chain_start")

_MARK = """INSERT OR IGNORE INTO reading_marks SELECT readings.run, readings.seq, hash
FROM whole_messages AS message JOIN readings ON readings.seq = (
    SELECT max(seq) FROM readings WHERE run = message.run AND seq < message.seq
) WHERE hash IS NOT NULL"""
_MOST_RUNS_REMEMBERED = 1000
_PAGE = 1000


class Head(NamedTuple):
    """The newest link. Its hash stands for everything that was stored up to it."""

    link: int
    hash: bytes

    def __str__(self) -> str:
        return f"{self.link}:{self.hash.hex()}"

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := re.fullmatch(r"([0-9]{1,18}):([0-9a-fA-F]{64})", text.strip())):
            raise ValueError("a head is a number, a colon and 64 hexadecimal digits")
        return cls(int(match[1]), bytes.fromhex(match[2]))

    @classmethod
    def of(cls, database: sqlite3.Connection) -> Self:
        query = "SELECT link, CAST(hash AS BLOB) FROM chain ORDER BY link DESC LIMIT 1"
        return cls(*database.execute(query).fetchone() or (0, b""))


class Change(NamedTuple):
    run: int
    table_name: str
    key: str  # a JSON array
    old: bytes | None  # None if the row is new
    new: bytes | None  # None if the row was deleted

    def hash_after(self, previous: bytes) -> bytes:
        old, new = (self.old or b"").hex(), (self.new or b"").hex()
        text = f"{previous.hex()} {self.run} {self.table_name} {self.key} {old} {new}"
        return sha256(text.encode()).digest()


def hash_of_reading(previous: bytes, payload: bytes) -> bytes:
    return sha256(previous + payload).digest()


class Chain:
    """Use `with chain` in place of `with database`, and the commit holds the changes' links."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._old_hashes: dict[tuple[int, str, str], bytes | None] = {}
        self._newest_readings: dict[int, bytes] = {}
        self.head = Head.of(database)
        tables = chained_tables(database)
        self._table_names = list(tables)
        self._queries = {name: table.query_for_row() for name, table in tables.items()}
        database.create_function("note_change", -1, self._note_change)
        # Without this, no trigger would see the row that a REPLACE removes.
        database.execute("PRAGMA recursive_triggers = ON")
        for number, table in enumerate(tables.values()):
            if table.name != SCHEMA:
                self._watch(number, table)
        database.execute(
            "CREATE TEMP TRIGGER mark_readings AFTER INSERT ON main.whole_messages "
            f"BEGIN {_MARK} AND message.seq = NEW.seq; END"
        )

    def __enter__(self) -> sqlite3.Connection:
        return self._database

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type:
            self._roll_back()
            return
        try:
            head = self.head
            if self._old_hashes:
                head = _append(self._database, head, self._changes())
                self._old_hashes.clear()
            self._database.commit()
        except BaseException:
            self._roll_back()
            raise
        self.head = head

    def add_reading(self, run: int, payload: str) -> bytes:
        """Return the hash that the run's next reading must be stored with."""
        previous = self._newest_readings.get(run)
        if previous is None:
            if len(self._newest_readings) >= _MOST_RUNS_REMEMBERED:
                self._newest_readings.clear()
            previous = self._stored_hash(run)
        self._newest_readings[run] = found = hash_of_reading(previous, payload.encode())
        return found

    def _roll_back(self) -> None:
        self._old_hashes.clear()
        self._newest_readings.clear()
        self._database.rollback()

    def _stored_hash(self, run: int) -> bytes:
        newest = self._database.execute(
            "SELECT seq, CAST(hash AS BLOB) FROM readings WHERE run = ?1 UNION ALL "
            "SELECT seq, CAST(hash AS BLOB) FROM reading_marks WHERE run = ?1 "
            "ORDER BY seq DESC LIMIT 1",
            (run,),
        ).fetchone()
        return (newest and newest[1]) or b""

    def _watch(self, number: int, table: Table) -> None:
        note = f"SELECT note_change({number}"
        old = f"{note}, {table.run('OLD')}, {table.key('OLD')}, {table.content('OLD')});"
        new = f"{note}, {table.run('NEW')}, {table.key('NEW')});"
        for event, body in {"INSERT": new, "UPDATE": old + new, "DELETE": old}.items():
            self._database.execute(
                f"CREATE TEMP TRIGGER watch_{event.lower()}_{number} AFTER {event} "
                f"ON {table.rows} BEGIN {body} END"
            )

    def _note_change(self, table: int, run: int, key: str, *old: Any) -> None:
        """The old row is hashed as it is found. If someone had changed it, that stays in sight."""
        row = run, self._table_names[table], key
        self._old_hashes.setdefault(row, hash_of_row(old) if old else None)

    def _changes(self) -> Iterator[Change]:
        for (run, table_name, key), old in self._old_hashes.items():
            row = self._database.execute(self._queries[table_name], (run, key)).fetchone()
            new = hash_of_row(row) if row else None
            if new != old:
                yield Change(run, table_name, key, old, new)


def start_chain(database: sqlite3.Connection) -> None:
    """Chain all that a store without a chain holds, within the caller's transaction."""
    _hash_earlier_readings(database)
    database.execute(_MARK)
    database.execute(  # a crash may have left a run whose last readings no message follows
        "INSERT OR IGNORE INTO reading_marks SELECT run, max(seq), hash FROM readings GROUP BY run"
    )
    head = Head.of(database)
    for table in chained_tables(database).values():
        rows = database.execute(
            f"SELECT {table.run('row')}, {table.key('row')}, {table.content('row')} "
            f"FROM {table.rows} AS row"
        )
        added = (Change(run, table.name, key, None, hash_of_row(row)) for run, key, *row in rows)
        head = _append(database, head, added)


def _append(database: sqlite3.Connection, head: Head, changes: Iterable[Change]) -> Head:
    for change in changes:
        head = Head(head.link + 1, change.hash_after(head.hash))
        values = head.link, *change, head.hash
        database.execute("INSERT INTO chain VALUES (?, ?, ?, ?, ?, ?, ?)", values)
    return head


def _hash_earlier_readings(database: sqlite3.Connection) -> None:
    query = f"SELECT sql FROM {SCHEMA} WHERE name = 'no_update_readings'"
    guards = database.execute(query).fetchall()
    database.execute("DROP TRIGGER IF EXISTS no_update_readings")
    for (run,) in database.execute("SELECT DISTINCT run FROM readings").fetchall():
        previous, last = b"", 0
        while page := database.execute(
            "SELECT seq, CAST(payload AS BLOB) FROM reading_messages "
            f"WHERE run = ? AND seq > ? ORDER BY seq LIMIT {_PAGE}",
            (run, last),
        ).fetchall():
            for last, payload in page:
                previous = hash_of_reading(previous, payload)
                database.execute("UPDATE readings SET hash = ? WHERE seq = ?", (previous, last))
    for (guard,) in guards:
        database.execute(guard)
