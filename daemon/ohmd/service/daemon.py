"""The daemon's life: start safe, serve, and end safe."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from ohmd.errors import InputError
from ohmd.mqtt.endpoint import Endpoint
from ohmd.mqtt.publisher import Publisher
from ohmd.mqtt.requests import Inbox
from ohmd.procedures import Procedure
from ohmd.service import last_bench, systemd
from ohmd.service.bench import MAY_BE_ON, Bench, open_bench, raise_if_unsafe
from ohmd.service.configuration import check_reloadable
from ohmd.service.desk import Desk
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.journal import Journal
from ohmd.service.left_on import secure_earlier_benches
from ohmd.service.software import SOFTWARE
from ohmd.station.model import Station
from ohmd.store.database import StoreError
from ohmd.store.lock import locked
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
    ) -> None:
        self.bench = bench
        self.endpoint = endpoint
        self.journal = journal
        self.dispatcher = dispatcher
        self.desk = Desk(dispatcher, journal)
        self.ready = asyncio.Event()
        mqtt = self.station.mqtt
        mqtt5 = mqtt.broker is not None and mqtt.protocol == "5"
        self._publisher = Publisher(endpoint, journal.store, self.desk, inbox, mqtt5=mqtt5)

    @property
    def station(self) -> Station[Procedure]:
        return self.dispatcher.station

    async def serve(self, stop: asyncio.Event) -> None:
        """Until `stop` is set or the store fails. On return every current is off, or it raises."""
        store = self.journal.store
        publishing = asyncio.create_task(self._publish())
        watchdog = asyncio.create_task(systemd.feed_watchdog(self._stalled))
        stopped = asyncio.create_task(stop.wait())
        try:
            if not stop.is_set():
                await self.bench.clock.spawn(self._begin())
            self.ready.set()
            systemd.notify("READY=1")
            endings: list[asyncio.Future[Any]] = [stopped, store.failure, publishing]
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        finally:
            systemd.notify("STOPPING=1")
            log.info("stopping")
            await self.dispatcher.close()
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
        last_bench.forget(self.station.data)
        if store.failure.done():
            raise store.failure.result()
        if isinstance(publisher_error, Exception):
            raise publisher_error

    async def reload(self, load: Callable[[], Station[Procedure]]) -> None:
        await self.ready.wait()
        with suppress(StoreError):
            try:
                station = await asyncio.to_thread(load)
                check_reloadable(self.station, station)
            except InputError as error:
                text = f"the station file stays as it was. {error}"
                await self.journal.event("reload-refused", text, "error")
                return
            running = await self.dispatcher.switch_to(station)
            kept = "".join(f"; {run.name} keeps its old settings until it ends" for run in running)
            await self.journal.event("reloaded", f"the station file was read again{kept}")

    def _stalled(self, allowance: float) -> list[str]:
        supervisors = self.dispatcher.supervisors
        return [name for name, one in supervisors.items() if one.is_stalled(allowance)]

    async def _publish(self) -> None:
        await self.ready.wait()  # no command is taken until the last daemon's runs are taken up
        await self._publisher.run()

    async def _begin(self) -> None:
        kind = "SIMULATED station" if self.station.simulated else "station"
        await self.journal.event("daemon-started", f"{SOFTWARE}, {kind} {self.station.name}")
        for supervisor in self.dispatcher.supervisors.values():
            await supervisor.health.report()
            supervisor.wake()
        await self.dispatcher.begin()


@asynccontextmanager
async def open_daemon(station: Station[Procedure]) -> AsyncIterator[Daemon]:
    async with AsyncExitStack() as stack:
        # The lock, so as to disturb no running daemon. Then safety, ahead of all that can fail.
        stack.enter_context(locked(station.data))
        path = station.folder / "station.toml"
        left_on = await secure_earlier_benches(station.document, path, station.data)
        bench = await stack.enter_async_context(open_bench(station))
        faults = await bench.make_all_safe()
        store = await stack.enter_async_context(
            Store.open(station.data, station.name, station.simulated)
        )
        for one in left_on:  # before the only other record of them is replaced
            one.remember()
        last_bench.note(station.data, station.document)
        inbox = Inbox()
        if station.mqtt.broker:
            endpoint = Endpoint.of(station, station.mqtt.broker)
            endpoint.check_files()
        else:
            from ohmd.mqtt.embedded import embedded_broker

            endpoint = await stack.enter_async_context(embedded_broker(station, inbox.put))
        stack.enter_context(endpoint.advertised(station.data))
        journal = Journal(store, bench.clock, station.name, station.simulated)
        for one in left_on:
            text = f"{MAY_BE_ON} in an instrument of an earlier station file. {one}"
            await journal.event("earlier-bench-fault", text, "error")
        last_run = await store.read(lambda reader: reader.last_run())
        dispatcher = Dispatcher(station, bench, journal, last_run)
        for name, fault in faults.items():
            dispatcher.supervisors[name].health.unsafe = fault
        yield Daemon(bench, endpoint, journal, dispatcher, inbox)
