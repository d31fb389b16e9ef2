"""Lets a command ask the daemon on this computer, with no broker. The kernel says who is asking.

A socket is a name in Linux's abstract namespace, made from a data folder or a station file. The
caller sends its request and closes its side, and the daemon answers with one `Outcome`.
"""

import asyncio
import hashlib
import json
import os
import socket
import stat
import struct
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Literal, NamedTuple

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Person

# "store" takes the commands that change the store. "sender" hears who sends an MQTT command.
Purpose = Literal["reload", "store", "sender"]
LARGEST_REQUEST = 200 * 2**20
_CHUNK = 2**16
_SO_PEERGROUPS = 59  # Python has no name for it
_ROOM_FOR_GROUPS = 1024  # bytes, which is the most that Python allows


class Outcome(NamedTuple):
    status: int  # for the command to exit with
    text: str

    @classmethod
    def of(cls, error: OhmdError) -> "Outcome":
        return cls(2 if isinstance(error, InputError) else 1, str(error))

    def unwrap(self) -> str:
        """Return the text of a success, and raise that of a failure."""
        if self.status:
            raise (InputError if self.status == 2 else OhmdError)(self.text)
        return self.text


class Caller:
    """The process at the other end of a connection."""

    def __init__(self, reader: asyncio.StreamReader, peer: socket.socket) -> None:
        self._reader = reader
        self._user, self._groups = _credentials(peer)

    @property
    def runs_the_daemon(self) -> bool:
        return self._user in (0, os.geteuid())

    def is_in_group_of(self, folder: Path) -> bool:
        found = folder.stat()
        return found.st_gid in self._groups and bool(found.st_mode & stat.S_IRGRP)

    async def person(self) -> Person:
        # The name may have to come from a directory server.
        return await asyncio.to_thread(_person_with_id, self._user)

    async def request(self) -> bytes:
        whole = bytearray()
        while chunk := await self._reader.read(_CHUNK):
            whole += chunk
            if len(whole) > LARGEST_REQUEST:
                raise InputError("the request is too large; give fewer items at a time")
        return bytes(whole)


def this_user() -> Person:
    if not hasattr(os, "geteuid"):  # on Windows the name comes from the environment
        return Person(name=os.environ.get("USERNAME") or Person.UNKNOWN, verified=False)
    return _person_with_id(os.geteuid())


@asynccontextmanager
async def listening(
    purpose: Purpose, places: Iterable[Path], answer: Callable[[Caller], Awaitable[Outcome]]
) -> AsyncIterator[None]:
    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, asyncio.CancelledError):  # the caller has left, or the daemon stops
            try:
                try:
                    outcome = await answer(Caller(reader, writer.get_extra_info("socket")))
                except OhmdError as error:
                    outcome = Outcome.of(error)
                writer.write(json.dumps(outcome).encode())
                await writer.drain()
            finally:
                writer.close()

    with ExitStack() as stack:
        for place in places:
            with suppress(OSError):  # another daemon runs the same file, with other data
                server = await asyncio.start_unix_server(serve, _name(purpose, place))
                stack.callback(server.close)
        yield


class Line:
    """A connection to a daemon, which is good for one request."""

    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel

    async def ask(self, request: bytes = b"", *, within: float | None = None) -> Outcome:
        loop, answer = asyncio.get_running_loop(), b""
        with suppress(OSError):  # which a timeout is too
            async with asyncio.timeout(within):
                with suppress(BrokenPipeError):  # a refusal does not wait for the whole request
                    await loop.sock_sendall(self._channel, request)
                    self._channel.shutdown(socket.SHUT_WR)
                while chunk := await loop.sock_recv(self._channel, _CHUNK):
                    answer += chunk
        try:
            return Outcome(*json.loads(answer))
        except ValueError:
            raise OhmdError(
                "the daemon did not answer, so this may or may not have been done; see its log"
            ) from None


@contextmanager
def line_to(purpose: Purpose, place: Path) -> Iterator[Line | None]:
    """Give None if no daemon is listening there."""
    if sys.platform != "linux" or not hasattr(socket, "AF_UNIX"):
        yield None
        return
    with socket.socket(socket.AF_UNIX) as channel:
        channel.setblocking(False)
        yield None if channel.connect_ex(_name(purpose, place)) else Line(channel)


def fingerprint(request: bytes) -> str:
    """Return the name by which one channel says who sends this request over the other."""
    return hashlib.sha256(request).hexdigest()


def abstract_name(kind: str, key: str) -> str:
    return f"\0ohmd-{kind}-{hashlib.sha256(os.fsencode(key)).hexdigest()[:32]}"


def _name(purpose: Purpose, place: Path) -> str:
    # A station file may be a link that is pointed elsewhere while the daemon runs.
    whole = place.resolve() if place.is_dir() else place.absolute().parent.resolve() / place.name
    return abstract_name(purpose, str(whole))


def _credentials(peer: socket.socket) -> tuple[int, set[int]]:
    """Return the peer's user and all its groups."""
    layout = struct.Struct("iII")
    _, user, group = layout.unpack(
        peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size)
    )
    groups = {group}
    with suppress(OSError):  # it is in more groups than there is room for
        further = peer.getsockopt(socket.SOL_SOCKET, _SO_PEERGROUPS, _ROOM_FOR_GROUPS)
        groups.update(memoryview(further).cast("I"))
    return user, groups


def _person_with_id(user: int) -> Person:
    import pwd  # Windows has none

    try:
        return Person(name=pwd.getpwuid(user).pw_name, verified=True)
    except KeyError:
        return Person(name=f"uid-{user}", verified=True)
