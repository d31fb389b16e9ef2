"""Results in brief, from the digests, so that a long list needs no message to be parsed."""

import json
import sqlite3
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

_RUNS_SEARCHED = 200  # of one unknown, so that a search takes no longer in a large store


class Summary(NamedTuple):
    """The newest revision of a run's result or of a calibration, with one of its quantities."""

    run: int  # of a calibration, the last
    revision: int
    time: str
    job: str
    order: str | None
    item_name: str | None  # None for a run
    item: str  # a calibration's serial, or a run's unknowns
    quantity: str
    value: float
    U: float
    unit: str
    U_evaluated: float | None = None  # of a run whose U was raised to the CMC


class Use(NamedTuple):
    run: int
    procedure: str
    is_unknown: bool
    declared: str  # as JSON


class Summaries:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def by_run(self, first: int) -> dict[int, Summary]:
        """Of the runs from this one on."""
        return {one.run: one for one in self._runs("run >= ?", first)}

    def of_runs(self, runs: Collection[int]) -> list[Summary]:
        """The calibrations that these runs belong to, and those runs that belong to none."""
        listed, among = json.dumps(sorted(runs)), "(SELECT value FROM json_each(?))"
        rows = self._database.execute(
            "SELECT c.run, revision, started, job, order_number, name, serial, quantity, value, U, "
            "unit FROM calibrations AS c JOIN runs USING (run) WHERE c.run IN "
            f"(SELECT last_run FROM calibration_runs WHERE run IN {among})",
            (listed,),
        )
        found = [Summary(*row) for row in rows]
        found += self._runs(f"run IN {among} AND run NOT IN (SELECT run FROM order_runs)", listed)
        return sorted(found, key=lambda one: one.run)

    def runs_on(self, name: str) -> list[int]:
        """The runs of the station's own jobs that had this unknown."""
        rows = self._database.execute(
            "SELECT run FROM declarations WHERE name = ? AND is_unknown "
            "AND run NOT IN (SELECT run FROM order_runs) ORDER BY run",
            (name,),
        )
        return [run for (run,) in rows]

    def uses_of(self, name: str, since: date | None = None) -> list[Use]:
        """The runs that had this artefact or meter, each with what was then declared of it."""
        rows = self._database.execute(
            "SELECT run, procedure, is_unknown, declared FROM declarations JOIN runs USING (run) "
            "WHERE name = ? AND started >= ?",
            (name, since.isoformat() if since else ""),
        )
        return list(map(Use._make, rows))

    def statistics_under(
        self, conditions: str, unknown: str, since: date, most: int
    ) -> dict[int, str]:
        """As JSON, of the newest completed runs on that unknown whose noise may be pooled."""
        rows = self._database.execute(
            "SELECT run, json_extract(payload, '$.statistics') FROM whole_messages WHERE seq IN ("
            "SELECT seq FROM "
            "(SELECT run FROM declarations WHERE name = ? ORDER BY run DESC LIMIT ?) "
            "JOIN runs USING (run) JOIN newest_results USING (run) "
            "JOIN snapshots USING (run, revision) WHERE state = 'completed' AND started >= ? "
            "AND json_extract(snapshot, '$.noise.conditions') = ? ORDER BY run DESC LIMIT ?)",
            (unknown, _RUNS_SEARCHED, since.isoformat(), conditions, most),
        )
        return dict(rows)

    def names(self) -> list[str]:
        return [
            name for (name,) in self._database.execute("SELECT DISTINCT name FROM declarations")
        ]

    def chains(self) -> list[tuple[int, int]]:
        """Each run with each of the runs that it rests on, directly or through others."""
        return self._database.execute("SELECT run, source FROM sources").fetchall()

    def runs_behind(self) -> list[int]:
        """Those that rest on a run which has been revised since."""
        rows = self._database.execute(
            "SELECT sources.run FROM sources JOIN newest_results AS newest ON newest.run = source "
            "WHERE newest.revision > sources.revision"
        )
        return [run for (run,) in rows]

    def _runs(self, where: str, *values: object) -> list[Summary]:
        rows = self._database.execute(
            "SELECT run, revision, started, job, unknowns, name, quantity FROM newest_results "
            f"JOIN runs USING (run) WHERE name IS NOT NULL AND {where}",
            values,
        )
        found = []
        for run, revision, time, job, unknowns, name, text in rows:
            own, item = json.loads(text), ", ".join(json.loads(unknowns))
            numbers = own["value"], own["U"], own["unit"], own.get("U_evaluated")
            found.append(Summary(run, revision, time, job, None, None, item, name, *numbers))
        return found
