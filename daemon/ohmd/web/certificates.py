"""Issues an order's certificates, and gives their files and drafts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from ohmd.errors import InputError
from ohmd.messages import Status
from ohmd.reports.certificate import marks_of
from ohmd.reports.download import CertificateFile, certificate_file, file_name
from ohmd.reports.order_certificates import Printed, Request, enter, print_order
from ohmd.revisions.preview import outdated
from ohmd.store.reader import Reader
from ohmd.web.archive import Archive
from ohmd.web.commands import Change
from ohmd.web.details import details_file, label_of, lacking
from ohmd.web.text import View


class Issue(Change):
    order: str
    calibrations: list[int]  # the seq of each, as the page showed it
    format: Literal["pdf", "dcc"] = "pdf"
    details: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)
    replace: bool = False
    annex: bool = False
    accepted: list[str] = []  # noqa: RUF012 (the warnings that the operator has seen)


def download(store: Reader, chosen: Mapping[str, str]) -> CertificateFile:
    """An issued certificate by its number, or else a draft for one item. It stores nothing."""
    if number := chosen.get("number"):
        return certificate_file(store, chosen.get("format", "pdf"), number=number)
    order, serial, annex = chosen.get("order", ""), chosen.get("serial"), "annex" in chosen
    with details_file({key: typed for key, typed in chosen.items() if label_of(key)}) as files:
        draft, *_ = print_order(
            store, Request(order, "pdf", files, serial, draft=True, annex=annex)
        )
    return CertificateFile(file_name(draft.name, "pdf"), draft.content, "application/pdf", False)


def issue(archive: Archive, change: Issue, status: Status) -> View:
    """Issues all that is asked for, or nothing. A warning must first have been accepted."""
    with archive.open(change.station, status) as store:
        printed = _print(store, change)
        warnings = list(dict.fromkeys(_warnings(archive, store, printed)))
    if not set(warnings) <= set(change.accepted):
        return {"issued": [], "warnings": warnings}
    assert archive.folder
    enter(archive.folder, change.format, printed)
    return {"issued": [one.name for one in printed], "warnings": []}


def _print(store: Reader, change: Issue) -> list[Printed]:
    serials = {one.seq: one.item.serial for one in store.calibrations.of_order(change.order)}
    if not (change.calibrations and set(change.calibrations) <= serials.keys()):
        raise InputError("a result has changed since the page showed it; review it again")
    wanted = {serials[seq] for seq in change.calibrations}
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
            )
            printed |= {one.name: one for one in print_order(store, request)}
    if drafts := [part for one in printed.values() if one.state == "draft" for part in one.parts]:
        raise InputError(lacking([key for one in drafts for key in one.missing]))
    if not (new := [one for one in printed.values() if one.to_enter]):
        raise InputError(f"already issued: {', '.join(printed)}")
    return new


def _warnings(archive: Archive, store: Reader, printed: Sequence[Printed]) -> Iterator[str]:
    parts = [part for one in printed for part in one.parts]
    for mark in marks_of(parts):
        if mark.kind != "simulated":  # the whole page says that
            yield f"{mark.word}: {mark.text}"
    try:
        station = archive.todays_station(store)
    except InputError as error:
        yield f"Nothing was compared with today's station file. {error}"
        return
    for part in parts if station else ():
        assert station
        for change in outdated(store, station, part.record.result):
            yield f"Today's station file would change {', '.join(part.items)}: {change}."
