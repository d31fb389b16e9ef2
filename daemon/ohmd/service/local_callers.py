"""Answers the commands of this computer's users, and knows who has sent each command."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from pydantic import ValidationError

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Command, Person
from ohmd.mqtt.requests import Request
from ohmd.service.actions import Actions
from ohmd.service.store_commands import Envelope
from ohmd.store.local_socket import Caller, Outcome, fingerprint, listening

_MOST_VOUCHERS = 200


class LocalCallers:
    """The socket knows a user, and the broker knows a login. Before a request goes over one of the
    two, its sender can vouch for it over the other, by its fingerprint."""

    def __init__(self, data: Path, actions: Actions) -> None:
        self._data = data
        self._actions = actions
        self._vouchers: dict[str, Person] = {}

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        async with (
            listening("store", [self._data], self._change_store),
            listening("sender", [self._data], self._note_sender),
        ):
            yield

    def sender_of(self, request: Request, command: Command) -> Person:
        """Return who sent this command through the broker."""
        user = self._vouchers.pop(fingerprint(request.payload), None)
        if request.login:
            return Person(name=request.login, verified=True)
        return user or Person(name=command.by or Person.UNKNOWN, verified=False)

    def vouch(self, request_fingerprint: str, person: Person) -> None:
        self._vouchers[request_fingerprint] = person
        if len(self._vouchers) > _MOST_VOUCHERS:
            del self._vouchers[next(iter(self._vouchers))]

    async def _note_sender(self, caller: Caller) -> Outcome:
        person = await self._admit(caller)
        self.vouch((await caller.request())[:64].decode("ascii", "replace"), person)
        return Outcome(0, person.name)

    async def _change_store(self, caller: Caller) -> Outcome:
        person, request = await self._admit(caller), await caller.request()
        try:
            envelope = Envelope.model_validate_json(request)
        except ValidationError:
            raise InputError(
                "the daemon does not understand this command; restart it after an upgrade"
            ) from None
        if envelope.nonce:
            if (visitor := self._vouchers.pop(fingerprint(request), None)) is None:
                raise OhmdError(f"the daemon on {self._data} is not the one on your broker")
            person = visitor
        return Outcome(0, await self._actions.change_store(envelope.body, person))

    async def _admit(self, caller: Caller) -> Person:
        person = await caller.person()
        if not (caller.runs_the_daemon or caller.is_in_group_of(self._data)):
            raise OhmdError(
                f"{person.name} is not in the group of {self._data}, so may not do this"
            )
        return person
