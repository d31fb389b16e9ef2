"""Finds what a run can take over from the run of its job that was cut off."""

from datetime import datetime, timedelta
from itertools import pairwise, takewhile

from ohmd.messages import Event, Reading
from ohmd.runs.snapshot import Snapshot
from ohmd.store.reader import Reader, StoredRun

# A result treats its readings as those of one day, as for the drift of a standard.
_OLDEST = timedelta(hours=48)
_RUNS_LOOKED_AT = 20
MOST_TIMES = 3


def is_recent(run: StoredRun, now: datetime) -> bool:
    """After longer than this, nobody may expect a job to start again by itself."""
    return run.started is not None and now - datetime.fromisoformat(run.started) <= _OLDEST


def times_resumed(run: StoredRun, reader: Reader) -> int:
    """How many cut-off runs lie just behind it. The store tells, so a restart forgets none."""
    runs = [one for one in reader.runs(job=run.job, last=_RUNS_LOOKED_AT) if one.run <= run.run]
    pairs = reversed(list(pairwise(runs)))
    return len(list(takewhile(lambda pair: _is_successor(reader, *pair), pairs)))


def _is_successor(reader: Reader, earlier: StoredRun, run: StoredRun) -> bool:
    """A successor is queued before the run that it follows has ended, which no other can be."""
    events = reader.messages(after=run.first_seq, run=earlier.run, kind="event")
    return not earlier.ended or any(events)


def cut_off_long_ago(reader: Reader, job: str, run: int, now: datetime) -> str | None:
    """What to ask the operator before a bath is set again, as it may hold other things by now."""
    last = _last_cut_off(reader, job, but=run)
    if last is None or is_recent(last, now):
        return None
    return (
        f"run {last.run}, of {str(last.started)[:10]}, was cut off, and its bath is about to be "
        "set again. See that the same items stand in it, and no others"
    )


def _last_cut_off(reader: Reader, job: str, but: int | None = None) -> StoredRun | None:
    """The job's last run that began, unless that completed or was cancelled."""
    runs = reversed(reader.runs(job=job, last=_RUNS_LOOKED_AT))
    last = next((one for one in runs if one.started and one.run != but), None)
    # Just after a crash, the store may still have it as running.
    return last if last and last.state in ("failed", "interrupted", "running") else None


def readings_to_carry(
    reader: Reader, job: str, snapshot: Snapshot, now: datetime
) -> tuple[list[Reading], str]:
    """The readings, and a sentence that says where they are from, or why there are none."""
    last = _last_cut_off(reader, job)
    text = reader.snapshot(last.run) if last else None
    if last is None or text is None:
        return [], "it starts from the beginning, as there is no run to go on from"
    then = Snapshot.from_json(text)
    if _conditions(then) != _conditions(snapshot):
        return [], f"it starts from the beginning, as its settings changed after run {last.run}"
    if _passed_a_limit(reader, last):
        return [], f"it starts from the beginning, as run {last.run} may have changed its items"
    stored = reader.messages(run=last.run, kind="reading")
    taken = [*then.carried, *(Reading.model_validate_json(one.payload) for one in stored)]
    finished = snapshot.job.finished_readings(taken)
    if not finished:
        return [], f"it starts from the beginning, as run {last.run} had finished nothing"
    if now - finished[0].time > _OLDEST:
        return [], f"it starts from the beginning, as the readings of run {last.run} are too old"
    # The new run counts its own readings from 1, and a result knows a reading by its number.
    shift = finished[-1].number
    carried = [one.model_copy(update={"number": one.number - shift}) for one in finished]
    return carried, f"it goes on from run {last.run}, and keeps {len(carried)} of its readings"


def _passed_a_limit(reader: Reader, run: StoredRun) -> bool:
    """Readings from before too much heat or current must not be fitted with those from after."""
    stored = reader.messages(after=run.first_seq, kind="event")
    events = (Event.model_validate_json(one.payload) for one in stored)
    return any(one.event == "overload" and one.text.startswith(f"run {run.run} ") for one in events)


def _conditions(snapshot: Snapshot) -> object:
    keys = {"job", "connections", "instruments", "identities"}
    return snapshot.model_dump(mode="json", include=keys)
