"""Shares out the items of an order among the positions, in waves that follow each other.

The items of a wave are on the bench together, so they pass every check together. For example, a
probe that cannot bear another's hottest point gets a later wave.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ohmd.station.fitting import Fitting, Reasons, tried
from ohmd.station.model import Booking, Station
from ohmd.station.order_file import IN_THE_BATH, OrderItem
from ohmd.station.problems import Problems
from ohmd_drivers.temperature_source import BathSettings


@dataclass
class Wave:
    meter: str
    items: dict[str, OrderItem] = field(default_factory=dict)  # each with its position and method
    # The order has named a position, so that item may stand there already, and cannot wait.
    is_on_bench: bool = False


def plan_waves(
    station: Station, booking: Booking, problems: Problems, *, is_added: bool = False
) -> list[Wave]:
    """Return the waves of the booking's items. What does not fit is in `problems`.

    Items that are added to an open order all wait for their turn, also those with a position.
    """
    fitting = Fitting(station, booking, problems)
    choices = {name: found for name in booking.items if (found := fitting.choices(name))}
    planner = _Planner(station, booking, choices)
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, (method, _) in choices.items():
        if booking.items[name].position and not is_added:
            planner.pin(name)
        else:
            is_rack = station.methods[method].procedure.shares_runs
            group = (method, planner.meter_of(name)) if is_rack else (name,)
            groups.setdefault(group, []).append(name)
    # The order does not wait for the bath's last way back, so the longest of those goes last.
    racks = [names for group, names in groups.items() if len(group) > 1]
    in_turn = iter(sorted(racks, key=planner.way_back) if len(racks) > 1 else racks)
    for names in groups.values():
        for key, reason in planner.place(next(in_turn) if names in racks else names):
            problems.add(key, reason)
    return planner.waves


class _Planner:
    def __init__(
        self, station: Station, booking: Booking, choices: Mapping[str, tuple[str, list[str]]]
    ) -> None:
        self.waves: list[Wave] = []
        self._station, self._booking = station, booking
        self._others = [
            other for number, other in station.bookings.items() if number != booking.order.number
        ]
        taken = {item.position for other in self._others for item in other.items.values()}
        self._methods = {name: method for name, (method, _) in choices.items()}
        self._positions: dict[str, list[str]] = {}
        for name, (method, positions) in choices.items():
            # Another order may keep its positions for days, so an item waits for none of them
            # if it has a choice.
            free = [position for position in positions if position not in taken] or positions
            meters = {at: station.position_of(at, method).instrument for at in free}
            self._positions[name] = [at for at in free if meters[at] == meters[free[0]]]

    def meter_of(self, name: str) -> str:
        return self._station.position_of(self._positions[name][0], self._methods[name]).instrument

    def way_back(self, names: Sequence[str]) -> float:
        """Return the kelvins from the last point of a rack to its bath's idle temperature."""
        ways = [0.0]
        by_points = {str(self._booking.items[name].wishes.points): name for name in names}
        for name in by_points.values():
            alone = {name: self._item(name, self._positions[name][0])}
            station, reasons = tried(self._station, self._booking, alone)
            for batch in () if reasons else station.bookings[self._booking.order.number].batches:
                job = station.jobs[batch.jobs[-1]]
                point = job.steps(station.connections_of(job))[-1].set_point
                bath = point and point.bath and station.instruments[point.bath].settings
                if point and isinstance(bath, BathSettings):
                    ways.append(abs(point.celsius - (bath.idle_temperature or 0.0)))
        return max(ways)

    def pin(self, name: str) -> None:
        meter = self.meter_of(name)
        if not any(wave.meter == meter for wave in self.waves):
            self.waves.append(Wave(meter, is_on_bench=True))
        wave = next(wave for wave in self.waves if wave.meter == meter)
        wave.items[name] = self._item(name, self._positions[name][0])

    def place(self, names: Sequence[str]) -> Reasons:
        """Keep a rack in as few waves as possible, since each takes the bath's whole way."""
        left, meter = list(names), self.meter_of(names[0])
        while left:
            if any(wave.meter == meter and self._join(wave, left) for wave in self.waves):
                break
            wave = Wave(meter)
            left = [name for name in left if not self._join(wave, [name])]
            if not wave.items:
                alone = ({name: self._item(name, self._positions[name][0])} for name in left)
                trials = (tried(self._station, self._booking, items) for items in alone)
                return [reason for _, reasons in trials for reason in reasons]
            self.waves.append(wave)
        return []

    def _join(self, wave: Wave, names: Sequence[str]) -> bool:
        """Add these items to the wave if they all fit, and tell whether they did."""
        if not (positions := _matched({n: self._positions[n] for n in (*wave.items, *names)})):
            return False
        items = {name: self._item(name, positions[name]) for name in (*wave.items, *names)}
        beside = self._others if wave.is_on_bench else ()
        if tried(self._station, self._booking, items, beside)[1]:
            return False
        wave.items = items
        return True

    def _item(self, name: str, position: str) -> OrderItem:
        chosen = {"method": self._methods[name], "position": position}
        return self._booking.items[name].model_copy(update=chosen)


def _matched(choices: Mapping[str, Sequence[str]]) -> dict[str, str] | None:
    """Give each item a position of its own, if that is possible. Earlier ones move to make room."""
    holders: dict[str, str] = {}

    def seat(name: str, seen: set[str]) -> bool:
        for position in sorted(choices[name], key=holders.__contains__):
            if position not in seen:
                seen.add(position)
                if position not in holders or seat(holders[position], seen):
                    holders[position] = name
                    return True
        return False

    unwired = {name: IN_THE_BATH for name in choices if IN_THE_BATH in choices[name]}
    if all(seat(name, set()) for name in choices if name not in unwired):
        return unwired | {name: position for position, name in holders.items()}
    return None
