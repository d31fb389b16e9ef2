"""What rests on what. A run rests on its things and on earlier runs, and a calibration on runs."""

import json
import sqlite3
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

_AMONG = "IN (SELECT value FROM json_each(?))"
_OWN_JOBS = "run NOT IN (SELECT run FROM order_runs)"


class UseInRun(NamedTuple):
    run: int
    procedure: str
    day: str  # on which the run started
    is_unknown: bool
    declared: str  # as JSON


class Graph:
    """The table `sources` ties a run to every run below it, so each walk is one query."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def uses_of(self, thing: int, since: date | None = None) -> list[UseInRun]:
        """Return the runs that had this thing, each with what was declared of it."""
        rows = self._database.execute(
            "SELECT run, procedure, substr(started, 1, 10), is_unknown, declared "
            "FROM uses JOIN runs USING (run) WHERE thing = ? AND started >= ?",
            (thing, since.isoformat() if since else ""),
        )
        return list(map(UseInRun._make, rows))

    def count_uses(self, thing: int) -> int:
        """Return in how many runs it was anything but the unknown."""
        return max(
            self._numbers("SELECT count(*) FROM uses WHERE thing = ? AND NOT is_unknown", thing)
        )

    def runs_on(self, thing: int) -> dict[int, str]:
        """Return the runs of the station's own jobs that measured it, with its name in each."""
        query = f"SELECT run, name FROM uses WHERE thing = ? AND is_unknown AND {_OWN_JOBS}"
        return dict(self._database.execute(f"{query} ORDER BY run", (thing,)))

    def runs_by_method(self, since: date | None = None) -> dict[str, list[int]]:
        """Return the runs that have a result, by the method of their order or by their own job."""
        rows = self._database.execute(
            "SELECT DISTINCT json_extract(payload, '$.method'), used.run, started "
            "FROM calibrations AS whole JOIN whole_messages USING (seq) "
            "JOIN calibration_runs AS used ON (last_run, used.name) = (whole.run, whole.name) "
            "JOIN runs ON runs.run = used.run UNION ALL "
            f"SELECT job, run, started FROM runs JOIN newest_results USING (run) WHERE {_OWN_JOBS}"
        )
        found: dict[str, list[int]] = {}
        for name, run, started in rows:
            if started >= (since.isoformat() if since else ""):
                found.setdefault(name, []).append(run)
        return found

    def unknowns_of(self, run: int) -> set[int]:
        return self._numbers("SELECT thing FROM uses WHERE run = ? AND is_unknown", run)

    def method_of(self, run: int) -> str | None:
        """Return what the method of an order's run was then called."""
        row = self._database.execute(
            "SELECT json_extract(value, '$.method') FROM order_runs "
            "JOIN order_states USING (booked) "
            "JOIN whole_messages USING (seq), json_each(payload, '$.items') "
            "WHERE order_runs.run = ?1 "
            "AND json_extract(value, '$.name') IN (SELECT name FROM uses WHERE run = ?1)",
            (run,),
        ).fetchone()
        return str(row[0]) if row else None

    def last_attempt(self, job: str, before: int) -> int | None:
        """Return the last run under that name, before that run, that both began and ended."""
        query = (
            "SELECT run FROM runs WHERE job = ? AND run < ? AND started IS NOT NULL "
            "AND ended IS NOT NULL ORDER BY run DESC LIMIT 1"
        )
        return max(self._numbers(query, job, before), default=None)

    def newest_on(self, thing: int, before: int) -> dict[str, int]:
        """Return the last run that measured it before that run, under each name of a job."""
        rows = self._database.execute(
            "SELECT job, max(run) FROM uses JOIN runs USING (run) "
            f"WHERE thing = ? AND is_unknown AND run < ? AND {_OWN_JOBS} GROUP BY job",
            (thing, before),
        )
        return dict(rows)

    def with_all_above(self, runs: Collection[int]) -> set[int]:
        """Return these runs and all that rest on them, directly or through others."""
        query = f"SELECT run FROM sources WHERE source {_AMONG}"
        return {*runs, *self._numbers(query, json.dumps(list(runs)))}

    def outdated_runs(self) -> set[int]:
        """Return the runs at which a recall was cut short.

        They rest on a run that has been revised since, or their calibration lacks their revision.
        """
        return self._numbers(
            "SELECT sources.run FROM sources JOIN newest_results AS newest ON newest.run = source "
            "WHERE newest.revision > sources.revision UNION "
            "SELECT run FROM calibration_runs AS used JOIN newest_results AS newest USING (run) "
            "WHERE newest.revision > used.revision"
        )

    def _numbers(self, query: str, *values: object) -> set[int]:
        return {number for (number,) in self._database.execute(query, values)}
