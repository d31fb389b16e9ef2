"""Turns a certificate into a file: as a draft, as it was issued, or ready to be issued.

Nothing is stored here. The caller hands what is new to the store's writer before it writes a file.
"""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal

from ohmd.calibrations.approving import approval_of, known_rules
from ohmd.calibrations.issued import issued_as
from ohmd.calibrations.issuing import NewFile
from ohmd.errors import InputError
from ohmd.messages import CertifiedItem
from ohmd.reports.certificate import Certificate, marks_of
from ohmd.reports.dcc.document import as_dcc
from ohmd.reports.details import Details, read_details
from ohmd.reports.marks import Mark
from ohmd.reports.pages import document, language_of
from ohmd.reports.pdf import as_pdf
from ohmd.reports.replacement import changes_since, reasons_since, statement_of
from ohmd.reports.signing import signed
from ohmd.service.store_commands import Approve, Issue, Submit
from ohmd.station.approval import ApprovalRules
from ohmd.station.certificate_details import with_full_paths
from ohmd.station.model import Station
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.certificate_records import Draft, IssueRecord
from ohmd.store.reader import Reader

FORMATS: Mapping[str, Callable[..., bytes]] = {"pdf": as_pdf, "dcc": as_dcc}
_OWN_FILES = ("logo", "template", "wording")


@dataclass(frozen=True)
class Request:
    order: str  # empty for the certificate of a single run
    form: str = "pdf"
    details: Sequence[Path] = ()
    serial: str | None = None  # only this item
    combined: bool = False  # one certificate for all the items
    draft: bool = False
    replace: bool = False  # also those whose calibrations have not been revised
    annex: bool = False
    only_reads: bool = False  # what would be issued is printed as a draft
    reason: str | None = None  # for a replacement
    accept_marks: str | None = None  # the reason
    station: Station | None = None  # today's, if its file was found

    @property
    def given(self) -> dict[str, Any]:
        """Return the details that the user has given."""
        given = read_details(self.details).model_dump(mode="json", exclude_unset=True)
        return given | ({"annex": True} if self.annex else {})


@dataclass(frozen=True)
class Printed:
    name: str  # its number, if it has one
    content: bytes
    parts: Sequence[Certificate]  # one for each item
    state: Literal["draft", "unapproved", "new", "as issued", "withdrawn"]
    to_enter: IssuedCertificate | None = None  # it counts as issued only once this is stored
    to_approve: Draft | None = None  # if it is complete, and the station has signatories
    outdated: str | None = None  # says what in an issued file would read differently today

    @property
    def marks(self) -> list[Mark]:
        return marks_of(self.parts)


def rendered(form: str, parts: Sequence[Certificate]) -> bytes:
    return FORMATS[form](*parts)


def _as_issued_file(request: Request, parts: Sequence[Certificate]) -> bytes:
    """Render the file, and sign it with today's key, even if the order was booked without one."""
    details, station = parts[0].details, request.station
    table = station.document.get("certificates", {}) if station else {}
    if station and "signing_key" in table and "signing_key" not in request.given:
        details = Details.model_validate(with_full_paths(table, station.folder))
    return signed(rendered(request.form, parts), request.form, details)


def to_issue(form: str, printed: Sequence[Printed]) -> Issue:
    """Return the command that issues those that are new: all of them, or none."""
    return Issue(
        files=[
            NewFile(certificate=each.to_enter, format=form, content=each.content)
            for each in printed
            if each.to_enter
        ]
    )


def to_submit(store: Reader, printed: Sequence[Printed]) -> Submit:
    """Return the command that keeps the details of an order's drafts that wait for approval."""
    drafts = []
    for each in printed:
        if each.state == "unapproved" and (draft := each.to_approve) and draft.order:
            last = store.approvals.last_draft(draft.order, draft.items, draft.replaces)
            kept = (last.given, last.reason) if last else ({}, None)
            if (draft.given, draft.reason) != kept:
                drafts.append(draft)
    return Submit(drafts=drafts)


def to_approve(printed: Sequence[Printed], codes: Sequence[str]) -> Approve:
    """Return the command that approves the drafts with these codes."""
    drafts = {each.to_approve.short_code: each.to_approve for each in printed if each.to_approve}
    if not drafts:
        raise InputError(
            "there is nothing to approve. That needs signatories in the station file's [approval], "
            "and a draft that lacks none of its details"
        )
    wanted = dict.fromkeys(code.strip().lower() for code in codes)
    if unknown := [code for code in wanted if code not in drafts]:
        raise InputError(
            f"nothing was approved, as no draft has the code {unknown[0]} now. Either it has "
            "changed since it was printed, or it was printed with other details or options. "
            "Print the draft again, and read it"
        )
    return Approve(drafts=[drafts[code] for code in wanted])


def print_again(store: Reader, number: str, form: str) -> bytes:
    """Return the file byte for byte as it was issued, even if it no longer stands."""
    content = _issued_file(store, issued_as(store, number).number, form)
    if content is None:
        raise InputError(f"{number} was not issued as a {form}; give another --format")
    return content


def _issued_file(store: Reader, number: str, form: str) -> bytes | None:
    store.chain.require_file(number, form)
    return store.calibrations.content(number, form)


