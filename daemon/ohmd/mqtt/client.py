"""A station as its command-line clients see it."""

import asyncio
import uuid
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import aiomqtt
from pydantic import ValidationError

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, Command, Event, OrderState, Reading, Reply, RunResult, Status
from ohmd.mqtt.endpoint import Endpoint
from ohmd.store.local_socket import fingerprint, line_to

Message = OrderState | Reading | RunResult | Event | Status | Reply
_MODELS: dict[str, type[Message]] = {
    "reading": Reading,
    "result": RunResult,
    "calibration": Calibration,
    "order": OrderState,
    "event": Event,
    "status": Status,
    "reply": Reply,
}
_STATUS_WAIT = 3.0
_OTHER_STATIONS_WAIT = 0.3
_REPLY_WAIT = 10.0
_LOCAL_WAIT = 1.0


@dataclass(frozen=True)
class Received:
    message: Message
    payload: str
    retained: bool  # it was published before this client subscribed


class StationClient:
    def __init__(self, endpoint: Endpoint, client: aiomqtt.Client) -> None:
        self.endpoint = endpoint
        self._client = client
        self._set_aside: deque[Received] = deque()
        self._senders: str | None = None  # how the station learns who sends a command

    async def subscribe(self, *topics: str) -> None:
        await self._client.subscribe([(self.endpoint.topic(topic), 1) for topic in topics])

    async def status(self) -> Status:
        """The retained one. With no station named, the broker's only one is taken."""
        await self.subscribe("status")
        found: dict[str, Status] = {}
        with suppress(TimeoutError):
            async with asyncio.timeout(_STATUS_WAIT) as wait:
                while not (found and self.endpoint.station):
                    if isinstance(status := (await self._receive()).message, Status):
                        if not found:
                            wait.reschedule(
                                asyncio.get_running_loop().time() + _OTHER_STATIONS_WAIT
                            )
                        found[status.station] = status
        if not found:
            topic = self.endpoint.topic("status")
            raise OhmdError(
                f"nothing is at {topic} on {self.endpoint.broker}; is a daemon running?"
            )
        online = {name: one for name, one in found.items() if one.state == "online"} or found
        if len(online) > 1:
            raise InputError(f"choose a station with --name: {', '.join(sorted(online))}")
        (status,) = online.values()
        self.endpoint = self.endpoint.model_copy(update={"station": status.station})
        self._senders = status.senders
        return status

    async def online_status(self) -> Status:
        status = await self.status()
        if status.state != "online":
            raise OhmdError(f"the station {status.station} is offline")
        return status

    async def command(
        self,
        command: Literal["measure", "cancel", "confirm", "revise"],
        job: str | None = None,
        *,
        run: int | None = None,
        reason: str | None = None,
        prompt: str | None = None,
        value: str | None = None,
    ) -> int:
        """Gives the run that it acted on. Messages that come before the reply are kept."""
        reply = await self.request(
            command=command, job=job, run=run, reason=reason, prompt=prompt, value=value
        )
        return reply.run or 0

    async def request(self, **keys: Any) -> Reply:
        """Sends a command with these keys, and raises if it is refused."""
        # Once this client has given up, the command must not be obeyed after all.
        expires = datetime.now(UTC) + timedelta(seconds=_REPLY_WAIT)
        by = self.endpoint.by if self._senders else None  # an earlier daemon refuses that key
        try:
            request = Command(**{"id": uuid.uuid4().hex, "expires": expires, "by": by, **keys})
        except ValidationError as invalid:
            error = invalid.errors()[0]
            raise InputError(f"{' '.join(map(str, error['loc']))}: {error['msg']}") from None
        await self.subscribe(f"reply/{request.id}")
        payload = request.model_dump_json().encode()
        await self._say_who_sends(payload)
        await self._client.publish(self._command_topic(), payload, qos=1)
        try:
            async with asyncio.timeout(_REPLY_WAIT):
                while not isinstance(reply := (received := await self._receive()).message, Reply):
                    self._set_aside.append(received)
        except TimeoutError:
            raise OhmdError(
                f"no reply in {_REPLY_WAIT:g} s; may this user send commands on the broker?"
            ) from None
        if not reply.ok:
            raise InputError(reply.error)
        return reply

    def _command_topic(self) -> str:
        login = self.endpoint.username
        is_a_person = login and login != self.endpoint.station and not set(login) & set("/+#")
        by_login = is_a_person and self._senders == "by-login"
        return self.endpoint.topic(f"command/{login}" if by_login else "command")

    async def _say_who_sends(self, payload: bytes) -> None:
        """Let a daemon on this computer see the user. The command goes ahead in any case."""
        if self.endpoint.data:
            with suppress(OhmdError), line_to("sender", self.endpoint.data) as line:
                if line:
                    await line.ask(fingerprint(payload).encode(), within=_LOCAL_WAIT)

    async def next(self, *, within: float | None = None) -> Received:
        try:
            async with asyncio.timeout(within):
                return self._set_aside.popleft() if self._set_aside else await self._receive()
        except TimeoutError:
            raise OhmdError(f"nothing came from {self.endpoint.broker} in {within:g} s") from None

    async def _receive(self) -> Received:
        levels = self.endpoint.topic("").count("/")
        while True:
            raw = await anext(self._client.messages)
            # The broker vouches for the station in the topic, and not for that in the payload.
            station, kind = raw.topic.value.split("/")[levels - 1 : levels + 1]
            model = _MODELS.get(kind)
            with suppress(ValidationError):  # not ours, or a retained one being cleared
                message = model.model_validate_json(raw.payload) if model else None
                if (
                    message
                    and message.station == station
                    and self.endpoint.station in (None, station)
                ):
                    return Received(message, raw.payload.decode(), bool(raw.retain))


@asynccontextmanager
async def connect(endpoint: Endpoint) -> AsyncIterator[StationClient]:
    connected = False
    try:
        async with endpoint.client() as client:
            connected = True
            yield StationClient(endpoint, client)
    except aiomqtt.MqttError as error:
        what = "lost the connection to" if connected else "cannot connect to"
        raise OhmdError(f"{what} the broker {endpoint.broker}: {error}") from None
