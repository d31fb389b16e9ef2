"""Evaluates stored runs with today's calibration data. The earlier results stay as they are."""

import asyncio
from collections.abc import Collection, Iterable, Mapping
from functools import partial

from pydantic import ValidationError

from ohmd.calibrations.assembly import assemble, record_of
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, LeftOut, RunResult
from ohmd.metrology import MetrologyError
from ohmd.names import none_called
from ohmd.revisions.sources import find_sources
from ohmd.runs.channels import Connection, UnsoundError
from ohmd.runs.description import RunRecord
from ohmd.runs.settings import key_of
from ohmd.runs.snapshot import Snapshot
from ohmd.software import SOFTWARE
from ohmd.station.model import Station
from ohmd.store import statements
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader

# The artefacts and meters whose data are taken from today's station file. None stands for all of
# them, but not for a meter's corrections: a verification made later says nothing of that day.
Only = Collection[str] | None


async def revise(
    station: Station, journal: Journal, run: int, reason: str, only: Only = None
) -> None:
    """Also revises the calibrations that the run belongs to."""
    store = journal.store
    record = await store.read(partial(revisable, run=run))
    for name in only or ():
        if name not in station.artefacts and name not in station.catalog.meters:
            known = [*station.artefacts, *station.catalog.meters]
            raise InputError(none_called("artefact or meter", name, known))
    snapshot = await store.read(lambda reader: snapshot_today(reader, station, record, only))
    revised = await asyncio.to_thread(evaluated, record, snapshot)
    await store_revision(journal, revised.result, snapshot.model_dump_json(), reason)
    for calibration in await store.read(lambda reader: reader.calibrations.resting_on([run])):
        await _revise_calibration(journal, calibration, reason)


async def leave_out(journal: Journal, run: int, reason: str) -> None:
    """Revises the calibrations that the run belongs to, without the repeat that it was part of."""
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


def snapshot_today(store: Reader, station: Station, record: RunRecord, only: Only) -> Snapshot:
    """What was wired, and how it was driven, is history. Only what is known of it can change."""
    then = record.snapshot
    try:
        today = then.job.connections(station.catalog)
    except (InputError, UnsoundError, MetrologyError):  # its channels have left the station file
        today = {}
    connections = {
        name: _connection_today(station, one, today.get(name), only)
        for name, one in then.connections.items()
    }
    dependencies = list(then.job.dependencies(connections))
    kept = {
        key: then.sources[key]
        for key in (key_of(one.source) for one in dependencies)
        if only is not None
        and key in then.sources
        and not _rests_on(store, then.sources[key], only)
    }
    wanted = (one for one in dependencies if key_of(one.source) not in kept)
    sources = kept | find_sources(store, wanted, then.sources)
    return then.model_copy(
        update={"software": SOFTWARE, "connections": connections, "sources": sources}
    )


def evaluated(record: RunRecord, snapshot: Snapshot) -> RunRecord:
    """The run's next revision, which is not stored yet."""
    try:
        result = snapshot.evaluate(record.readings)
    except MetrologyError as error:
        raise InputError(str(error)) from None
    changes = snapshot.published(result) | {"revision": record.result.revision + 1}
    return RunRecord(record.result.model_copy(update=changes), snapshot, record.readings)


def reassembled(
    store: Reader, calibration: Calibration, at_hand: Mapping[int, RunRecord] | None = None
) -> Calibration:
    """Its next revision, from the newest revisions of its runs. Those `at_hand` are not read."""
    known = at_hand or {}
    repeats = [
        [known.get(run) or record_of(store, run) for run in runs] for runs in calibration.repeats
    ]
    changes = {"software": SOFTWARE, "revision": calibration.revision + 1}
    return calibration.model_copy(update=assemble(calibration.item.name, repeats) | changes)


async def store_revision(journal: Journal, result: RunResult, text: str, reason: str) -> None:
    """`text` is its snapshot, which must be one that can be read again."""
    try:
        Snapshot.from_json(text)
    except ValidationError as invalid:
        raise InputError(
            f"today's data do not fit what run {result.run} keeps of its own: "
            f"{invalid.errors()[0]['msg']}. Name its meter with --only as well"
        ) from None
    await journal.store.append(
        result.model_copy(update={**journal.stamp(), "reason": reason}),
        partial(statements.insert_snapshot, text=text),
        retain=await journal.store.read(partial(_is_retained, result)),
    )


async def store_calibration(journal: Journal, revised: Calibration, reason: str) -> None:
    message = revised.model_copy(update={**journal.stamp(), "reason": reason})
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


def _rests_on(store: Reader, source: RunResult, names: Collection[str]) -> bool:
    chain: Iterable[RunResult | None] = (source, *map(store.newest_result, source.rests_on))
    return any(name in one.calibration for one in chain if one for name in names)


def _connection_today(
    station: Station, then: Connection, now: Connection | None, only: Only
) -> Connection:
    channel, changes = then.channel, dict[str, object]()
    if now and _wiring(now) != _wiring(then):
        now = None
    for role, name in (("unknown", channel.unknown), ("standard", channel.standard)):
        today = getattr(now, role) if now else station.artefacts.get(name)
        # Once an unknown has left, its name may have gone to another item.
        is_asked_for = (role == "standard" or now) if only is None else name in only
        if is_asked_for and name not in station.items and type(today) is type(getattr(then, role)):
            changes[role] = today
    meter = station.catalog.meters.get(channel.instrument)
    if meter and only is None:
        changes["meter"] = meter.model_copy(update={"corrections": then.meter.corrections})
    elif meter and channel.instrument in (only or ()):
        changes["meter"] = meter
    return then.model_copy(update=changes)


def _wiring(connection: Connection) -> tuple[str, str, str]:
    channel = connection.channel
    return channel.unknown, channel.standard, channel.instrument
