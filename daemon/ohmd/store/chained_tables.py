"""Which tables the chain covers, and how a row of one is named and hashed.

The tables are read from the store's own schema, so a new one is covered without any change here.
"""

import hashlib
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

# The schema is chained like a table, since a changed view would change what is read.
SCHEMA = "sqlite_master"
NO_RUN = 0

# Each table whose rows get no links of their own, with the reason.
WITHOUT_LINKS = {
    "chain": "It holds the links, and each link holds a hash of all before it.",
    "readings": "Each reading holds a hash of its run so far, which `reading_marks` repeats.",
    "outbox": "It says only how far the broker has acknowledged, and changes all the time.",
}


@dataclass(frozen=True)
class Table:
    """Its methods return SQL about the row that is called `row` in a query or a trigger."""

    name: str
    columns: tuple[str, ...]
    key_columns: tuple[str, ...]

    @property
    def has_runs(self) -> bool:
        return "run" in self.columns

    @property
    def rows(self) -> str:
        if self.name == SCHEMA:  # SQLite makes objects of its own, as for ANALYZE
            return f"(SELECT * FROM main.{SCHEMA} WHERE name NOT GLOB 'sqlite_*')"
        return f"main.{_quoted(self.name)}"

    def run(self, row: str) -> str:
        return f"coalesce({row}.run, {NO_RUN})" if self.has_runs else str(NO_RUN)

    def key(self, row: str) -> str:
        return f"json_array({', '.join(f'{row}.{_quoted(name)}' for name in self.key_columns)})"

    def content(self, row: str) -> str:
        """Text is given as bytes, so that a row with broken UTF-8 can still be hashed."""
        cells = [f"{row}.{_quoted(name)}" for name in self.columns]
        types = " || ' ' || ".join(f"typeof({cell})" for cell in cells)
        values = (
            f"CASE typeof({cell}) WHEN 'real' THEN {cell} ELSE CAST({cell} AS BLOB) END"
            for cell in cells
        )
        return ", ".join((types, *values))

    def query_for_row(self) -> str:
        """Return a query for the content of the row that has the run ?1 and the key ?2."""
        matches = " AND ".join(
            f"row.{_quoted(name)} = json_extract(?2, '$[{index}]')"
            for index, name in enumerate(self.key_columns)
        )
        return (
            f"SELECT {self.content('row')} FROM {self.rows} AS row "
            f"WHERE {matches} AND {self.run('row')} = ?1"
        )


def chained_tables(database: sqlite3.Connection) -> dict[str, Table]:
    tables = {SCHEMA: Table(SCHEMA, ("type", "name", "tbl_name", "sql"), ("name",))}
    query = f"SELECT name FROM {tables[SCHEMA].rows} WHERE type = 'table' ORDER BY name"
    for (name,) in database.execute(query).fetchall():
        if name not in WITHOUT_LINKS:
            found = database.execute(f"PRAGMA main.table_info({_quoted(name)})").fetchall()
            columns = tuple(column for _, column, *_ in found)
            keys = tuple(column for _, column, *_, place_in_key in found if place_in_key)
            tables[name] = Table(name, columns, keys or ("rowid",))
    return tables


def hash_of_row(content: Sequence[str | bytes | float | None]) -> bytes:
    """Each value is hashed behind its length, so that no text can move to the next column."""
    digest = hashlib.sha256()
    for value in content:
        text = value.hex() if isinstance(value, float) else value or b""
        data = text.encode() if isinstance(text, str) else text
        digest.update(b"%d:%b" % (len(data), data))
    return digest.digest()


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
