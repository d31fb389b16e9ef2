"""Enters certificates in the store, and publishes them. Only the store's one writer calls this."""

import sqlite3
from collections.abc import Sequence
from functools import partial

from pydantic import BaseModel, ConfigDict

from ohmd.calibrations.issued import standing
from ohmd.errors import InputError
from ohmd.messages import Event, Issued
from ohmd.store import statements
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader


class NewFile(BaseModel):
    """A new certificate, or a file in a further format for one that is issued."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", defer_build=True)

    certificate: IssuedCertificate
    format: str
    content: bytes


async def issue(journal: Journal, files: Sequence[NewFile]) -> str:
    """Issue all of these files, or none."""

    def enter(database: sqlite3.Connection, _: Event) -> None:
        for file in files:
            statements.insert_certificate(database, file.certificate, file.format, file.content)

    for file in files:
        await journal.store.read(partial(_check, file))
    text = "issued " + ", ".join(f"{file.certificate.number} ({file.format})" for file in files)
    await journal.event("certificate-issued", text, "info", enter)
    await announce(journal)
    return text


async def announce(journal: Journal) -> None:
    """Publish the files that have no message yet. A crash or an earlier version may leave some."""
    for file, message in await journal.store.read(partial(_unannounced, journal)):
        await journal.store.append(message, partial(statements.mark_announced, file=file))


def _check(file: NewFile, store: Reader) -> None:
    queries, certificate = store.calibrations, file.certificate
    used = queries.certificate(certificate.number)
    if used == certificate:
        if queries.content(used.number, file.format) is not None:
            raise InputError(f"{used.number} has just been issued by someone else; try again")
        return
    if used:
        raise InputError(
            f"the number {used.number} was used for a certificate of order {used.order}, "
            "and a number is never used twice"
        )
    names = {item.name for item in certificate.rests_on}
    for other in standing(queries.certificates(certificate.order)):
        if other.number not in certificate.replaces and names & {i.name for i in other.rests_on}:
            raise InputError(f"{other.number} has just been issued by someone else; try again")
    for item in certificate.rests_on:
        newest = queries.ending_in(item.run, item.name)
        if newest is None or newest.seq != item.seq:
            raise InputError(f"the calibration of {item.serial} has just changed; try again")


def _unannounced(journal: Journal, store: Reader) -> list[tuple[int, Issued]]:
    found = []
    for file in store.calibrations.unannounced_files():
        certificate = store.calibrations.certificate(file.number)
        assert certificate
        message = Issued(
            **journal.stamp(),
            **journal.signature(),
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
