"""Changes a store through its daemon, or under the store's lock if no daemon runs.

Nothing else writes to a store beside the daemon. Two writers can lose commits, and the user who
asks often has no right to write there.
"""

import asyncio
import os
import secrets
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Person
from ohmd.service.store_commands import AnyStoreCommand, Envelope
from ohmd.station.model import Station
from ohmd.store.database import FILE_NAME
from ohmd.store.identity import Identity
from ohmd.store.journal import Journal
from ohmd.store.local_socket import Line, fingerprint, line_to, this_user
from ohmd.store.lock import LockedError, can_lock, locked
from ohmd.store.reader import read_store
from ohmd.store.writer import Store
from ohmd_drivers.clock import SystemClock

# Another command may hold the lock for a moment, or a daemon may be starting.
_ATTEMPTS, _BETWEEN_ATTEMPTS = 100, 0.1


@dataclass(frozen=True)
class Visitor:
    """Someone who is known by a login on the broker, and not as the user of this process."""

    # Send a ping with this id through the broker. The daemon then knows who sends the command.
    vouch: Callable[[str], Awaitable[object]]
    # Who it is if no daemon runs. With None, nothing is done then.
    without_daemon: Person | None


async def change_store(
    data: Path,
    command: AnyStoreCommand,
    station: Station | None = None,
    visitor: Visitor | None = None,
) -> str:
    """Carry the command out, and return its answer. A daemon uses its own `station`."""
    for _ in range(_ATTEMPTS):
        with line_to("store", data) as line:
            if line:
                return await _ask_daemon(line, command, visitor)
        person = visitor.without_daemon if visitor else this_user()
        if person is None:
            raise OhmdError(f"no daemon is running on {data}, so nothing can check your login")
        with ExitStack() as stack:
            try:
                if can_lock() and data.is_dir():
                    stack.enter_context(locked(data))
            except LockedError:
                await asyncio.sleep(_BETWEEN_ATTEMPTS)
                continue
            return await _do_it_here(data, command, station, person)
    raise OhmdError(
        f"another ohmd holds the store in {data}, and does not answer; nothing was changed. "
        "Wait for it to end. If it is a daemon of an earlier version, restart it"
    )


async def _ask_daemon(line: Line, command: AnyStoreCommand, visitor: Visitor | None) -> str:
    nonce = secrets.token_hex(16) if visitor else None
    request = Envelope(body=command, nonce=nonce).model_dump_json().encode()
    if visitor:
        await visitor.vouch(fingerprint(request))
    return (await line.ask(request)).unwrap()


async def _do_it_here(
    data: Path, command: AnyStoreCommand, station: Station | None, person: Person
) -> str:
    with read_store(data) as reader:
        name, simulated = reader.station()
        if not (os.access(data, os.W_OK) and os.access(data / FILE_NAME, os.W_OK)):
            raise OhmdError(
                f"no daemon is running on {data}, and {this_user().name} may not write there; "
                "nothing was changed. Start the daemon, which then does this for you"
            )
        # These are checked before the store is opened, which would give a copy a new id.
        if reader.is_backup() and not Identity.noted_in(data):
            raise InputError(f"{data} holds a backup; use the station's own store")
        if command.needs_the_register:
            Identity.of(data / FILE_NAME, reader).require_may_issue(data)
    async with Store.open(data, name, simulated) as store:
        journal = Journal(store, SystemClock(), name, simulated)
        return await command.carry_out(journal.acting_for(person), station)
