"""Keeps the items of the open orders on the station, and checks that they fit it."""

from collections.abc import Callable, Mapping

from ohmd.errors import InputError
from ohmd.service.bench import Bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.open_order import OpenOrder
from ohmd.station.booking import with_bookings
from ohmd.station.configuration import RefusedFileError
from ohmd.station.fitting import tried
from ohmd.station.model import Station
from ohmd.station.order_file import MOST_PROBLEMS
from ohmd.station.problems import Problems


class OnStation:
    def __init__(
        self, orders: Mapping[str, OpenOrder], dispatcher: Dispatcher, bench: Bench
    ) -> None:
        self._open = orders
        self._placed = dispatcher.placed
        self._dispatcher = dispatcher
        self._bench = bench

    def fitted(self, station: Station, new: OpenOrder | None = None) -> Station:
        """Return the station with the open orders' items, or refuse it if any does not fit."""
        problems = Problems("With this station file, the work on open orders")
        orders = [*self._open.values(), *filter(None, [new])]
        bookings = [order.on_bench() for order in orders]
        left_behind = self._placed.left_behind(station, bookings)
        changed = with_bookings(station, bookings, problems, left_behind)
        for waiting in (order.of_waves([n]) for order in orders for n in order.waiting_waves()):
            for key, reason in tried(station, waiting, waiting.items)[1]:
                problems.add(key, reason)
        problems.raise_if_any(MOST_PROBLEMS)
        return changed

    def refitted(self, load: Callable[[], Station]) -> Station:
        """Return the station of a reload, which is refused if an open order does not fit it."""
        station = load()
        try:
            return self.fitted(station)
        except InputError as error:
            raise RefusedFileError(
                f"{error}\nMend the file, or cancel the order. If you have renamed its method or "
                "its position, keep the old name until the order has ended.",
                station.document,
            ) from None

    async def update(self) -> None:
        """Put the open orders' items on the station, and take the others off."""
        station = self._dispatcher.station
        bookings = [order.on_bench() for order in self._open.values()]
        left_behind = self._placed.left_behind(station, bookings)
        now = {number: [*booking.items] for number, booking in station.bookings.items()}
        wanted = {booking.order.number: [*booking.items] for booking in bookings}
        if (now, station.left_behind) == (wanted, left_behind):
            return

        def change(station: Station) -> Station:
            # Each was checked when it came. A limit lowered since fails the run that it concerns.
            changed = with_bookings(station, bookings, Problems(""), left_behind)
            if changed.items.keys() - station.items.keys():
                _place_on_simulator(self._bench, changed)
            return changed

        await self._dispatcher.change_station(change)


def _place_on_simulator(bench: Bench, station: Station) -> None:
    if bench.simulator and bench.operator:
        from ohmd.simulation.panels import set_panels
        from ohmd.simulation.rewire import rewire

        rewire(bench.simulator, bench.operator, station)
        set_panels(station, bench.simulator)
