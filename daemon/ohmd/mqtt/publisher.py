"""The daemon's connection to its broker. Measuring never waits for it."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Literal, Protocol

import aiomqtt
from paho.mqtt.subscribeoptions import SubscribeOptions
from pydantic import ValidationError

from ohmd.errors import InputError
from ohmd.messages import Description, Reply, Resend, Status
from ohmd.mqtt.connection import BrokerConnection, RefusedError, TooLargeError
from ohmd.mqtt.endpoint import Endpoint
from ohmd.mqtt.outbox import Outbox
from ohmd.mqtt.requests import RETAINED, Inbox, Request
from ohmd.mqtt.size_limit import SizeLimit
from ohmd.store.database import StoreError
from ohmd.store.writer import Store

log = logging.getLogger(__name__)
STATUS_HEARTBEAT = 5.0
_STATUS_SPACING = 0.2
_FIRST_RETRY, _LONGEST_RETRY = 0.25, 10.0
_MOST_WAITING = 100


class PublishedStation(Protocol):
    """The station, as its publisher sees it."""

    changed: asyncio.Event

    def status(self, *, online: bool) -> Status: ...

    def description(self) -> Description: ...

    async def answer(
        self, request: Request, resend: Callable[[Resend], Awaitable[int]]
    ) -> Reply: ...

    async def note_status(self, status: Status) -> None:
        """Takes a status that came back from the broker. It may be another daemon's."""

    async def note_dropped(self, count: int) -> None: ...

    async def note_broker(self, failure: str | None) -> None: ...

    async def note_refusal(self, refusal: str | None) -> None: ...


class Publisher:
    def __init__(
        self,
        endpoint: Endpoint,
        store: Store,
        station: PublishedStation,
        inbox: Inbox,
        *,
        mqtt5: bool,
        trusts_logins: bool = False,
    ) -> None:
        self._endpoint = endpoint
        self._station = station
        self._inbox = inbox
        self._mqtt5 = mqtt5
        self._request_topics = ["command", "resend", *(["command/+"] if trusts_logins else [])]
        self._outbox = Outbox(endpoint, store, partial(self._note_refusal, "outbox"))
        self._refusals: dict[str, str | None] = {"outbox": None}
        self._size_limit = SizeLimit()
        self._finishing = asyncio.Event()
        self._delay = _FIRST_RETRY

    async def run(self) -> None:
        """Returns after `finish`, once all is sent or the broker is found to be away."""
        while True:
            was_finishing = self._finishing.is_set()
            failure = await self._session()
            if failure is None or was_finishing:
                return
            if not self._size_limit.note_drop():  # that is a refusal, and has its own alarm
                await self._station.note_broker(f"{self._endpoint.broker}: {failure}")
            await _wait(self._finishing.wait, self._delay * random.uniform(0.5, 1))
            self._delay = min(2 * self._delay, _LONGEST_RETRY)

    def finish(self, within: float) -> None:
        self._finishing.set()
        self._outbox.finish(within)

    async def _session(self) -> BaseException | None:
        """One connection, from its start to its end. Gives what broke it."""
        offline = self._station.status(online=False)
        will = aiomqtt.Will(self._endpoint.topic("status"), offline.model_dump_json(), 1, True)
        failure = None
        try:
            # One identifier for the daemon's life: a new connection then ends a stale one.
            client = self._endpoint.client(
                will=will,
                identifier=f"ohmd{offline.instance}",
                mqtt5=self._mqtt5,
                most_queued=_MOST_WAITING,
            )
            client.size_limit = self._size_limit
            async with client:
                await self._subscribe(client)
                self._delay = _FIRST_RETRY
                log.info("publishing %s on %s", self._endpoint.topic("#"), self._endpoint.broker)
                await self._station.note_broker(None)
                await self._serve(client)
                await self._send_status(client, online=False)  # a clean end fires no will
        except* (aiomqtt.MqttError, InputError) as errors:  # or a secret's file has gone
            failure = errors.exceptions[0]
        return failure

    async def _subscribe(self, client: BrokerConnection) -> None:
        # MQTT 5 can show that a message was retained even when it arrives live.
        options = SubscribeOptions(qos=1, retainAsPublished=True) if self._mqtt5 else None
        client.intercept = self._take_request
        for name in self._request_topics:
            await client.subscribe(self._endpoint.topic(name), 0 if options else 1, options)
        await client.subscribe(self._endpoint.topic("status"))

    async def _serve(self, client: BrokerConnection) -> None:
        async with asyncio.TaskGroup() as group:
            sidelines = [
                group.create_task(self._send_statuses(client)),
                group.create_task(self._listen(client)),
                *(group.create_task(self._answer(client, q)) for q in self._inbox.queues.values()),
            ]
            # A store error stops the daemon, and the offline status says why.
            with suppress(StoreError):
                await self._outbox.drain(client)
            await self._finishing.wait()
            for task in sidelines:
                task.cancel()

    async def _send_statuses(self, client: BrokerConnection) -> None:
        described = None
        while True:
            self._station.changed.clear()
            description = self._station.description()
            if description is not described or self._refusals.get("description"):
                described = description
                await self._retain(client, "description", description)
            await self._send_status(client, online=True)
            await asyncio.sleep(_STATUS_SPACING)
            await _wait(self._station.changed.wait, STATUS_HEARTBEAT - _STATUS_SPACING)

    async def _send_status(self, client: BrokerConnection, *, online: bool) -> None:
        await self._retain(client, "status", self._station.status(online=online))

    async def _retain(
        self, client: BrokerConnection, topic: str, message: Status | Description
    ) -> None:
        refusal = None
        try:
            await client.send(self._endpoint.topic(topic), message.model_dump_json(), retain=True)
        except TooLargeError as error:
            refusal = str(error)
        except RefusedError:
            pass  # the outbox reports a broker that refuses this station
        await self._note_refusal(topic, refusal)

    async def _note_refusal(self, source: str, refusal: str | None) -> None:
        """The alarm stands for as long as any source has a refusal."""
        if refusal != self._refusals.get(source):
            self._refusals[source] = refusal
            await self._station.note_refusal(next(filter(None, self._refusals.values()), None))

    async def _listen(self, client: BrokerConnection) -> None:
        # Iterating is also what notices a dropped connection.
        async for message in client.messages:
            if not message.retain:
                with suppress(ValidationError):
                    await self._station.note_status(Status.model_validate_json(message.payload))

    def _take_request(self, topic: str, payload: bytes, retained: bool) -> bool:
        below, _, login = topic.removeprefix(self._endpoint.topic("")).partition("/")
        if below == "status":
            return False
        if payload:  # an empty one clears a retained one
            kind: Literal["command", "resend"] = "command" if below == "command" else "resend"
            self._inbox.put(Request(kind, payload, RETAINED if retained else None, login or None))
        return True

    async def _answer(self, client: BrokerConnection, queue: asyncio.Queue[Request]) -> None:
        while True:
            if queue.empty() and self._inbox.dropped:
                dropped, self._inbox.dropped = self._inbox.dropped, 0
                await self._station.note_dropped(dropped)
            request = await queue.get()
            answering = self._station.answer(request, partial(self._outbox.resend, client))
            # A dropped connection must not leave a command half obeyed.
            reply = await (asyncio.shield(answering) if request.topic == "command" else answering)
            with suppress(RefusedError):
                await client.send(
                    self._endpoint.topic(f"reply/{reply.id}"), reply.model_dump_json()
                )


async def _wait(until: Callable[[], Awaitable[object]], at_most: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(at_most):
            await until()
