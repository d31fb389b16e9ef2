"""Where the items of orders were put. They are still there when their order has ended.

An item counts as connected until another has been measured in its place, and as standing in a bath
until the operator has confirmed that it is out. A confirmed change of items ends both.
No renaming changes that, and no restore does.
"""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pydantic import BaseModel, TypeAdapter

from ohmd.register.places import Addresses, likeliest, possible
from ohmd.runs.baths.limits import range_of
from ohmd.runs.channels import Connection
from ohmd.runs.steps import PlannedStep, TemperatureRange
from ohmd.station.model import Batch, Booking, Station
from ohmd.store import statements
from ohmd.store.writer import Store
from ohmd_drivers.temperature_source import BathSettings
from ohmd_drivers.units import format_current

# The store's list is also kept in this note beside it, which a restore leaves as it is.
_NOTE = "on-bench.json"
_UNKNOWN = "since a restore"  # the key of the entry that stands for what the store cannot know
_MOST_NAMED = 20  # in one prompt


class _Placed(BaseModel):
    key: str
    name: str
    serial: str = ""
    make: str = ""  # its manufacturer and model
    order: str | None = None
    position: str = ""
    connection: Connection | None = None  # None once another item has taken its place
    address: str | None = None  # of its scanner, or else of its meter
    baths: dict[str, str | None] = {}  # the name and the address of each
    kinds: dict[str, str] = {}  # what kind of bath was at each address
    limits: tuple[float, float] | None = None  # in °C, once there is no connection to give them

    def range_called(self, name: str) -> TemperatureRange:
        if self.connection:
            return range_of(name, self.connection.unknown)
        assert self.limits
        return TemperatureRange(name, *self.limits)

    def disconnect(self) -> None:
        limits = self.range_called(self.name)
        self.connection, self.limits = None, (limits.lowest, limits.highest)

    @property
    def full_name(self) -> str:
        """Return the words that tell it from another item with its serial."""
        name = f"{self.serial} ({self.make})" if self.make else self.name
        return f"{name} of order {self.order}" if self.order else ""

    def is_at(self, other: Connection, station: Station) -> bool:
        if self.connection is None or not other.unknown.takes_current:
            return False
        (then, terminals), (now, its) = _place_of(self.connection), _place_of(other)
        return terminals == its and now in likeliest(then, self.address, station.addresses)

    def baths_today(self, station: Station) -> list[str]:
        """Return each bath in which it may stand."""
        today, kinds, found = _baths_of(station), _kinds_of(station), set[str]()
        for name, address in self.baths.items():
            # Its model and its range show that a bath has only swapped its name with another.
            kind = self.kinds.get(address or "")
            alike = {other: its for other, its in today.items() if kinds[its] == kind}
            found |= possible(name, address, alike if address in alike.values() else today)
        return sorted(found)


_LIST = TypeAdapter(list[_Placed])


@dataclass(frozen=True)
class Outgoing:
    """An item that the operator must take away when the next wave is put in place."""

    key: str
    name: str
    position: str
    baths: Sequence[str]
    max_current: float
    successor: str | None  # the item that gets its place


