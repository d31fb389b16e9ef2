"""The station as the broker sees it: its status, and its answers to requests."""

import asyncio
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Command, Description, Reply, Resend, Status
from ohmd.mqtt.publisher import STATUS_HEARTBEAT
from ohmd.mqtt.requests import Request
from ohmd.register.due import date_warnings
from ohmd.service.actions import Actions
from ohmd.service.description import describe
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.local_callers import LocalCallers
from ohmd.service.orders.orders import Orders
from ohmd.software import VERSION
from ohmd.store import statements
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal

# Anyone who can reach the broker can earn a refusal, and what is stored stays for ever.
_MOST_REFUSALS_STORED = 200
_HOUR = 3600.0


class CommandHandler:
    def __init__(self, dispatcher: Dispatcher, orders: Orders, journal: Journal) -> None:
        self.changed = journal.changed
        self.actions = Actions(dispatcher, orders, journal)
        self.callers = LocalCallers(dispatcher.station.data, self.actions)
        self._orders = orders
        self._dispatcher = dispatcher
        self._journal = journal
        self._instance = secrets.token_hex(8)
        self._obeying = asyncio.Lock()  # or two copies of one id could both pass for new
        self._rival_seen: float | None = None
        self._refusals = 0
        self._refusals_since = time.monotonic()
        self._described: tuple[object, Description] | None = None

    def status(self, *, online: bool) -> Status:
        station, store = self._dispatcher.station, self._journal.store
        supervisors = self._dispatcher.supervisors if online else {}
        failures = [str(store.failure.result())] if store.failure.done() else []
        stamp = self._journal.stamp()
        return Status(
            **stamp,
            state="online" if online else "offline",
            version=VERSION,
            instance=self._instance,
            last_seq=store.last_seq,
            unpublished=store.last_seq - store.published,
            chain_head=str(store.head),
            alarms=[*failures, *self._journal.alarms.values()],
            notices=[*date_warnings(station.own_things, stamp["time"].date()), *station.conflicts],
            commands=online and station.mqtt.takes_commands,
            senders="by-login" if station.mqtt.trust_logins else "named",
            jobs={name: job.procedure for name, job in station.jobs.items()},
            instruments={
                name: one.health.status(busy=one.running is not None)
                for name, one in supervisors.items()
            },
            runs=[run for one in supervisors.values() for run in one.run_statuses()],
            orders=self._orders.statuses() if online else [],
        )

    def description(self) -> Description:
        """The same object until the station file is reloaded."""
        station = self._dispatcher.station
        if self._described is None or self._described[0] is not station:
            self._described = (station, describe(station, self._journal.stamp()))
        return self._described[1]

    async def note_dropped(self, count: int) -> None:
        await self._note_refused(
            f"{count} requests came too fast to be queued, and were dropped unread"
        )

    async def note_broker(self, failure: str | None) -> None:
        fault = failure and f"no connection to {failure}; messages wait in the store"
        await self._journal.alarm("broker", fault, "the broker is back")

    async def note_refusal(self, refusal: str | None) -> None:
        await self._journal.alarm("publish", refusal, "the broker accepts messages again")

    async def note_status(self, status: Status) -> None:
        now = time.monotonic()
        if status.instance != self._instance:
            self._rival_seen = now if status.state == "online" else None
            if status.state == "offline":
                self.changed.set()  # it has just replaced this daemon's retained status
        elif self._rival_seen is not None and now > self._rival_seen + 3 * STATUS_HEARTBEAT:
            self._rival_seen = None
        fault = f"another daemon publishes as {status.station}; give each station its own name"
        await self._journal.alarm(
            "name", fault if self._rival_seen is not None else None, "the other daemon has gone"
        )

    async def answer(self, request: Request, resend: Callable[[Resend], Awaitable[int]]) -> Reply:
        reply = partial(Reply, id=request.id)
        try:
            if request.topic == "resend":  # it changes nothing, so it is not stored
                count = await resend(request.parse(Resend))
                return reply(**self._journal.stamp(), ok=True, count=count)
            async with self._obeying:
                run = await self._obey(request)
            return reply(**self._journal.stamp(), ok=True, run=run)
        except StoreError as failure:
            return reply(**self._journal.stamp(), ok=False, error=str(failure))
        except OhmdError as refusal:
            await self._note_refused(f"{request.id}: refused. {refusal}")
            return reply(**self._journal.stamp(), ok=False, error=str(refusal))

    async def _note_refused(self, text: str) -> None:
        if (now := time.monotonic()) > self._refusals_since + _HOUR:
            self._refusals, self._refusals_since = 0, now
        self._refusals += 1
        if self._refusals == _MOST_REFUSALS_STORED:
            text += ". For up to an hour, further refusals are answered but not stored"
        if self._refusals <= _MOST_REFUSALS_STORED:
            with suppress(StoreError):
                await self._journal.event("command-refused", text, "warning")

    async def _obey(self, request: Request) -> int | None:
        command = request.parse(Command)
        if not self._dispatcher.station.mqtt.takes_commands:
            raise InputError("commands are off; set commands = true in [mqtt]")
        repeated = await self._journal.store.read(lambda reader: reader.knows_command(command.id))
        subject = command.job or command.run or command.order or command.only or "an order"
        subject = "the station" if command.command == "ping" else subject
        person = self.callers.sender_of(request, command)
        # Logged, and its id spent, before anything is done: a crash cannot make it happen twice.
        await self._journal.acting_for(person).event(
            "command",
            f"{command.id}: {command.command} {subject!a}",
            "info",
            partial(statements.insert_command, identifier=command.id),
        )
        if repeated:
            raise InputError("its id has been used before")
        if command.expires and command.expires < (now := datetime.now(UTC)):
            raise InputError(f"it expired {(now - command.expires).total_seconds():.0f} s ago")
        if self._rival_seen is not None and command.command != "cancel":
            raise InputError("two daemons have this station's name, and both would obey")
        if command.command == "ping":  # its id may be the fingerprint of a local request
            self.callers.vouch(command.id, person)
        return await self.actions.carry_out(command, person)
