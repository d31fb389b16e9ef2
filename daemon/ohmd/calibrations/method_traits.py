"""Describes jobs and methods without their labels, so that a renaming changes nothing in it."""

import json
from collections.abc import Iterator
from typing import Any

from ohmd.register.methods import Traits
from ohmd.register.thing import Thing
from ohmd.runs.procedure import Procedure
from ohmd.station.model import Station


def traits_of_methods(station: Station) -> dict[str, Traits]:
    stages: dict[str, list[Procedure]] = {}
    for name, job in station.stages_of_methods():
        stages.setdefault(name, []).append(job)
    return {name: _traits(station, name, jobs) for name, jobs in stages.items()}


def drive(job: Procedure) -> list[Any]:
    """Return the numbers that say how a job is carried out."""
    return [value for value in _carried_out(job) if not _is_word(value)]


def _traits(station: Station, name: str, stages: list[Procedure]) -> Traits:
    own, channels = station.methods[name].settings, station.catalog.channels
    words = [value for job in stages for value in _carried_out(job) if _is_word(value)]
    used = [own.standard, *(channels[word].channel.unknown for word in words if word in channels)]
    things: list[tuple[str, Thing]] = [(label, station.artefacts[label]) for label in used]
    things += [cell for job in stages for cell in job.things().items()]
    references = [thing.serial or label for label, thing in things]
    references += [station.addresses[word] for word in words if word in station.instruments]
    # Its cells are things, and a new certificate of theirs does not change the method.
    data = [
        job.model_dump(mode="json", include={*job.data_keys()} - {*job.keys_of_things()})
        for job in stages
    ]
    driven = [own.current, own.nominal, own.repeats, *map(drive, stages)]
    return Traits(stages[-1].procedure, *map(json.dumps, (driven, references, data)))


def _carried_out(job: Procedure) -> Iterator[Any]:
    others = {*job.data_keys(), "at_startup", "every", "document"}
    return _values_in(job.model_dump(mode="json", exclude=others))


def _values_in(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _values_in(part)
    else:
        yield value


def _is_word(value: Any) -> bool:
    """A quantity has a space, and a name has none."""
    return isinstance(value, str) and " " not in value
