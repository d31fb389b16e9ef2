"""Changes a store as a person with plain sqlite3 would, and asks what the chain makes of it."""

import sqlite3
from contextlib import closing, contextmanager

from ohmd.store.reader import Reader, read_store


@contextmanager
def unguarded(database):
    """Take the triggers away for a moment, so that only the changed rows can give it away."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'"
    triggers = database.execute(query).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {name}")
    yield database
    for _, sql in triggers:
        database.execute(sql)
    database.commit()


def tamper(data, script):
    with closing(sqlite3.connect(data / "ohmd.sqlite")) as database, unguarded(database):
        database.executescript(script)
        assert database.total_changes or "VIEW" in script, "the script changed nothing"


def findings_in(database):
    found = []
    Reader(database).chain.verify(found.append)
    return found


def findings(data):
    with read_store(data) as store:
        return findings_in(store._database)


def tables_of(database):
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
    return [name for (name,) in database.execute(query)]


def insert_made_up_row(database, table):
    columns = database.execute(f"PRAGMA table_info({table})").fetchall()
    values = [10**6 if kind in ("INTEGER", "REAL") else "{}" for _, _, kind, *_ in columns]
    database.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(values))})", values)


def alter_at_random(database, table, kind, random):
    """Edit, delete or insert one row. Tell whether that could be done."""
    columns = [name for _, name, *_ in database.execute(f"PRAGMA table_info({table})")]
    rows = database.execute(f"SELECT * FROM {table}").fetchall()
    if not rows:
        if kind == "insertion":
            insert_made_up_row(database, table)
        return kind == "insertion"
    row, index = random.choice(rows), random.randrange(len(columns))
    this_row = " AND ".join(f'"{column}" IS ?' for column in columns)
    try:
        if kind == "edit":
            query = f'UPDATE {table} SET "{columns[index]}" = ? WHERE {this_row}'
            database.execute(query, (_slightly_changed(row[index], random), *row))
        elif kind == "deletion":
            database.execute(f"DELETE FROM {table} WHERE {this_row}", row)
        else:
            twin = list(row)
            for place in {0, index}:
                is_number = isinstance(row[place], int)
                twin[place] = (
                    row[place] + 10**5 if is_number else _slightly_changed(row[place], random)
                )
            database.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", twin)
    except sqlite3.DatabaseError:  # a key is taken, or an index cannot read the JSON
        return False
    return True


def _slightly_changed(value, random):
    if isinstance(value, float):
        return value * (1 + 2**-52) or 1e-300
    if isinstance(value, int):
        return value + random.choice([-1, 1])
    if not value:
        return "0"
    at = random.randrange(len(value))
    if isinstance(value, bytes):
        return value[:at] + bytes([value[at] ^ 1]) + value[at + 1 :]
    return value[:at] + ("8" if value[at] == "7" else "7") + value[at + 1 :]
