"""Works out what a run needs before its first reading."""

from collections.abc import Collection, Sequence
from functools import partial

from ohmd.runs.channels import Connection
from ohmd.runs.snapshot import Snapshot
from ohmd.runs.steps import PlannedStep
from ohmd.service.run.bath_offsets import bath_offsets
from ohmd.service.run.request import RunRequest
from ohmd.service.run.resuming import readings_to_carry
from ohmd.service.run.snapshot import identify_all, take_snapshot
from ohmd.service.safety.health import Health
from ohmd.station.model import Station
from ohmd.store.journal import Journal
from ohmd_drivers.roles import Instrument


async def starting_snapshot(
    station: Station,
    request: RunRequest,
    number: int,
    steps: Sequence[PlannedStep],
    instruments: list[Instrument],
    health: Health,
    journal: Journal,
) -> Snapshot:
    """Return the snapshot, with what the store and the instruments add to the station file."""
    name, clock = request.job, health.instrument.clock
    snapshot = await take_snapshot(station, name, instruments, journal, clock.now())
    if bath_names(steps):
        offsets = await journal.store.read(
            partial(bath_offsets, snapshot=snapshot, station=station)
        )
        snapshot = snapshot.model_copy(update={"bath_offsets": offsets})
    if steps:
        identities = await identify_all(station, health, instruments[1:])
        snapshot = snapshot.model_copy(update={"identities": identities})
    if not (request.resumes and station.jobs[name].resumable):
        return snapshot
    now = clock.now()
    carried, text = await journal.store.read(
        lambda reader: readings_to_carry(reader, name, snapshot, now)
    )
    await journal.event("run-resumed", f"{name}: {text}", "info", job=name, run=number)
    return snapshot.model_copy(update={"carried": carried})


def things_to_claim(connections: Collection[Connection], steps: Sequence[PlannedStep]) -> list[str]:
    """Return the artefacts, scanners and baths that no other run may use meanwhile."""
    used = (name for own in connections for name in (*own.pair, own.meter.scanner))
    # A claim may outlast a crash, after which an artefact may have another name.
    artefacts = (artefact for own in connections for artefact in own.pair.values())
    plates = (own.identity.plate for own in artefacts if own.serial and not own.owner)
    return [*filter(None, used), *plates, *bath_names(steps)]


def bath_names(steps: Sequence[PlannedStep]) -> list[str]:
    points = filter(None, (planned.step.set_point for planned in steps))
    return list(dict.fromkeys(point.bath for point in points if point.bath))


def longest_silence(steps: Sequence[PlannedStep]) -> float:
    """Return more seconds than any driver waits for a reading before it gives up by itself."""
    plans = (planned.plan for planned in steps)
    return max(
        (25 * plan.seconds_per_reading + 3 * plan.seconds_to_start for plan in plans), default=0.0
    )
