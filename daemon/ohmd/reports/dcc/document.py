"""A certificate as a Digital Calibration Certificate: DCC 3.3.0, with D-SI units."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence

from ohmd.reports import wording
from ohmd.reports.certificate import Certificate, marks_of, period_of
from ohmd.reports.dcc.countries import STAND_IN, country_code
from ohmd.reports.dcc.curve import validity_range
from ohmd.reports.dcc.elements import identification, leaf, named, node, words
from ohmd.reports.dcc.results import measurement_result, software, station_name
from ohmd.reports.details import Party
from ohmd.reports.people import calibrated_by, change_lines, draft_code
from ohmd.reports.text import MISSING

_ROOT = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "schemaVersion": "3.3.0",
}


def as_dcc(certificate: Certificate, *further: Certificate) -> bytes:
    """`further` are other items of the same certificate, with the same details."""
    parts = [certificate, *further]
    root = node(
        "digitalCalibrationCertificate",
        _administrative_data(parts),
        node("measurementResults", *_as_found_and_left(parts)),
        **_ROOT,
    )
    ET.indent(root)
    return bytes(ET.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _contact(tag: str, party: Party) -> ET.Element:
    address = node("location", words("further", party.address or MISSING))
    return named(tag, party.name or MISSING, address)


def _administrative_data(parts: Sequence[Certificate]) -> ET.Element:
    certificate, details = parts[0], parts[0].details
    return node(
        "administrativeData",
        software("dccSoftware", certificate),
        _core_data(parts),
        node("items", *(item for one in parts for item in _items(one, parts))),
        node("calibrationLaboratory", _contact("contact", details.laboratory)),
        node("respPersons", *_people(certificate)),
        _contact("customer", details.customer),
        node("statements", *_statements(parts)),
    )


def _people(certificate: Certificate) -> Iterator[ET.Element]:
    """Yield the responsible people. Only someone who approved the draft is its main signer."""
    if approval := certificate.issue.approval:
        name, role = approval.by.printed, f"Approved on {approval.day}"
    else:
        name, role = certificate.details.signatory or MISSING, "To be signed"
    is_main = leaf("mainSigner", "true" if approval else None)
    yield node("respPerson", named("person", name), leaf("role", role), is_main)
    for name in calibrated_by(certificate):
        yield node("respPerson", named("person", name), leaf("role", "Calibrated"))


def _core_data(parts: Sequence[Certificate]) -> ET.Element:
    details, (first, last) = parts[0].details, period_of(parts)
    change = node(
        "reportAmendedSubstituted",
        leaf("typeOfChange", "substituted"),
        leaf("replacedUniqueIdentifier", details.replaces),
    )
    origins = [identification("calibrationLaboratory", "Record", one.origin) for one in parts]
    if order := parts[0].order:
        origins.insert(0, identification("calibrationLaboratory", "Order", order))
    return node(
        "coreData",
        leaf("countryCodeISO3166_1", country_code(details.laboratory.country) or STAND_IN),
        leaf("usedLangCodeISO639_1", "en"),
        leaf("mandatoryLangCodeISO639_1", "en"),
        leaf("uniqueIdentifier", details.number or MISSING),
        node("identifications", *origins),
        leaf("receiptDate", details.received),
        leaf("beginPerformanceDate", first),
        leaf("endPerformanceDate", last),
        leaf("performanceLocation", details.place or "other"),
        leaf("issueDate", details.issued),
        change if details.replaces else None,
    )


def _item_ids(part: Certificate, parts: Sequence[Certificate]) -> dict[str, str]:
    """Return the id of each of its items, by which results and statements say whose they are."""
    place = next(number for number, other in enumerate(parts, 1) if other is part)
    return {name: f"item-{place}-{number}" for number, name in enumerate(part.items, 1)}


def _about(part: Certificate, parts: Sequence[Certificate]) -> dict[str, str]:
    return {"refId": " ".join(_item_ids(part, parts).values())}


def _items(certificate: Certificate, parts: Sequence[Certificate]) -> Iterator[ET.Element]:
    for name, description in certificate.items.items():
        item = certificate.details.item(name)
        yield named(
            "item",
            description,
            words("description", item.condition) if item.condition else None,
            named("manufacturer", item.manufacturer) if item.manufacturer else None,
            leaf("model", item.model),
            node(
                "identifications",
                identification("manufacturer", "Serial number", item.serial or MISSING),
                identification("calibrationLaboratory", "The laboratory's reference", name),
            ),
            id=_item_ids(certificate, parts)[name],
        )


def _statement(name: str, text: str, *more: ET.Element | None, **attributes: str) -> ET.Element:
    return named("statement", name, words("declaration", text), *more, **attributes)


def _statements(parts: Sequence[Certificate]) -> Iterator[ET.Element]:
    details = parts[0].details
    for mark in marks_of(parts):
        yield _statement(mark.word, mark.printed, refType=f"ohmd_{mark.kind}")
    for one in parts:
        name = "Conformity" + (f" of {', '.join(one.items)}" if parts[1:] else "")
        # The schema has no word for undecided, and its "conditional" ones would take a side.
        conformity = leaf("conformity", one.verdict if one.verdict in ("pass", "fail") else None)
        about = _about(one, parts)
        yield _statement(name, one.decision, conformity, refType="basic_conformity", **about)
        if one.as_found and one.as_found.verdict:
            yield _statement(f"{name}, as found", one.as_found.decision, **about)
        if one.curve:
            yield validity_range(one.curve, **about)
        if one.adjustment:
            yield _statement(name.replace("Conformity", "Adjustment", 1), one.adjustment)
    yield _statement("Traceability", details.traceability or MISSING)
    if chain := dict.fromkeys(link for one in parts for link in one.chain(station_name)):
        yield _statement("Own calibrations", "\n".join(chain))
    if details.accreditation:
        yield _statement("Accreditation", details.accreditation)
    if details.remarks:
        yield _statement("Remarks", details.remarks)
    if not country_code(details.laboratory.country):
        text = f"The laboratory's country was not given. The code {STAND_IN} only fills its place."
        yield _statement("Country", text)
    if changes := change_lines(parts[0]):
        yield _statement("Changes", "\n".join(changes), refType="ohmd_changes")
    if code := draft_code(parts[0]):
        yield _statement("Draft code", code)
    yield _statement("Scope", wording.SCOPE)


def _as_found_and_left(parts: Sequence[Certificate]) -> Iterator[ET.Element]:
    """An item's present state comes first, for a program that reads only one."""
    for part in parts:
        # A program that reads only the results must meet the marks as well.
        marks, about = [mark.word for mark in part.marks], _about(part, parts)
        whose = f" of {', '.join(part.items)}" if parts[1:] else ""
        name = ", ".join([*marks, part.record.result.procedure]) + whose
        yield measurement_result(part, name + (", as left" if part.is_adjusted else ""), **about)
        if found := part.as_found:
            name = ", ".join([*marks, found.record.result.procedure]) + f"{whose}, as found"
            yield measurement_result(found, name, refType="ohmd_asFound", **about)
