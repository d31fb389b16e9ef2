"""The daemon's life: start safe, serve, and end safe."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from typing import Any

from ohmd.calibrations.approving import put_in_force
from ohmd.calibrations.issuing import announce
from ohmd.errors import OhmdError
from ohmd.messages import Person
from ohmd.mqtt.endpoint import Endpoint
from ohmd.mqtt.publisher import Publisher
from ohmd.mqtt.requests import Inbox
from ohmd.service import check_alarm, dates, systemd
from ohmd.service.bench import Bench, open_bench, raise_if_unsafe
from ohmd.service.command_handler import CommandHandler
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.orders.orders import Orders
from ohmd.service.reload.reloading import reload
from ohmd.service.safety import left_on, restoring
from ohmd.service.safety.address_lock import locked_addresses
from ohmd.service.safety.claims import Claims
from ohmd.service.safety.left_on import LeftOnAlarms, secure_earlier_benches
from ohmd.software import SOFTWARE
from ohmd.station.model import Station
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal
from ohmd.store.local_socket import Outcome
from ohmd.store.lock import locked
from ohmd.store.network_share import share_warning
from ohmd.store.notes import remove_note
from ohmd.store.writer import Store

log = logging.getLogger(__name__)
_BACKLOG_WAIT = 1.0
_OFFLINE_WAIT = 1.0


class Daemon:
    def __init__(
        self,
        bench: Bench,
        endpoint: Endpoint,
        journal: Journal,
        dispatcher: Dispatcher,
        inbox: Inbox,
        earlier: LeftOnAlarms,
    ) -> None:
        self.bench = bench
        self.endpoint = endpoint
        self.journal = journal
        self.dispatcher = dispatcher
        self.orders = Orders(dispatcher, bench, journal)
        self.commands = CommandHandler(dispatcher, self.orders, journal)
        self.ready = asyncio.Event()
        self._earlier = earlier
        mqtt = self.station.mqtt
        mqtt5 = mqtt.broker is not None and mqtt.protocol == "5"
        self._publisher = Publisher(
            endpoint,
            journal.store,
            self.commands,
            inbox,
            mqtt5=mqtt5,
            trusts_logins=mqtt.trust_logins,
        )

    @property
    def station(self) -> Station:
        return self.dispatcher.station

    async def serve(self, stop: asyncio.Event) -> None:
        """Until `stop` is set or the store fails. On return every current is off, or it raises."""
        store = self.journal.store
        publishing = asyncio.create_task(self._publish())
        watchdog = asyncio.create_task(systemd.feed_watchdog(self._stalled))
        retrying = asyncio.create_task(self._earlier.keep_trying(self.bench.clock))
        stopped = asyncio.create_task(stop.wait())
        try:
            if not stop.is_set():
                await self.bench.clock.spawn(self._begin())
            async with self.commands.callers.listening():
                self.ready.set()
                systemd.notify("READY=1")
                endings: list[asyncio.Future[Any]] = [stopped, store.failure, publishing]
                await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        finally:
            systemd.notify("STOPPING=1")
            log.info("stopping")
            self.orders.close()
            await self.dispatcher.close()
            background: list[asyncio.Task[Any]] = [
                retrying,
                *filter(None, [self.commands.actions.recalling]),
            ]
            for one in background:
                one.cancel()
            await asyncio.wait(background)
            with suppress(StoreError):
                await self.journal.event("daemon-stopped", "stopped")
            self.ready.set()
            self._publisher.finish(within=_BACKLOG_WAIT)
            await asyncio.wait([publishing], timeout=_BACKLOG_WAIT + _OFFLINE_WAIT)
            for task in (publishing, watchdog, stopped):
                task.cancel()
            (publisher_error,) = await asyncio.gather(publishing, return_exceptions=True)
        healths = {name: one.health for name, one in self.dispatcher.supervisors.items()}
        raise_if_unsafe({name: one.unsafe for name, one in healths.items() if one.unsafe})
        left_on.forget_in_use(self.station.data)
        if store.failure.done():
            raise store.failure.result()
        if isinstance(publisher_error, Exception):
            raise publisher_error

    async def reload(self, load: Callable[[], Station], by: Person | None = None) -> Outcome:
        await self.ready.wait()
        orders = self.orders
        async with orders.changing:
            try:
                fitted = partial(orders.on_station.refitted, load)
                # A signal does not say who sent it.
                journal = self.journal.acting_for(by or Person(name=Person.UNKNOWN, verified=False))
                outcome = await reload(fitted, self.dispatcher, self.bench, journal)
                await self._look_at_the_store()
                await self.bench.clock.spawn(orders.advance())
                return outcome
            except StoreError as failure:  # the daemon is stopping for that
                return Outcome(1, str(failure))

    async def _look_at_the_store(self) -> None:
        await dates.enter(self.journal.store, self.station)
        await self.dispatcher.take_up_imports()
        await put_in_force(self.journal, self.station)
        await dates.check_clock(self.journal, self.bench.clock.now())
        await check_alarm.report(self.journal, self.station)

    def _stalled(self, allowance: float) -> list[str]:
        supervisors = self.dispatcher.supervisors
        return [name for name, one in supervisors.items() if one.is_stalled(allowance)]

    async def _publish(self) -> None:
        await self.ready.wait()  # no command is taken until the last daemon's runs are taken up
        await self._publisher.run()

    async def _begin(self) -> None:
        kind = "SIMULATED station" if self.station.simulated else "station"
        await self.journal.event("daemon-started", f"{SOFTWARE}, {kind} {self.station.name}")
        if warning := share_warning(self.station.data):
            await self.journal.event("network-share", warning, "warning")
        for supervisor in self.dispatcher.supervisors.values():
            await supervisor.health.report()
            supervisor.wake()
        await self.orders.take_up()
        await announce(self.journal)
        await self._look_at_the_store()
        await restoring.begin(self.journal, self.station.jobs, self.orders.open)
        await self.dispatcher.begin(self.orders.links(), self.orders.dropped_jobs())
        await self.orders.advance()


@asynccontextmanager
async def open_daemon(station: Station) -> AsyncIterator[Daemon]:
    async with AsyncExitStack() as stack:
        # The lock, so as to disturb no running daemon. Then safety, ahead of all that can fail.
        stack.enter_context(locked(station.data))
        leftovers = await secure_earlier_benches(station)
        if not station.simulated:
            try:
                stack.enter_context(locked_addresses(station.instruments))
            except OhmdError:  # what a crash left on in the other instruments must still go off
                in_use = left_on.noted_in_use(station.data) or {}
                await left_on.switch_off(in_use, station.folder / "station.toml", station.data)
                raise
        bench = await stack.enter_async_context(open_bench(station))
        faults = await bench.make_all_safe(leftovers.crashed)
        store = await stack.enter_async_context(
            Store.open(station.data, station.name, station.simulated)
        )
        for one in leftovers.left_on:  # before the only other record of them is replaced
            one.remember()
        claims = Claims(station.data)
        doubted = {name for name, one in bench.instruments.items() if one.off_doubt}
        gone = {one.instrument for one in leftovers.left_on}
        claims.take_over(bench.instruments, {*faults, *doubted}, gone)
        left_on.note_in_use(station.data, station.document)
        for one in leftovers.taken_over:
            remove_note(one.note)
        inbox = Inbox()
        if station.mqtt.broker:
            endpoint = Endpoint.of(station, station.mqtt.broker)
            endpoint.check_files()
        else:
            from ohmd.mqtt.embedded import embedded_broker

            endpoint = await stack.enter_async_context(embedded_broker(station, inbox.put))
        stack.enter_context(endpoint.advertised(station.data))
        if station.simulated:
            bench.go_on_from(station, await store.read(lambda reader: reader.last_time()))
        journal = Journal(store, bench.clock, station.name, station.simulated)
        earlier = LeftOnAlarms(station, leftovers.left_on, journal, claims)
        await earlier.raise_alarms()
        last_run = await store.read(lambda reader: reader.last_run())
        dispatcher = Dispatcher(station, bench, journal, last_run, claims)
        for name, fault in faults.items():
            health = dispatcher.supervisors[name].health
            health.unsafe, health.crashed = fault, name in leftovers.crashed
        yield Daemon(bench, endpoint, journal, dispatcher, inbox, earlier)
