"""The runs of a store: their list, and any one of them with its readings and its result."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial

from ohmd.calibrations.doubts import doubts_about
from ohmd.errors import InputError
from ohmd.messages import Calibration, ChannelDescription, Description, Event, Reading, RunResult
from ohmd.runs.procedure import procedure_called
from ohmd.runs.snapshot import Snapshot
from ohmd.service.description import describe_channel
from ohmd.store.reader import Reader, StoredRun
from ohmd.web import text
from ohmd.web.result_view import result_summary, result_view
from ohmd.web.run_log import MOST_READINGS, RunLog
from ohmd.web.run_view import readings_view
from ohmd.web.text import View

_PAGE = 50
_MOST_EVENTS = 100


def runs_page(store: Reader, chosen: Mapping[str, str], _: Description | None) -> View:
    if chosen.get("run"):
        return {"run": _run_view(store, store.run(run_number(chosen["run"])))}
    last = store.last_run()
    newest = min(last, run_number(chosen["from"])) if chosen.get("from") else last
    numbers = range(newest, max(0, newest - _PAGE), -1)
    rows = []
    for number in numbers:
        row, result = run_row(store.run(number)), store.newest_result(number)
        if result and result.quantities:
            summary = result_summary(result, {})
            row |= {key: summary[key] for key in ("quantity", "value")}
            row["flagged"] = bool(result.warnings)
        rows.append(row)
    return {
        "runs": rows,
        "last": last,
        "newer": min(last, newest + _PAGE) if newest < last else None,
        "older": newest - _PAGE if newest > _PAGE else None,
    }


def run_row(run: StoredRun) -> View:
    time = text.utc(datetime.fromisoformat(run.started or run.queued))
    return {"run": run.run, "job": run.job, "state": run.state, "reason": run.reason, "time": time}


def corrections_of(store: Reader, run: StoredRun) -> View:
    """Say whether the run can be revised or left out, and which revision it has now."""
    result = store.newest_result(run.run)
    calibrations = store.calibrations.resting_on([run.run]) if result else []
    return {
        "revision": result and result.revision,
        "can_revise": bool(result and run.ended) and not _is_a_monitor(run.procedure),
        "can_leave_out": bool(calibrations)
        and all(map(partial(_can_do_without, run.run), calibrations)),
    }


def _can_do_without(run: int, calibration: Calibration) -> bool:
    return run in calibration.runs and len(calibration.repeats) > 1


def _is_a_monitor(procedure: str) -> bool:
    try:
        return procedure_called(procedure).continuous
    except InputError:  # it is not installed here, so the daemon must say
        return False


def stored_result_view(store: Reader, result: RunResult) -> View:
    """With what only the store knows: its sources' revisions, and the check standards' doubts."""
    view = result_view(result, revisions_behind(store, result))
    doubts = [{"name": "in doubt", "meaning": one} for one in doubts_about(store, result)]
    return view | {"flags": [*doubts, *view["flags"]]}


def revisions_behind(store: Reader, result: RunResult) -> dict[int, int]:
    newest = {run: store.newest_result(run) for run in result.rests_on}
    return {run: one.revision for run, one in newest.items() if one}


def run_number(typed: str) -> int:
    if not (typed.isascii() and typed.isdigit() and len(typed) < 19):
        raise InputError(f"{typed!r} is not a run's number")
    return int(typed)


def _run_view(store: Reader, run: StoredRun) -> View:
    result = store.newest_result(run.run)
    stored = list(store.messages(run=run.run, kind="event"))[-_MOST_EVENTS:]
    events = [Event.model_validate_json(one.payload) for one in reversed(stored)]
    return (
        run_row(run)
        | corrections_of(store, run)
        | {
            "procedure": run.procedure,
            "has_ended": run.ended is not None,
            "readings": _readings(store, run),
            "result": result and stored_result_view(store, result),
            "orders": sorted({one.order for one in store.calibrations.resting_on([run.run])}),
            "events": [
                {"time": text.utc(e.time), "level": e.level, "text": e.text} for e in events
            ],
        }
    )


def _readings(store: Reader, run: StoredRun) -> View:
    log, taken = RunLog(run.run, run.job), store.readings_taken(run.run)
    after = store.last_seq_of(run.run) - MOST_READINGS if taken > MOST_READINGS else 0
    for one in store.messages(run=run.run, kind="reading", after=after):
        log.take(Reading.model_validate_json(one.payload))
    for stored in store.messages(run=run.run, kind="event"):
        log.take(Event.model_validate_json(stored.payload))
    incomplete = None
    if len(log.points) < taken:
        incomplete = f"Only the newest {len(log.points)} of {taken} readings are shown."
    return readings_view(log, _channels(store, run.run)) | {"incomplete": incomplete}


def _channels(store: Reader, run: int) -> dict[str, ChannelDescription]:
    """As they were then. A run that never started has none."""
    if (stored := store.snapshot(run)) is None:
        return {}
    try:
        connections = Snapshot.from_json(stored).connections
    except InputError:  # its procedure is not installed here
        return {}
    return {name: describe_channel(one) for name, one in connections.items()}
