"""Publishes the certificates that `ohmd report` has entered in the store."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ohmd.messages import Issued
from ohmd.store import statements
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader

_LOOK_EVERY = 3.0


async def keep_announcing(journal: Journal, has_methods: Callable[[], bool]) -> None:
    with suppress(StoreError):  # a store error already stops the daemon
        while True:
            if has_methods():
                await announce(journal)
            await asyncio.sleep(_LOOK_EVERY)


async def announce(journal: Journal) -> None:
    for file, message in await journal.store.read(partial(_unannounced, journal)):
        await journal.store.append(message, partial(statements.mark_announced, file=file))


def _unannounced(journal: Journal, store: Reader) -> list[tuple[int, Issued]]:
    found = []
    for file in store.calibrations.unannounced_files():
        certificate = store.calibrations.certificate(file.number)
        assert certificate
        message = Issued(
            **journal.stamp(),
            seq=0,
            number=file.number,
            order=certificate.order,
            issued=certificate.details["issued"],
            replaces=certificate.replaces,
            rests_on=certificate.rests_on,
            format=file.format,
            sha256=file.sha256,
        )
        found.append((file.id, message))
    return found
