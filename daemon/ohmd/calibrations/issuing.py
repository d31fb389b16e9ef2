"""Enters certificates in the register, and withdraws them. Only the store's writer calls this."""

import asyncio
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from ohmd.calibrations.approving import check_rules
from ohmd.calibrations.doubts import doubts_about
from ohmd.calibrations.issued import issued_as, require_unused, unreplaced
from ohmd.errors import InputError
from ohmd.messages import CertifiedItem, Event, Issued, RunResult
from ohmd.station.approval import ApprovalRules
from ohmd.store import certificate_records, statements
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader, read_store

# A result can gain these marks without being revised itself.
OUT_OF_CONTROL, OUTDATED_SOURCE = "CHECK STANDARD OUT OF CONTROL", "OUTDATED SOURCE"


class NewFile(BaseModel):
    """A new certificate, or a file in a further format for one that is issued."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", defer_build=True)

    certificate: IssuedCertificate
    format: str
    content: bytes


async def issue(journal: Journal, rules: ApprovalRules, files: Sequence[NewFile]) -> str:
    """Issue all of these files, or none."""

    def enter(database: sqlite3.Connection, _: Event) -> None:
        for file in files:
            record = file.certificate.record.model_copy(update={"issued_by": journal.person})
            certificate = replace(file.certificate, record=record)
            statements.insert_certificate(database, certificate, file.format, file.content)

    numbers = [file.certificate.number for file in files]
    if len({number.casefold() for number in numbers}) < len(numbers):
        raise InputError(f"two of {', '.join(numbers)} are the same number; nothing was issued")
    runs = {item.run for file in files for item in file.certificate.rests_on}
    await asyncio.to_thread(_require_basis, journal.store.folder, runs)
    for file in files:
        await journal.store.read(partial(_check, rules, file))
    text = "issued " + ", ".join(f"{file.certificate.number} ({file.format})" for file in files)
    records = (file.certificate.record for file in files)
    for reason in {record.marks_accepted for record in records if record.marks_accepted}:
        text += f". The marks were accepted: {reason}"
    await announce(journal.acting_for(None))
    await journal.event("certificate-issued", text, "info", enter)
    await announce(journal)
    return text


async def withdraw_certificate(journal: Journal, number: str, reason: str) -> str:
    def standing_number(store: Reader) -> str:
        certificate = issued_as(store, number)
        _require_standing(store, certificate)
        return certificate.number

    assert journal.person
    number = await journal.store.read(standing_number)
    keep = partial(certificate_records.insert_withdrawal, by=journal.person, reason=reason)
    text = f"{number} is withdrawn: {reason}"
    await journal.event("certificate-withdrawn", text, "warning", keep, certificate=number)
    return f"{number} is withdrawn. Its number is never used again. Tell the customer."


async def announce(journal: Journal) -> None:
    """Publish the files that have no message yet, as after a crash, a restore or an upgrade."""
    for file, message in await journal.store.read(partial(_unannounced, journal)):
        await journal.store.append(message, partial(statements.mark_announced, file=file))


def _require_basis(folder: Path, runs: set[int]) -> None:
    """Check the chain on a connection of its own, so that no new reading waits for the hashing."""
    with read_store(folder) as store:
        store.chain.require_basis(runs)


def _check(rules: ApprovalRules, file: NewFile, store: Reader) -> None:
    """Refuse a file that is out of date. Another process rendered it, and may have stalled."""
    queries, certificate = store.calibrations, file.certificate
    known = queries.certificate(certificate.number)
    if known and known.rests_on == certificate.rests_on:
        if known.details != certificate.details or queries.content(known.number, file.format):
            raise InputError(f"{known.number} has just been issued by someone else; try again")
        _require_standing(store, known)
        return
    require_unused(store, certificate.number)
    current = unreplaced(queries.certificates(certificate.order))
    if gone := set(certificate.replaces) - {other.number for other in current}:
        raise InputError(f"{min(gone)} has already been replaced; nothing was issued")
    for other in current if certificate.order else ():
        if other.number not in certificate.replaces and {*other.names} & {*certificate.names}:
            raise InputError(f"{other.number} has just been issued by someone else; try again")
    for item in certificate.rests_on:
        result = _newest(store, item, is_of_an_order=bool(certificate.order))
        if not result or (result.revision, result.store) != (item.revision, item.store):
            raise InputError(f"the calibration of {item.serial} has just changed; try again")
        for word in _marks_due(store, result):
            if not any(mark.startswith(word) for mark in certificate.record.marks):
                raise InputError(f"{item.serial} has just gained the mark {word}; try again")
    check_rules(store, rules, certificate)


def _newest(store: Reader, item: CertifiedItem, *, is_of_an_order: bool) -> RunResult | None:
    if is_of_an_order:
        return store.calibration(item.run, item.name)
    return store.newest_result(item.run)


def _marks_due(store: Reader, result: RunResult) -> Iterator[str]:
    if doubts_about(store, result):
        yield OUT_OF_CONTROL
    sources = filter(None, map(store.newest_result, result.rests_on))
    if any(source.revision > result.rests_on[source.run] for source in sources):
        yield OUTDATED_SOURCE


def _require_standing(store: Reader, certificate: IssuedCertificate) -> None:
    if withdrawal := certificate.withdrawal:
        raise InputError(f"{certificate.number} was withdrawn on {withdrawal.time[:10]}")
    for other in store.calibrations.certificates(certificate.order):
        if certificate.number in other.replaces:
            raise InputError(f"{certificate.number} has been replaced by {other.number}")


def _unannounced(journal: Journal, store: Reader) -> list[tuple[int, Issued]]:
    found = []
    for file in store.calibrations.unannounced_files():
        certificate = store.calibrations.certificate(file.number)
        assert certificate
        message = Issued(
            **journal.stamp(),
            **journal.acting_for(journal.person or certificate.record.issued_by).signature(),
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
