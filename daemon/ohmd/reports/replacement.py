"""What a replacement says about the certificate before it: each change, and each reason."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ohmd.errors import OhmdError
from ohmd.reports.blocks import Verbatim
from ohmd.reports.certificate import Certificate
from ohmd.reports.details import Details
from ohmd.reports.language import Language
from ohmd.reports.pages import document
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.certificate_records import Change
from ohmd.store.reader import Reader

Statement = dict[str, dict[str, str]]  # by item and label
_LONGEST_WHOLE = 3  # lines; of a longer entry, only those that differ are listed
_NOTHING = "–"
# A replacement differs in these by its nature.
_NOT_COMPARED = ("Issued", "Replaces", "Calibrated by")


def statement_of(parts: Sequence[Certificate]) -> Statement:
    """Return what a customer relies on in this certificate, as it is printed."""
    return {", ".join(part.items): _joined(_entries(part)) for part in parts}


def changes_since(
    store: Reader, replaced: Sequence[IssuedCertificate], statement: Statement
) -> list[Change]:
    old: Statement = {}
    for certificate in replaced:
        old |= certificate.record.statement or _statement_from_the_store(store, certificate)
    found = {item: _differences(old[item], new) for item, new in statement.items() if item in old}
    changes = []
    for item, own in found.items():
        for change in own:
            is_of_all = all(change in found.get(other, ()) for other in statement)
            named = change.model_copy(update={"what": f"{item}: {change.what}"})
            changes.append(change if is_of_all else named)
    return list(dict.fromkeys(changes))


def reasons_since(
    store: Reader, replaced: Sequence[IssuedCertificate], parts: Sequence[Certificate]
) -> list[str]:
    """Return why each was withdrawn, and the reason for each revision since it was issued."""
    reasons = []
    for certificate in replaced:
        if withdrawal := certificate.withdrawal:
            reasons.append(f"{withdrawal.time[:10]}, withdrawn: {withdrawal.reason}")
        for item in certificate.rests_on:
            part = next((part for part in parts if item.name in part.items), None)
            if part and part.record.result.run == item.run and store.calibrations.holds(item):
                whose = f" of {item.serial}" if parts[1:] else ""
                reasons += [
                    f"{result.time:%Y-%m-%d}, revision {result.revision}{whose}: {result.reason}"
                    for result in part.record.revisions
                    if result.revision > item.revision
                ]
    return list(dict.fromkeys(reasons))


def _differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[Change]:
    changes = []
    for label in {**new, **old}:
        before, after = old.get(label, "").splitlines(), new.get(label, "").splitlines()
        if before != after:
            if max(len(before), len(after)) > _LONGEST_WHOLE:
                before, after = _only_in(before, after), _only_in(after, before)
            was, now = ("\n".join(lines) or _NOTHING for lines in (before, after))
            is_verbatim = label not in new or isinstance(new[label], Verbatim)
            changes.append(Change(what=label, old=was, new=now, is_verbatim=is_verbatim))
    return changes


def _only_in(lines: list[str], others: list[str]) -> list[str]:
    return [line for line in lines if line not in others]


def _statement_from_the_store(store: Reader, certificate: IssuedCertificate) -> Statement:
    """ohmd 0.2.0 kept no statement, so it is made again from the revisions that were certified."""
    details = Details.model_validate(certificate.details)
    statement: Statement = {}
    for item in filter(store.calibrations.holds, certificate.rests_on):
        calibration = store.calibrations.revisions_of(item.run, item.name)[item.revision]
        with suppress(OhmdError):  # its as_found may no longer be found
            statement |= statement_of([Certificate.of_calibration(store, calibration, details)])
    return statement


def _entries(part: Certificate) -> Iterator[tuple[str, str | None]]:
    details = part.details
    yield from _results(part)
    if part.as_found:
        yield from ((f"As found: {label}", text) for label, text in _results(part.as_found))
    typed = [("Laboratory", text) for _, text in details.laboratory]
    typed += [("Accreditation", details.accreditation), ("Traceability", details.traceability)]
    yield from ((label, Verbatim(text)) for label, text in typed if text)
    yield "Method", part.method
    # The labelled rows are taken from the pages, so that one which is added there is compared too.
    plain = replace(part, details=details.model_copy(update={"annex": False}))
    for block in document([plain], Language())["blocks"]:
        for facts in (block, block.get("left"), block.get("right")):
            if facts and facts["kind"] == "facts":
                yield from (row for row in facts["rows"] if row[0] not in _NOT_COMPARED)
        if block["kind"] == "numbers":
            columns = (" / ".join(heading.strip().splitlines()) for heading in block["header"])
            label = f"Calibration table\n{'; '.join(columns)}"
            yield from ((label, "; ".join(row)) for row in block["rows"])
    for mark in part.marks:
        if mark.kind not in ("draft", "revision", "outdated"):
            yield "Marks", f"{mark.word}: {mark.printed}"


def _results(part: Certificate) -> Iterator[tuple[str, str | None]]:
    for stated in (*part.results, *part.comparisons):
        value, U = stated.printed()
        if not stated.all_digits:
            yield stated.label, f"{value} ± {U}" if U else value
            continue
        # As in the certificate's own tables, no U stands beside digits that it does not warrant.
        yield f"{stated.symbol} for a readout", value
        if U and stated.quantity.unit == "ohm":
            yield stated.label, " ± ".join(stated.rounded_to_U().printed())
        else:
            yield f"U of {stated.symbol}", U or None
    yield "Verdict", part.verdict and part.decision


def _joined(pairs: Iterator[tuple[str, str | None]]) -> dict[str, str]:
    """Give each label one text. That is verbatim if any of its lines is."""
    texts: dict[str, list[str]] = {}
    for label, text in pairs:
        if text is not None:
            texts.setdefault(label, []).append(text)
    joined = {}
    for label, lines in texts.items():
        is_verbatim = any(isinstance(line, Verbatim) for line in lines)
        joined[label] = (Verbatim if is_verbatim else str)("\n".join(lines))
    return joined
