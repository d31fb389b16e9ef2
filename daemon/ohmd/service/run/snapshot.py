"""Gathers all that a run's results will rest on, at the moment when it starts."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from ohmd.calibrations.checks.limits import evidence
from ohmd.calibrations.same_job import Today
from ohmd.errors import OhmdError
from ohmd.revisions.sources import find_sources
from ohmd.runs.settings import InstrumentRecord
from ohmd.runs.snapshot import Snapshot, things_in
from ohmd.service import dates
from ohmd.service.run.noise_history import noise_history
from ohmd.service.safety.health import Health
from ohmd.software import SOFTWARE
from ohmd.station.imported import with_imported
from ohmd.station.model import Station
from ohmd.store.journal import Journal
from ohmd_drivers.roles import Instrument


async def take_snapshot(
    station: Station, name: str, instruments: Sequence[Instrument], journal: Journal, now: datetime
) -> Snapshot:
    """Of the job of that name. It asks no instrument, and so has no identities yet."""
    store, today = journal.store, now.date()
    station = await store.read(partial(with_imported, station))
    job = station.jobs[name].as_of(today)
    connections = {
        channel: connection.as_of(today)
        for channel, connection in station.connections_of(job).items()
    }
    things = things_in(job, connections)
    await dates.enter(store, station, things)
    is_clock_behind = await dates.check_clock(journal, now)
    dependencies = list(job.dependencies(connections))
    sources = await store.read(
        lambda reader: find_sources(Today(reader, station), dependencies, things)
    )
    from_checks = await store.read(
        lambda reader: evidence(Today(reader, station), name, connections, today)
    )
    parts = (part for one in instruments for part in station.with_parts(one.name))
    entries = {part: station.instruments[part] for part in parts}
    snapshot = Snapshot(
        date=today,
        is_clock_behind=is_clock_behind,
        software=SOFTWARE,
        identities={},
        uncommissioned=[
            used.name for used in instruments if not station.is_commissioned(used.name)
        ],
        instruments={
            part: InstrumentRecord(
                driver=one.driver_name, settings=one.settings.model_dump(mode="json")
            )
            for part, one in entries.items()
        },
        connections=connections,
        sources=sources,
        job=job,
        **from_checks,
    )
    noise = await store.read(lambda reader: noise_history(reader, snapshot))
    return snapshot.model_copy(update={"noise": noise})


async def identify_all(
    station: Station, meter: Health, others: Sequence[Instrument]
) -> dict[str, str]:
    identities = {meter.instrument.name: await meter.identify()}
    identities |= {one.name: await one.identify() for one in others}
    for name, identity in identities.items():
        if "SIMULATED" in identity and not station.simulated:
            raise OhmdError(f"{name} is a simulator ({identity}), but the station is not simulated")
    return identities
