"""Has the operator change the items of a wave, with the current off and the baths safe to touch."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from ohmd.errors import OhmdError
from ohmd.runs.baths.limits import range_of
from ohmd.service.bench import Bench
from ohmd.service.safety.health import Health
from ohmd.service.safety.placed_items import PlacedItems
from ohmd.station.model import Station
from ohmd.station.order_file import IN_THE_BATH
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import RatioMeter
from ohmd_drivers.temperature_source import TemperatureSource
from ohmd_drivers.units import format_current

SAFE_TO_TOUCH = (0.0, 45.0)  # in °C
_AT_IDLE = 1.0  # in kelvins: a bath may stay this far from an idle temperature at such an end
_LOOK_EVERY, _LONGEST_WAIT = 15.0, 12 * 3600.0


class Host(Protocol):
    async def ask(self, instruction: str, *, warns: bool) -> None: ...

    async def warn(self, event: str, text: str) -> None: ...


def _places(position: str, baths: Sequence[str]) -> str:
    return " and ".join(baths if baths and position == IN_THE_BATH else [position, *baths])


class ItemChange:
    """The items of these names are on the station, and nobody has confirmed that they are there."""

    def __init__(
        self, station: Station, names: Sequence[str], bench: Bench, placed: PlacedItems
    ) -> None:
        self._station, self._names, self._bench, self._placed = station, names, bench, placed
        self._outgoing = placed.in_the_way_of(station, names)
        every = (batch for booking in station.bookings.values() for batch in booking.batches)
        self._batches = {name: batch for batch in every for name in batch.items if name in names}
        self._baths_of = {name: station.baths_of(self._batches[name]) for name in names}
        lists = (*self._baths_of.values(), *(item.baths for item in self._outgoing))
        self.baths = list(dict.fromkeys(bath for baths in lists for bath in baths))

    @property
    def is_needed(self) -> bool:
        """In a position that is wired by hand, each run asks for its item anyway."""
        station = self._station
        items = (station.items[name] for name in self._names)
        positions = (station.position_of(item.position, item.method) for item in items)
        return bool(self.baths) or not all(position.is_by_hand for position in positions)

    async def carry_out(self, health: Health, host: Host) -> None:
        """The caller has claimed the baths, so nothing heats them while the prompt is open."""
        meter = health.instrument
        assert isinstance(meter, RatioMeter)
        await meter.make_safe()
        if meter.off_doubt:
            raise InstrumentError(meter.off_doubt)
        first = []
        if not meter.switches_off:
            first.append(f"switch off the current of {meter.name} yourself, as ohmd cannot")
        for bath in self.baths:
            first += await self._make_safe_to_touch(bath, host)
        last = [] if meter.switches_off else [f"let {meter.name} measure again"]
        text = "; ".join([*first, *self._moves(), *last]) + "".join(self._warnings())
        # A confirm that was meant for another prompt would certify the wrong item.
        await host.ask(text, warns=True)
        await self._placed.note_taken_out(self._station, self._outgoing)

    def _moves(self) -> Iterator[str]:
        for old in self._outgoing:
            yield f"take {old.name} out of {_places(old.position, old.baths)}"
        for name in self._names:
            item, baths = self._station.items[name], self._baths_of[name]
            label = " ".join(filter(None, [item.manufacturer, item.model, item.serial]))
            yield f"put {label} in {_places(item.position, baths[:1])}"

    def _warnings(self) -> Iterator[str]:
        station = self._station
        for old in (item for item in self._outgoing if item.successor):
            jobs = (station.jobs[job] for job in self._batches[old.successor or ""].jobs)
            steps = (step for job in jobs for step in job.steps(station.connections_of(job)))
            current = max((s.current for s in steps if s.channel == old.successor), default=0.0)
            if current > old.max_current:
                yield (
                    f". TAKE CARE: {format_current(current)} would overload {old.name} "
                    f"if it stayed in {old.position}"
                )

    async def _make_safe_to_touch(self, bath: str, host: Host) -> list[str]:
        """Wait for the bath, or return what the operator must do about it."""
        own = (name for name in self._names if bath in self._baths_of[name])
        ranges = [range_of(name, self._station.artefacts[name]) for name in own]
        lowest = max([SAFE_TO_TOUCH[0], *(limits.lowest for limits in ranges)])
        highest = min([SAFE_TO_TOUCH[1], *(limits.highest for limits in ranges)])
        between = f"between {lowest:g} and {highest:g} degC"
        source = self._bench.instruments[bath]
        idle = source.declared.idle_temperature if isinstance(source, TemperatureSource) else None
        if idle is None or not lowest <= idle <= highest:
            return [f"bring {bath} to {between} before you reach into it, as ohmd cannot"]
        assert isinstance(source, TemperatureSource)

        async def is_safe() -> bool:
            shown = await source.read()
            if shown.value is None or shown.flags:
                return False
            return lowest <= shown.value <= highest or abs(shown.value - idle) <= _AT_IDLE

        # Someone may have set it by hand since ohmd last left it idle.
        await source.force_off()
        clock, is_announced = source.clock, False
        deadline = clock.monotonic() + _LONGEST_WAIT
        while not (await is_safe() and await is_safe()):  # one reply may be garbled
            if not is_announced:
                is_announced = True
                text = f"the items are changed once {bath} is {between}; do not reach into it yet"
                await host.warn("bath-not-safe", text)
            if clock.monotonic() > deadline:
                raise OhmdError(f"{bath} did not come to {between}, so no item can be changed")
            await clock.sleep(_LOOK_EVERY)
        return []
