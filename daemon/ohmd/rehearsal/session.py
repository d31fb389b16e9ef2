"""Runs a station's jobs on the simulator, in fast time, with no broker and no operator."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import Any

from ohmd.calibrations.approving import put_in_force
from ohmd.calibrations.same_job import Today
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, Event, OrderState, RunResult
from ohmd.names import none_called
from ohmd.runs.dependency import Dependency
from ohmd.service.bench import Bench, open_bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.orders import Orders
from ohmd.service.run.run import Run
from ohmd.station.model import Station
from ohmd.station.order_file import parse_order
from ohmd.store.journal import Journal
from ohmd.store.local_socket import this_user
from ohmd.store.lock import can_lock, locked
from ohmd.store.reader import Reader
from ohmd.store.writer import Store

# Nobody waits for them, and a flush of the disk for each would take most of the time.
_READINGS_PER_COMMIT = 250


@dataclass(frozen=True)
class Rehearsed:
    result: RunResult
    seconds: float  # of bench time, without the operator's
    prompts: list[str]
    warnings: list[str]  # the events that a daemon would have raised meanwhile
    was_asked_for: bool  # or else only run because another job builds on it


@dataclass(frozen=True)
class RehearsedOrder:
    state: OrderState
    calibrations: list[Calibration]
    seconds: float  # of bench time, without the operator's
    prompts: list[str]


class Rehearsal:
    def __init__(self, bench: Bench, journal: Journal, dispatcher: Dispatcher) -> None:
        self.bench, self.journal, self.dispatcher = bench, journal, dispatcher
        self.orders = Orders(dispatcher, bench, journal)

    async def run(self, name: str, needed_by: tuple[str, ...] = ()) -> AsyncIterator[Rehearsed]:
        """The job, after those that it builds on and that have no result yet."""
        station = self.dispatcher.station
        if name not in station.jobs:
            raise InputError(none_called("job", name, station.jobs))
        for dependency in station.dependencies_of(name):
            async for earlier in self._provide(dependency, (*needed_by, name)):
                yield earlier
        yield await self._measure(name, was_asked_for=not needed_by)

    async def calibrate(self, text: str, source: str) -> RehearsedOrder:
        """An order, after the jobs that its methods build on and that have no result yet."""
        orders, store, order = self.orders, self.journal.store, parse_order(text, source)
        if earlier := await store.read(lambda reader: reader.calibrations.orders(open_only=True)):
            raise InputError(f"order {earlier[0].state.number} is open in this store; use another")
        await orders.take_up()
        if store.is_paused:  # since a restore, and a rehearsal has no reload that would end that
            await store.end_pause()
        plan = (await orders.plan(order, source))[0]
        for station in plan.stations:
            for batch in station.bookings[order.number].batches:
                for needed in (each for job in batch.jobs for each in station.dependencies_of(job)):
                    if needed.source not in batch.jobs:
                        async for _ in self._provide(needed, batch.jobs):
                            pass
        began, prompts = self.bench.clock.monotonic(), dict[str, str]()
        booked = await orders.book(text, source, this_user())
        store.failure.add_done_callback(lambda _: self.journal.changed.set())
        while order.number in orders.open:
            self.journal.changed.clear()
            if store.failure.done():
                raise store.failure.result()
            for run in (one.running for one in self.dispatcher.supervisors.values()):
                if run and run.prompts.pending and run.prompts.id not in prompts:
                    prompts[run.prompts.id or ""] = run.prompts.pending
                    await self._answer(run)
            await self.journal.changed.wait()
        stored, calibrations = await store.read(
            lambda one: (
                one.calibrations.order(order.number),
                one.calibrations.of_order(order.number),
            )
        )
        return RehearsedOrder(
            stored.state,
            [one for one in calibrations if one.seq > booked.seq],
            self.bench.clock.monotonic() - began,
            list(prompts.values()),
        )

    async def _answer(self, run: Run) -> None:
        value = run.prompts.simulated_answer
        await self.dispatcher.confirm(
            run.name, run.prompts.id, this_user() if value else None, value
        )

    async def _provide(
        self, dependency: Dependency, needed_by: tuple[str, ...]
    ) -> AsyncIterator[Rehearsed]:
        source = dependency.source
        if isinstance(source, int):
            await self._require_run(source, dependency)
        elif not (dependency.optional or source in needed_by or await self._has_run(source)):
            async for earlier in self.run(source, needed_by):
                yield earlier

    async def _has_run(self, job: str) -> bool:
        def has_result(reader: Reader) -> bool:
            run = Today(reader, self.dispatcher.station).last_attempt(job)
            return bool(reader.latest_result(job) or (run and reader.newest_result(run)))

        return await self.journal.store.read(has_result)

    async def _require_run(self, number: int, dependency: Dependency) -> None:
        if number > self.dispatcher.last_run:
            raise InputError(
                f"{dependency.about} rests on run {number}, which a rehearsal does not have. "
                "Name the job that made it in its place, or add that job to the station file"
            )

    async def _measure(self, name: str, *, was_asked_for: bool) -> Rehearsed:
        began, prompts = self.bench.clock.monotonic(), list[str]()
        if self.journal.store.is_just_restored:  # as a daemon does, or each rehearsal would ask
            await self.dispatcher.placed.read(self.dispatcher.station)
            await self.journal.store.note_restore_seen()
        number = await self.dispatcher.start(name, one_round=True)
        supervisors = self.dispatcher.supervisors.values()
        (run,) = (run for one in supervisors for run in one.runs if run.number == number)

        async def operate() -> None:
            answered = None
            while True:
                self.journal.changed.clear()
                if run.prompts.pending and run.prompts.id != answered:
                    answered = run.prompts.id
                    prompts.append(run.prompts.pending)
                    await self._answer(run)
                await self.journal.changed.wait()

        store, operator = self.journal.store, asyncio.create_task(operate())
        ended = asyncio.create_task(run.ended.wait())
        try:
            endings: list[asyncio.Future[Any]] = [ended, operator, store.failure]
            done, _ = await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        finally:
            operator.cancel()
            ended.cancel()
        if store.failure in done:
            raise store.failure.result()
        if operator in done:
            operator.result()
        stored, result = await store.read(lambda one: (one.run(number), one.newest_result(number)))
        if result is None:
            raise OhmdError(f"{name} {stored.state}: {stored.reason}")
        events = await store.read(lambda one: list(one.messages(run=number, kind="event")))
        warnings = [
            event.text
            for event in (Event.model_validate_json(one.payload) for one in events)
            if event.level != "info" and event.event != "prompt"
        ]
        seconds = self.bench.clock.monotonic() - began
        return Rehearsed(result, seconds, prompts, warnings, was_asked_for)


@asynccontextmanager
async def open_rehearsal(station: Station, *, kept: bool) -> AsyncIterator[Rehearsal]:
    """A store that is `kept` may be shared, so it is locked where the system can do that."""
    assert station.simulated
    async with AsyncExitStack() as stack:
        station.data.mkdir(parents=True, exist_ok=True)
        if kept and can_lock():
            stack.enter_context(locked(station.data))
        bench = await stack.enter_async_context(open_bench(station))
        store = await stack.enter_async_context(
            Store.open(station.data, station.name, True, readings_per_commit=_READINGS_PER_COMMIT)
        )
        bench.go_on_from(station, await store.read(lambda reader: reader.last_time()))
        journal = Journal(store, bench.clock, station.name, simulated=True)
        await put_in_force(journal, station)
        last_run = await store.read(lambda reader: reader.last_run())
        dispatcher = Dispatcher(station, bench, journal, last_run)
        rehearsal = Rehearsal(bench, journal, dispatcher)
        stack.push_async_callback(dispatcher.close)
        stack.callback(rehearsal.orders.close)
        yield rehearsal
