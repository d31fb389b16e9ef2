"""Says whose turn it is on each meter, and how long each order will still take.

A meter gets one run of an order at a time. So items take turns between their repeats, and the
station's own jobs get in between two runs.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ohmd.calibrations.repeats import Tally
from ohmd.errors import InputError
from ohmd.messages import OrderStatus
from ohmd.runs.progress import Progress
from ohmd.service.bench import Bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.open_order import OpenOrder
from ohmd.station.fitting import tried
from ohmd.station.model import Batch, Station
from ohmd_drivers.roles import RatioMeter


@dataclass(frozen=True)
class _Outlook:
    tally: Tally
    meter: str
    due: float  # by the monotonic clock
    seconds: Sequence[float]  # that each stage takes
    wave: int
    is_on_bench: bool


class OrderQueue:
    def __init__(self, dispatcher: Dispatcher, bench: Bench) -> None:
        self._dispatcher = dispatcher
        self._bench = bench
        self._outlooks: dict[str, dict[tuple[str, ...], _Outlook]] = {}  # by order and items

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

    def _outlook(self, order: OpenOrder, batch: Batch, tally: Tally, station: Station) -> _Outlook:
        clock = self._bench.clock
        # The wall clock may have stepped back, and must not make the pause longer than it is.
        waited = max(0.0, (clock.now() - tally.since).total_seconds()) if tally.since else 0.0
        return _Outlook(
            tally,
            meter=station.catalog.channels[batch.items[0]].channel.instrument,
            due=clock.monotonic() + max(0.0, tally.pause - waited),
            seconds=[self._seconds(job, station) for job in batch.jobs],
            wave=next(item.wave or 1 for item in order.state.items if item.name in batch.items),
            is_on_bench=station is self._dispatcher.station,
        )

    def turns(
        self, waiting: Sequence[tuple[OpenOrder, Batch]], busy: Collection[str]
    ) -> tuple[list[tuple[OpenOrder, Batch, Tally]], float | None]:
        """Choose the next batch for each meter that is not `busy` with an order.

        Return those that are due now, and the time at which the first of the others falls due.
        """
        by_meter: dict[str, list[tuple[_Outlook, OpenOrder, Batch]]] = {}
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

    def status(self, order: OpenOrder) -> OrderStatus:
        own = list(self._outlooks.get(order.state.number, {}).items())
        waves: dict[tuple[str, int], list[_Outlook]] = {}
        for _, outlook in own:
            if not _is_over(outlook.tally):
                waves.setdefault((outlook.meter, outlook.wave), []).append(outlook)
        ends = [0.0]
        for meter in {meter for meter, _ in waves}:
            every = (outlook for its in self._outlooks.values() for outlook in its.values())
            ends.append(sum(self._work(outlook) for outlook in every if outlook.meter == meter))
            ends.append(sum(self._duration(its) for (at, _), its in waves.items() if at == meter))
        return OrderStatus(
            number=order.state.number,
            runs=sum(len(one.tally.counted) for _, one in own),
            total=sum(one.tally.total for _, one in own),
            seconds_left=max(ends),
            jobs=[job for _, one in own for job in one.tally.stages],
        )

    def forget(self, order: OpenOrder) -> None:
        self._outlooks.pop(order.state.number, None)

    def _duration(self, wave: Sequence[_Outlook]) -> float:
        """Return the seconds until a wave's last item ends, if it has its meter to itself."""
        ends = [sum(map(self._work, wave))]
        for outlook in wave:
            tally = outlook.tally
            pauses = (tally.total - len(tally.counted) - 1) // len(tally.stages)
            alone = max(0.0, outlook.due - self._bench.clock.monotonic()) + self._work(outlook)
            ends.append(alone + pauses * tally.method.spacing)
        return max(ends)

    def _work(self, outlook: _Outlook) -> float:
        """The seconds for which it will still use its meter."""
        tally, seconds = outlook.tally, outlook.seconds
        if _is_over(tally):
            return 0.0
        left = [seconds[index % len(seconds)] for index in range(len(tally.counted), tally.total)]
        running = self._dispatcher.supervisors[outlook.meter].running
        if left and running and running.name == tally.next_job:
            own = running.status(running=True).seconds_left
            left[0] = left[0] if own is None else own
        return sum(left)

    def _seconds(self, name: str, station: Station) -> float:
        job = station.jobs[name]
        meter = self._bench.instruments[station.instrument_of(job)]
        assert isinstance(meter, RatioMeter)
        try:
            steps = station.plan(job, meter)
        except InputError:  # a limit has been lowered, and its run will fail at once
            return 0.0
        return Progress(steps, self._bench.clock, endless=False).seconds_left() or 0.0


def is_due(order: OpenOrder, wave: int, station: Station, orders: Collection[OpenOrder]) -> bool:
    """Tell whether a waiting wave is the next on its meter, and fits beside the others."""
    waves = order.waves

    def meters(number: int) -> set[str]:
        return {station.positions[item.position].instrument for item in waves[number]}

    if any(meters(n) & meters(wave) for n in waves if n < wave and n not in order.cleared):
        return False
    others = [other.on_bench() for other in orders if other is not order]
    if not any(booking.items for booking in (*others, order.on_bench())):
        return True  # a limit that has been lowered since its booking fails its run
    booking = order.on_bench(wave)
    return not tried(station, booking, booking.items, others)[1]


def _is_over(tally: Tally) -> bool:
    return tally.is_complete or bool(tally.failure)
