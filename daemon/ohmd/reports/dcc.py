"""A certificate as a Digital Calibration Certificate: DCC 3.3.0, with D-SI units."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence

from ohmd.errors import OhmdError
from ohmd.reports import wording
from ohmd.reports.certificate import Certificate, marks_of, period_of
from ohmd.reports.details import Party
from ohmd.reports.text import MISSING, PrintedQuantity, visible

_ROOT = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "schemaVersion": "3.3.0",
}
_UNITS = {
    "ohm": r"\ohm",
    "V": r"\volt",
    "A": r"\ampere",
    "degC": r"\degreecelsius",
    "K": r"\kelvin",
    "Pa": r"\pascal",
    "s": r"\second",
    "1": r"\one",
}
_REF_TYPES = {
    "resistance": "basic_measuredValue",
    "error": "basic_measurementError",
    "ratio_error": "basic_measurementError",
    "low": "basic_toleranceLimitLower",
    "high": "basic_toleranceLimitUpper",
}
_UNKNOWN_COUNTRY = "ZZ"  # the schema demands a code, and ISO 3166 gives this one to no country


def as_dcc(certificate: Certificate, *further: Certificate) -> bytes:
    """`further` are other items of the same certificate, with the same details."""
    parts = [certificate, *further]
    root = _node(
        "digitalCalibrationCertificate",
        _administrative_data(parts),
        _node(
            "measurementResults",
            *(each for one in parts for each in _as_found_and_left(one, bool(further))),
        ),
        **_ROOT,
    )
    ET.indent(root)
    return bytes(ET.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def d_si(unit: str) -> str:
    r"""Such as \kelvin\tothe{-2} for 1/K^2."""
    above, _, below = unit.partition("/")
    base, _, power = (below or above).partition("^")
    if power and not below and base in _UNITS:
        return f"{_UNITS[base]}\\tothe{{{power}}}"
    if above not in _UNITS or (below and base not in _UNITS):
        raise OhmdError(f"the unit {unit} has no D-SI spelling here, so there is no DCC")
    if not below:
        return _UNITS[above]
    return f"{'' if above == '1' else _UNITS[above]}{_UNITS[base]}\\tothe{{-{power or 1}}}"


def _node(tag: str, *children: ET.Element | None, **attributes: str) -> ET.Element:
    node = ET.Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    node.extend(child for child in children if child is not None)
    return node


def _leaf(tag: str, value: object, **attributes: str) -> ET.Element | None:
    if value is None:
        return None
    node = _node(tag, **attributes)
    node.text = visible(str(value))
    return node


def _words(tag: str, text: str) -> ET.Element:
    return _node(tag, _leaf("content", text, lang="en"))


def _named(tag: str, name: str, *children: ET.Element | None, **attributes: str) -> ET.Element:
    return _node(tag, _words("name", name), *children, **attributes)


def _software(tag: str, certificate: Certificate) -> ET.Element:
    name, _, release = certificate.record.result.software.partition(" ")
    return _node(tag, _named("software", name, _leaf("release", release)))


def _contact(tag: str, party: Party) -> ET.Element:
    address = _node("location", _words("further", party.address or MISSING))
    return _named(tag, party.name or MISSING, address)


def _identification(issuer: str, name: str, value: str) -> ET.Element:
    return _node(
        "identification", _leaf("issuer", issuer), _leaf("value", value), _words("name", name)
    )


def _administrative_data(parts: Sequence[Certificate]) -> ET.Element:
    certificate, details = parts[0], parts[0].details
    signer = _named("person", details.signatory or MISSING)
    return _node(
        "administrativeData",
        _software("dccSoftware", certificate),
        _core_data(parts),
        _node("items", *(item for one in parts for item in _items(one))),
        _node("calibrationLaboratory", _contact("contact", details.laboratory)),
        _node("respPersons", _node("respPerson", signer, _leaf("mainSigner", "true"))),
        _contact("customer", details.customer),
        _node("statements", *_statements(parts)),
    )


def _core_data(parts: Sequence[Certificate]) -> ET.Element:
    details, (first, last) = parts[0].details, period_of(parts)
    change = _node(
        "reportAmendedSubstituted",
        _leaf("typeOfChange", "substituted"),
        _leaf("replacedUniqueIdentifier", details.replaces),
    )
    origins = [_identification("calibrationLaboratory", "Record", one.origin) for one in parts]
    if order := parts[0].order:
        origins.insert(0, _identification("calibrationLaboratory", "Order", order))
    return _node(
        "coreData",
        _leaf("countryCodeISO3166_1", details.laboratory.country or _UNKNOWN_COUNTRY),
        _leaf("usedLangCodeISO639_1", "en"),
        _leaf("mandatoryLangCodeISO639_1", "en"),
        _leaf("uniqueIdentifier", details.number or MISSING),
        _node("identifications", *origins),
        _leaf("receiptDate", details.received),
        _leaf("beginPerformanceDate", first),
        _leaf("endPerformanceDate", last),
        _leaf("performanceLocation", details.place or "other"),
        _leaf("issueDate", details.issued),
        change if details.replaces else None,
    )


def _items(certificate: Certificate) -> Iterator[ET.Element]:
    for name, description in certificate.items.items():
        item = certificate.details.item(name)
        yield _named(
            "item",
            description,
            _words("description", item.condition) if item.condition else None,
            _named("manufacturer", item.manufacturer) if item.manufacturer else None,
            _leaf("model", item.model),
            _node(
                "identifications",
                _identification("manufacturer", "Serial number", item.serial or MISSING),
                _identification("calibrationLaboratory", "The laboratory's reference", name),
            ),
        )


def _statement(name: str, text: str, *more: ET.Element | None, **attributes: str) -> ET.Element:
    return _named("statement", name, _words("declaration", text), *more, **attributes)


def _statements(parts: Sequence[Certificate]) -> Iterator[ET.Element]:
    details = parts[0].details
    for mark in marks_of(parts):
        yield _statement(mark.word, mark.printed, refType=f"ohmd_{mark.kind}")
    for one in parts:
        name = "Conformity" + (f" of {', '.join(one.items)}" if parts[1:] else "")
        # The schema has no word for undecided, and its "conditional" ones would take a side.
        conformity = _leaf("conformity", one.verdict if one.verdict in ("pass", "fail") else None)
        yield _statement(name, one.decision, conformity, refType="basic_conformity")
        if one.as_found and one.as_found.verdict:
            yield _statement(f"{name}, as found", one.as_found.decision)
        if one.adjustment:
            yield _statement(name.replace("Conformity", "Adjustment", 1), one.adjustment)
    yield _statement("Traceability", details.traceability or MISSING)
    if chain := dict.fromkeys(link for one in parts for link in one.chain):
        yield _statement("Own calibrations", "\n".join(chain))
    if details.accreditation:
        yield _statement("Accreditation", details.accreditation)
    if details.remarks:
        yield _statement("Remarks", details.remarks)
    yield _statement("Scope", wording.SCOPE)


def _as_found_and_left(certificate: Certificate, names_item: bool) -> Iterator[ET.Element]:
    """The item's present state comes first, for a program that reads only one."""
    state = ", as left" if certificate.is_adjusted else ""
    yield _measurement_result(certificate, names_item, state, certificate)
    if certificate.as_found:
        yield _measurement_result(certificate.as_found, names_item, ", as found", certificate)


