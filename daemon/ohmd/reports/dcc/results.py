"""A DCC's `measurementResult`: the method, the equipment, the conditions and the results."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from ohmd.register.certificates import listed_certificates
from ohmd.register.identity import Identity
from ohmd.register.thing import Thing
from ohmd.reports.certificate import Certificate
from ohmd.reports.dcc import curve as dcc_curve
from ohmd.reports.dcc.elements import (
    identification,
    in_words,
    leaf,
    named,
    node,
    real,
    real_list,
    ref_type,
    uncertain_real,
    words,
)
from ohmd.reports.record import Record
from ohmd.reports.text import MISSING, PrintedQuantity
from ohmd.runs.labels import Label

_REF_TYPES = {
    "resistance": "basic_measuredValue",
    "indication": "basic_measuredValue",
    "reference": "basic_referenceValue",
    "error": "basic_measurementError",
    "ratio_error": "basic_measurementError",
    "low": "basic_toleranceLimitLower",
    "high": "basic_toleranceLimitUpper",
}


def station_name(_: Record, name: str) -> str:
    """A program knows each thing by the laboratory's own name for it."""
    return name


def software(tag: str, certificate: Certificate) -> ET.Element:
    """PTB's rules allow a release only a letter and numbers, so the whole one is described."""
    whole = certificate.record.result.software
    name, _, version = whole.partition(" ")
    numbers = [part for part in version.split(".")[:3] if part.isdigit()]
    release = leaf("release", f"v{'.'.join(numbers) or 0}")
    return node(tag, named("software", name, release, words("description", whole)))


def measurement_result(certificate: Certificate, name: str, **attributes: str) -> ET.Element:
    method = words("description", certificate.method)
    documents = (leaf("norm", number) for number in certificate.documents)
    uncertainty = words("description", " ".join(certificate.uncertainty_sentences))
    return named(
        "measurementResult",
        name,
        node(
            "usedMethods",
            named("usedMethod", certificate.record.result.procedure, method, *documents),
            named("usedMethod", "Uncertainty", uncertainty, refType="basic_uncertainty"),
        ),
        software("usedSoftware", certificate),
        node("measuringEquipments", *_equipment(certificate)),
        node("influenceConditions", *_conditions(certificate)),
        node("results", *_results(certificate), *dcc_curve.results(certificate)),
        **attributes,
    )


def _equipment(certificate: Certificate) -> Iterator[ET.Element]:
    equipment = certificate.equipment
    for entry in equipment.references:
        parts = _of_thing(entry.name, entry.thing.identity, entry.thing) if entry.thing else ()
        kind = ref_type("basic_normalUsed" if entry.is_standard else None)
        yield named(
            "measuringEquipment", entry.name, words("description", entry.text), *parts, **kind
        )
    if lines := equipment.instrument_lines:
        yield named("measuringEquipment", "Instruments", words("description", lines))
    for instrument in equipment.instruments:
        for place, plate in enumerate(instrument.plates):
            parts = _of_thing(instrument.name, plate.identity, None if place else instrument.meter)
            yield named("measuringEquipment", str(plate), *parts, refType="ohmd_instrument")


def _of_thing(name: str, identity: Identity, thing: Thing | None) -> Iterator[ET.Element | None]:
    """Yield its certificate, its plate and its certified value, in the order of the schema."""
    cited = listed_certificates([thing.declared()])[-1:] if thing else []
    for entry in (listed.certificate for listed in cited if listed.certificate.number):
        yield node(
            "certificate",
            words("referral", entry.citation),
            leaf("referralID", entry.number),
            leaf("procedure", "analogue"),  # It is PTB's word for a certificate with no hash.
            leaf("value", "analogue"),
        )
    yield named("manufacturer", identity.manufacturer) if identity.manufacturer else None
    yield leaf("model", identity.model or None)
    yield node(
        "identifications",
        identification("manufacturer", "Serial number", identity.serial)
        if identity.serial
        else None,
        identification("calibrationLaboratory", "The laboratory's reference", name),
    )
    for value in (listed.value for listed in cited if listed.value):
        # Its certificate's own digits are passed on, and are not rounded again.
        ohms, U = Decimal(f"{value.value:.12g}"), Decimal(f"{value.U:.3g}")
        stated = replace(PrintedQuantity.of("value", Label(""), value), value=ohms, U=U)
        quantity = named("measuringEquipmentQuantity", "Certified value", uncertain_real(stated))
        yield node("measuringEquipmentQuantities", quantity)


def _conditions(certificate: Certificate) -> Iterator[ET.Element]:
    if not certificate.ambient_temperature:
        yield in_words("influenceCondition", "Ambient temperature", MISSING)
    for condition in certificate.conditions(station_name):
        name, kind = condition.name, condition.ref_type
        ends = ("Min", "Max") if condition.is_range else ("",) * len(condition.values)
        quantities = (
            named(
                "quantity",
                end or name,
                real(f"{value:.12g}", condition.unit),
                **ref_type(kind and kind + end),
            )
            for end, value in zip(ends, condition.values, strict=True)
        )
        yield named("influenceCondition", name, node("data", *quantities), **ref_type(kind))


def _results(certificate: Certificate) -> Iterator[ET.Element]:
    for stated in (*certificate.results, *certificate.comparisons):
        label = f"{stated.label} (U: CMC)" if stated.is_raised else stated.label
        kind = _REF_TYPES.get(stated.name.partition(" at ")[0].rpartition(".")[2])
        quantity = named("quantity", stated.name, uncertain_real(stated), **ref_type(kind))
        yield named("result", label, node("data", quantity))
    for name, text in (*certificate.facts, *certificate.job.facts_of_table(certificate.record)):
        yield in_words("result", name, text)
    columns = [
        named("quantity", name, real_list(numbers, unit))
        for (name, unit), numbers in certificate.table.items()
    ]
    if columns:
        note = words("description", " ".join(certificate.table_notes))
        table = node("data", node("list", *columns))
        yield named("result", "Table", note, table, refType="ohmd_table")
