"""Finds how each bath has travelled and settled in earlier runs, and where it was left."""

from collections.abc import Collection, Iterator
from datetime import datetime
from functools import cache
from itertools import islice

from ohmd.errors import InputError
from ohmd.messages import Event
from ohmd.runs.baths.habits import BathHabits, KnownBath
from ohmd.runs.baths.offset import BathOffset
from ohmd.runs.procedure import procedure_called
from ohmd.runs.stability import WaitingAtPoints
from ohmd.station.model import Station
from ohmd.store.reader import Reader
from ohmd_drivers.clock import Clock
from ohmd_drivers.temperature_source import BathSettings

VISITED = "bath-visited"
_RUNS_LOOKED_AT, _BATH_RUNS_LOOKED_AT, _MOST_VISITS = 5000, 50, 30


def known_baths(
    reader: Reader, station: Station, names: Collection[str | None], clock: Clock
) -> dict[str | None, KnownBath]:
    found = {}
    for name in names:
        place, idle = _declared(station, name)
        own = (event for event in _visits(reader) if event.visit and event.visit.place == place)
        events = list(islice(own, _MOST_VISITS))
        visits = [event.visit for event in events if event.visit]
        left_at = visits[0].trace[-1][1] if visits else None
        since = _monotonic(events[0].time, clock) if events else 0.0
        found[name] = KnownBath(place, BathHabits(visits), idle, left_at, since)
    return found


def _declared(station: Station, name: str | None) -> tuple[str, float | None]:
    """Return the bath's place and its idle temperature. A bath with no link has only its name."""
    entry = station.instruments.get(name or "")
    if not (entry and isinstance(entry.settings, BathSettings)):
        return "", None
    place = BathOffset.of(entry.driver_name, entry.settings).place
    has_address = place != entry.driver_name
    return place if has_address else f"{place} {name}", entry.settings.idle_temperature


def _monotonic(time: datetime, clock: Clock) -> float:
    return clock.monotonic() - (clock.now() - time).total_seconds()


def _visits(reader: Reader) -> Iterator[Event]:
    """Yield the newest first."""
    runs = (run for run in reversed(reader.runs(last=_RUNS_LOOKED_AT)) if _waits(run.procedure))
    for run in islice(runs, _BATH_RUNS_LOOKED_AT):
        for stored in reversed(list(reader.messages(run=run.run, kind="event"))):
            if VISITED in stored.payload:
                event = Event.model_validate_json(stored.payload)
                if event.visit and event.visit.trace:
                    yield event


@cache
def _waits(procedure: str) -> bool:
    try:
        return issubclass(procedure_called(procedure), WaitingAtPoints)
    except InputError:  # its package is no longer installed
        return False
