"""Questions to a store. They are safe while a daemon writes to it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ohmd.errors import InputError
from ohmd.messages import Calibration, Reading, RunResult, RunState
from ohmd.register.clock import StoredTimes
from ohmd.register.graph import Graph
from ohmd.register.imported import ImportedValues
from ohmd.register.items import Items
from ohmd.register.methods import Methods
from ohmd.register.things import Things
from ohmd.store.calibrations import CalibrationQueries
from ohmd.store.certificate_records import Approvals, carry_over
from ohmd.store.checks import Closure, StoredCheck, stored_checks, stored_closures
from ohmd.store.database import FILE_NAME, copy_to, explained, is_backup, open_for_reading
from ohmd.store.intact import ChainChecks
from ohmd.store.summaries import Summaries

_LARGEST_INTEGER = 2**63 - 1
_PAGE = 200
_BOTH = ("whole_messages", "reading_messages")


@dataclass(frozen=True)
class StoredRun:
    run: int
    job: str
    procedure: str
    state: RunState
    queued: str
    started: str | None
    ended: str | None
    reason: str | None
    first_seq: int


@dataclass(frozen=True)
class StoredMessage:
    seq: int
    topic: str
    payload: str
    retain: bool


class Reader:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.calibrations = CalibrationQueries(database)
        self.chain = ChainChecks(database)
        self.approvals = Approvals(database)
        self.summaries = Summaries(database)
        self.methods = Methods(database)
        self.things = Things(database)
        self.items = Items(database)
        self.imported = ImportedValues(database)
        self.graph = Graph(database)
        self.times = StoredTimes(database)

    def station(self) -> tuple[str, bool]:
        """Its name, and whether it is simulated."""
        name, simulated = self._database.execute("SELECT name, simulated FROM station").fetchone()
        return name, bool(simulated)

    def runs(self, *, job: str | None = None, last: int = -1) -> list[StoredRun]:
        rows = self._database.execute(
            "SELECT * FROM runs WHERE ?1 IS NULL OR job = ?1 ORDER BY run DESC LIMIT ?2",
            (job, min(last, _LARGEST_INTEGER)),
        )
        return [StoredRun(*row) for row in rows][::-1]

    def unfinished_runs(self) -> list[StoredRun]:
        rows = self._database.execute("SELECT * FROM runs WHERE ended IS NULL ORDER BY run")
        return [StoredRun(*row) for row in rows]

    def last_run(self) -> int:
        return int(self._database.execute("SELECT coalesce(max(run), 0) FROM runs").fetchone()[0])

    def run(self, number: int | None) -> StoredRun:
        """None is the last."""
        last = self.last_run()
        number = last if number is None else number
        query = "SELECT * FROM runs WHERE run = ?"
        row = self._database.execute(query, (number,)).fetchone() if 0 < number <= last else None
        if row is None:
            raise InputError(
                f"there is no run {number}; "
                + (f"the last is {last}" if last else "none is stored")
            )
        return StoredRun(*row)

    def snapshot(self, run: int, revision: int = 0) -> str | None:
        query = "SELECT snapshot FROM snapshots WHERE run = ? AND revision = ?"
        row = self._database.execute(query, (run, revision)).fetchone()
        return None if row is None else str(row[0])

    def pruned_through(self, run: int) -> int:
        """The run's readings up to this seq are gone, as its job asked."""
        query = "SELECT coalesce(max(through), 0) FROM pruned WHERE run = ?"
        return int(self._database.execute(query, (run,)).fetchone()[0])

    def hold(self, instrument: str, address: str = "") -> str | None:
        """Why no run may start on it until an operator has looked."""
        query = "SELECT reason FROM holds WHERE instrument IN (?, ?)"
        row = self._database.execute(query, (instrument, address)).fetchone()
        return None if row is None else str(row[0])

    def holds(self) -> dict[str, str]:
        return dict(self._database.execute("SELECT instrument, reason FROM holds"))

    def on_bench(self) -> str:
        """Return as JSON the items of orders that may still be connected, or stand in a bath."""
        return str(self._database.execute("SELECT items FROM on_bench").fetchone()[0])

    def knows_command(self, identifier: str) -> bool:
        query = "SELECT 1 FROM commands WHERE id = ?"
        return self._database.execute(query, (identifier,)).fetchone() is not None

    def count(self, run: int, kind: str) -> int:
        counts = self._select("count(*)", "run = :run AND kind = :kind", run=run, kind=kind)
        return sum(count for (count,) in counts)

    def readings_taken(self, run: int) -> int:
        """From the last one's number: counting would take as long as the run is."""
        last = self._payload(self.last_seq_of(run))
        return int(json.loads(last)["number"]) if last else 0

    def results(self, run: int) -> Iterator[RunResult]:
        stored = self.messages(run=run, kind="result")
        return (self._result(message.payload) for message in stored)

    def newest_result(self, run: int) -> RunResult | None:
        """The run's last revision, or a monitor's last round."""
        row = self._database.execute(
            "SELECT payload FROM whole_messages WHERE run = ? AND kind = 'result' "
            "ORDER BY seq DESC",
            (run,),
        ).fetchone()
        return self._result(row[0]) if row else None

    def _result(self, payload: str) -> RunResult:
        """A revision of ohmd 0.2.0 or earlier does not say when its run was first evaluated."""
        result = RunResult.model_validate_json(payload)
        if result.revision and not result.original_time:
            first = next(self.results(result.run))
            return result.model_copy(update={"original_time": first.time})
        return result

    def calibration(self, run: int, name: str) -> Calibration | None:
        """The named item's, if this run was its last."""
        return self.calibrations.ending_in(run, name)

    def latest_result(self, job: str) -> RunResult | None:
        """The newest revision of the job's newest run that has a result."""
        query = "SELECT run FROM runs WHERE job = ? ORDER BY run DESC"
        for (run,) in self._database.execute(query, (job,)):
            if result := self.newest_result(run):
                return result
        return None

    def checks(self) -> list[StoredCheck]:
        return stored_checks(self._database)

    def closures(self) -> list[Closure]:
        return stored_closures(self._database)

    def retained_results(self) -> list[StoredMessage]:
        """What a broker that had kept everything would hold now: one result for each job."""
        found, published = {}, self.published()
        for job, run in self._database.execute("SELECT job, run FROM runs ORDER BY run DESC"):
            if job not in found:
                row = self._database.execute(
                    "SELECT seq, topic, payload, retain FROM whole_messages WHERE run = ? "
                    "AND kind = 'result' AND retain AND seq <= ? ORDER BY seq DESC LIMIT 1",
                    (run, published),
                ).fetchone()
                if row:
                    found[job] = StoredMessage(*row)
        return list(found.values())

    def readings_behind(self, result: RunResult) -> list[Reading]:
        return list(self.each_reading_behind(result))

    def each_reading_behind(self, result: RunResult) -> Iterator[Reading]:
        """For a caller that takes them at once, and keeps them in less memory than a list."""
        rows = self._select(
            "seq, payload",
            "run = :run AND kind = 'reading' AND seq BETWEEN :first AND :last",
            "ORDER BY seq",
            run=result.run,
            first=result.first_seq,
            last=result.last_seq,
        )
        return (Reading.model_validate_json(payload) for _, payload in rows)

    def messages(
        self, *, after: int = 0, run: int | None = None, kind: str | None = None, limit: int = -1
    ) -> Iterator[StoredMessage]:
        """Those that are there when the first is taken, in order.

        They are fetched a page at a time. A query left open by a slow caller, such as an export
        into a pipe that nobody reads, would make the daemon's write-ahead log grow without end.
        """
        last, where = self.last_seq(), "" if kind is None else " AND kind = :kind"
        if run is not None and kind is None:
            # The index would sort the whole run for each page, so the + keeps it out of use.
            first, last = (self._first_seq("run = :run", one, run=run) for one in ("ASC", "DESC"))
            after, where = max(after, first - 1), " AND +run = :run"
        elif run is not None:
            where += " AND run = :run"
        left = _LARGEST_INTEGER if limit < 0 else limit
        while left:
            size = min(left, _PAGE)
            rows = self._select(
                "seq, topic, payload, retain",
                f"seq > :after AND seq <= :last{where}",
                f"ORDER BY seq LIMIT {size}",
                after=after,
                last=last,
                run=run,
                kind=kind,
            ).fetchall()
            yield from (StoredMessage(*row) for row in rows)
            if len(rows) < size:
                return
            after, left = rows[-1][0], left - size

    def last_store_id(self) -> str | None:
        """That of the newest message."""
        found: str | None = json.loads(self._payload(self.last_seq()) or "{}").get("store")
        return found

    def is_backup(self) -> bool:
        return is_backup(self._database)

    def last_seq(self) -> int:
        return self._first_seq("TRUE", "DESC")

    def last_time(self) -> datetime | None:
        """The later of the newest message's time and the end of the last run."""
        (time,) = self._database.execute(
            "SELECT max(time) FROM (SELECT max(ended) AS time FROM runs UNION ALL "
            "SELECT json_extract(?, '$.time'))",
            (self._payload(self.last_seq()),),
        ).fetchone()
        return datetime.fromisoformat(time) if time else None

    def last_seq_of(self, run: int) -> int:
        """Of its newest reading."""
        return self._first_seq("run = :run AND kind = 'reading'", "DESC", run=run)

    def copy_to(self, path: Path) -> None:
        copy_to(self._database, path)

    def copy_certificates_to(self, database: sqlite3.Connection) -> None:
        carry_over(self._database, database)

    def published(self) -> int:
        """The broker has acknowledged every message up to this seq."""
        return int(self._database.execute("SELECT published FROM outbox").fetchone()[0])

    def _select(self, columns: str, where: str, order: str = "", **values: Any) -> sqlite3.Cursor:
        """As from the view `messages`, through which not every SQLite would use the indexes."""
        both = (f"SELECT {columns} FROM {table} WHERE {where}" for table in _BOTH)
        return self._database.execute(f"{' UNION ALL '.join(both)} {order}", values)

    def _first_seq(self, where: str, order: str, **values: Any) -> int:
        """Of these messages in this order, or 0 if there are none."""
        row = self._select("seq", where, f"ORDER BY seq {order} LIMIT 1", **values).fetchone()
        return int(row[0]) if row else 0

    def _payload(self, seq: int) -> str | None:
        row = self._select("payload", "seq = :seq", seq=seq).fetchone()
        return str(row[0]) if row else None


@contextmanager
def read_store(folder: Path) -> Iterator[Reader]:
    path = folder / FILE_NAME
    with explained(path), closing(open_for_reading(path)) as database:
        yield Reader(database)
