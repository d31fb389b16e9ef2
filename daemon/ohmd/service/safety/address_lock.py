"""Only one ohmd on a computer may drive the instrument at an address.

A lock is a name in Linux's abstract socket namespace. It needs no writable folder, holds between
users and inside a systemd sandbox, and is dropped by the kernel when its holder dies.
"""

import errno
import os
import socket
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress

from ohmd.errors import OhmdError
from ohmd.station.instruments import InstrumentEntry
from ohmd.store.local_socket import abstract_name

IN_USE = "another ohmd on this computer is using"
_LONGEST_LOOKUP = 1.0


def address_of(entry: InstrumentEntry) -> str | None:
    """An adapter has one owner, so its address stands for every instrument behind it."""
    return getattr(entry.settings, "prologix", None) or entry.resource


@contextmanager
def locked_addresses(entries: Mapping[str, InstrumentEntry]) -> Iterator[None]:
    """Locks all of these instruments, or raises."""
    with locking(filter(None, map(address_of, entries.values()))) as in_use:
        if in_use:
            names = [name for name, entry in entries.items() if address_of(entry) in in_use]
            listed = ", ".join(f"{name} ({address_of(entries[name])})" for name in names)
            raise OhmdError(f"{IN_USE} {listed}; stop that one first")
        yield


@contextmanager
def locking(addresses: Iterable[str]) -> Iterator[set[str]]:
    """Locks those that are free, and gives those that are not."""
    with ExitStack() as stack:
        in_use, held = set[str](), set[str]()
        for address in addresses if sys.platform == "linux" else ():
            for spelling in _spellings(address) - held:
                lock = stack.enter_context(socket.socket(socket.AF_UNIX))
                try:
                    lock.bind(abstract_name("instrument", spelling))
                    held.add(spelling)
                except OSError as error:
                    if error.errno != errno.EADDRINUSE:
                        raise
                    in_use.add(address)
        yield in_use


def _spellings(address: str) -> set[str]:
    """Two files may name one device by a link and its target, or one host by name and number."""
    if address.startswith(("/", "ASRL/")):
        path = address.removeprefix("ASRL").removesuffix("::INSTR")
        return {path, os.path.realpath(path)}
    if address.startswith("TCPIP"):
        _, host, *rest = address.lower().split("::")
        return {"::".join([one, *rest]) for one in (host, *_numbers_of(host))}
    return {address.lower()}


def _numbers_of(host: str) -> list[str]:
    """A name server that is away must not delay the switching off of other instruments."""
    found: list[str] = []

    def look_up() -> None:
        with suppress(OSError, UnicodeError):
            found.append(socket.gethostbyname(host))

    thread = threading.Thread(target=look_up, daemon=True)
    thread.start()
    thread.join(_LONGEST_LOOKUP)
    return list(found)
