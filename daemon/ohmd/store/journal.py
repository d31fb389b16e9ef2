"""Stamps what happens, stores it, and tells the log and the status about it."""

import asyncio
import copy
import logging
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Self, TypedDict

from ohmd.messages import BathVisit, ChangedKey, Event, Level, Person, RunState
from ohmd.store import statements
from ohmd.store.database import StoreError
from ohmd.store.writer import Store
from ohmd_drivers.clock import Clock

log = logging.getLogger(__name__)
_RUN_LEVELS: dict[RunState, Level] = {"failed": "error", "interrupted": "warning"}


class Stamp(TypedDict):
    station: str
    time: datetime
    simulated: bool
    store: str


class Signature(TypedDict):
    by: str | None
    by_verified: bool | None


class Journal:
    def __init__(self, store: Store, clock: Clock, station: str, simulated: bool) -> None:
        self.store = store
        self.changed = asyncio.Event()
        self.alarms: dict[str, str] = {}
        self.person: Person | None = None
        self._clock = clock
        self._station = station
        self._simulated = simulated

    def acting_for(self, person: Person | None) -> Self:
        """Return a journal of the same store, whose events and revisions name this person."""
        journal = copy.copy(self)
        journal.person = person
        return journal

    def signature(self) -> Signature:
        if self.person is None:
            return Signature(by=None, by_verified=None)
        return Signature(by=self.person.name, by_verified=self.person.verified)

    def stamp(self) -> Stamp:
        return Stamp(
            station=self._station,
            time=self._clock.now(),
            simulated=self._simulated,
            store=self.store.id,
        )

    def event(
        self,
        event: str,
        text: str,
        level: Level = "info",
        *along: Callable[[sqlite3.Connection, Event], None],
        instrument: str | None = None,
        job: str | None = None,
        run: int | None = None,
        certificate: str | None = None,
        changes: list[ChangedKey] | None = None,
        visit: BathVisit | None = None,
    ) -> asyncio.Future[Event]:
        """Queues the event for the store at once, whether or not the caller awaits the commit."""
        whose = f" (by {self.person.name})" if self.person else ""
        # Logged first: the log must have it even if the store has failed.
        log.log(logging.getLevelNamesMapping()[level.upper()], "%s%s", text, whose)
        self.changed.set()
        message = Event(
            **self.stamp(),
            **self.signature(),
            seq=0,
            event=event,
            level=level,
            text=text,
            instrument=instrument,
            job=job,
            run=run,
            certificate=certificate,
            changes=changes,
            visit=visit,
        )
        return self.store.append(message, *along)

    async def run_event(
        self,
        run: int,
        job: str,
        procedure: str,
        state: RunState,
        reason: str | None = None,
        snapshot: str | None = None,
        level: Level | None = None,
        also: Callable[[sqlite3.Connection, Event], None] | None = None,
    ) -> Event:
        def along(database: sqlite3.Connection, event: Event) -> None:
            statements.change_run(database, event, procedure, state, reason)
            if snapshot is not None:
                statements.insert_snapshot(database, event, snapshot)
            if also:
                also(database, event)

        text = f"run {run} ({job}) {state}" + (f": {reason}" if reason else "")
        level = level or _RUN_LEVELS.get(state, "info")
        return await self.event(f"run-{state}", text, level, along, job=job, run=run)

    async def alarm(
        self, kind: str, fault: str | None, recovery: str, instrument: str | None = None
    ) -> None:
        """One event when a fault begins, and one when it ends. Meanwhile the status shows it."""
        key = f"{kind} {instrument}"
        before = self.alarms.pop(key, None)
        if fault:
            self.alarms[key] = fault
        with suppress(StoreError):  # a store error already stops the daemon
            if fault and not before:
                await self.event(f"{kind}-fault", fault, "error", instrument=instrument)
            elif before and not fault:
                await self.event(f"{kind}-recovered", recovery, instrument=instrument)
