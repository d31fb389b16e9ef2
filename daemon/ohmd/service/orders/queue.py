"""Says whose turn it is on each meter.

A meter gets one run of an order at a time. So items take turns between their repeats, and the
station's own jobs get in between two runs.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import partial

from ohmd.calibrations.repeats import Tally
from ohmd.messages import OrderStatus
from ohmd.runs.baths.course import Baths
from ohmd.service.bench import Bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.open_order import OpenOrder
from ohmd.service.orders.time_left import Outlook, TimeLeft, stage_of
from ohmd.service.run.known_baths import known_baths
from ohmd.station.fitting import tried
from ohmd.station.model import Batch, Station
from ohmd.store.journal import Journal


class OrderQueue:
    def __init__(self, dispatcher: Dispatcher, bench: Bench, journal: Journal) -> None:
        self._dispatcher = dispatcher
        self._bench = bench
        self._journal = journal
        self._baths: Baths = {}
        self._outlooks: dict[str, dict[tuple[str, ...], Outlook]] = {}  # by order and items

    def note_other_waves(self, order: OpenOrder) -> None:
        """Count the runs of the waves that are not on the bench, as they are over or still wait."""
        outlooks = self._outlooks.setdefault(order.state.number, {})
        for items, outlook in list(outlooks.items()):
            states = {item.state for item in order.state.items if item.name in items}
            if not ("open" in states or outlook.tally.is_complete):
                del outlooks[items]
        known = {outlook.wave for outlook in outlooks.values()}
        for wave in {*order.waiting_waves(), *order.cleared} - known:
            if not {"open", "calibrated"} & {item.state for item in order.waves[wave]}:
                continue
            booking = order.of_waves([wave])
            station, _ = tried(self._dispatcher.station, booking, booking.items)
            for batch in station.bookings[order.state.number].batches:
                tally = order.tally(batch, station)
                if order.open_items(batch) or tally.is_complete:
                    outlooks[batch.items] = self._outlook(order, batch, tally, station)

    async def note_progress(self, order: OpenOrder, batch: Batch, tally: Tally) -> None:
        station = self._dispatcher.station
        outlooks = self._outlooks.setdefault(order.state.number, {})
        if not order.open_items(batch) and not tally.is_complete:  # it failed, or was cancelled
            outlooks.pop(batch.items, None)
            return
        before = outlooks.get(batch.items)
        meter = station.catalog.channels[batch.items[0]].channel.instrument
        was_on_bench = before and before.is_on_bench
        if before and was_on_bench and (before.tally, before.meter) == (tally, meter):
            return
        outlooks[batch.items] = self._outlook(order, batch, tally, station)
        if not was_on_bench:
            await self._dispatcher.placed.put(station, batch)
        # After a restore, its runs no longer show what stands in its position.
        if tally.counted and not {*batch.items} & {*order.unplaced()}:
            await self._dispatcher.placed.note_measured(station, batch)

    def _outlook(self, order: OpenOrder, batch: Batch, tally: Tally, station: Station) -> Outlook:
        clock = self._bench.clock
        # The wall clock may have stepped back, and must not make the pause longer than it is.
        waited = max(0.0, (clock.now() - tally.since).total_seconds()) if tally.since else 0.0
        return Outlook(
            tally,
            meter=station.catalog.channels[batch.items[0]].channel.instrument,
            due=clock.monotonic() + max(0.0, tally.pause - waited),
            stages=[stage_of(job, station, self._bench) for job in batch.jobs],
            wave=next(item.wave or 1 for item in order.state.items if item.name in batch.items),
            is_on_bench=station is self._dispatcher.station,
        )

    def turns(
        self, waiting: Sequence[tuple[OpenOrder, Batch]], busy: Collection[str]
    ) -> tuple[list[tuple[OpenOrder, Batch, Tally]], float | None]:
        """Choose the next batch for each meter that is not `busy` with an order.

        Return those that are due now, and the time at which the first of the others falls due.
        """
        by_meter: dict[str, list[tuple[Outlook, OpenOrder, Batch]]] = {}
        for order, batch in waiting:
            outlook = self._outlooks[order.state.number][batch.items]
            if outlook.meter not in busy:
                by_meter.setdefault(outlook.meter, []).append((outlook, order, batch))
        # The stages of one repeat stay together, as they may share a bath or a cell.
        chosen = [
            min(candidates, key=lambda turn: (not turn[0].tally.is_within_a_repeat, turn[0].due))
            for candidates in by_meter.values()
        ]
        now = self._bench.clock.monotonic()
        due = [(order, batch, its.tally) for its, order, batch in chosen if its.due <= now]
        return due, min((its.due for its, _, _ in chosen if its.due > now), default=None)

    async def note_baths(self) -> None:
        """Learn what the runs that have ended say about the baths that are still needed."""
        names = {bath for outlook in self._every_outlook() for bath in outlook.baths}
        station, clock = self._dispatcher.station, self._bench.clock
        find = partial(known_baths, station=station, names=names, clock=clock)
        self._baths = await self._journal.store.read(find) if names else {}

    def statuses(self, orders: Iterable[OpenOrder]) -> list[OrderStatus]:
        runs = (supervisor.running for supervisor in self._dispatcher.supervisors.values())
        every = self._every_outlook()
        running = [run.status(running=True) for run in runs if run and every]
        time_left = TimeLeft(every, running, self._baths, self._bench.clock.monotonic())
        found = []
        for order in orders:
            own = list(self._outlooks.get(order.state.number, {}).values())
            status = OrderStatus(
                number=order.state.number,
                runs=sum(len(outlook.tally.counted) for outlook in own),
                total=sum(outlook.tally.total for outlook in own),
                seconds_left=time_left.seconds(own),
                jobs=[job for outlook in own for job in outlook.tally.stages],
                is_guess=time_left.is_guess(own),
            )
            found.append(status)
        return found

    def forget(self, order: OpenOrder) -> None:
        self._outlooks.pop(order.state.number, None)

    def _every_outlook(self) -> list[Outlook]:
        return [outlook for own in self._outlooks.values() for outlook in own.values()]


def is_due(order: OpenOrder, wave: int, station: Station, orders: Collection[OpenOrder]) -> bool:
    """Tell whether a waiting wave is the next on its meter, and fits beside the others."""
    waves = order.waves

    def meters(number: int) -> set[str]:
        return {
            station.position_of(item.position, item.method).instrument for item in waves[number]
        }

    if any(meters(n) & meters(wave) for n in waves if n < wave and n not in order.cleared):
        return False
    others = [other.on_bench() for other in orders if other is not order]
    if not any(booking.items for booking in (*others, order.on_bench())):
        return True  # a limit that has been lowered since its booking fails its run
    booking = order.on_bench(wave)
    return not tried(station, booking, booking.items, others)[1]
