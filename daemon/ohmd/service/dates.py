"""Keeps the register and the clock's alarm in step with a running station."""

from collections.abc import Mapping
from datetime import datetime

from ohmd.calibrations.method_traits import traits_of_methods
from ohmd.register.methods import enter_methods
from ohmd.register.thing import Thing
from ohmd.register.things import enter_things
from ohmd.station.model import Station
from ohmd.store.journal import Journal
from ohmd.store.writer import Store


async def enter(store: Store, station: Station, of_a_run: Mapping[str, Thing] = {}) -> None:
    """Store today's names, so that a thing which has just gained a serial keeps its past."""
    things = {**station.own_things, **of_a_run}
    await store.change(enter_things, {name: thing.identity for name, thing in things.items()})
    await store.change(enter_methods, traits_of_methods(station))


async def check_clock(journal: Journal, now: datetime) -> bool:
    """Raise or end the alarm, and return whether the clock is behind the store."""
    fault = await journal.store.read(lambda reader: reader.times.clock_fault(now))
    await journal.alarm("clock", fault, "the clock is no longer behind the store")
    return fault is not None
