"""An event loop whose time jumps to the next timer, and stand-ins for the daemon's threads.

Everything happens in one thread, so a seed fixes the whole order of events.
"""

import asyncio
import selectors
from collections import deque
from concurrent.futures import Executor, Future
from datetime import UTC, datetime, timedelta

from ohmd_drivers.errors import LinkError

EPOCH = datetime(2026, 1, 1, tzinfo=UTC)


class _Selector(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "every task is waiting, and none for a time"
        self.now += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._timeline = _Selector()
        super().__init__(self._timeline)

    def time(self):
        return self._timeline.now

    def run_in_executor(self, executor, job, *arguments):
        return super().run_in_executor(executor or Worker(lambda: 0.002), job, *arguments)


class Worker(Executor):
    """Does its jobs in order, each after a delay, as a thread on a slow disk would."""

    def __init__(self, delay):
        self._delay, self._jobs = delay, deque()

    def submit(self, job, /, *arguments):
        self._jobs.append((future := Future(), job, arguments))
        asyncio.get_running_loop().call_later(self._delay(), self._do_next)
        return future

    def _do_next(self):
        future, job, arguments = self._jobs.popleft()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job(*arguments))
            except Exception as error:
                future.set_exception(error)


class BenchTime:
    """The simulator's timebase."""

    owed_until = 0.0  # the end of the waits within the exchange that is running

    def elapsed(self):
        return max(asyncio.get_running_loop().time(), self.owed_until)

    def wait_until(self, elapsed):
        self.owed_until = max(self.owed_until, elapsed)

    def nothing_before(self, elapsed):
        """Every poll is made."""


class ProcessClock:
    """The clock of one daemon. Once that is killed, none of its commands reaches the bench."""

    def __init__(self, time, before_exchange):
        self._time, self._before_exchange = time, before_exchange
        self.is_killed = False

    def now(self):
        return EPOCH + timedelta(seconds=self.monotonic())

    def monotonic(self):
        return asyncio.get_running_loop().time()

    async def sleep(self, seconds):
        await asyncio.sleep(seconds)

    async def offload(self, worker, job):
        if self.is_killed:
            raise LinkError("killed")
        self._before_exchange()
        try:
            return job()
        finally:
            until, self._time.owed_until = self._time.owed_until, 0.0
            await asyncio.sleep(max(until - self.monotonic(), 0.003))

    def spawn(self, work):
        return asyncio.create_task(work)
