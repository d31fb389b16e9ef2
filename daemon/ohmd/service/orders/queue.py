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
from ohmd.station.model import Batch
from ohmd_drivers.roles import RatioMeter


@dataclass(frozen=True)
class _Outlook:
    tally: Tally
    meter: str
    due: float  # by the monotonic clock
    seconds: Sequence[float]  # that each stage takes


class OrderQueue:
    def __init__(self, dispatcher: Dispatcher, bench: Bench) -> None:
        self._dispatcher = dispatcher
        self._bench = bench
        self._outlooks: dict[int, dict[tuple[str, ...], _Outlook]] = {}  # by booking and items

    async def note_progress(self, order: OpenOrder, batch: Batch, tally: Tally) -> None:
        clock, station = self._bench.clock, self._dispatcher.station
        outlooks = self._outlooks.setdefault(order.booked, {})
        if not order.open_items(batch) and not tally.is_complete:  # it failed, or was cancelled
            outlooks.pop(batch.items, None)
            return
        before = outlooks.get(batch.items)
        meter = station.catalog.channels[batch.items[0]].channel.instrument
        if before and (before.tally, before.meter) == (tally, meter):
            return
        # The wall clock may have stepped back, and must not make the pause longer than it is.
        waited = max(0.0, (clock.now() - tally.since).total_seconds()) if tally.since else 0.0
        due = clock.monotonic() + max(0.0, tally.pause - waited)
        outlooks[batch.items] = _Outlook(tally, meter, due, list(map(self._seconds, batch.jobs)))
        if before is None:
            await self._dispatcher.placed.put(station, batch)
        if tally.counted:
            await self._dispatcher.placed.note_measured(station, batch)

    def turns(
        self, waiting: Sequence[tuple[OpenOrder, Batch]], busy: Collection[str]
    ) -> tuple[list[tuple[OpenOrder, Batch, Tally]], float | None]:
        """Choose the next batch for each meter that is not `busy` with an order.

        Return those that are due now, and the time at which the first of the others falls due.
        """
        by_meter: dict[str, list[tuple[_Outlook, OpenOrder, Batch]]] = {}
        for order, batch in waiting:
            outlook = self._outlooks[order.booked][batch.items]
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
        own = list(self._outlooks.get(order.booked, {}).items())
        ends = [0.0]
        for _, outlook in (one for one in own if not _is_over(one[1].tally)):
            tally = outlook.tally
            pauses = (tally.total - len(tally.counted) - 1) // len(tally.stages)
            alone = max(0.0, outlook.due - self._bench.clock.monotonic()) + self._work(outlook)
            others = (one for every in self._outlooks.values() for one in every.values())
            shared = sum(self._work(one) for one in others if one.meter == outlook.meter)
            ends += [alone + pauses * tally.method.spacing, shared]
        return OrderStatus(
            number=order.state.number,
            runs=sum(len(one.tally.counted) for _, one in own),
            total=sum(one.tally.total for _, one in own),
            seconds_left=max(ends),
            jobs=[job for _, one in own for job in one.tally.stages],
        )

    def forget(self, order: OpenOrder) -> None:
        self._outlooks.pop(order.booked, None)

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

    def _seconds(self, name: str) -> float:
        station = self._dispatcher.station
        job = station.jobs[name]
        meter = self._bench.instruments[station.instrument_of(job)]
        assert isinstance(meter, RatioMeter)
        try:
            steps = station.plan(job, meter)
        except InputError:  # a limit has been lowered, and its run will fail at once
            return 0.0
        return Progress(steps, self._bench.clock, endless=False).seconds_left() or 0.0


def _is_over(tally: Tally) -> bool:
    return tally.is_complete or bool(tally.failure)
