"""What a new station file means for a run that started under the old one."""

from collections.abc import Sequence

from ohmd.runs.channels import Connection
from ohmd.runs.planning import StepError
from ohmd.runs.steps import PlannedStep
from ohmd.station.limits import within
from ohmd.station.model import Station
from ohmd.station.temperature_limits import narrowed, ranges_of
from ohmd_drivers.roles import RatioMeter


def reload_conflict(
    before: Station,
    after: Station,
    name: str,
    meter: RatioMeter,
    steps: Sequence[PlannedStep],
    *,
    awaits_wiring: bool,
) -> str | None:
    """Why a run of the job `name` must stop, if it must.

    A run keeps its settings and calibration data. The wiring and the limits are facts of the
    bench, so they come from the newest file. `awaits_wiring` says that the operator may
    still be asked to connect something for it.
    """
    job = before.jobs[name]
    connections = before.connections_of(job)
    wired = set(map(_wiring, after.all_connections()))
    for channel, connection in connections.items():
        if connection.unknown.takes_current and _wiring(connection) not in wired:
            return f"the station file has changed the wiring of {channel}"
    limits = {artefact: one.max_current for artefact, one in after.artefacts.items()}
    ranges = ranges_of(after)
    lowered = {
        channel: narrowed(within(one, limits), ranges) for channel, one in connections.items()
    }
    try:
        replanned = job.plan(meter, lowered, after.wirings[meter.name])
    except StepError as error:
        return f"a limit has been lowered: {error}"
    if awaits_wiring and any(map(_needs_more_care, steps, replanned)):
        return "the station file now asks for more care in connecting its resistors"
    return None


def _wiring(connection: Connection) -> tuple[object, ...]:
    channel = connection.channel
    return (
        (channel.instrument, connection.meter.scanner, *connection.thermometers()),
        (channel.unknown, channel.input, connection.unknown.scanner_channel),
        (channel.standard, channel.standard_input, connection.standard.scanner_channel),
    )


def _needs_more_care(old: PlannedStep, new: PlannedStep) -> bool:
    """Whether its prompt lacks a warning, or its check could now harm a wrong resistor."""
    check_is_lower = old.check and new.check and new.check.plan.current < old.check.plan.current
    return bool(new.instruction and (check_is_lower or set(new.endangered) - set(old.endangered)))
