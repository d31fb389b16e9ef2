"""What arrives for a station from outside. None of it is trusted."""

import asyncio
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from ohmd.errors import InputError
from ohmd.messages import Command, RequestId

ModelT = TypeVar("ModelT", bound=BaseModel)
NO_ID = "no-id"
# A retained command would switch a current on at every reconnection.
RETAINED = "a retained request is never obeyed"
LARGEST_PAYLOAD = 4096
LARGEST_ORDER = 250_000
_BOOKS_AN_ORDER = re.compile(rb'"command"\s*:\s*"calibrate"')
_MOST_WAITING = 100
_MOST_AHEAD_OF_A_CANCEL = 10
_IDS = TypeAdapter[str](RequestId)


@dataclass(frozen=True)
class Request:
    topic: Literal["command", "resend"]
    payload: bytes
    refusal: str | None = None  # already known from how it arrived
    login: str | None = None  # of its sender, if the broker vouches for that

    def __post_init__(self) -> None:
        # It may wait in a queue. One byte too many is enough to know that it is too large.
        object.__setattr__(self, "payload", self.payload[: self._largest + 1])

    @property
    def _largest(self) -> int:
        is_order = _BOOKS_AN_ORDER.search(self.payload, 0, LARGEST_ORDER)
        return LARGEST_ORDER if is_order else LARGEST_PAYLOAD

    @property
    def id(self) -> str:
        """Where the reply goes, found even in a payload that is otherwise of no use."""
        try:
            return _IDS.validate_python(json.loads(self.payload)["id"])
        except (ValueError, TypeError, KeyError, RecursionError):
            match = re.search(rb'"id"\s*:\s*"([A-Za-z0-9_-]{1,64})"', self.payload)
            return match[1].decode() if match else NO_ID

    @property
    def command(self) -> Command | None:
        with suppress(InputError):
            return self.parse(Command) if self.topic == "command" else None
        return None

    def parse(self, model: type[ModelT]) -> ModelT:
        if self.refusal:
            raise InputError(self.refusal)
        if len(self.payload) > self._largest:
            raise InputError(f"it is larger than {self._largest} bytes")
        try:
            return model.model_validate_json(self.payload)
        except ValidationError as invalid:
            # Keys come from the sender, and end up in logs: ascii() keeps them to one line.
            reasons = (
                f"{ascii('.'.join(map(str, one['loc']))[:40])[1:-1] or 'payload'}: {one['msg']}"
                for one in invalid.errors()[:3]
            )
            raise InputError(f"it is malformed. {'; '.join(reasons)}") from None


class Inbox:
    """A queue for each kind of request, so that no flood of another kind crowds out a cancel.

    Commands are obeyed in the order in which they came. Only in a flood does a cancel go ahead.
    """

    def __init__(self) -> None:
        kinds = ("cancel", "command", "resend", "refused")
        self.queues = {kind: asyncio.Queue[Request](_MOST_WAITING) for kind in kinds}
        self.dropped = 0

    def put(self, request: Request) -> None:
        kind: str = request.topic
        if request.refusal:
            kind = "refused"
        elif self._is_flooded() and (command := request.command) and command.command == "cancel":
            kind = "cancel"
            self._drop_commands_for(command.job)
        try:
            self.queues[kind].put_nowait(request)
        except asyncio.QueueFull:  # a flood gets no replies, and takes no memory
            self.dropped += 1

    def _is_flooded(self) -> bool:
        return self.queues["command"].qsize() >= _MOST_AHEAD_OF_A_CANCEL

    def _drop_commands_for(self, job: str | None) -> None:
        """Drops a job's queued commands, which would otherwise start it after the cancel that was
        sent to stop it. The cancel of an order names no job, and drops the queued bookings."""
        queue = self.queues["command"]
        for request in [queue.get_nowait() for _ in range(queue.qsize())]:
            if (command := request.command) and (command.job == job if job else command.text):
                self.dropped += 1
            else:
                queue.put_nowait(request)
