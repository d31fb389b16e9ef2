"""What each command does, once the command handler has accepted it."""

import asyncio
from contextlib import suppress

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Command, Person
from ohmd.revisions.revise import leave_out, revise
from ohmd.service import check_alarm
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.orders import Orders
from ohmd.service.store_commands import ChangeOfImports, CloseDoubt, Recall, StoreCommand
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal
from ohmd.store.local_socket import Outcome


class Actions:
    """There is one method for each command. `Command` has checked that it has its keys."""

    def __init__(self, dispatcher: Dispatcher, orders: Orders, journal: Journal) -> None:
        self.recalling: asyncio.Task[Outcome] | None = None
        self._changing = asyncio.Lock()  # each store command is checked against the one before
        self._dispatcher = dispatcher
        self._orders = orders
        self._journal = journal

    async def carry_out(self, command: Command, by: Person) -> int | None:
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
        return await action(command, by)

    async def change_store(self, command: StoreCommand, by: Person) -> str:
        """Carry out a command that touches no instrument, and return its answer."""
        journal, station = self._journal.acting_for(by), self._dispatcher.station
        if isinstance(command, Recall):
            return (await asyncio.shield(self._begin_recall(command, by))).unwrap()
        if command.needs_the_register:
            journal.store.require_may_issue()
        async with self._changing:
            # A result may be revised, and its calibration not yet.
            if command.needs_the_register or isinstance(command, ChangeOfImports):
                self._refuse_during_a_recall()
            answer = await command.carry_out(journal, station)
            if isinstance(command, ChangeOfImports):
                await self._dispatcher.take_up_imports()
        if isinstance(command, CloseDoubt):
            await check_alarm.report(self._journal, station)
        return answer

    async def _measure(self, command: Command, by: Person) -> int | None:
        return await self._dispatcher.start(command.job or "", by=by)

    async def _calibrate(self, command: Command, by: Person) -> int | None:
        await self._orders.book(command.text or "", by=by)
        return None

    async def _cancel(self, command: Command, by: Person) -> int | None:
        if command.job is None:
            return await self._orders.cancel(command.order or "", by=by)
        # The job of an order takes its items with it, and may have no run at this moment.
        if batch := self._dispatcher.station.batch_of(command.job):
            return await self._orders.cancel(batch.order, batch, by)
        return await self._dispatcher.cancel(command.job)

    async def _confirm(self, command: Command, by: Person) -> int | None:
        return await self._dispatcher.confirm(command.job or "", command.prompt, by, command.value)

    async def _revise(self, command: Command, by: Person) -> int | None:
        assert command.run and command.reason
        self._refuse_during_a_recall()
        station, journal = self._dispatcher.station, self._journal.acting_for(by)
        await revise(station, journal, command.run, command.reason, command.only)
        return command.run

    async def _leave_out(self, command: Command, by: Person) -> int | None:
        assert command.run and command.reason
        self._refuse_during_a_recall()
        await leave_out(self._journal.acting_for(by), command.run, command.reason)
        return command.run

    async def _recall(self, command: Command, by: Person) -> int | None:
        assert command.only and command.reason
        recall = Recall(name=command.only[0], reason=command.reason, since=command.since)
        self._begin_recall(recall, by)
        return None

    async def _close_doubt(self, command: Command, by: Person) -> int | None:
        assert command.run and command.reason
        await self.change_store(CloseDoubt(run=command.run, reason=command.reason), by)
        return command.run

    async def _ping(self, command: Command, by: Person) -> int | None:
        """Do nothing. The reply alone shows that the sender may send commands."""
        return None

    def _refuse_during_a_recall(self) -> None:
        if self.recalling and not self.recalling.done():
            raise InputError("a recall is still revising results; wait for it to finish")

    def _begin_recall(self, recall: Recall, by: Person) -> asyncio.Task[Outcome]:
        self._refuse_during_a_recall()
        # A recall may take minutes, and a cancel must not wait for it.
        self.recalling = asyncio.create_task(self._finish_recall(recall, by))
        return self.recalling

    async def _finish_recall(self, recall: Recall, by: Person) -> Outcome:
        journal = self._journal.acting_for(by)
        try:
            return Outcome(0, await recall.carry_out(journal, self._dispatcher.station))
        except Exception as error:  # even after a bug, whoever waits must be told
            why = str(error) if isinstance(error, OhmdError) else f"internal error: {error!r}"
        text = f"the recall of {recall.name} failed: {why}"
        with suppress(StoreError):  # a store error already stops the daemon
            await journal.event("recall-failed", text, "error")
        return Outcome(1, text)