class PlacedItems:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._items: dict[str, _Placed] = {}
        self._has_read = False

    async def read(self, station: Station) -> None:
        if self._has_read:
            return
        stored = _parsed(await self._store.read(lambda reader: reader.on_bench()))
        noted: list[_Placed] = []
        with suppress(OSError, ValueError):
            noted = _parsed((station.data / _NOTE).read_text("utf-8"))
        for item in (*stored, *noted):
            self._add(item)
        if self._store.is_just_restored and station.methods:
            # The note may be as old as the backup, if the whole folder was brought back.
            for name, address in _baths_of(station).items():
                key, kinds = f"{_UNKNOWN} {name}", _kinds_of(station)
                self._add(_Placed(key=key, name="", baths={name: address}, kinds=kinds))
        self._has_read = True
        if self._items:
            await self._save(station)

    def left_behind(
        self, station: Station, bookings: Iterable[Booking]
    ) -> tuple[tuple[str, Connection], ...]:
        """Return the connected ones that none of these orders has, in today's names."""
        return tuple(
            entry
            for name, item in self._gone(station, list(bookings)).items()
            for entry in _as_connected_today(name, item, station)
        )

    async def put(self, station: Station, batch: Batch) -> None:
        booking, addresses = station.bookings[batch.order], station.addresses
        for name in batch.items:
            connection, item = station.catalog.channels[name], station.items[name]
            placed = _Placed(
                key=_key_of(booking, name),
                name=name,
                serial=item.serial,
                make=" ".join(filter(None, [item.manufacturer, item.model])),
                order=batch.order,
                position=item.position,
                connection=connection,
                address=addresses[_place_of(connection)[0]],
                baths={bath: addresses[bath] for bath in station.baths_of(batch)},
                kinds=_kinds_of(station),
            )
            if not connection.unknown.takes_current:
                placed.disconnect()
            self._add(placed)
        await self._save(station)

    async def note_measured(self, station: Station, batch: Batch) -> None:
        measured = [station.catalog.channels[name] for name in batch.items]
        replaced = [
            item
            for item in self._gone(station, list(station.bookings.values())).values()
            if any(item.is_at(new, station) or _has_moved(item, new) for new in measured)
        ]
        for item in replaced:
            item.disconnect()
        if replaced:
            await self._save(station)

    def in_the_way_of(self, station: Station, names: Sequence[str]) -> list[Outgoing]:
        """Return the items in the places of these, and their order's earlier ones on that meter."""
        channels = {name: station.catalog.channels[name] for name in names}
        orders = {number for number, its in station.bookings.items() if its.items.keys() & channels}
        meters = {connection.channel.instrument for connection in channels.values()}
        batches = (batch for its in station.bookings.values() for batch in its.batches)
        their_baths = {
            bath for its in batches if {*its.items} & {*names} for bath in station.baths_of(its)
        }
        found = []
        for name, item in self._gone(station, list(station.bookings.values())).items():
            baths = item.baths_today(station)
            if not (then := item.connection):
                if item.order in orders and {*baths} & their_baths:
                    found.append(Outgoing(item.key, name, item.position, baths, math.inf, None))
                continue
            successor = next((new for new in names if item.is_at(channels[new], station)), None)
            if successor or (item.order in orders and then.channel.instrument in meters):
                position = station.items[successor].position if successor else item.position
                limit = then.unknown.max_current
                found.append(Outgoing(item.key, name, position, baths, limit, successor))
        return found

    async def note_taken_out(self, station: Station, items: Sequence[Outgoing]) -> None:
        for item in items:
            self._items.pop(item.key, None)
        await self._save(station)

    async def have_cleared(
        self, station: Station, steps: Sequence[PlannedStep], ask: Callable[[str], Awaitable[None]]
    ) -> None:
        """Have the operator take away the items of ended orders that these steps would harm."""
        await self.read(station)
        gone = self._gone(station, list(station.bookings.values()))
        harmed = {
            name: text
            for name, item in gone.items()
            if (text := _too_hot_or_cold(name, item, steps, station))
        }
        tasks = list(dict.fromkeys(reversed(harmed.values())))
        if older := len(tasks[_MOST_NAMED:]):
            tasks[_MOST_NAMED:] = [f"take out {older} items of older orders too"]
        if warnings := [*_overloads(station, gone, steps), *tasks]:
            await ask("; ".join(warnings))
        for name in harmed:
            gone[name].baths = {}
        if harmed:
            await self._save(station)

    def _add(self, item: _Placed) -> None:
        if known := self._items.get(item.key):
            item.baths = known.baths | item.baths
        self._items[item.key] = item

    def _gone(self, station: Station, bookings: Sequence[Booking]) -> dict[str, _Placed]:
        """Return the items of ended orders, each under a name that nothing else has.

        A serial alone will not do if two things have it, as the operator might take out the other.
        """
        booked = {_key_of(booking, name): name for booking in bookings for name in booking.items}
        taken = {*station.artefacts} - {*station.items} | {*booked.values()}
        ended = {key: item for key, item in self._items.items() if key not in booked}
        serials = Counter(item.serial or item.name for item in ended.values())
        serials.update(item.serial for booking in bookings for item in booking.items.values())
        serials.update(thing.serial for thing in station.own_things.values() if thing.serial)
        gone: dict[str, _Placed] = {}
        for key, item in ended.items():
            is_shared = item.order and serials[item.serial or item.name] > 1
            short = "" if is_shared else item.name
            names = (short, item.full_name, f"{item.name} of an earlier order", key)
            gone[next(n for n in names if n and n not in taken and n not in gone)] = item
        return gone

    async def _save(self, station: Station) -> None:
        items = self._items.items()
        self._items = {key: item for key, item in items if item.connection or item.baths}
        text = _LIST.dump_json(list(self._items.values())).decode()
        await self._store.change(statements.set_on_bench, text, station.data / _NOTE)


