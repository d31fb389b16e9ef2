"""Lets a command add messages to a store while no daemon runs."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path

from ohmd.errors import OhmdError
from ohmd.store.journal import Journal
from ohmd.store.lock import locked
from ohmd.store.reader import read_store
from ohmd.store.writer import Store
from ohmd_drivers.clock import SystemClock


@asynccontextmanager
async def own_journal(data: Path) -> AsyncIterator[Journal | None]:
    """Give None if a daemon holds the store. It is the only writer then, and must be asked."""
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(data))
        except OhmdError:
            yield None
            return
        with read_store(data) as reader:
            name, simulated = reader.station()
        async with Store.open(data, name, simulated) as store:
            yield Journal(store, SystemClock(), name, simulated)
