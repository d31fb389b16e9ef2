"""A stored result, with all that the store knows of how it came about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from ohmd.calibrations.assembly import records_of
from ohmd.errors import InputError
from ohmd.messages import Calibration, RunResult
from ohmd.runs.description import RunRecord
from ohmd.runs.procedure import procedure_called
from ohmd.runs.snapshot import Snapshot
from ohmd.store.reader import Reader, StoredRun


@dataclass(frozen=True)
class Record(RunRecord):
    run: StoredRun
    newest_revision: int
    revisions: Sequence[RunResult] = ()  # of the result that is certified, up to that one

    @property
    def days(self) -> list[date]:
        """In UTC, on which it measured. A revision's own time is not one of them."""
        stamps = (self.run.started, self.run.ended)
        times = [one.time for one in self.readings]
        return [one.date() for one in times or map(datetime.fromisoformat, filter(None, stamps))]


def last_finished(store: Reader) -> list[Calibration] | int | None:
    """The calibrations or the run that ended last, other than a monitor. None if there is none."""
    completed = (one for one in store.runs() if one.state == "completed")
    for run in sorted(completed, key=lambda one: (one.ended or "", one.run), reverse=True):
        if store.calibrations.is_of_an_order(run.run):
            if found := [
                one for one in store.calibrations.resting_on([run.run]) if one.run == run.run
            ]:
                return found
        elif not procedure_called(run.procedure).continuous and store.newest_result(run.run):
            return run.run
    return None


def gather(store: Reader, number: int | None) -> tuple[Record, list[Record]]:
    """The run's newest result, and all the earlier ones that it rests on, oldest first."""
    run = store.run(number)
    result = store.newest_result(run.run)
    if result is None:
        why = f" ({run.reason})" if run.reason else ""
        raise InputError(
            f"run {run.run} is {run.state}{why}, and has no result to certify; "
            "'ohmd runs' lists the others"
        )
    own = _record(store, result)
    if result.revision:
        own = replace(own, revisions=list(store.results(run.run))[1:])
    return own, _sources(store, [own])


def gather_calibration(
    store: Reader, calibration: Calibration
) -> tuple[Record, list[Record], list[Record]]:
    """The calibration, the other results that it rests on, and its own runs."""
    runs = [_record(store, one.result) for each in records_of(store, calibration) for one in each]
    runs = [one.snapshot.job.item_record(calibration.item.name, one) for one in runs]
    whole = replace(runs[-1], result=calibration, readings=[], newest_revision=calibration.revision)
    if calibration.revision:
        every = store.calibrations.revisions_of(calibration.run, calibration.item.name)
        whole = replace(whole, revisions=every[1 : calibration.revision + 1])
    earlier = [one for one in _sources(store, runs) if one.run.run not in calibration.runs]
    return whole, earlier, runs


def _sources(store: Reader, records: list[Record]) -> list[Record]:
    earlier: dict[int, Record] = {}
    waiting = [source for one in records for source in one.snapshot.sources.values()]
    while waiting:
        source = waiting.pop()
        if source.seq not in earlier:
            earlier[source.seq] = _record(store, source)
            waiting += earlier[source.seq].snapshot.sources.values()
    return [earlier[seq] for seq in sorted(earlier)]


def _record(store: Reader, result: RunResult) -> Record:
    text = store.snapshot(result.run, result.revision)
    if text is None:
        raise InputError(f"the store lacks the settings of run {result.run}")
    return Record(
        result,
        Snapshot.from_json(text),
        store.readings_behind(result),
        store.run(result.run),
        (store.newest_result(result.run) or result).revision,
    )
