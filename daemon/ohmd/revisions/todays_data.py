"""Puts today's data into the snapshot of a stored run, as they hold for the day of that run.

What was wired, and how it was driven, is history. Only what is known of it can change.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import TypeVar

from ohmd.calibrations.same_job import Today
from ohmd.errors import InputError
from ohmd.metrology import MetrologyError
from ohmd.names import Source, none_called
from ohmd.register.thing import Thing
from ohmd.revisions.sources import find_sources
from ohmd.runs.baths.offset import BathOffset
from ohmd.runs.channels import Connection, UnsoundError
from ohmd.runs.description import RunRecord
from ohmd.runs.procedure import Procedure
from ohmd.runs.settings import key_of
from ohmd.runs.snapshot import Snapshot, things_in
from ohmd.software import SOFTWARE
from ohmd.station.model import Station
from ohmd_drivers.temperature_source import BathSettings

# The things, methods and jobs whose data are taken from today's station file. None stands for all
# of them, but not for a meter's corrections: a verification made later says nothing of that day.
Only = Collection[str] | None
ThingT = TypeVar("ThingT", bound=Thing)


def require_known(station: Station, name: str) -> None:
    known = [*station.things, *station.methods, *station.own_jobs]
    if name not in known:
        raise InputError(none_called("artefact, meter, cell or method", name, known))


def snapshot_today(today: Today, record: RunRecord, only: Only) -> Snapshot:
    return _Revision(today, record, only).snapshot()


def has_same_data(first: Snapshot, second: Snapshot) -> bool:
    def data(snapshot: Snapshot) -> object:
        sources = {
            key: (used.run, used.rests_on, used.revision) for key, used in snapshot.sources.items()
        }
        return snapshot.job, snapshot.connections, sources, snapshot.bath_offsets

    return data(first) == data(second)


class _Revision:
    def __init__(self, today: Today, record: RunRecord, only: Only) -> None:
        self._today, self._station, self._only = today, today.station, only
        self._run, self._then = record.result.run, record.snapshot
        names = today.names_in(self._run).items()
        self._names = {then: now for then, now in names if now not in self._station.items}

    def snapshot(self) -> Snapshot:
        then, job = self._then, self._job()
        derived: Mapping[str, Connection] = {}
        with suppress(InputError, UnsoundError, MetrologyError):  # a channel may have left the file
            derived = job.connections(self._station.catalog)
        connections = {
            name: self._connection(old, derived.get(name), name)
            for name, old in then.connections.items()
        }
        dependencies = list(job.dependencies(connections))
        kept = {
            key: source
            for key in (key_of(dependency.source) for dependency in dependencies)
            if (source := then.sources.get(key))
            and not any(map(self._is_recalled, (source.run, *source.rests_on)))
        }
        wanted = (
            dependency for dependency in dependencies if key_of(dependency.source) not in kept
        )
        things = things_in(job, connections)
        sources = kept | find_sources(self._today, wanted, things, self._run, then.sources)
        changes = {"job": job, "connections": connections, "sources": sources}
        changes["bath_offsets"] = self._bath_offsets()
        return then.model_copy(update=changes | {"software": SOFTWARE, "revised": self._day()})

    def _bath_offsets(self) -> dict[str, BathOffset]:
        declared = [
            BathOffset.of(entry.driver_name, entry.settings)
            for entry in self._station.instruments.values()
            if isinstance(entry.settings, BathSettings) and self._only is None
        ]
        return {name: then.redeclared(declared) for name, then in self._then.bath_offsets.items()}

    def _day(self) -> date:
        """Return the day of the revision. A simulated station may be ahead of the calendar."""
        return max(datetime.now(UTC).date(), self._today.day, self._then.date)

    def _job(self) -> Procedure:
        job, only = self._then.job, self._only
        names_cell = only is not None and any(self._names.get(n) in only for n in job.things())
        if not (names_cell or self._may_name_a_method()):
            return job
        name, now = self._today.successor(self._run, self._then) or ("", job)
        if only is not None and name not in only and not names_cell:
            return job
        now = now.for_revision_of(job, self._then.date)
        keys = job.keys_of_things() if only is not None and name not in only else job.data_keys(now)
        return job.model_copy(update={key: getattr(now, key) for key in keys})

    def _may_name_a_method(self) -> bool:
        station, only = self._station, self._only
        return only is None or any(name in station.methods or name in station.jobs for name in only)

    def _is_recalled(self, run: int) -> bool:
        only = self._only
        if only is None or any(name in only for name in self._today.names_in(run).values()):
            return True
        return self._may_name_a_method() and self._today.name_of_method(run) in only

    def _connection(self, then: Connection, now: Connection | None, name: str) -> Connection:
        """`now` is what the job makes of that channel today, which may narrow its artefacts."""
        station, only, changes = self._station, self._only, dict[str, Thing]()
        wiring = list(map(self._names.get, _wiring(then)))
        now = now if now and _wiring(now) == wiring else None
        channel = station.catalog.channels.get(name)
        is_wired = bool(now or (channel and _wiring(channel) == wiring))
        for role, label in zip(("unknown", "standard"), wiring, strict=False):
            old = getattr(then, role)
            new = getattr(now, role) if now else station.artefacts.get(label or "")
            # The name of an unknown with no serial may have gone to another item since it left.
            is_sure = role == "standard" or is_wired or bool(old.serial)
            if new and type(new) is type(old) and (is_sure if only is None else label in only):
                changes[role] = self._for_that_day(new, old)
        meter = station.catalog.meters.get(wiring[2] or "")
        if meter and (only is None or wiring[2] in only):
            kept = ("scanner", "corrections") if only is None else ("scanner",)
            changes["meter"] = self._for_that_day(meter, then.meter).with_keys_of(then.meter, *kept)
        return then.model_copy(update=changes)

    def _for_that_day(self, now: ThingT, then: ThingT) -> ThingT:
        return now.revising(then, self._then.date, self._was_there)

    def _was_there(self, source: Source) -> bool:
        if key_of(source) in self._then.sources:
            return True
        run = self._today.last_attempt(source, self._run) if isinstance(source, str) else source
        return run is not None and run < self._run


def _wiring(connection: Connection) -> list[str]:
    channel = connection.channel
    return [channel.unknown, channel.standard, channel.instrument]
