"""Where the items of orders were put. They are still there when their order has ended.

An item counts as connected until another has been measured in its position, and as standing in a
bath until the operator has confirmed that it is out.
"""

import json
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from ohmd.runs.bath_limits import range_of
from ohmd.runs.channels import Connection
from ohmd.runs.steps import PlannedStep
from ohmd.station.model import Batch, Booking, Station
from ohmd.store import statements
from ohmd.store.writer import Store
from ohmd_drivers.units import format_current


@dataclass(frozen=True)
class _Placed:
    position: str
    connection: Connection
    baths: Sequence[str]


class PlacedItems:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._items: dict[str, _Placed] = {}

    async def read(self) -> None:
        rows = await self._store.read(lambda reader: reader.calibrations.placed())
        self._items = {
            name: _Placed(position, Connection.model_validate(json.loads(text)), baths.split())
            for name, position, text, baths in rows
        }

    def left_behind(self, bookings: Iterable[Booking]) -> tuple[tuple[str, Connection], ...]:
        """Those that none of these orders has, each with its position."""
        booked = {name for one in bookings for name in one.items}
        items = list(self._items.items())
        return tuple((one.position, one.connection) for name, one in items if name not in booked)

    async def put(self, station: Station, batch: Batch) -> None:
        for name in batch.items:
            position, connection = station.items[name].position, station.catalog.channels[name]
            await self._save(name, _Placed(position, connection, station.baths_of(batch)))

    async def note_measured(self, station: Station, batch: Batch) -> None:
        positions = {station.items[name].position for name in batch.items}
        for name, one in list(self._items.items()):
            if one.position in positions and name not in batch.items:
                del self._items[name]
                await self._store.change(statements.remove_placed, name)

    async def have_cleared(
        self, station: Station, steps: Sequence[PlannedStep], ask: Callable[[str], Awaitable[None]]
    ) -> None:
        """Has the operator take away the items of ended orders that these steps would harm."""
        gone = {name: one for name, one in self._items.items() if name not in station.items}
        in_baths = {
            name: text for name, one in gone.items() if (text := _too_hot_or_cold(name, one, steps))
        }
        if warnings := [*self._overloads(station, gone, steps), *in_baths.values()]:
            await ask("; ".join(warnings))
        for name in in_baths.keys() & self._items.keys():
            await self._save(name, replace(gone[name], baths=()))

    def _overloads(
        self, station: Station, gone: Collection[str], steps: Sequence[PlannedStep]
    ) -> Iterator[str]:
        """Where no prompt asks for the wiring, an item may be booked before it is put in."""
        for name in dict.fromkeys(one.step.channel for one in steps):
            current = max(one.plan.current for one in steps if one.step.channel == name)
            for other in gone if name in station.items else ():
                placed = self._items[other]
                if (
                    placed.position == station.items[name].position
                    and placed.connection.unknown.max_current < current
                    and not any(other in one.endangered for one in steps)
                ):
                    yield (
                        f"see that {name} is in {placed.position}. TAKE CARE: {other} was there "
                        f"last, and {format_current(current)} would overload it"
                    )

    async def _save(self, name: str, item: _Placed) -> None:
        self._items[name] = item
        row = name, item.position, item.connection.model_dump_json(), " ".join(item.baths)
        await self._store.change(statements.set_placed, row)


def _too_hot_or_cold(name: str, item: _Placed, steps: Sequence[PlannedStep]) -> str | None:
    limits = range_of(name, item.connection.unknown)
    for point in (one.step.set_point for one in steps):
        for celsius in point.temperatures if point and point.bath in item.baths else ():
            if point and (breach := limits.breach(celsius)):
                return f"take {name} out of {point.bath}. TAKE CARE: {celsius:g} degC {breach}"
    return None
