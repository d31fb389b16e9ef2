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


def stored_checks(database: sqlite3.Connection, job: str | None) -> list[StoredCheck]:
    """As they were first evaluated, oldest first."""
    rows = database.execute(
        "SELECT seq, run, json_extract(payload, '$.job') AS job, json_extract(payload, '$.time'), "
        f"json_extract(payload, '$.check') FROM whole_messages WHERE {_IS_CHECK} "
        "AND json_extract(payload, '$.revision') = 0 AND (?1 IS NULL OR job = ?1) ORDER BY seq",
        (job,),
    )
    found = []
    for seq, run, name, time, text in rows:
        point = CheckPoint.model_validate_json(text)
        found.append(StoredCheck(seq, run, name, datetime.fromisoformat(time), point))
    return found
