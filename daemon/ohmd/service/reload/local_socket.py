"""How `ohmd reload` asks a daemon on this computer to read its station file, and hears the outcome.

It needs no broker, so it works with commands off. As with SIGHUP, only the daemon's own user and
root may ask. The daemon can be found by its data folder or by its station file.
"""

import asyncio
import json
import os
import socket
import struct
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import ExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ohmd.errors import OhmdError
from ohmd.service.safety.address_lock import abstract_name

_LONGEST_WAIT = 80.0  # a run that has to stop may wait out its instrument's timeouts


class Outcome(NamedTuple):
    status: int  # for `ohmd reload` to exit with
    text: str


@asynccontextmanager
async def listening(
    places: Iterable[Path], reload: Callable[[], Awaitable[Outcome]]
) -> AsyncIterator[None]:
    async def answer(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, asyncio.CancelledError):  # the client has left, or the daemon stops
            try:
                outcome = Outcome(1, "only the user that runs the daemon, or root, may reload it")
                if _user_of(writer.get_extra_info("socket")) in (0, os.geteuid()):
                    outcome = await reload()
                writer.write(json.dumps(outcome).encode())
                await writer.drain()
            finally:
                writer.close()

    with ExitStack() as stack:
        for place in places:
            with suppress(OSError):  # another daemon runs the same file, with other data
                stack.callback((await asyncio.start_unix_server(answer, _name(place))).close)
        yield


def ask_to_reload(places: Iterable[Path]) -> Outcome | None:
    """None if no daemon is at any of these places."""
    for place in places:
        with socket.socket(socket.AF_UNIX) as channel:
            channel.settimeout(_LONGEST_WAIT)
            try:
                channel.connect(_name(place))
                with channel.makefile("rb") as answer:
                    return Outcome(*json.load(answer))
            except ConnectionRefusedError:
                continue
            except (OSError, ValueError):
                raise OhmdError("the daemon did not answer; see its log") from None
    return None


def _name(place: Path) -> str:
    # A station file may be a link that is pointed elsewhere while the daemon runs.
    whole = place.resolve() if place.is_dir() else place.absolute().parent.resolve() / place.name
    return abstract_name("reload", str(whole))


def _user_of(peer: socket.socket) -> int:
    credentials = struct.Struct("iII")
    _, user, _ = credentials.unpack(
        peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, credentials.size)
    )
    return int(user)
