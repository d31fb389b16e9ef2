"""Turns a lab's own station file into one that runs on the simulator."""

import copy
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ohmd.errors import InputError
from ohmd.runs.dependency import Dependency
from ohmd.simulation.own_commands import with_stand_ins
from ohmd.station.configuration import station_from
from ohmd.station.model import Station


def simulated_copy(
    document: Mapping[str, Any], path: Path, data: Path, seed: int | None
) -> Station:
    """The station on a simulated bench of its own. A real one's truth is drawn from its file."""
    original = station_from(document, path)  # so that its mistakes are named as it has them
    if data.resolve() == original.data.resolve() and not original.simulated:
        raise InputError(f"{data} holds the station's real data; give --data another folder")
    changed = copy.deepcopy(dict(document))
    simulation = changed.setdefault("simulation", {"from_declarations": True})
    simulation |= {"time": "fast", "served": False} | ({} if seed is None else {"seed": seed})
    for name, entry in original.instruments.items():
        table = changed["instruments"][name] = with_stand_ins(entry, changed["instruments"][name])
        table.pop("trace", None)  # it would write beside the real ones
    for table in changed.get("jobs", {}).values():
        # A schedule would start jobs that nobody asked for, and add to the bench time.
        table.pop("every", None)
        table.pop("daily_at", None)
    if not original.simulated:
        for dependency in _numbered_dependencies(original):
            _stand_in(changed, path, original, dependency)
    return station_from(changed, path, data=data)


def _numbered_dependencies(station: Station) -> list[Dependency]:
    dependencies = (
        dependency for name in station.jobs for dependency in station.dependencies_of(name)
    )
    return list(
        {
            dependency.source: dependency
            for dependency in dependencies
            if isinstance(dependency.source, int)
        }.values()
    )


def _stand_in(
    document: dict[str, Any], path: Path, station: Station, dependency: Dependency
) -> None:
    """A numbered run is in the real store. A job that could have made it takes its place."""
    jobs = [
        name
        for name, job in station.jobs.items()
        if job.procedure in dependency.procedures
        and all(getattr(job, key, value) == value for key, value in dependency.details.items())
        and any(
            dependency.about in (one.channel.unknown, one.channel.instrument)
            for one in station.connections_of(job).values()
        )
    ]
    for table, key in list(_places_of(dependency.source, document)) if len(jobs) == 1 else ():
        table[key] = jobs[0]
        try:
            station_from(document, path)
        except InputError:  # this number is no run's: only a run's may be a job's name instead
            table[key] = dependency.source


def _places_of(number: object, within: Any) -> Iterator[tuple[Any, Any]]:
    for key, value in within.items() if isinstance(within, dict) else enumerate(within):
        if isinstance(value, dict | list):
            yield from _places_of(number, value)
        elif type(value) is int and value == number:
            yield within, key
