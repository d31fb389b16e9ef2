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

    def settings_of(self, run: int, revision: int) -> str:
        """Return a text that is equal for runs of one job on the same things with the same data."""
        query = (
            "SELECT json_extract(snapshot, '$.job', '$.connections') FROM snapshots "
            "WHERE run = ? AND revision = ?"
        )
        return str(self._database.execute(query, (run, revision)).fetchone()[0])

    def statistics_under(
        self, conditions: str, unknown: int, since: date, most: int
    ) -> dict[int, str]:
        """As JSON, of the newest completed runs on that unknown whose noise may be pooled."""
        rows = self._database.execute(
            "SELECT run, json_extract(payload, '$.statistics') FROM whole_messages WHERE seq IN ("
            "SELECT seq FROM "
            "(SELECT run FROM uses WHERE thing = ? ORDER BY run DESC LIMIT ?) "
            "JOIN runs USING (run) JOIN newest_results USING (run) "
            "JOIN snapshots USING (run, revision) WHERE state = 'completed' AND started >= ? "
            "AND json_extract(snapshot, '$.noise.conditions') = ? ORDER BY run DESC LIMIT ?)",
            (unknown, _RUNS_SEARCHED, since.isoformat(), conditions, most),
        )
        return dict(rows)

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