def _measurement_result(
    certificate: Certificate, names_item: bool, state: str, whole: Certificate
) -> ET.Element:
    procedure = certificate.record.result.procedure
    # A program that reads only the results must meet the marks as well.
    name = ", ".join([*(mark.word for mark in whole.marks), procedure])
    name += f" of {', '.join(certificate.items)}" if names_item else ""
    uncertainty = _words("description", " ".join(certificate.uncertainty_sentences))
    return _named(
        "measurementResult",
        name + state,
        _node(
            "usedMethods",
            _named("usedMethod", procedure, _words("description", certificate.method)),
            _named("usedMethod", "Uncertainty", uncertainty, refType="basic_uncertainty"),
        ),
        _software("usedSoftware", certificate),
        _node(
            "measuringEquipments",
            *(
                _named("measuringEquipment", name, _words("description", text))
                for name, text in certificate.equipment
            ),
        ),
        _node("influenceConditions", *_conditions(certificate)),
        _node("results", *_results(certificate)),
    )


def _in_words(tag: str, name: str, text: str) -> ET.Element:
    return _named(tag, name, _node("data", _words("text", text)))


def _conditions(certificate: Certificate) -> Iterator[ET.Element]:
    if not certificate.ambient_temperature:
        yield _in_words("influenceCondition", "Ambient temperature", MISSING)
    for one in certificate.conditions:
        ends = ("Min", "Max") if one.is_range else ("",) * len(one.values)
        quantities = (
            _named(
                "quantity",
                end or one.name,
                _real(f"{value:.12g}", one.unit),
                **_ref_type(one.ref_type and one.ref_type + end),
            )
            for end, value in zip(ends, one.values, strict=True)
        )
        yield _named(
            "influenceCondition", one.name, _node("data", *quantities), **_ref_type(one.ref_type)
        )


def _ref_type(kind: str | None) -> dict[str, str]:
    return {"refType": kind} if kind else {}


def _real(value: str, unit: str, uncertainty: ET.Element | None = None) -> ET.Element:
    return _node("si:real", _leaf("si:value", value), _leaf("si:unit", d_si(unit)), uncertainty)


def _quantity(stated: PrintedQuantity) -> ET.Element:
    quantity, uncertainty = stated.quantity, None
    if stated.U is not None:
        expanded = _node(
            "si:expandedMU",
            _leaf("si:valueExpandedMU", f"{stated.U:f}"),
            _leaf("si:coverageFactor", stated.k),
            _leaf("si:coverageProbability", stated.coverage),
        )
        uncertainty = _node("si:measurementUncertaintyUnivariate", expanded)
    kind = _REF_TYPES.get(stated.name.partition(" at ")[0].rpartition(".")[2])
    real = _real(f"{stated.value:f}", quantity.unit, uncertainty)
    return _named("quantity", stated.name, real, **_ref_type(kind))


def _results(certificate: Certificate) -> Iterator[ET.Element]:
    for stated in (*certificate.results, *certificate.comparisons):
        label = f"{stated.label} (U: CMC)" if stated.is_raised else stated.label
        yield _named("result", label, _node("data", _quantity(stated)))
    for name, text in (*certificate.facts, *certificate.job.facts_of_table(certificate.record)):
        yield _in_words("result", name, text)
    columns = [
        _named(
            "quantity",
            name,
            _node(
                "si:realListXMLList",
                _leaf("si:valueXMLList", " ".join(numbers)),
                _leaf("si:unitXMLList", d_si(unit)),
            ),
        )
        for (name, unit), numbers in certificate.table.items()
    ]
    if columns:
        note = _words("description", " ".join(certificate.table_notes))
        yield _named("result", "Table", note, _node("data", _node("list", *columns)))
