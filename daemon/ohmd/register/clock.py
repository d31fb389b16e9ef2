"""Notices a clock that is behind the store. Every date of a result is taken from that clock."""

import sqlite3
from datetime import datetime, timedelta

CLOCK_BEHIND = "clock-behind"  # a flag
# A time server may step the clock back a little, which harms no date.
_ALLOWED = timedelta(hours=1)
# Each rehearsal into one store begins again at the simulation's `start`.
_ALLOWED_IN_A_SIMULATION = timedelta(days=31)

TABLES = """
-- A person has said that the clock is right, and that the later times up to here were wrong.
CREATE TABLE clock_answers (run INTEGER NOT NULL, seq INTEGER NOT NULL, time TEXT NOT NULL);
"""
APPEND_ONLY = ("clock_answers",)


class StoredTimes:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def last_measured(self) -> datetime | None:
        """Return the latest time at which a run started or ended, or the last reading was taken."""
        (time,) = self._database.execute(
            "WITH past AS (SELECT coalesce(max(run), 0) AS run, coalesce(max(seq), 0) AS seq "
            "FROM clock_answers) SELECT max(time) FROM ("
            "SELECT max(started) AS time FROM runs, past WHERE runs.run > past.run UNION ALL "
            "SELECT max(ended) FROM runs, past WHERE runs.run > past.run UNION ALL "
            "SELECT time FROM readings, past WHERE readings.seq > past.seq "
            "AND readings.seq = (SELECT max(seq) FROM readings))"
        ).fetchone()
        return datetime.fromisoformat(time) if time else None

    def clock_fault(self, now: datetime) -> str | None:
        (simulated,) = self._database.execute("SELECT simulated FROM station").fetchone()
        last = self.last_measured()
        if last is None or last - now <= (_ALLOWED_IN_A_SIMULATION if simulated else _ALLOWED):
            return None
        return (
            f"The clock is behind the store: it shows {now:%Y-%m-%d %H:%M} UTC, but the store has "
            f"a measurement of {last:%Y-%m-%d %H:%M}. New results are flagged until you set the "
            "clock. If the clock is right now, run 'ohmd clock --is-right'."
        )


def store_clock_answer(database: sqlite3.Connection, run: int, seq: int, time: str) -> None:
    database.execute("INSERT INTO clock_answers VALUES (?, ?, ?)", (run, seq, time))