def _parsed(text: str) -> list[_Placed]:
    return _LIST.validate_python(json.loads(text))


def _key_of(booking: Booking, name: str) -> str:
    """A restore frees an order's number, so the key also holds what the order says of the item."""
    described = booking.items[name].model_dump_json(exclude={"position", "method"})
    return f"{name} of order {booking.order.number} #{_digest(described)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _place_of(connection: Connection) -> tuple[str, int | None]:
    """Return the instrument to which its unknown is wired, and the channel or the input there."""
    if scanner := connection.meter.scanner:
        return scanner, connection.unknown.scanner_channel
    return connection.channel.instrument, connection.channel.input


def _baths_of(station: Station) -> Addresses:
    return {
        name: station.addresses[name]
        for name, entry in station.instruments.items()
        if isinstance(entry.settings, BathSettings)
    }


def _kinds_of(station: Station) -> dict[str, str]:
    """Return the model and the range of the bath at each address."""
    return {
        station.addresses[name]: f"{entry.driver_name} {own.min_temperature} {own.max_temperature}"
        for name, entry in station.instruments.items()
        if isinstance(own := entry.settings, BathSettings)
    }


def _has_moved(item: _Placed, new: Connection) -> bool:
    """Tell whether the same item, with the same owner and limits, is now in another place."""
    if item.connection is None:
        return False
    elsewhere = {"scanner_channel": new.unknown.scanner_channel}
    is_alike = item.connection.unknown.model_copy(update=elsewhere) == new.unknown
    return is_alike and item.name == new.channel.unknown


def _as_connected_today(
    name: str, item: _Placed, station: Station
) -> Iterator[tuple[str, Connection]]:
    if not (then := item.connection):
        return
    was = then.standard.identity
    alike = (n for n, its in station.artefacts.items() if was.serial and its.identity == was)
    names = {"unknown": name, "standard": next(alike, then.channel.standard)}
    if then.meter.scanner:
        yield (
            item.position,
            then.model_copy(update={"channel": then.channel.model_copy(update=names)}),
        )
        return
    meters = {meter: station.addresses[meter] for meter in station.catalog.meters}
    for meter in sorted(possible(then.channel.instrument, item.address, meters)):
        channel = then.channel.model_copy(update=names | {"instrument": meter})
        yield "", then.model_copy(update={"channel": channel})


def _overloads(
    station: Station, gone: dict[str, _Placed], steps: Sequence[PlannedStep]
) -> Iterator[str]:
    """Where no prompt asks for the wiring, an item may be booked before it is put in."""
    for name in dict.fromkeys(step.step.channel for step in steps):
        current = max(step.plan.current for step in steps if step.step.channel == name)
        for other, item in gone.items() if name in station.items else ():
            if (
                item.connection
                and item.is_at(station.catalog.channels[name], station)
                and item.connection.unknown.max_current < current
                and not any(other in step.endangered for step in steps)
            ):
                yield (
                    f"see that {name} is in {station.items[name].position}. TAKE CARE: {other} "
                    f"was there last, and {format_current(current)} would overload it"
                )


def _too_hot_or_cold(
    name: str, item: _Placed, steps: Sequence[PlannedStep], station: Station
) -> str | None:
    baths = item.baths_today(station)
    set_points = (step.step.set_point for step in steps)
    points = [point for point in set_points if point and point.bath in baths]
    # Once this is confirmed the item is forgotten, so it must be looked for wherever it may be.
    where = " or ".join(baths)
    temperatures = [celsius for point in points for celsius in point.temperatures]
    if temperatures and item.key.startswith(_UNKNOWN):
        return (
            f"see what stands in {where}. TAKE CARE: the store was restored, and may not "
            f"know of an item that cannot bear {min(temperatures):g} to {max(temperatures):g} degC"
        )
    for point in points:
        for celsius in point.temperatures:
            if breach := item.range_called(name).breach(celsius):
                return f"take {name} out of {where}. TAKE CARE: {celsius:g} degC {breach}"
    return None
