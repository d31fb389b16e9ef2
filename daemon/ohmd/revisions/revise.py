"""Evaluates stored runs with today's calibration data. The earlier results stay as they are."""

import asyncio
from collections.abc import Mapping
from functools import partial

from pydantic import ValidationError

from ohmd.calibrations.assembly import assemble, record_of, renamings_in
from ohmd.calibrations.same_job import Today
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, LeftOut, RunResult
from ohmd.metrology import MetrologyError
from ohmd.revisions.todays_data import Only, require_known, snapshot_today
from ohmd.runs.description import RunRecord
from ohmd.runs.snapshot import Snapshot
from ohmd.software import SOFTWARE
from ohmd.station.model import Station
from ohmd.store import statements
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader


async def revise(
    station: Station, journal: Journal, run: int, reason: str, only: Only = None
) -> None:
    """Revise the run, and the calibrations that it belongs to."""
    store = journal.store
    record = await store.read(partial(revisable, run=run))
    for name in only or ():
        require_known(station, name)
    snapshot = await store.read(lambda reader: snapshot_today(Today(reader, station), record, only))
    revised = await asyncio.to_thread(evaluated, record, snapshot)
    await store_revision(journal, revised.result, snapshot.model_dump_json(), reason)
    for calibration in await store.read(lambda reader: reader.calibrations.resting_on([run])):
        await _revise_calibration(journal, calibration, reason)


async def leave_out(journal: Journal, run: int, reason: str) -> None:
    """Revise the calibrations that the run belongs to, without the repeat that it was part of."""
    calibrations = await journal.store.read(lambda reader: reader.calibrations.resting_on([run]))
    if not calibrations:
        raise InputError(f"run {run} is not among the runs of any finished calibration")
    if any(len(one.repeats) == 1 for one in calibrations):
        raise InputError(f"without run {run}, its calibration would have no repeat left")
    for one in calibrations:
        gone = [LeftOut(run=n, reason=reason) for runs in one.repeats if run in runs for n in runs]
        kept = [runs for runs in one.repeats if run not in runs]
        changes = {"repeats": kept, "left_out": [*one.left_out, *gone]}
        await _revise_calibration(journal, one.model_copy(update=changes), reason)


def revisable(store: Reader, run: int) -> RunRecord:
    stored = store.run(run)
    if store.newest_result(run) is None:
        raise InputError(f"run {run} is {stored.state}, and has no result to revise")
    record = record_of(store, run)
    if record.snapshot.job.continuous:
        raise InputError(f"run {run} is a {stored.procedure}, whose rounds are not revised")
    return record


def evaluated(record: RunRecord, snapshot: Snapshot) -> RunRecord:
    """Return the run's next revision, which is not stored yet."""
    try:
        result = snapshot.evaluate(record.readings)
    except MetrologyError as error:
        raise InputError(str(error)) from None
    changes = snapshot.published(result) | _next_revision(record.result)
    return RunRecord(record.result.model_copy(update=changes), snapshot, record.readings)


def reassembled(
    store: Reader, calibration: Calibration, at_hand: Mapping[int, RunRecord] | None = None
) -> Calibration:
    """Return its next revision, from the newest of its runs. Those `at_hand` are not read."""
    known = at_hand or {}
    repeats = [
        [known.get(run) or record_of(store, run) for run in runs] for runs in calibration.repeats
    ]
    changes = {"software": SOFTWARE} | _next_revision(calibration)
    fields = assemble(calibration.item.name, repeats, renamings_in(store, repeats))
    return calibration.model_copy(update=fields | changes)


def _next_revision(result: RunResult) -> dict[str, object]:
    return {"revision": result.revision + 1, "original_time": result.measured}


async def store_revision(journal: Journal, result: RunResult, text: str, reason: str) -> None:
    """Store the revision with its snapshot, `text`, unless that could not be read again."""
    try:
        Snapshot.from_json(text)
    except ValidationError as invalid:
        raise InputError(
            f"today's data do not fit what run {result.run} keeps of its own: "
            f"{invalid.errors()[0]['msg']}. Name its meter with --only as well"
        ) from None
    await journal.store.append(
        result.model_copy(update={**journal.stamp(), **journal.signature(), "reason": reason}),
        partial(statements.insert_snapshot, text=text),
        retain=await journal.store.read(partial(_is_retained, result)),
    )


async def store_calibration(journal: Journal, revised: Calibration, reason: str) -> None:
    message = revised.model_copy(
        update={**journal.stamp(), **journal.signature(), "reason": reason}
    )
    await journal.store.append(message, statements.note_calibration)


async def _revise_calibration(journal: Journal, calibration: Calibration, reason: str) -> None:
    try:
        revised = await journal.store.read(lambda reader: reassembled(reader, calibration))
    except InputError:
        raise
    except OhmdError as error:
        raise InputError(f"{calibration.item.serial} has no result then: {error}") from None
    await store_calibration(journal, revised, reason)


def _is_retained(result: RunResult, store: Reader) -> bool:
    newest = store.latest_result(result.job)
    is_newest = newest is not None and newest.run == result.run
    return is_newest and not store.calibrations.is_of_an_order(result.run)
