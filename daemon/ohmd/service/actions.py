"""What each command does, once the command handler has accepted it."""

import asyncio
from contextlib import suppress

from ohmd.calibrations.closing import close_doubt
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Command
from ohmd.revisions.recall import recall
from ohmd.revisions.revise import leave_out, revise
from ohmd.service import check_alarm
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.orders import Orders
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal


class Actions:
    """There is one method for each command. `Command` has checked that it has its keys."""

    def __init__(self, dispatcher: Dispatcher, orders: Orders, journal: Journal) -> None:
        self.recalling: asyncio.Task[None] | None = None
        self._dispatcher = dispatcher
        self._orders = orders
        self._journal = journal

    async def carry_out(self, command: Command) -> int | None:
        """Carry the command out, and return the run that it acted on, if there is one."""
        action = {
            "measure": self._measure,
            "calibrate": self._calibrate,
            "cancel": self._cancel,
            "confirm": self._confirm,
            "revise": self._revise,
            "leave-out": self._leave_out,
            "recall": self._recall,
            "close-doubt": self._close_doubt,
            "ping": self._ping,
        }[command.command]
        return await action(command)

    async def _measure(self, command: Command) -> int | None:
        return await self._dispatcher.start(command.job or "")

    async def _calibrate(self, command: Command) -> int | None:
        await self._orders.book(command.text or "")
        return None

    async def _cancel(self, command: Command) -> int | None:
        if command.job is None:
            return await self._orders.cancel(command.order or "")
        # The job of an order takes its items with it, and may have no run at this moment.
        if batch := self._dispatcher.station.batch_of(command.job):
            return await self._orders.cancel(batch.order, batch)
        return await self._dispatcher.cancel(command.job)

    async def _confirm(self, command: Command) -> int | None:
        return await self._dispatcher.confirm(command.job or "", command.prompt)

    async def _revise(self, command: Command) -> int | None:
        assert command.run and command.reason
        self._refuse_during_a_recall()
        station = self._dispatcher.station
        await revise(station, self._journal, command.run, command.reason, command.only)
        return command.run

    async def _leave_out(self, command: Command) -> int | None:
        assert command.run and command.reason
        self._refuse_during_a_recall()
        await leave_out(self._journal, command.run, command.reason)
        return command.run

    async def _recall(self, command: Command) -> int | None:
        assert command.reason
        self._refuse_during_a_recall()
        # A recall may take minutes, and a cancel must not wait for it.
        self.recalling = asyncio.create_task(self._finish_recall(command, command.reason))
        return None

    async def _close_doubt(self, command: Command) -> int | None:
        assert command.run and command.reason
        await close_doubt(self._journal, command.run, command.reason)
        await check_alarm.report(self._journal, self._dispatcher.station)
        return command.run

    async def _ping(self, command: Command) -> int | None:
        """Do nothing. The reply alone shows that the sender may send commands."""
        return None

    def _refuse_during_a_recall(self) -> None:
        if self.recalling and not self.recalling.done():
            raise InputError("a recall is still revising results; wait for it to finish")

    async def _finish_recall(self, command: Command, reason: str) -> None:
        station, journal, (name,) = self._dispatcher.station, self._journal, command.only or [""]
        with suppress(StoreError):  # a store error already stops the daemon
            try:
                text = await recall(station, journal, name, reason, command.since)
            except Exception as error:  # even after a bug, whoever waits must be told
                why = str(error) if isinstance(error, OhmdError) else f"internal error: {error!r}"
                await journal.event("recall-failed", f"the recall of {name} failed: {why}", "error")
            else:
                await journal.event("recall-finished", text)
