"""Applies a station's rules of approval. Only the store's one writer calls this."""

import json
from collections.abc import Sequence
from datetime import datetime
from functools import partial

from ohmd.errors import InputError
from ohmd.messages import Person
from ohmd.station.approval import ApprovalRules
from ohmd.station.model import Station
from ohmd.store import certificate_records
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.certificate_records import Approval, ApprovedDraft, Draft, IssueRecord
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader


def known_rules(store: Reader, station: Station | None) -> ApprovalRules:
    """Return the station file's rules. For a command that has none, return the stored ones."""
    return station.approval if station else ApprovalRules.model_validate(store.approvals.rules())


async def put_in_force(journal: Journal, station: Station | None) -> ApprovalRules:
    """Return the rules that hold now, and store them if they have changed."""
    stored = await journal.store.read(lambda store: known_rules(store, None))
    if station is None or station.approval == stored:
        return stored
    text = json.dumps(station.approval.model_dump(exclude_defaults=True), ensure_ascii=False)
    await journal.event(
        "approval-rules",
        f"the rules of approval are now {text}",
        "info",
        lambda database, _: certificate_records.insert_rules(database, text),
    )
    return station.approval


async def submit(journal: Journal, drafts: Sequence[Draft]) -> str:
    """Keep these drafts' details for whoever reads, approves and issues them."""
    for draft in drafts:
        text = f"the draft {draft.short_code} of {draft.number} waits for a signatory"
        keep = partial(certificate_records.insert_submitted, draft=draft)
        await journal.event("draft-submitted", text, "info", keep)
    return "The details are kept, so the signatory need not give them again."


async def approve(journal: Journal, rules: ApprovalRules, drafts: Sequence[Draft]) -> str:
    """Approve all of these drafts in the name of the journal's person, or none."""
    person = journal.person
    assert person
    for draft in drafts:
        if objection := _objection(rules, person, draft.measured_by):
            raise InputError(f"{draft.number} was not approved, as {objection}")
    for draft in drafts:
        day = datetime.now().astimezone().date()
        approved = ApprovedDraft(draft, Approval(by=rules.named(person), day=day, code=draft.code))
        await journal.event(
            "certificate-approved",
            f"the draft {draft.short_code} of {draft.number} is approved",
            "info",
            partial(certificate_records.insert_approval, approved=approved),
            certificate=draft.number,
        )
    return f"{person.name} has approved {', '.join(draft.number for draft in drafts)}."


def approval_of(
    store: Reader, rules: ApprovalRules, order: str, record: IssueRecord
) -> Approval | None:
    """Return the newest approval of exactly this draft that today's rules still accept."""
    for approved in store.approvals.of_order(order):
        approval = approved.approval
        if approval.code == record.code and not _objection(rules, approval.by, record.measured_by):
            return approval
    return None


def check_rules(store: Reader, rules: ApprovalRules, certificate: IssuedCertificate) -> None:
    """Raise InputError unless the station's rules let this new certificate be issued."""
    record, number = certificate.record, certificate.number
    approval = approval_of(store, rules, certificate.order, record)
    if record.approval != approval or (rules.required and approval is None):
        raise InputError(
            f"nothing was issued, as the draft of {number} has no valid approval. It needs that "
            f"of {' or '.join(rules.signatories) or 'a signatory'}. If you have changed [approval] "
            "in the station file, run 'ohmd reload'"
        )
    if rules.accept_marks and record.marks and not record.marks_accepted:
        raise InputError(
            "\n  ".join(
                [
                    f"nothing was issued, as {number} has marks. Accept them with a reason, "
                    "which in the terminal is --accept-marks REASON:",
                    *(line for mark in record.marks for line in mark.splitlines()),
                ]
            )
        )


def _objection(rules: ApprovalRules, person: Person, measured_by: Sequence[Person]) -> str | None:
    if not rules.signatories:
        return "the station names no signatories; see [approval] in the station file"
    if not person.verified:
        return f"the name {person.name} is not verified; use your own account or your own login"
    if person.name not in rules.signatories:
        return f"{person.name} is not among the signatories: {', '.join(rules.signatories)}"
    if rules.second_person and person.name in (other.name for other in measured_by):
        return (
            f"{person.name} took part in the measurement, and the station asks for a second person"
        )
    return None
