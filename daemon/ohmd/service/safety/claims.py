"""Which meter may have a current in which artefacts, and through which scanner.

One station file gives each of them to one meter. A reload or a restart can hand them to another,
which must leave them alone until the first is confirmed off. The claims are noted in the data
folder, so that this also holds after a crash.
"""

import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from ohmd.errors import OhmdError
from ohmd.names import is_name
from ohmd.store.notes import remove_note, write_note
from ohmd_drivers.clock import Clock
from ohmd_drivers.errors import InstrumentError

_FILE_NAME = "claims.json"
_LOOK_AGAIN = 0.25


class Claims:
    def __init__(self, data: Path | None = None) -> None:
        """Without a data folder, the claims are not written to disk."""
        self._note = data and data / _FILE_NAME
        self._held: dict[str, set[str]] = {}
        self._stuck = set[str]()  # the holders that could not be switched off

    def take_over(
        self, present: Collection[str], unsafe: Collection[str], earlier: Collection[str]
    ) -> None:
        """Keeps the last daemon's claims for the meters that are not confirmed off.

        `unsafe` are among the `present` ones of today's station file; `earlier` were in another.
        """
        noted: dict[str, set[str]] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            content = json.loads(self._note.read_bytes()) if self._note else {}
            noted = {holder: set(things) for holder, things in content.items()}
        for name in earlier:
            self._held[_earlier(name)] = noted.pop(name, set()) | noted.get(_earlier(name), set())
        # A meter that has been renamed since is not found by its name, so its claims go to all.
        orphans = [held for holder, held in noted.items() if holder not in (*present, *self._held)]
        for name in unsafe:
            self._held[name] = noted.get(name, set()).union(*orphans)
        self._stuck = set(self._held)
        self._save()

    def holders(self, meter: str, things: Iterable[str]) -> dict[str, set[str]]:
        """The others that hold any of these. A bath that is not confirmed idle holds itself."""
        shared = {one: (held | {one}) & set(things) for one, held in self._held.items()}
        return {one: held for one, held in shared.items() if held and one != meter}

    def is_stuck(self, holder: str) -> bool:
        return holder in self._stuck

    async def take(self, meter: str, things: Iterable[str], clock: Clock) -> None:
        """Waits for a meter that is being switched off, and raises for one that cannot be."""
        wanted = set(things)
        while others := self.holders(meter, wanted):
            if stuck := next((one for one in others if one in self._stuck), None):
                # An artefact is also claimed by its serial, which is given if no name is shared.
                names = [thing for thing in others[stuck] if is_name(thing)]
                shared = ", ".join(sorted(names or others[stuck]))
                if stuck in wanted:
                    raise InstrumentError(f"{meter}: it must not use {stuck} until that is idle")
                raise InstrumentError(
                    f"{meter}: it must not use {shared}, where {stuck} may have left its current on"
                )
            await clock.sleep(_LOOK_AGAIN)
        self._held[meter] = self._held.get(meter, set()) | wanted
        self._save()

    def note_stuck(self, meter: str) -> None:
        self._stuck.add(meter)

    def release(self, meter: str) -> None:
        self._stuck.discard(meter)
        if self._held.pop(meter, None) is not None:
            with suppress(OhmdError):  # a claim that stays on disk too long does no harm
                self._save()

    def release_earlier(self, meter: str) -> None:
        self.release(_earlier(meter))

    def _save(self) -> None:
        if self._note and self._held:
            write_note(self._note, json.dumps(self._held, default=sorted))
        elif self._note:
            remove_note(self._note)


def _earlier(meter: str) -> str:
    return f"{meter} of an earlier station file"
