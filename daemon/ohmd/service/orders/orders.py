"""Books orders, starts each of their runs when it is due, and makes the runs into calibrations."""

import asyncio
import json
import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial

from ohmd.calibrations.assembly import Repeats, assemble, record_of
from ohmd.calibrations.repeats import Tally
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, ItemState, OrderItemState, OrderState, OrderStatus, Person
from ohmd.names import none_called
from ohmd.service.bench import Bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.booking_warnings import booking_warnings
from ohmd.service.orders.open_order import OpenOrder
from ohmd.service.orders.queue import OrderQueue
from ohmd.service.run.run import OrderLink, RunRequest
from ohmd.software import SOFTWARE
from ohmd.station.booking import new_booking, with_bookings
from ohmd.station.certificate_details import with_full_paths
from ohmd.station.configuration import RefusedFileError
from ohmd.station.model import Batch, Booking, Station
from ohmd.station.order_file import parse_order
from ohmd.station.problems import Problems
from ohmd.station.rebooking import check_rebooking
from ohmd.store import statements
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader

log = logging.getLogger(__name__)


class Orders:
    def __init__(self, dispatcher: Dispatcher, bench: Bench, journal: Journal) -> None:
        self.open: dict[str, OpenOrder] = {}
        self._placed = dispatcher.placed
        self._queue = OrderQueue(dispatcher, bench)
        self._timer: asyncio.Task[None] | None = None
        # Held by a booking and by a reload, each of which must be checked against the other.
        self.changing = asyncio.Lock()
        self._dispatcher = dispatcher
        self._bench = bench
        self._journal = journal
        self._advancing = asyncio.Lock()
        self._closed = False

    async def take_up(self) -> None:
        """Load the orders that the last daemon left open. Nothing starts before `advance`."""
        store = self._journal.store
        await self._placed.read(self._dispatcher.station)
        for stored in await store.read(lambda reader: reader.calibrations.orders(open_only=True)):
            order, state = parse_order(stored.text), stored.state
            items = {
                one.name: item
                for one, item in zip(state.items, order.items, strict=True)
                if not one.is_from_earlier_booking
            }
            taken_up = OpenOrder(stored.booked, Booking(state.name, order, items), state)
            try:
                self.fitted(self._dispatcher.station, taken_up.booking)
            except InputError as error:
                await self._end_items(taken_up, items, "failed", str(error))
            else:
                self.open[order.number] = taken_up
        await self._update_station()

    def fitted(self, station: Station, new: Booking | None = None, source: str = "") -> Station:
        """The station with the open orders' items. Raises InputError if any does not fit."""
        problems = Problems(source or "With this station file, the work on open orders")
        bookings = [*(one.booking for one in list(self.open.values())), *filter(None, [new])]
        left_behind = self._placed.left_behind(station, bookings)
        station = with_bookings(station, bookings, problems, left_behind)
        problems.raise_if_any()
        return station

    def refitted(self, load: Callable[[], Station]) -> Station:
        """For a reload, which is refused rather than lose an open order."""
        station = load()
        try:
            return self.fitted(station)
        except InputError as error:
            raise RefusedFileError(
                f"{error}\nMend the file, or cancel the order.", station.document
            ) from None

    async def book(
        self, text: str, source: str = "the order", by: Person | None = None
    ) -> OrderState:
        """Checks the whole order, stores it, and starts it."""
        order = parse_order(text, source)
        async with self.changing, self._advancing:
            station, number = self._dispatcher.station, order.number
            if self._closed:
                raise InputError("the daemon is stopping")
            if number in self.open:
                raise InputError(f"order {number} is already under way")
            if station.simulation and station.simulation.served:
                raise InputError("'ohmd sim' cannot be given an order's items; remove served")
            earlier = await self._journal.store.read(lambda one: one.calibrations.of_order(number))
            stored = await self._journal.store.read(lambda one: one.calibrations.find_order(number))
            if stored:
                check_rebooking(order, stored.state, earlier)
            done = [one.item for one in earlier]
            booking = new_booking(station, order, done)
            if not booking.items:
                raise InputError(f"order {number} has been completed; give a new one a new number")
            booked, now = self.fitted(station, booking, source), self._bench.clock.now()
            batches = booked.bookings[number].batches
            warnings = await self._journal.store.read(
                partial(booking_warnings, booked, number, now)
            )
            names = {id(item): name for name, item in booking.items.items()}
            items = []
            for item in order.items:
                name = names.get(id(item))
                known = item.known_as(name or "")
                known = known if name else next(one for one in done if known.may_be(one))
                items.append(
                    OrderItemState(
                        **dict(known),
                        position=item.position,
                        method=item.method,
                        state="open" if name else "calibrated",
                        is_from_earlier_booking=not name,
                    )
                )
            message = OrderState(
                **self._journal.stamp(),
                **self._journal.acting_for(by).signature(),
                seq=0,
                number=number,
                name=booking.name,
                customer=order.customer.name,
                state="open",
                items=items,
                jobs=[job for batch in batches for job in batch.jobs],
                warnings=warnings,
            )
            table = station.document.get("certificates", {})
            details = json.dumps(with_full_paths(table, station.folder))
            state = await self._journal.store.append(
                message, partial(statements.insert_order, text=text, details=details)
            )
            log.info("order %s is booked", number)
            for warning in warnings:
                self._journal.event("order-warning", f"order {number}: {warning}", "warning")
            self.open[number] = OpenOrder(state.seq, booking, state)
            await self._update_station()
        await self._bench.clock.spawn(self.advance())
        return state

    async def cancel(
        self, number: str, batch: Batch | None = None, by: Person | None = None
    ) -> int | None:
        """All that is left of the order, or of one batch. Gives a run that was under way.

        It waits for no evaluation before it stops the runs, as a current may be on.
        """
        if number not in self.open or number not in self._dispatcher.station.bookings:
            raise InputError(none_called("open order", number, self.open))
        order = self.open[number]
        batches = [batch] if batch else self._dispatcher.station.bookings[number].batches
        names = [name for one in batches for name in one.items]
        _, runs = await asyncio.gather(
            self._end_items(order, names, "cancelled", None, by),
            self._dispatcher.cancel_runs([job for one in batches for job in one.jobs]),
        )
        await self._bench.clock.spawn(self.advance())
        return next(iter(runs), None)

    def links(self) -> dict[str, OrderLink]:
        """Map each job of the open orders to the link that its runs need."""
        return {job: self._link(order) for order, batch in self._batches() for job in batch.jobs}

    def dropped_jobs(self) -> set[str]:
        """Return the jobs of items that have ended, in orders that are still open."""
        ended = (batch for order, batch in self._batches() if not order.open_items(batch))
        return {job for batch in ended for job in batch.jobs}

    def close(self) -> None:
        self._closed = True
        self._wake_at(None)

    def statuses(self) -> list[OrderStatus]:
        return [self._queue.status(one) for one in self.open.values()]

    async def advance(self) -> None:
        """Call it whenever a run of an order has ended, or the station has changed."""
        async with self._advancing:
            with suppress(StoreError):  # the daemon is stopping for that
                if not self._closed and (self.open or self._dispatcher.station.bookings):
                    await self._advance()
        self._journal.changed.set()

    async def _advance(self) -> None:
        waiting = []
        for number, order in list(self.open.items()):
            await self._journal.store.read(order.read_runs)
            station = self._dispatcher.station
            for batch in station.bookings[number].batches:
                tally = order.tally(batch, station)
                await self._queue.note_progress(order, batch, tally)
                if not (names := order.open_items(batch)):
                    continue
                if tally.is_complete:
                    await self._conclude(order, batch, tally)
                elif tally.failure:
                    await self._end_items(order, names, "failed", tally.failure)
                else:
                    waiting.append((order, batch))
            if order.state.state != "open" and not order.unfinished_jobs:
                del self.open[number]
                self._queue.forget(order)
                await self._journal.event("order-closed", f"order {number} is {order.state.state}")
        await self._update_station()
        station = self._dispatcher.station
        unfinished = {job for order in self.open.values() for job in order.unfinished_jobs}
        busy = {station.instrument_of(station.jobs[job]) for job in unfinished & {*station.jobs}}
        due, next_due = self._queue.turns(waiting, busy)
        if not self._journal.store.is_paused:  # since a restore
            for order, batch, tally in due:
                await self._start(order, batch, tally)
        self._wake_at(next_due)

    async def _start(self, order: OpenOrder, batch: Batch, tally: Tally) -> None:
        request = RunRequest(tally.next_job, resumes=tally.is_retry, order=self._link(order))
        await self._dispatcher.start_for_order(request, lambda: bool(order.open_items(batch)))

    def _link(self, order: OpenOrder) -> OrderLink:
        return OrderLink(order.booked, self.advance)

    def _batches(self) -> Iterator[tuple[OpenOrder, Batch]]:
        bookings = self._dispatcher.station.bookings
        return ((self.open[key], batch) for key in bookings for batch in bookings[key].batches)

    def _wake_at(self, due: float | None) -> None:
        """Set the one timer that advances the orders, by the monotonic clock, or clear it."""
        clock = self._bench.clock

        async def wake(due: float) -> None:
            # The addition keeps a rounded sleep from ending just short of its time.
            await clock.sleep(max(0.0, due - clock.monotonic()) + 1e-3)
            self._timer = None  # from here on nothing may cancel it
            await self.advance()

        if self._timer:
            self._timer.cancel()
        self._timer = None if due is None or self._closed else clock.spawn(wake(due))

    async def _conclude(self, order: OpenOrder, batch: Batch, tally: Tally) -> None:
        store = self._journal.store
        repeats = await store.read(
            lambda reader: [[record_of(reader, run) for run in one] for one in tally.repeats]
        )
        for name in order.open_items(batch):
            try:
                message = await asyncio.to_thread(self._calibration, order, name, repeats, tally)
            except Exception as error:  # even a bug in one item's evaluation must spare the others
                reason = (
                    str(error) if isinstance(error, OhmdError) else f"internal error: {error!r}"
                )
                await self._end_items(order, [name], "failed", reason)
                continue
            # After a crash between the two messages, the calibration is already there.
            if not await store.read(partial(_is_stored, message)):
                await store.append(message, statements.note_calibration)
            await self._end_items(order, [name], "calibrated", None)

    def _calibration(
        self, order: OpenOrder, name: str, repeats: Repeats, tally: Tally
    ) -> Calibration:
        item, last = order.booking.items[name], repeats[-1][-1]
        # A run that was cut off is not left out if its successor took its readings over.
        carried = {one.run for runs in repeats for run in runs for one in run.snapshot.carried}
        return Calibration(
            **self._journal.stamp(),
            **assemble(name, repeats),
            seq=0,
            run=last.result.run,
            job=last.result.job,
            software=SOFTWARE,
            order=order.state.number,
            item=item.known_as(name),
            method=item.method,
            position=item.position,
            instrument=last.snapshot.connections[name].channel.instrument,
            left_out=[one for one in tally.left_out if one.run not in carried],
        )

    async def _end_items(
        self,
        order: OpenOrder,
        names: Collection[str],
        state: ItemState,
        reason: str | None,
        by: Person | None = None,
    ) -> None:
        names = [one.name for one in order.state.items if one.name in names and one.state == "open"]
        if not names:
            return
        order.state = order.with_outcome(names, state, reason)
        if state == "failed":
            serials = ", ".join(order.booking.items[name].serial for name in names)
            text = f"order {order.state.number}: {serials} could not be calibrated: {reason}"
            self._journal.event("item-failed", text, "error")
        journal = self._journal.acting_for(by)
        await journal.store.append(
            order.state.model_copy(update={**journal.stamp(), **journal.signature()}),
            partial(statements.change_order, booked=order.booked),
        )

    async def _update_station(self) -> None:
        """Puts the open orders' items on the station, and takes the others off."""
        station, bookings = self._dispatcher.station, [one.booking for one in self.open.values()]
        left_behind = self._placed.left_behind(station, bookings)
        if station.bookings.keys() == self.open.keys() and station.left_behind == left_behind:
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


def _is_stored(calibration: Calibration, reader: Reader) -> bool:
    return reader.calibrations.ending_in(calibration.run, calibration.item.name) is not None
