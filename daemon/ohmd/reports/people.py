"""What a certificate says about who calibrated, who approved, and why it replaces another."""

from collections.abc import Iterator

from ohmd.reports.blocks import Block, Blocks, Verbatim
from ohmd.reports.certificate import Certificate
from ohmd.reports.text import MISSING
from ohmd.store.certificate_records import short_code

UNVERIFIED = "name not verified"


def calibrated_by(certificate: Certificate, unverified: str = UNVERIFIED) -> list[str]:
    return [
        person.printed if person.verified else f"{person.printed} ({unverified})"
        for person in certificate.issue.measured_by
    ]


def draft_code(certificate: Certificate) -> str | None:
    """Return the code by which a signatory approves this draft. An issued one shows none."""
    code = certificate.issue.code
    return short_code(code) if code and not certificate.details.number else None


def people_rows(certificate: Certificate, make: Blocks) -> list[tuple[str, str | None]]:
    is_verified = all(person.verified for person in certificate.issue.measured_by)
    names = calibrated_by(certificate, "" if is_verified else make.say(UNVERIFIED))
    return [
        ("Calibrated by", Verbatim("\n".join(names))),
        ("Draft code", Verbatim(draft_code(certificate) or "")),
    ]


def signature_line(certificate: Certificate, make: Blocks) -> dict[str, str]:
    """Return the words of the signature line, which says "Approved" only after an approval."""
    if approval := certificate.issue.approval:
        label, name, day = "Approved by", approval.by.printed, f"Approved on {approval.day}"
    else:
        label, name, day = "To be signed by", certificate.details.signatory or MISSING, "Date"
    return {"label": make.say(label), "name": name, "date": make.say(day)}


def change_blocks(certificate: Certificate, make: Blocks) -> Iterator[Block]:
    record = certificate.issue
    if record.changes or record.reasons:
        yield make.heading("Changes since the certificate that this one replaces")
    if record.changes:
        rows = [
            (each.what, *map(Verbatim if each.is_verbatim else str, (each.old, each.new)))
            for each in record.changes
        ]
        yield make.table(["Entry", "Was", "Is now"], rows) | {"has_long_cells": True}
    if record.reasons:
        yield make.facts([("Reasons", Verbatim("\n".join(record.reasons)))])


def change_lines(certificate: Certificate) -> list[str]:
    record = certificate.issue
    changes = [f"{each.what} was {each.old}, and is now {each.new}" for each in record.changes]
    return [*changes, *(f"Reason: {reason}" for reason in record.reasons)]