def print_as_issued(
    store: Reader, request: Request, issued: IssuedCertificate, parts: Sequence[Certificate]
) -> Printed:
    """Return its file. If it has none in this format, it gains one under the same number."""
    today, parts = parts, [replace(part, issue=issued.record) for part in parts]
    if issued.withdrawal:
        return Printed(issued.number, b"", parts, "withdrawn")
    outdated = _outdated(store, issued, today)
    if (content := _issued_file(store, issued.number, request.form)) is not None:
        return Printed(issued.number, content, parts, "as issued", outdated=outdated)
    if issued.record.approval and _code_of(parts, issued.rests_on) != issued.record.code:
        raise InputError(
            f"{issued.number} would no longer read as it was approved, so it cannot be issued as a "
            f"{request.form} too; replace it"
        )
    if outdated:
        raise InputError(f"one number cannot state two things, so there is no new file. {outdated}")
    return Printed(issued.number, _as_issued_file(request, parts), parts, "new", issued)


def _outdated(store: Reader, issued: IssuedCertificate, parts: Sequence[Certificate]) -> str | None:
    """A doubt may have been raised or closed since, or a previous value may have been corrected."""
    changes = changes_since(store, [issued], statement_of(parts)) if issued.record.statement else []
    if not changes:
        return None
    how = "give --replace" if issued.order else "give a new number, and this one as replaces"
    labels = "; ".join(change.what.splitlines()[0] for change in changes)
    return f"{issued.number} would read differently today ({labels}). To replace it, {how}."


def print_new(
    store: Reader,
    request: Request,
    parts: Sequence[Certificate],
    rests_on: list[CertifiedItem],
    replaced: Sequence[IssuedCertificate],
    corrections: Mapping[str, tuple[str | None, str]] | None = None,
    given: Mapping[str, Any] | None = None,
) -> Printed:
    """Return a certificate that has not been issued. `parts` have the number that it would get."""
    rules, details = known_rules(store, request.station), parts[0].details
    number, replaces = details.number or "", [certificate.number for certificate in replaced]
    record = _record(store, request, rules, parts, replaced)
    is_complete, draft = not any(part.missing for part in parts), None
    if is_complete and rules.signatories:
        given = dict(request.given if given is None else given)
        record = record.model_copy(update={"is_date_given": "issued" in given})
        code = _code_of([replace(part, issue=record) for part in parts], rests_on)
        record = record.model_copy(update={"code": code})
        draft = Draft(
            code=code,
            number=number,
            order=request.order,
            items=[item.name for item in rests_on],
            replaces=replaces,
            measured_by=record.measured_by,
            given=given,
            reason=request.reason,
        )
    approval = approval_of(store, rules, request.order, record) if draft else None
    is_wanted = is_complete and not (request.draft or request.only_reads)
    if not is_wanted or (rules.required and approval is None):
        if is_complete or request.order:  # the lack of its number is what marks it as a draft
            details = details.model_copy(update={"number": None})
        parts = [replace(part, details=details, issue=record) for part in parts]
        content = rendered(request.form, parts)
        state: Literal["unapproved", "draft"] = "unapproved" if is_wanted else "draft"
        return Printed(f"draft-{number}", content, parts, state, None, draft)
    own = {"approval": approval, "corrections": dict(corrections or {})}
    record = record.model_copy(update=own)
    parts = [replace(part, issue=record) for part in parts]
    stated = details.model_dump(mode="json", exclude_defaults=True)
    entry = IssuedCertificate(number, request.order, replaces, rests_on, stated, record)
    return Printed(number, _as_issued_file(request, parts), parts, "new", entry, draft)


def with_a_signatory(details: Details, rules: ApprovalRules) -> Details:
    """A station that names its signatories need not name them again in each certificate."""
    if details.signatory or not rules.signatories:
        return details
    names = " / ".join(rules.names.get(login, login) for login in rules.signatories)
    return details.model_copy(update={"signatory": names})


def _record(
    store: Reader,
    request: Request,
    rules: ApprovalRules,
    parts: Sequence[Certificate],
    replaced: Sequence[IssuedCertificate],
) -> IssueRecord:
    runs = [record.run.run for part in parts for record in (part.record, *part.measurements)]
    marks = [mark for mark in marks_of(parts) if mark.kind not in ("simulated", "draft")]
    statement, reasons = statement_of(parts), reasons_since(store, replaced, parts)
    if request.reason and parts[0].details.replaces:
        reasons.append(request.reason)
    shown = (own.previous for part in parts for own in (part, part.as_found) if own)
    return IssueRecord(
        measured_by=[rules.named(person) for person in store.calibrations.who_measured(runs)],
        marks=[f"{mark.word}: {mark.text}" for mark in marks],
        marks_accepted=request.accept_marks if marks else None,
        statement=statement,
        changes=changes_since(store, replaced, statement),
        reasons=reasons,
        imported=[previous.imported for previous in shown if previous and previous.imported],
    )


def _code_of(parts: Sequence[Certificate], rests_on: Sequence[CertifiedItem]) -> str:
    """Return the hash of all that the certificate prints, in any format.

    The approval itself is left out, and so is the day of issue unless the user has given it.
    """
    details, record = parts[0].details, parts[0].issue
    if not record.is_date_given:
        details = details.model_copy(update={"issued": date.min})
    record = record.model_copy(update={"approval": None, "code": None})
    parts = [replace(part, details=details, issue=record) for part in parts]
    stated = details.model_dump(mode="json", exclude=set(_OWN_FILES))
    whole = [document(parts, language_of(parts)), stated, [item.model_dump() for item in rests_on]]
    code = hashlib.sha256(json.dumps(whole, sort_keys=True, default=str).encode())
    for path in filter(None, (getattr(details, key) for key in _OWN_FILES)):
        with suppress(OSError):  # whatever needs the file says what is wrong with it
            code.update(hashlib.sha256(Path(path).read_bytes()).digest())
    return code.hexdigest()
