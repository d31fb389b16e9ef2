"""Owns one instrument: takes its runs in turn, and sees that its current is off after each."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from ohmd.errors import OhmdError
from ohmd.messages import RunState, RunStatus
from ohmd.metrology import MetrologyError
from ohmd.service.bench import warning_of
from ohmd.service.run.run import Run
from ohmd.service.safety.health import Health
from ohmd.store.database import StoreError
from ohmd_drivers.errors import InstrumentError, LinkError, SettingError

log = logging.getLogger(__name__)
_FIRST_RETRY, _LONGEST_RETRY = 1.0, 30.0
_LONGEST_PAUSE = 300.0  # for an instrument that answers, and then fails again
_GAVE_WAY = "it gives way to a waiting job, and goes on after it"


class Supervisor:
    def __init__(
        self,
        health: Health,
        again: Callable[[Run], Awaitable[None]],
        given_up: Callable[[str, str | None], Awaitable[None]],
    ) -> None:
        """`again` queues a successor to a monitor or a resumable run that was cut off.

        `given_up` is told the job and the reason of a monitor that has failed in another way.
        """
        self.health = health
        self._clock = health.instrument.clock
        self._again = again
        self._given_up = given_up
        self.queued: list[Run] = []
        self.running: Run | None = None
        self._verdict: tuple[RunState, str | None] | None = None
        self._scope: asyncio.Timeout | None = None
        self._worker: asyncio.Task[None] | None = None
        self._closing = False
        self._delay = 0.0  # before a monitor is tried again

    @property
    def runs(self) -> list[Run]:
        return [*filter(None, [self.running]), *self.queued]

    def run_statuses(self) -> list[RunStatus]:
        return [run.status(running=run is self.running) for run in self.runs]

    def is_stalled(self, allowance: float) -> bool:
        run = self.running
        if run is None or run.prompts.pending:
            return False
        return time.monotonic() > run.next_sign_of_life + allowance

    def is_awaited(self) -> bool:
        return any(not run.continuous for run in self.queued)

    def add(self, run: Run) -> None:
        self.queued.append(run)
        if self.running is None:
            self._break_off()  # the wait before the next attempt on a faulty instrument
        self.wake()

    def wake(self) -> None:
        if self._worker is None or self._worker.done():
            self._worker = self._clock.spawn(self._work())

    def withdraw(self, unwanted: Callable[[Run], bool]) -> list[Run]:
        gone = list(filter(unwanted, self.queued))
        self.queued = [run for run in self.queued if run not in gone]
        return gone

    async def cancel(self, run: Run) -> None:
        run.cancelled = True
        if run is not self.running:
            self.queued.remove(run)
            await run.enter("cancelled")
        else:
            self._verdict = self._verdict or ("cancelled", None)
            self._break_off()
            await run.note_cancel()

    def interrupt(self, reason: str) -> None:
        """Stops the running run. A monitor gets a successor."""
        self._verdict = self._verdict or ("interrupted", reason)
        self._break_off()

    async def close(self) -> None:
        """Runs that are only queued stay so in the store, for the next start."""
        self._closing = True
        self.interrupt("the daemon stopped")
        if self._worker:
            await self._worker

    async def _work(self) -> None:
        # The daemon learns of a failed store from the store itself, and closes this supervisor.
        with suppress(StoreError):
            while (self.queued or self.health.fault) and not self._closing:
                # A job with an end starts even after a fault, and fails if that persists.
                # A monitor waits.
                if run := self._next_with_an_end():
                    await self._execute(run)
                elif not (self.health.fault or self._delay):
                    await self._execute(self.queued[0])
                else:
                    await self._back_off()

    def _next_with_an_end(self) -> Run | None:
        """One that goes on after a fault waits for the instrument, as a monitor does."""
        waits = (run for run in self.queued if run.times_resumed and self.health.fault)
        left_out = {*waits, *(run for run in self.queued if run.continuous)}
        return next((run for run in self.queued if run not in left_out), None)

    async def _back_off(self) -> None:
        health, delay = self.health, self._delay or _FIRST_RETRY
        async with self._breakable():
            await self._clock.sleep(delay)
        if health.unsafe:
            await health.secure()
        is_back = not (health.unsafe or self._closing) and await health.answers()
        # Where a monitor is about to try, only its readings prove that the outage is over.
        await (health.end_outage() if is_back and not self.queued else health.report())
        longest = _LONGEST_PAUSE if is_back else _LONGEST_RETRY
        self._delay = min(2 * delay, longest) if self.queued or health.fault else 0.0
        if is_back and self.queued and not (self._closing or self._next_with_an_end()):
            await self._execute(self.queued[0])

    async def _execute(self, run: Run) -> None:
        self.queued.remove(run)
        self.running, may_pass = run, False
        try:
            async with self._breakable():
                await run.measure(self.health, self.is_awaited)
        except (OhmdError, InstrumentError, MetrologyError) as error:
            # A garbled reply or a restarted instrument may pass, as a lost link may.
            may_pass = isinstance(error, InstrumentError) and not isinstance(error, SettingError)
            if isinstance(error, LinkError) or (may_pass and run.continuous):
                self.health.note_outage(str(error), run.instruments())
            self._verdict = self._verdict or ("failed", str(error))
        except Exception as error:
            log.debug("run %d raised", run.number, exc_info=True)
            self._verdict = ("failed", f"internal error: {error!r}")
        finally:
            # Outside the breakable part: no cancel can cut this short.
            await self.health.secure()
        try:
            await self._settle(run, may_pass)
        finally:
            run.ended.set()

    async def _settle(self, run: Run, may_pass: bool) -> None:
        health = self.health
        if run.has_result and not run.continuous:
            self._verdict = ("completed", None)
        state, reason = self._verdict or ("completed", _GAVE_WAY)
        cut_off = state == "failed" and (may_pass or bool(health.unsafe))
        if run.has_result or not (state == "failed" and health.fault):
            self._delay = 0.0
        try:
            # The successor first: after a crash between the two, the monitor still goes on.
            # Until it is queued this run counts as running, so that a cancel finds one of them.
            if run.continuous and (cut_off or state != "failed"):
                await self._again(run)
            elif run.continuous and not run.cancelled:
                await self._given_up(run.name, reason)
            elif (state == "failed" and may_pass) or (state == "interrupted" and self._closing):
                await self._again(run)
        finally:
            self.running = self._verdict = None
        if run.cancelled and run.continuous:
            state, reason = "cancelled", None if reason == _GAVE_WAY else reason
        await health.report()
        await run.leave_baths()
        if health.unsafe:
            reasons = filter(None, [reason, warning_of(health.unsafe)])
            await run.enter(state, "; ".join(reasons), level="error")
        else:
            await run.enter(state, reason)

    @asynccontextmanager
    async def _breakable(self) -> AsyncIterator[None]:
        """Ends quietly at `_break_off`. A timeout is asyncio's way to cancel one block alone."""
        try:
            async with asyncio.timeout(None) as scope:
                self._scope = scope
                yield
        except TimeoutError:
            if not scope.expired():
                raise
        finally:
            self._scope = None

    def _break_off(self) -> None:
        scope, self._scope = self._scope, None
        if scope:
            scope.reschedule(asyncio.get_running_loop().time())
