"""The one store that this server can read, and which station it belongs to."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Status
from ohmd.station.model import Station
from ohmd.store.reader import Reader, read_store

_ADVICE = "Run ohmd web on that station's computer, with --station FILE or --data DIR."


@dataclass
class Archive:
    folder: Path | None = None
    # The station file as it is now, to warn of a result that today's data would change.
    todays_station: Callable[[Reader], Station | None] = lambda _: None
    only: str | None = None  # no other station may be shown
    # With no daemon, nothing can check that a login may send commands.
    may_write_alone: bool = True
    _owner: tuple[str, bool] | None = None

    async def owner(self) -> tuple[str, bool] | None:
        """The station's name, and whether it is simulated. The store may not exist yet."""
        if self._owner is None and self.folder:
            with suppress(OhmdError):  # `open` tells the cause where it matters
                self._owner = await asyncio.to_thread(_owner_of, self.folder)
        return self._owner if self._owner and self.only in (None, self._owner[0]) else None

    @contextmanager
    def open(self, station: str, status: Status | None) -> Iterator[Reader]:
        """Raises InputError rather than show another store's results under this name."""
        if self.folder is None or self.only not in (None, station):
            raise InputError(f"This server was given no store of {station}. {_ADVICE}")
        with read_store(self.folder) as store:
            name, simulated = store.station()
            if name != station:
                raise InputError(f"This server has the store of {name} only. {_ADVICE}")
            if status and status.state == "online" and not _is_in_use(store, simulated, status):
                raise InputError(
                    f"The store in {self.folder} is not the one that {station} is using. {_ADVICE}"
                )
            yield store

    def folder_of(self, station: str, status: Status | None) -> Path:
        """Return the folder for a change, once its store has proved to be that station's."""
        with self.open(station, status):
            assert self.folder
            return self.folder


def _owner_of(folder: Path) -> tuple[str, bool]:
    with read_store(folder) as store:
        return store.station()


def _is_in_use(store: Reader, simulated: bool, status: Status) -> bool:
    """A copy has the same id, but lacks what the daemon has stored since."""
    has_its_id = status.store is None or store.last_store_id() in (None, status.store)
    return simulated == status.simulated and has_its_id and store.last_seq() >= status.last_seq
