"""Books orders, starts each of their runs when it is due, and makes the runs into calibrations."""

import asyncio
import json
import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ohmd.calibrations.repeats import Tally
from ohmd.errors import InputError
from ohmd.messages import ItemState, OrderItemState, OrderState, OrderStatus, Person
from ohmd.names import none_called
from ohmd.service.bench import Bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.booking_warnings import booking_warnings
from ohmd.service.orders.concluding import store_calibrations
from ohmd.service.orders.open_order import OpenOrder
from ohmd.service.orders.plan import OrderPlan, plan_order, state_of
from ohmd.service.orders.queue import OrderQueue, is_due
from ohmd.service.run.run import OrderLink, RunRequest
from ohmd.station.booking import with_bookings
from ohmd.station.certificate_details import with_full_paths
from ohmd.station.configuration import RefusedFileError
from ohmd.station.fitting import tried
from ohmd.station.model import Batch, Booking, Station
from ohmd.station.order_file import MOST_PROBLEMS, Order, parse_order
from ohmd.station.problems import Problems
from ohmd.station.rebooking import check_addition, check_rebooking
from ohmd.store import statements
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal

log = logging.getLogger(__name__)


class Orders:
    def __init__(self, dispatcher: Dispatcher, bench: Bench, journal: Journal) -> None:
        self.open: dict[str, OpenOrder] = {}
        self._placed = dispatcher.placed
        self._queue = OrderQueue(dispatcher, bench, journal)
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
                own.name: item.model_copy(update={"position": own.position, "method": own.method})
                for own, item in zip(state.items, order.items, strict=True)
                if not own.is_from_earlier_booking
            }
            taken_up = OpenOrder(stored.booked, Booking(state.name, order, items), state)
            taken_up.cleared = set(filter(taken_up.has_ended, taken_up.waves))
            try:
                self.fitted(self._dispatcher.station, taken_up)
            except InputError as error:
                await self._end_items(taken_up, items, "failed", str(error))
            else:
                self.open[order.number] = taken_up
        await self._update_station()
        for restored in self.open.values() if store.is_paused else ():
            await self._doubt_places(restored)

    async def _doubt_places(self, order: OpenOrder) -> None:
        """After a restore, other items may stand where the store has those of this order."""
        station, names = self._dispatcher.station, list(order.on_bench().items)
        if any(item.placing for item in order.state.items) or any(
            other.successor for other in self._placed.in_the_way_of(station, names)
        ):
            await self._note_placing(order, names, "asked")

    def fitted(self, station: Station, new: OpenOrder | None = None) -> Station:
        """The station with the open orders' items. Raises InputError if any does not fit."""
        problems = Problems("With this station file, the work on open orders")
        orders = [*self.open.values(), *filter(None, [new])]
        bookings = [order.on_bench() for order in orders]
        left_behind = self._placed.left_behind(station, bookings)
        changed = with_bookings(station, bookings, problems, left_behind)
        for waiting in (order.of_waves([n]) for order in orders for n in order.waiting_waves()):
            for key, reason in tried(station, waiting, waiting.items)[1]:
                problems.add(key, reason)
        problems.raise_if_any(MOST_PROBLEMS)
        return changed

    def refitted(self, load: Callable[[], Station]) -> Station:
        """For a reload, which is refused rather than lose an open order."""
        station = load()
        try:
            return self.fitted(station)
        except InputError as error:
            raise RefusedFileError(
                f"{error}\nMend the file, or cancel the order. If you have renamed its method or "
                "its position, keep the old name until the order has ended.",
                station.document,
            ) from None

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
            warnings = dict[str, None]()
            for station in plan.stations:
                found = await store.read(partial(booking_warnings, station, order.number, now))
                warnings |= dict.fromkeys(found)
            message = OrderState(
                **self._journal.stamp(),
                **self._journal.acting_for(by).signature(),
                seq=0,
                number=order.number,
                name=plan.booking.name,
                customer=order.customer.name,
                state="open",
                items=plan.all_states(earlier),
                jobs=plan.jobs,
                warnings=list(warnings),
            )
            if order.number in self.open:
                state = await self._extend(self.open[order.number], plan, message, text)
            else:
                state = await self._store_booking(message, text)
                self.open[order.number] = OpenOrder(state.seq, plan.booking, state)
            log.info("order %s is booked", order.number)
            for warning in warnings:
                self._journal.event("order-warning", f"order {order.number}: {warning}", "warning")
            await self._update_station()
        await self._bench.clock.spawn(self.advance())
        return state

    async def plan(self, order: Order, source: str) -> tuple[OrderPlan, list[OrderItemState]]:
        """Return the plan for the order's new items, and the states of its earlier ones."""
        station, number, store = self._dispatcher.station, order.number, self._journal.store
        if station.simulation and station.simulation.served:
            raise InputError("'ohmd sim' cannot be given an order's items; remove served")
        if under_way := self.open.get(number):
            check_addition(order, under_way.booking.order, under_way.state)
            earlier = under_way.state.items
        else:
            done = await store.read(lambda reader: reader.calibrations.of_order(number))
            if stored := await store.read(lambda reader: reader.calibrations.find_order(number)):
                check_rebooking(order, stored.state, done)
            earlier = list(map(state_of, done))
        # The trials for a large delivery take seconds, and a cancel must not wait for them.
        others = list(self.open.values())
        plan = await asyncio.to_thread(plan_order, station, order, source, others, earlier)
        if not plan.booking.items:
            raise InputError(f"order {number} has been completed; give a new one a new number")
        return plan, earlier

    async def _extend(
        self, order: OpenOrder, plan: OrderPlan, message: OrderState, text: str
    ) -> OrderState:
        """Store a booking that takes the place of the open one, and goes on with its runs."""
        async with order.saving:
            # A cancel or a confirm may have come since the plan was made.
            if order.state.state != "open":
                raise InputError(f"order {message.number} has just ended; book it again")
            items, jobs = plan.all_states(order.state.items), [*order.state.jobs, *plan.jobs]
            order.booking = replace(
                plan.booking, items={**order.booking.items, **plan.booking.items}
            )
            order.state = message.model_copy(update={"items": items, "jobs": jobs})
            state = await self._store_booking(order.state, text)
            order.booked = state.seq
        return state

    async def _store_booking(self, message: OrderState, text: str) -> OrderState:
        station = self._dispatcher.station
        details = json.dumps(
            with_full_paths(station.document.get("certificates", {}), station.folder)
        )
        insert = partial(statements.insert_order, text=text, details=details)
        return await self._journal.store.append(message, insert)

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
        names = batch.items if batch else order.booking.items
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
        return self._queue.statuses(self.open.values())

    async def advance(self) -> None:
        """Call it whenever a run of an order has ended, or the station has changed."""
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
        await self._update_station()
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
        await self._update_station()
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
        names = [one.name for one in order.state.items if one.name in names and one.state == "open"]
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

    async def _update_station(self) -> None:
        """Puts the open orders' items on the station, and takes the others off."""
        station = self._dispatcher.station
        bookings = [order.on_bench() for order in self.open.values()]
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
