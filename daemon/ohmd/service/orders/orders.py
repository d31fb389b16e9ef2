"""Takes each open order to its end: it starts the runs when they are due, and concludes them."""

import asyncio
import logging
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial

from ohmd.calibrations.repeats import Tally
from ohmd.errors import InputError
from ohmd.messages import ItemState, OrderItemState, OrderState, OrderStatus, Person
from ohmd.names import none_called
from ohmd.service.bench import Bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.booking import booking_message, extend, plan_booking, store_booking
from ohmd.service.orders.concluding import store_calibrations
from ohmd.service.orders.on_station import OnStation
from ohmd.service.orders.open_order import OpenOrder
from ohmd.service.orders.plan import OrderPlan
from ohmd.service.orders.queue import OrderQueue, is_due
from ohmd.service.run.request import OrderLink, RunRequest
from ohmd.station.model import Batch, Booking
from ohmd.station.order_file import Order, parse_order
from ohmd.store import statements
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal

log = logging.getLogger(__name__)


class Orders:
    def __init__(self, dispatcher: Dispatcher, bench: Bench, journal: Journal) -> None:
        self.open: dict[str, OpenOrder] = {}
        self.on_station = OnStation(self.open, dispatcher, bench)
        self._placed = dispatcher.placed
        self._queue = OrderQueue(dispatcher, bench, journal)
        self._timer: asyncio.Task[None] | None = None
        # A booking and a reload each hold this, as each must be checked against the other.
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
                own.name: item.model_copy(update={"position": own.position, "method": own.method})
                for own, item in zip(state.items, order.items, strict=True)
                if not own.is_from_earlier_booking
            }
            taken_up = OpenOrder(stored.booked, Booking(state.name, order, items), state)
            taken_up.cleared = set(filter(taken_up.has_ended, taken_up.waves))
            try:
                self.on_station.fitted(self._dispatcher.station, taken_up)
            except InputError as error:
                await self._end_items(taken_up, items, "failed", str(error))
            else:
                self.open[order.number] = taken_up
        await self.on_station.update()
        for restored in self.open.values() if store.is_paused else ():
            await self._doubt_places(restored)

    async def _doubt_places(self, order: OpenOrder) -> None:
        """After a restore, other items may stand where the store has those of this order."""
        station, names = self._dispatcher.station, list(order.on_bench().items)
        if any(item.placing for item in order.state.items) or any(
            other.successor for other in self._placed.in_the_way_of(station, names)
        ):
            await self._note_placing(order, names, "asked")

    async def book(
        self, text: str, source: str = "the order", by: Person | None = None
    ) -> OrderState:
        """Check the whole order, store it, and start it. An open order gains its new items."""
        order, store = parse_order(text, source), self._journal.store
        async with self.changing, self._advancing:
            if self._closed:
                raise InputError("the daemon is stopping")
            plan, earlier = await self.plan(order, source)
            now = self._bench.clock.now()
            message = await booking_message(plan, earlier, self._journal, by, now)
            station = self._dispatcher.station
            if order.number in self.open:
                state = await extend(self.open[order.number], plan, message, text, station, store)
            else:
                state = await store_booking(message, text, station, store)
                self.open[order.number] = OpenOrder(state.seq, plan.booking, state)
            log.info("order %s is booked", order.number)
            for warning in message.warnings:
                self._journal.event("order-warning", f"order {order.number}: {warning}", "warning")
            await self.on_station.update()
        await self._bench.clock.spawn(self.advance())
        return state

    async def plan(self, order: Order, source: str) -> tuple[OrderPlan, list[OrderItemState]]:
        """Return the plan for the order's new items, and the states of its earlier ones."""
        station, store = self._dispatcher.station, self._journal.store
        return await plan_booking(station, order, source, self.open, store)

    async def cancel(
        self, number: str, batch: Batch | None = None, by: Person | None = None
    ) -> int | None:
        """Cancel what is left of the order or of one batch, and return a run that was under way.

        The runs are stopped without waiting for an evaluation, as a current may be on.
        """
        if number not in self.open or number not in self._dispatcher.station.bookings:
            raise InputError(none_called("open order", number, self.open))
        order = self.open[number]
        batches = [batch] if batch else self._dispatcher.station.bookings[number].batches
        names = batch.items if batch else order.booking.items
        _, runs = await asyncio.gather(
            self._end_items(order, names, "cancelled", None, by),
            self._dispatcher.cancel_runs([job for own in batches for job in own.jobs]),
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
        return self._queue.statuses(self.open.values())

    async def advance(self) -> None:
        """Start what is due. Call this after an order's run, and after a change of station."""
        async with self._advancing:
            with suppress(StoreError):  # the daemon is stopping for that
                if not self._closed and (self.open or self._dispatcher.station.bookings):
                    await self._advance()
        self._journal.changed.set()

    async def _advance(self) -> None:
        waiting = await self._take_stock()
        if await self._call_waves():
            waiting = await self._take_stock()
        station = self._dispatcher.station
        unfinished = {job for order in self.open.values() for job in order.unfinished_jobs}
        busy = {station.instrument_of(station.jobs[job]) for job in unfinished & {*station.jobs}}
        due, next_due = self._queue.turns(waiting, busy)
        if not self._journal.store.is_paused:  # since a restore
            for order, batch, tally in due:
                await self._start(order, batch, tally)
        self._wake_at(next_due)

    async def _call_waves(self) -> bool:
        """Put each wave on the station whose turn has come, and tell whether there was one."""
        has_called = False
        for order in self.open.values():
            for wave in order.waiting_waves():
                if is_due(order, wave, self._dispatcher.station, self.open.values()):
                    await self._note_placing(order, order.of_waves([wave]).items, "asked")
                    has_called = True
        return has_called

    async def _take_stock(self) -> list[tuple[OpenOrder, Batch]]:
        """End the items and the orders that are over, and return the batches that need a run."""
        await self.on_station.update()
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
            order.clear_ended_waves(station)
            self._queue.note_other_waves(order)
            if order.state.state != "open" and not order.unfinished_jobs:
                del self.open[number]
                self._queue.forget(order)
                await self._journal.event("order-closed", f"order {number} is {order.state.state}")
        await self._queue.note_baths()
        await self.on_station.update()
        return waiting

    async def _start(self, order: OpenOrder, batch: Batch, tally: Tally) -> None:
        request = RunRequest(tally.next_job, resumes=tally.is_retry, order=self._link(order))
        await self._dispatcher.start_for_order(request, lambda: bool(order.open_items(batch)))

    def _link(self, order: OpenOrder) -> OrderLink:
        note_placed = partial(self._note_placing, order, placing="confirmed")
        return OrderLink(order.booked, self.advance, order.unplaced, note_placed)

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
        async for name, failure in store_calibrations(self._journal, order, batch, tally):
            await self._end_items(order, [name], "failed" if failure else "calibrated", failure)

    async def _end_items(
        self,
        order: OpenOrder,
        names: Collection[str],
        state: ItemState,
        reason: str | None,
        by: Person | None = None,
    ) -> None:
        names = [own.name for own in order.state.items if own.name in names and own.state == "open"]
        if not names:
            return
        order.state = order.with_outcome(names, state, reason)
        if state == "failed":
            serials = ", ".join(order.booking.items[name].serial for name in names)
            text = f"order {order.state.number}: {serials} could not be calibrated: {reason}"
            self._journal.event("item-failed", text, "error")
        await self._save(order, by)

    async def _note_placing(self, order: OpenOrder, names: Collection[str], placing: str) -> None:
        if (state := order.with_placing(names, placing)) != order.state:
            order.state = state
            await self._save(order)

    async def _save(self, order: OpenOrder, by: Person | None = None) -> None:
        journal = self._journal.acting_for(by)
        async with order.saving:
            await journal.store.append(
                order.state.model_copy(update={**journal.stamp(), **journal.signature()}),
                partial(statements.change_order, booked=order.booked),
            )
