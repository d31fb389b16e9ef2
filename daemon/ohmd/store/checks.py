"""Finds the results of check standards, without reading the rest of each."""

import sqlite3
from dataclasses import dataclass
from datetime import date, datetime

from ohmd.results import CheckPoint

# The index of this name has the same condition, word for word, or SQLite would not use it.
_IS_CHECK = "kind = 'result' AND json_extract(payload, '$.check') IS NOT NULL"

DOUBT_CLOSED = "doubt-closed"
_IS_CLOSURE = f"kind = 'event' AND json_extract(payload, '$.event') = '{DOUBT_CLOSED}'"
CLOSURES_INDEX = f"CREATE INDEX closures ON whole_messages (seq) WHERE {_IS_CLOSURE};"


@dataclass(frozen=True)
class StoredCheck:
    seq: int
    run: int
    job: str
    time: datetime
    point: CheckPoint
    # The register's numbers for the meter, and for the resistor that was checked.
    meter_number: int | None = None
    unknown_number: int | None = None

    @property
    def meter(self) -> str:
        return self.point.meter

    @property
    def day(self) -> date:
        return self.time.date()


@dataclass(frozen=True)
class Closure:
    """The event with which a person closed a doubt."""

    seq: int
    run: int  # of the check that raised the doubt
    time: datetime
    reason: str


def closure_text(run: int, reason: str) -> str:
    return f"the doubt that run {run} raised was closed: {reason}"


def stored_closures(database: sqlite3.Connection) -> list[Closure]:
    rows = database.execute(
        "SELECT seq, run, json_extract(payload, '$.time'), json_extract(payload, '$.text') "
        f"FROM whole_messages WHERE {_IS_CLOSURE} ORDER BY seq"
    )
    return [
        Closure(seq, run, datetime.fromisoformat(time), text.partition(": ")[2])
        for seq, run, time, text in rows
    ]


def stored_checks(database: sqlite3.Connection) -> list[StoredCheck]:
    """As they were first evaluated, oldest first."""
    rows = database.execute(
        "SELECT seq, run, json_extract(payload, '$.job'), json_extract(payload, '$.time'), "
        "json_extract(payload, '$.check'), (SELECT thing FROM uses WHERE run = own.run "
        "AND name = json_extract(payload, '$.check.meter')), "
        "(SELECT thing FROM uses WHERE run = own.run AND is_unknown) "
        f"FROM whole_messages AS own WHERE {_IS_CHECK} "
        "AND json_extract(payload, '$.revision') = 0 ORDER BY seq"
    )
    found = []
    for seq, run, name, time, text, *numbers in rows:
        point = CheckPoint.model_validate_json(text)
        found.append(StoredCheck(seq, run, name, datetime.fromisoformat(time), point, *numbers))
    return found


def check_runs_since(database: sqlite3.Connection, run: int) -> set[int]:
    """Return the runs of each job that checks a standard, from its last one before that run."""
    rows = database.execute(
        "SELECT run FROM runs AS own WHERE job IN ("
        f"SELECT json_extract(payload, '$.job') FROM whole_messages WHERE {_IS_CHECK}) "
        "AND run >= (SELECT coalesce(max(run), 0) FROM runs WHERE job = own.job AND run < ?)",
        (run,),
    )
    return {number for (number,) in rows}
