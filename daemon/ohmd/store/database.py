"""The file's format, and opening it without ever harming what is there."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ohmd.errors import InputError, OhmdError
from ohmd.store import chain, digests, format_4, readings, wal

FILE_NAME = "ohmd.sqlite"
RESTORING = "being-restored.sqlite"
# SQLite empties the log at about 4 MB. One that a slow reader made longer is cut back to this.
_LOG_BYTES = 8 * 2**20
_FIRST_CHAINED_FORMAT = 4
_APPLICATION_ID = int.from_bytes(b"ohmd")


def _forbid(change: str, table: str, unless: str = "0") -> str:
    return (
        f"CREATE TRIGGER no_{change.lower()}_{table} BEFORE {change} ON {table} WHEN NOT ({unless})"
        f" BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END;"
    )


def _append_only(*tables: str) -> str:
    return "".join(_forbid(change, table) for change in ("UPDATE", "DELETE") for table in tables)


_IS_PRUNED = "EXISTS (SELECT 1 FROM pruned WHERE run = OLD.run AND through >= OLD.seq)"
_RELEASED = f"OLD.kind = 'reading' AND {_IS_PRUNED}"
_TABLES = f"""
CREATE TABLE station (name TEXT NOT NULL, simulated INTEGER NOT NULL);
CREATE TABLE messages (
    seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, run INTEGER,
    topic TEXT NOT NULL, retain INTEGER NOT NULL, payload TEXT NOT NULL
);
CREATE INDEX messages_by_run ON messages (run, kind, seq);
CREATE TABLE snapshots (
    run INTEGER NOT NULL, revision INTEGER NOT NULL, snapshot TEXT NOT NULL,
    PRIMARY KEY (run, revision)
);
CREATE TABLE commands (id TEXT PRIMARY KEY, seq INTEGER NOT NULL) WITHOUT ROWID;
-- The tables below change. `runs` is a digest of `messages`.
CREATE TABLE runs (
    run INTEGER PRIMARY KEY, job TEXT NOT NULL, procedure TEXT NOT NULL, state TEXT NOT NULL,
    queued TEXT NOT NULL, started TEXT, ended TEXT, reason TEXT, first_seq INTEGER NOT NULL
);
CREATE INDEX runs_by_job ON runs (job, run);
CREATE INDEX unfinished_runs ON runs (run) WHERE ended IS NULL;
CREATE TABLE pruned (run INTEGER PRIMARY KEY, through INTEGER NOT NULL);
CREATE TABLE holds (instrument TEXT PRIMARY KEY, reason TEXT NOT NULL);
CREATE TABLE outbox (published INTEGER NOT NULL);
INSERT INTO outbox VALUES (0);
{"".join(_forbid("UPDATE", table) for table in ("station", "messages", "snapshots", "commands"))}
{"".join(_forbid("DELETE", table) for table in ("station", "snapshots", "commands"))}
{_forbid("DELETE", "messages", unless=_RELEASED)}
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
"""


# The SQL that turns each older format into the next.
MIGRATIONS: dict[int, str] = {
    1: digests.TABLES + _append_only(*digests.APPEND_ONLY),
    2: readings.TABLES
    + _append_only("templates")
    + _forbid("UPDATE", "readings")
    + _forbid("DELETE", "readings", unless=_IS_PRUNED),
    3: "".join(format_4.PARTS) + _append_only(*format_4.APPEND_ONLY),
}


class StoreError(OhmdError):
    pass


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # of whoever prints what is read
        raise
    except (sqlite3.Error, OSError) as error:
        raise StoreError(f"the store {path} cannot be used: {error}") from error


class _PrivateCopy(sqlite3.Connection):
    is_of_a_backup: bool
    has_chain: bool


def is_backup(database: sqlite3.Connection) -> bool:
    """A store that a daemon has used keeps a write-ahead log, and a backup does not."""
    if isinstance(database, _PrivateCopy):
        return database.is_of_a_backup
    return bool(database.execute("PRAGMA journal_mode").fetchone()[0] != "wal")


def has_chain(database: sqlite3.Connection) -> bool:
    return database.has_chain if isinstance(database, _PrivateCopy) else True


def open_for_reading(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        raise InputError(f"{path.parent} holds no store ({FILE_NAME}); give its folder with --data")
    if wal.is_of_a_later_store(path):
        raise _stray_log(path)
    # With no journal there is no writer, and no need to make one where that is not allowed.
    at_rest = not (wal.wal_of(path).exists() or os.access(path.parent, os.W_OK))
    uri = f"{path.absolute().as_uri()}?mode=ro&immutable={int(at_rest)}"
    database = sqlite3.connect(uri, uri=True)
    with _closed_on_failure(database):
        found = _format_of(database, path)
        if found == current_format():
            return database
    # An archived store stays as it is: a private copy is migrated, and goes when it is closed.
    copy = sqlite3.connect("", factory=_PrivateCopy)
    with closing(database), _closed_on_failure(copy):
        copy.is_of_a_backup = is_backup(database)
        # A chain that began now would prove nothing, and would make every command wait.
        copy.has_chain = found >= _FIRST_CHAINED_FORMAT
        database.backup(copy)
        _migrate(copy)
    return copy


def open_for_writing(path: Path, station: str, simulated: bool) -> sqlite3.Connection:
    """Creates the store if there is none. One that is damaged, foreign or newer is left as is."""
    if path.with_name(RESTORING).exists():
        raise StoreError(f"a restore into {path.parent} was cut short; run 'ohmd restore' again")
    if not path.exists():
        _create(path, station, simulated)
    if wal.is_beside_a_backup(path) or wal.is_of_a_later_store(path):
        raise _stray_log(path)
    database = sqlite3.connect(path)
    with _closed_on_failure(database):
        found = _format_of(database, path)
        name, was_simulated = database.execute("SELECT name, simulated FROM station").fetchone()
        if bool(was_simulated) != simulated:
            kinds = ("simulated", "real") if was_simulated else ("real", "simulated")
            raise InputError(
                f"{path} holds {kinds[0]} measurements, and this station is {kinds[1]}; "
                "the two are never mixed, so choose another data folder"
            )
        if name != station:
            raise InputError(f"{path} belongs to the station {name}; give {station} its own folder")
        if found < current_format():
            copy_to(database, path.with_name(f"before-format-{found + 1}.sqlite"))
            _migrate(database)
    return database


def put_in_service(database: sqlite3.Connection) -> None:
    """From here on the file no longer shows that it was a backup."""
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")


def copy_to(database: sqlite3.Connection, path: Path) -> None:
    """A whole and checked copy of one instant, also while a daemon writes."""
    if wal.wal_of(path).exists():
        raise InputError(f"{wal.wal_of(path)} is another store's journal; choose an empty folder")
    with _draft_of(path) as copy:
        database.backup(copy)
        # It is then one file, which can be read anywhere, and is known for a backup.
        copy.execute("PRAGMA journal_mode = DELETE")
        (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise StoreError(f"the store is damaged, so no copy was made: {verdict}")
        if not has_chain(database):
            with copy:
                copy.execute("BEGIN")
                chain.start_chain(copy)


def current_format() -> int:
    return max(MIGRATIONS, default=0) + 1


def _stray_log(path: Path) -> StoreError:
    return StoreError(
        f"{wal.wal_of(path)} is the journal of another copy of the store, and would ruin "
        f"{path.name}; both were left untouched. Bring a backup back with 'ohmd restore'."
    )


def _create(path: Path, station: str, simulated: bool) -> None:
    if wal.wal_of(path).exists():
        raise StoreError(f"{path} is missing, but its journal is here; use 'ohmd restore'")
    with _draft_of(path) as database:
        database.executescript(f"BEGIN; {_TABLES}")
        database.execute("INSERT INTO station VALUES (?, ?)", (station, simulated))
        database.commit()
        _migrate(database)


@contextmanager
def _draft_of(path: Path) -> Iterator[sqlite3.Connection]:
    """Made aside and renamed, so that a file at `path` is whole, or else damaged."""
    draft = path.with_suffix(".new")
    try:
        for leftover in (draft, Path(f"{draft}-journal")):
            leftover.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as database:
            yield database
        draft.rename(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def _migrate(database: sqlite3.Connection) -> None:
    """Each step is one transaction, so a crash leaves one format or the next."""
    for old in range(database.execute("PRAGMA user_version").fetchone()[0], current_format()):
        database.executescript(f"BEGIN; {MIGRATIONS[old]}; PRAGMA user_version = {old + 1}")
        if old + 1 == _FIRST_CHAINED_FORMAT and has_chain(database):
            chain.start_chain(database)
        database.commit()


def _format_of(database: sqlite3.Connection, path: Path) -> int:
    found: int = database.execute("PRAGMA user_version").fetchone()[0]
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID or found < 1:
        raise StoreError(f"{path} is not an ohmd store, or is damaged; it was left untouched")
    if found > current_format():
        raise StoreError(
            f"{path} has format {found}, and this ohmd knows format {current_format()}; "
            "it was left untouched. Upgrade ohmd."
        )
    return found


@contextmanager
def _closed_on_failure(database: sqlite3.Connection) -> Iterator[None]:
    try:
        yield
    except BaseException:
        database.close()
        raise
