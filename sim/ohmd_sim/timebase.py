"""The bench's time: real, or fast."""

import asyncio
import heapq
import itertools
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Executor
from datetime import UTC, datetime, timedelta
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Timebase(Protocol):
    def elapsed(self) -> float:
        """Seconds since the bench was built."""

    def wait_until(self, elapsed: float) -> None:
        """An instrument keeps its caller waiting."""

    def nothing_before(self, elapsed: float) -> None:
        """An instrument was polled, and will give the same answer to every poll until then."""


class RealTime:
    def __init__(self) -> None:
        self._origin = time.monotonic()

    def elapsed(self) -> float:
        return time.monotonic() - self._origin

    def wait_until(self, elapsed: float) -> None:
        time.sleep(max(0.0, elapsed - self.elapsed()))

    def nothing_before(self, elapsed: float) -> None:
        """In real time every poll is made."""


class FastTime:
    """The timebase of the bench and the clock of the drivers, jumping from event to event.

    Time stands still while any spawned task is awake, however long it spends on the disk or the
    network. So a seed gives the same readings on any machine, with instruments side by side.
    """

    def __init__(self, start: datetime | None = None) -> None:
        self._start = start or datetime.now(UTC)
        self._elapsed = 0.0
        self._owed_until = 0.0  # the end of the waits within the exchange that is running
        self._idle_until = 0.0  # of the instrument in the last exchange, until the next sleep
        self._spawned: set[asyncio.Task[Any]] = set()
        self._awake: set[asyncio.Task[Any]] = set()
        self._sleepers: list[tuple[float, int, asyncio.Future[None], asyncio.Task[Any]]] = []
        self._arrivals = itertools.count()

    def elapsed(self) -> float:
        return max(self._elapsed, self._owed_until)

    def wait_until(self, elapsed: float) -> None:
        self._owed_until = max(self._owed_until, elapsed)

    def nothing_before(self, elapsed: float) -> None:
        self._idle_until = elapsed

    def now(self) -> datetime:
        return self._start + timedelta(seconds=self._elapsed)

    def skip_to(self, moment: datetime) -> None:
        """Puts the calendar forward, never back. No time passes on the bench."""
        self._start += max(timedelta(0), moment - self.now())

    def monotonic(self) -> float:
        return self._elapsed

    async def sleep(self, seconds: float) -> None:
        until, idle_until = self._elapsed + seconds, self._all_idle_until()
        while until < idle_until and seconds > 0:  # polls that can find nothing are left out
            until += seconds
        await self._sleep_until(until)

    async def offload(self, worker: Executor, job: Callable[[], T]) -> T:
        # Nothing really blocks, so the job runs here and its waits are slept afterwards.
        self._idle_until = 0.0
        try:
            return job()
        finally:
            until, self._owed_until = self._owed_until, 0.0
            if self._elapsed < until < self._all_idle_until():
                self._elapsed, self._idle_until = until, 0.0
            elif until > self._elapsed:
                await self._sleep_until(until)

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._spawned.add(task)
        self._awake.add(task)
        task.add_done_callback(self._forget)
        return task

    def _all_idle_until(self) -> float:
        """Nothing happens before this. Another task may change the bench as soon as it wakes."""
        if self._awake != {asyncio.current_task()}:
            return 0.0
        return min(self._idle_until, self._sleepers[0][0]) if self._sleepers else self._idle_until

    async def _sleep_until(self, elapsed: float) -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None
        self._idle_until = 0.0
        alarm: asyncio.Future[None] = loop.create_future()
        heapq.heappush(self._sleepers, (elapsed, next(self._arrivals), alarm, task))
        self._awake.discard(task)
        loop.call_soon(self._wake_next)
        try:
            await alarm
        finally:
            if task in self._spawned:
                self._awake.add(task)

    def _forget(self, task: asyncio.Task[Any]) -> None:
        self._spawned.discard(task)
        self._awake.discard(task)
        # Two turns of the loop, so that a task that awaited this one runs before time moves.
        loop = task.get_loop()
        loop.call_soon(loop.call_soon, self._wake_next)

    def _wake_next(self) -> None:
        while self._sleepers and not self._awake:
            elapsed, _, alarm, task = heapq.heappop(self._sleepers)
            if alarm.cancelled():
                continue
            self._elapsed = max(self._elapsed, elapsed)
            alarm.set_result(None)
            if task in self._spawned:
                self._awake.add(task)
            else:
                task.get_loop().call_soon(self._wake_next)
                return
