"""Compares a store with its chain. Every check reads one row at a time, in constant memory."""

import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from ohmd.store.chain import Change, Head, hash_of_reading
from ohmd.store.chained_tables import NO_RUN, SCHEMA, Table, chained_tables, hash_of_row

_AMONG = "IN (SELECT value FROM json_each(?))"


class Finding(NamedTuple):
    table: str
    where: str
    what: str

    def __str__(self) -> str:
        return f"{self.where} {self.what}"


@contextmanager
def at_one_instant(database: sqlite3.Connection) -> Iterator[None]:
    """Keep a daemon's commits out of sight, so that the rows and the chain belong together."""
    if database.in_transaction:
        yield
        return
    database.execute("BEGIN")
    try:
        yield
    finally:
        database.rollback()


class Verification:
    """Its methods yield what was altered. Call them within `at_one_instant`."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @cached_property
    def tables(self) -> dict[str, Table]:
        return chained_tables(self._database)

    def everything(self, heads: Iterable[Head] = ()) -> Iterator[Finding]:
        checks = [
            self._damage(),
            *map(self._kept_head, heads),
            self._links("TRUE"),
            *(self._rows_without_links(table, "TRUE") for table in self.tables.values()),
            self._readings("TRUE"),
        ]
        for check in checks:
            try:
                yield from check
            except sqlite3.DatabaseError as error:  # the other checks may still say where
                yield Finding("", "A part of the store", f"cannot be read: {error}")

    def runs(self, runs: Collection[int]) -> Iterator[Finding]:
        """Check every row of these runs, apart from their readings."""
        numbers = json.dumps(list(runs))
        yield from self._links(f"this.run {_AMONG}", numbers)
        for table in self.tables.values():
            if table.has_runs:
                yield from self._rows_without_links(table, f"row.run {_AMONG}", numbers)

    def readings(self, runs: Collection[int]) -> Iterator[Finding]:
        return self._readings(f"run {_AMONG}", json.dumps(list(runs)))

    def table(self, name: str) -> Iterator[Finding]:
        """Check a whole table whose rows belong to no run."""
        yield from self._links(f"this.run = {NO_RUN} AND this.table_name = ?", name)
        yield from self._rows_without_links(self.tables[name], "TRUE")

    def row(self, name: str, number: int) -> Iterator[Finding]:
        """Check the row that has this number as its key, and belongs to no run."""
        table = self.tables[name]
        where = f"this.run = {NO_RUN} AND this.table_name = ? AND this.key = json_array(?)"
        yield from self._links(where, name, number)
        yield from self._rows_without_links(table, f"row.{table.key_columns[0]} = ?", number)

    def deleted_rows(self, name: str) -> Iterator[Finding]:
        """Look only for the missing rows of a table whose rows belong to no run."""
        table = self.tables[name]
        present = f"SELECT {table.key('row')} FROM {table.rows} AS row"
        where = f"this.run = {NO_RUN} AND this.table_name = ? AND this.key NOT IN ({present})"
        return self._links(where, name)

    def missing_links(self) -> Iterator[Finding]:
        """Count the links, which is much quicker than checking each."""
        (count,) = self._database.execute("SELECT count(*) FROM chain").fetchone()
        if count != Head.of(self._database).link or not count:
            yield Finding("chain", "The chain", "has lost links")

    def _damage(self) -> Iterator[Finding]:
        """An index that disagrees with its table would hide rows from ohmd and from the checks."""
        (verdict,) = self._database.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            yield Finding("", "The file", f"is damaged: {' '.join(verdict.split())}")

    def _kept_head(self, head: Head) -> Iterator[Finding]:
        query = "SELECT hash FROM chain WHERE link = ?"
        found = self._database.execute(query, (head.link,)).fetchone()
        if found is None:
            yield Finding(
                "chain",
                f"Link {head.link}, the head that you kept,",
                f"is missing. The chain ends at link {Head.of(self._database).link}, "
                "so its end was cut off, or this is an older copy",
            )
        elif found[0] != head.hash:
            yield Finding(
                "chain",
                f"Link {head.link}",
                "differs from the head that you kept. The chain was rewritten, "
                "or this is another store, or it has gone on from an older backup",
            )

    def _links(self, where: str, *values: object) -> Iterator[Finding]:
        """Follow each row through its links, and compare it with the last of them."""
        links = self._database.execute(
            "SELECT this.run, this.table_name, this.key, this.link, CAST(this.old AS BLOB), "
            "CAST(this.new AS BLOB), this.hash, CAST(earlier.hash AS BLOB) FROM chain AS this "
            f"LEFT JOIN chain AS earlier ON earlier.link = this.link - 1 WHERE {where} "
            "ORDER BY this.run, this.table_name, this.key, this.link",
            values,
        )
        for (run, name, key), history in groupby(links, lambda link: link[:3]):
            expected, faults = None, {}
            for *_, link, old, new, stored_hash, previous in history:
                change = Change(run, name, key, old, new)
                if previous is None and link != 1:
                    yield Finding("chain", f"Link {link - 1} of the chain", "was deleted")
                elif change.hash_after(previous or b"") != stored_hash:
                    what = "was changed or added, or the link before it was changed"
                    yield Finding("chain", f"Link {link} of the chain", what)
                if old != expected:
                    what = _difference(expected, old)
                    faults["earlier"] = f"{what} before ohmd wrote to it again at link {link}"
                elif old and self._is_forbidden(change):
                    faults["forbidden"] = f"was changed at link {link}, which ohmd never does"
                expected = new
            if (found := self._hash_now(run, name, key)) != expected:
                faults["now"] = _difference(expected, found)
            for what in faults.values():
                yield self._finding(run, name, key, what)

    def _is_forbidden(self, change: Change) -> bool:
        """Without this, someone could add a link that changes a record from before a kept head."""
        if change.table_name == "whole_messages" and change.new is None:
            # The readings from before format 3 are whole messages, and may be pruned.
            query = "SELECT 1 FROM pruned WHERE run = ? AND through > json_extract(?, '$[0]')"
            return not self._database.execute(query, (change.run, change.key)).fetchone()
        return change.table_name in self._append_only

    @cached_property
    def _append_only(self) -> set[str]:
        query = f"SELECT tbl_name FROM {SCHEMA} WHERE type = 'trigger' AND name GLOB 'no_update_*'"
        return {SCHEMA, *(name for (name,) in self._database.execute(query))}

    @cached_property
    def _queries(self) -> dict[str, str]:
        return {name: table.query_for_row() for name, table in self.tables.items()}

    def _hash_now(self, run: int, name: str, key: str) -> bytes | None:
        query = self._queries.get(name)
        row = self._database.execute(query, (run, key)).fetchone() if query else None
        return hash_of_row(row) if row else None

    def _rows_without_links(self, table: Table, where: str, *values: object) -> Iterator[Finding]:
        run, key = table.run("row"), table.key("row")
        rows = self._database.execute(
            f"SELECT {run}, {key} FROM {table.rows} AS row WHERE {where} AND NOT EXISTS ("
            f"SELECT 1 FROM chain WHERE run = {run} AND table_name = ? AND key = {key})",
            (*values, table.name),
        )
        for found_run, found_key in rows:
            yield self._finding(found_run, table.name, found_key, "was added")

    def _readings(self, where: str, *values: object) -> Iterator[Finding]:
        rows = self._database.execute(
            "SELECT run, seq, hash, (SELECT CAST(payload AS BLOB) FROM reading_messages "
            f"WHERE seq = readings.seq) FROM readings WHERE {where} ORDER BY run, seq",
            values,
        )
        current, previous = None, b""
        for run, seq, stored_hash, payload in rows:
            if run != current:
                current, previous = run, self._hash_of_pruned(run)
            if hash_of_reading(previous, payload or b"") != stored_hash:
                yield _of_reading(run, seq, "was changed or added, or the one before it is gone")
            previous = stored_hash if isinstance(stored_hash, bytes) else b""
        for run, seq, is_there in self._database.execute(
            "SELECT run, seq, readings.seq IS NOT NULL FROM reading_marks AS mark "
            "LEFT JOIN readings USING (run, seq) LEFT JOIN pruned USING (run) "
            f"WHERE {where} AND seq > coalesce(through, 0) AND readings.hash IS NOT mark.hash",
            values,
        ):
            what = "was rewritten, or an earlier one was" if is_there else "was deleted"
            yield _of_reading(run, seq, what)
        for run, seq in self._database.execute(
            "SELECT run, (SELECT max(seq) FROM readings WHERE run = runs.run) AS last FROM runs "
            f"WHERE {where} AND ended IS NOT NULL AND last > "
            "(SELECT coalesce(max(seq), 0) FROM reading_marks WHERE run = runs.run)",
            values,
        ):
            yield _of_reading(run, seq, "was added after the run had ended")

    def _hash_of_pruned(self, run: int) -> bytes:
        """Return the hash from which the run's remaining readings go on."""
        row = self._database.execute(
            "SELECT CAST(hash AS BLOB) FROM reading_marks JOIN pruned USING (run) "
            "WHERE run = ? AND seq <= through ORDER BY seq DESC LIMIT 1",
            (run,),
        ).fetchone()
        return row[0] if row else b""

    def _finding(self, run: int, name: str, key: str, what: str) -> Finding:
        columns = self.tables[name].key_columns if name in self.tables else ()
        where = f"In the table {name}, the row {key}"
        with suppress(ValueError, TypeError):  # the table is gone, or the link is spoilt
            pairs = zip(columns, json.loads(key), strict=True)
            cells = " and ".join(f"{column} {value}" for column, value in pairs)
            where = f"In the table {name}, the row with {cells}"
            if name == SCHEMA:
                where = f"The definition of {json.loads(key)[0]}"
        if run != NO_RUN and "run" not in columns:
            where += f" (run {run})"
        return Finding(name, where + self._subject(name, key), what)

    def _subject(self, name: str, key: str) -> str:
        """Return a message's topic or a certificate's number, which say more than a key."""
        if (table := self.tables.get(name)) is None:
            return ""
        for column in ("topic", "number"):
            if column in table.columns and column not in table.key_columns:
                query = (
                    f"SELECT {column} FROM {table.rows} "
                    f"WHERE {table.key_columns[0]} = json_extract(?, '$[0]')"
                )
                with suppress(sqlite3.DatabaseError):
                    if row := self._database.execute(query, (key,)).fetchone():
                        return f", which is {row[0]},"
        return ""


def _of_reading(run: int, seq: int, what: str) -> Finding:
    return Finding("readings", f"The reading with seq {seq} (run {run})", what)


def _difference(expected: bytes | None, found: bytes | None) -> str:
    return "was added" if expected is None else "was deleted" if found is None else "was changed"
