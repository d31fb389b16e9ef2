"""Approves, issues and withdraws an order's certificates, and gives their files and drafts."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Literal

from pydantic import Field

from ohmd.errors import InputError
from ohmd.messages import Status
from ohmd.reasons import LONGEST_REASON
from ohmd.reports.certificate import marks_of
from ohmd.reports.download import CertificateFile, certificate_file, file_name
from ohmd.reports.notes import notes_of
from ohmd.reports.order_certificates import print_order
from ohmd.reports.printing import Printed, Request, to_approve, to_issue, to_submit
from ohmd.revisions.preview import outdated
from ohmd.service import store_commands
from ohmd.service.one_writer import Visitor, change_store
from ohmd.station.model import Station
from ohmd.store.reader import Reader
from ohmd.web.archive import Archive
from ohmd.web.commands import Change
from ohmd.web.details import details_file, label_of, lacking
from ohmd.web.text import View


class _OfCertificates(Change):
    order: str
    calibrations: list[int]  # the seq of each, as the page showed it
    format: Literal["pdf", "dcc"] = "pdf"
    details: dict[str, str] = Field(default_factory=dict)
    replace: bool = False
    reason: str = Field(default="", max_length=LONGEST_REASON)  # for a replacement
    annex: bool = False


class Issue(_OfCertificates):
    accepted: list[str] = Field(default_factory=list)  # the warnings that the operator has seen
    accept_marks: str = Field(default="", max_length=LONGEST_REASON)  # the reason


class Approve(_OfCertificates):
    code: str  # as it is printed on the draft


class Withdraw(Change):
    number: str
    reason: str


def download(archive: Archive, store: Reader, chosen: Mapping[str, str]) -> CertificateFile:
    """Return an issued certificate by its number, or else the draft of an item's next one."""
    if number := chosen.get("number"):
        return certificate_file(store, chosen.get("format", "pdf"), number=number)
    with details_file({key: typed for key, typed in chosen.items() if label_of(key)}) as files:
        request = Request(
            chosen.get("order", ""),
            "pdf",
            files,
            chosen.get("serial"),
            draft=True,
            annex="annex" in chosen,
            reason=chosen.get("reason", "").strip() or None,
            station=_station(archive, store),
        )
        draft, *_ = print_order(store, request)
    return CertificateFile(file_name(draft.name, "pdf"), draft.content, "application/pdf", False)


async def issue(archive: Archive, change: Issue, status: Status | None, visitor: Visitor) -> View:
    """Issue all that is asked for, or nothing. A warning must first have been accepted."""

    def prepare() -> tuple[list[Printed], list[str], store_commands.Submit, Station | None]:
        with archive.open(change.station, status) as store:
            station = _station(archive, store)
            printed = _print(store, change, station)
            warnings = _warnings(archive, store, [each for each in printed if each.to_enter])
            return printed, list(dict.fromkeys(warnings)), to_submit(store, printed), station

    printed, warnings, submission, station = await asyncio.to_thread(prepare)
    assert archive.folder
    if waiting := [each.parts[0] for each in printed if each.state == "unapproved"]:
        items = ", ".join(name for part in waiting for name in part.items)
        text = f"Nothing was issued. A signatory must approve the draft for {items}."
        if submission.drafts:
            text += f" {await change_store(archive.folder, submission, station, visitor)}"
        raise InputError(text)
    if not (new := [each for each in printed if each.to_enter]):
        raise InputError(f"already issued: {', '.join(each.name for each in printed)}")
    if not set(warnings) <= set(change.accepted):
        return {"issued": [], "warnings": warnings}
    await change_store(archive.folder, to_issue(change.format, new), station, visitor)
    return {"issued": [each.name for each in new], "warnings": []}


async def approve(
    archive: Archive, change: Approve, status: Status | None, visitor: Visitor
) -> View:
    def prepare() -> tuple[store_commands.Approve, Station | None]:
        with archive.open(change.station, status) as store:
            station = _station(archive, store)
            return to_approve(_print(store, change, station), [change.code]), station

    command, station = await asyncio.to_thread(prepare)
    assert archive.folder
    return {"text": await change_store(archive.folder, command, station, visitor)}


async def withdraw(
    archive: Archive, change: Withdraw, status: Status | None, visitor: Visitor
) -> View:
    folder = await asyncio.to_thread(archive.folder_of, change.station, status)
    command = store_commands.Withdraw(number=change.number, reason=change.reason)
    return {"text": await change_store(folder, command, None, visitor)}


def _station(archive: Archive, store: Reader) -> Station | None:
    with suppress(InputError):  # `_warnings` says so before anything is issued
        return archive.todays_station(store)
    return None


def _print(store: Reader, change: _OfCertificates, station: Station | None) -> list[Printed]:
    serials = {one.seq: one.item.serial for one in store.calibrations.of_order(change.order)}
    if not (change.calibrations and set(change.calibrations) <= serials.keys()):
        raise InputError("a result has changed since the page showed it; review it again")
    wanted = {serials[seq] for seq in change.calibrations}
    accept_marks = change.accept_marks.strip() if isinstance(change, Issue) else ""
    printed: dict[str, Printed] = {}
    with details_file(change.details) as files:
        # All at once where that is meant, as a combined certificate cannot be replaced in part.
        for serial in [None] if wanted == set(serials.values()) else sorted(wanted):
            request = Request(
                change.order,
                change.format,
                files,
                serial,
                replace=change.replace,
                annex=change.annex,
                reason=change.reason.strip() or None,
                accept_marks=accept_marks or None,
                station=station,
            )
            printed |= {one.name: one for one in print_order(store, request)}
    if drafts := [part for one in printed.values() if one.state == "draft" for part in one.parts]:
        raise InputError(lacking([key for one in drafts for key in one.missing]))
    return list(printed.values())


def _warnings(archive: Archive, store: Reader, printed: Sequence[Printed]) -> Iterator[str]:
    parts = [part for one in printed for part in one.parts]
    for mark in marks_of(parts):
        if mark.kind != "simulated":  # the whole page says that
            yield f"{mark.word}: {mark.text}"
    yield from notes_of(parts)
    try:
        station = archive.todays_station(store)
    except InputError as error:
        yield f"Nothing was compared with today's station file. {error}"
        return
    for part in parts if station else ():
        assert station
        for change in outdated(store, station, part.record.result):
            yield f"Today's station file would change {', '.join(part.items)}: {change}."
