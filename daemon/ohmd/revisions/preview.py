"""The store as it would be after some revisions. Nothing here writes to it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ohmd.calibrations.same_job import Today
from ohmd.errors import OhmdError
from ohmd.messages import Calibration, RunResult
from ohmd.revisions.replay import Change, Replay
from ohmd.revisions.revise import evaluated, reassembled, revisable
from ohmd.revisions.todays_data import Only, has_same_data, snapshot_today
from ohmd.runs.description import RunRecord
from ohmd.station.model import Station
from ohmd.store.database import StoreError
from ohmd.store.reader import Reader

Key = tuple[int, str | None]  # a run, and for a calibration that ends in it, the item's name
Progress = Callable[[int, int], None]  # it is told how many runs are done, and of how many
_MOST_RECENT = 50


@dataclass(frozen=True)
class Revised:
    """A revision that is not stored yet. It is kept as text, since a recall may hold many."""

    payload: str
    snapshot: str | None = None  # a calibration has none

    @property
    def result(self) -> RunResult:
        return (RunResult if self.snapshot else Calibration).model_validate_json(self.payload)


class Preview(Reader):
    """A reader that also gives the revisions that it has worked out, for later runs to use."""

    def __init__(self, store: Reader) -> None:
        super().__init__(store._database)
        self.revised: dict[Key, Revised] = {}  # in the order of storing
        self.changes: dict[Key, list[Change]] = {}
        self.problems: dict[Key, str] = {}
        self._recent: dict[int, RunRecord] = {}  # so that their calibrations need not parse them

    def newest_result(self, run: int) -> RunResult | None:
        found = self.revised.get((run, None))
        return found.result if found else super().newest_result(run)

    def snapshot(self, run: int, revision: int = 0) -> str | None:
        found = self.revised.get((run, None))
        if found and found.result.revision == revision:
            return found.snapshot
        return super().snapshot(run, revision)

    def calibration(self, run: int, name: str) -> Calibration | None:
        found = self.revised.get((run, name))
        if found:
            return Calibration.model_validate_json(found.payload)
        return super().calibration(run, name)

    def work_out(
        self, station: Station, runs: Iterable[int], only: Only, progress: Progress | None = None
    ) -> "Preview":
        """Revise these runs, oldest first, and each calibration after the last of its runs."""
        runs, today = set(runs), Today(self, station)
        every = sorted(runs.union(self.calibrations.last_runs(runs)))
        for done, run in enumerate(every):
            if progress:
                progress(done, len(every))
            if run in runs:
                self._revise_run(today, run, only)
            for calibration in self.calibrations.all_ending_in(run):
                self._revise_calibration(calibration)
        return self

    def _revise_run(self, today: Today, run: int, only: Only) -> None:
        key = run, None
        try:
            record = revisable(self, run)
            self._require_sound(record.result.rests_on)
            snapshot = snapshot_today(today, record, only)
            if only is not None and has_same_data(snapshot, record.snapshot):
                return
            revised = evaluated(record, snapshot)
        except StoreError:
            raise
        except OhmdError as error:
            self.problems[key] = str(error)
            return
        old, new = record.result, revised.result
        changes = Replay(old, new).changes
        if changes or (old.rests_on, old.warnings) != (new.rests_on, new.warnings):
            self.revised[key] = Revised(new.model_dump_json(), revised.snapshot.model_dump_json())
            self.changes[key] = changes
            self._recent[run] = revised
            if len(self._recent) > _MOST_RECENT:
                del self._recent[next(iter(self._recent))]

    def _revise_calibration(self, calibration: Calibration) -> None:
        key = calibration.run, calibration.item.name
        try:
            self._require_sound(calibration.runs)
            revised = reassembled(self, calibration, self._recent)
        except StoreError:
            raise
        except OhmdError as error:
            self.problems[key] = str(error)
            return
        if revised.rests_on != calibration.rests_on:
            self.revised[key] = Revised(revised.model_dump_json())
            self.changes[key] = Replay(calibration, revised).changes

    def _require_sound(self, runs: Iterable[int]) -> None:
        """A result whose source could not be revised must not pass for unchanged."""
        for run in runs:
            if problem := self.problems.get((run, None)):
                raise OhmdError(f"run {run} cannot be revised: {problem}")


def outdated(store: Reader, station: Station, result: RunResult) -> list[str]:
    """Describe each change of a tenth of U or more that today's station file would make."""
    key = result.run, result.item.name if isinstance(result, Calibration) else None
    runs = {*result.rests_on} if isinstance(result, Calibration) else {*result.rests_on, result.run}
    preview = Preview(store).work_out(station, runs, None)
    if problem := preview.problems.get(key):
        return [f"it cannot be evaluated with today's data: {problem}"]
    return [one.text for one in preview.changes.get(key, ()) if one.matters]
