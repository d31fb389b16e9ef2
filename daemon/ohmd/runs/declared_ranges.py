"""Refuses a job that is known to measure outside the ranges for which its terms are declared."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ohmd.runs.artefact import Artefact
from ohmd.runs.channels import Connection
from ohmd.runs.job import Job
from ohmd.runs.sizes import Place, Size, shown
from ohmd.runs.terms import Ranged, ranged_terms
from ohmd_drivers.roles import Settings

_NOUNS = {"ohm": "resistance", "degC": "temperature"}


def range_problems(job: Job, connections: Mapping[str, Connection]) -> Iterator[str]:
    """What only the readings can show, such as a free thermometer's resistance, is a flag later."""
    steps = job.steps(connections)
    # The temperature of a bath is known once any thermometer in it is calibrated.
    is_read = any(connection.unknown.has_temperature for connection in connections.values())
    for channel, connection in connections.items():
        if not connection.unknown.takes_current:
            continue
        names, unknown, standard = connection.channel, connection.unknown, connection.standard
        own_steps = (step for step in steps if step.channel == channel)
        temperatures = [t for step in own_steps for t in job.temperatures_in(step, unknown)]
        terms = _terms_of(names.unknown, unknown) | dict(ranged_terms(job))
        if not job.verifies_meter:  # a verification measures what the meter's terms declare
            terms |= _terms_of(names.instrument, connection.meter)
        terms = {
            key: term
            for key, term in terms.items()
            if temperatures or not (is_read and term.unit == "K")
        }
        yield from _problems(terms, names.unknown, unknown, temperatures)
        yield from _problems(_terms_of(names.standard, standard), names.standard, standard, [])
        for size in job.cmc:
            yield from outside("cmc", size, names.unknown, _places(unknown, temperatures))


def _terms_of(name: str, table: Settings) -> dict[str, Ranged]:
    return {f"{name}.{key}": term for key, term in ranged_terms(table)}


def _problems(
    terms: Mapping[str, Ranged], name: str, artefact: Artefact, temperatures: Sequence[float]
) -> Iterator[str]:
    known = {"ohm"} if artefact.has_one_resistance else set()
    if temperatures or artefact.has_temperature:
        known.add("degC")
    for key, term in terms.items():
        yield from _unknown_needs(key, term.needs - known, name)
        yield from outside(key, term.size, name, _places(artefact, temperatures))


def _places(artefact: Artefact, temperatures: Sequence[float]) -> list[Place]:
    return [artefact.expected_place(t) for t in temperatures] or [artefact.expected_place(None)]


def _unknown_needs(key: str, needs: Collection[str], name: str) -> Iterator[str]:
    for unit in sorted(needs):
        yield (
            f"{key} depends on the {_NOUNS[unit]}, and this job has no single {_NOUNS[unit]} "
            f"for {name}. Give that term a size that does not depend on it"
        )


def outside(key: str, size: Size, name: str, places: Sequence[Place]) -> Iterator[str]:
    """Yield one refusal if the size is not declared for some of these places."""
    if not size.ranges:
        return
    unit = size.ranges[0].unit
    values = [
        shown(value, unit)
        for place in places
        if (value := place.along(unit)) is not None and not size.covers(place)
    ]
    if values:
        declared = ", ".join(span.text(exact=False) for span in size.ranges)
        yield (
            f"{name} would be at {', '.join(dict.fromkeys(values))}, but {key} is declared only "
            f"{declared}. Declare it for that {_NOUNS[unit]} too"
        )
