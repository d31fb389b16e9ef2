"""Which blocks a certificate has, and in which order. The template decides how they look."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from ohmd.notation import PREFIXES, prefix_power, symbol, with_prefix, with_unit
from ohmd.reports import wording
from ohmd.reports.annex import annex
from ohmd.reports.blocks import Block, Blocks, Verbatim
from ohmd.reports.certificate import Certificate, marks_of, period_of
from ohmd.reports.coefficients import correlation_tables
from ohmd.reports.details import Party
from ohmd.reports.language import Language
from ohmd.reports.people import change_blocks, people_rows, signature_line
from ohmd.reports.provenance import WIRES
from ohmd.reports.result_tables import result_tables
from ohmd.reports.text import MISSING, grouped
from ohmd.runs.artefact import Condition
from ohmd.runs.description import COVARIANCE

_PLACES = {"laboratory": "At the laboratory", "customer": "At the customer's address"}


def language_of(parts: Sequence[Certificate]) -> Language:
    records = [one for part in parts for one in (part.record, *part.earlier)]
    names = {name for one in records for name in (*one.result.unknowns, *one.result.standards)}
    names |= {one.channel.unknown for each in records for one in each.snapshot.connections.values()}
    for part in parts:
        names |= {part.details.item(name).serial or name for name in part.items}
        names |= {part.previous.certificate} if part.previous else set()
    return Language(parts[0].details.wording, names)


def document(parts: Sequence[Certificate], language: Language) -> dict[str, Any]:
    make, first = Blocks(language), parts[0]
    details, result, say = first.details, first.record.result, make.say
    blocks = list(_identification(parts, make))
    for place, part in enumerate(parts):
        if parts[1:]:
            item = make.facts([*_items(part, make), ("Record", Verbatim(part.origin))])
            blocks += [make.heading(f"Item {place + 1}", new_page=place > 0), item]
        blocks += [*_results(part, make), *_further_results(part, make), *_method(part, make)]
    blocks += change_blocks(first, make)
    for part in parts if details.annex else ():
        whose = f" of {_serials(part)}" if parts[1:] else ""
        blocks += [make.heading(f"Annex: uncertainty budgets{whose}", new_page=True)]
        blocks += annex(part, make)
    laboratory = details.laboratory
    return {
        "language": language.code,
        "title": say("Calibration certificate"),
        "number": details.number or MISSING,
        "laboratory": {
            "name": laboratory.name or f"Laboratory {MISSING}",
            "address": f"{laboratory.address or MISSING}, {laboratory.country or MISSING}",
        },
        "accreditation": details.accreditation,
        "date": (details.issued or result.time).timetuple()[:3],
        "origin": f"{result.software}, {first.origin if len(parts) == 1 else first.station}",
        "marks": [[say(mark.word), say(mark.printed)] for mark in marks_of(parts)],
        "stamp": " · ".join(dict.fromkeys(_stamped(mark.word, make) for mark in marks_of(parts))),
        "missing": MISSING,
        "signature": {
            "scope": say(wording.SCOPE),
            **signature_line(first, make),
        },
        "page": [say("Page"), say("of"), say("End of the certificate")],
        "blocks": blocks,
    }


def _stamped(word: str, make: Blocks) -> str:
    """A laboratory's wording may translate a mark, but not replace it."""
    own = make.say(word)
    return word if own == word else f"{own} ({word})"


def _own(text: object) -> Verbatim | None:
    return Verbatim(text) if text else None


def _party(party: Party) -> Verbatim:
    return Verbatim(f"{party.name or f'Name {MISSING}'}\n{party.address or f'Address {MISSING}'}")


def _serials(part: Certificate) -> str:
    return ", ".join(part.details.item(name).serial or name for name in part.items)


def _items(part: Certificate, make: Blocks) -> Iterator[tuple[str, str | None]]:
    for name, description in part.items.items():
        item = part.details.item(name)
        # Only where there are several do the results call them by their names.
        heading = f"Item {part.items_in_words[name]}" if len(part.items) > 1 else "Item"
        maker = " ".join(filter(None, [item.manufacturer, item.model]))
        yield heading, Verbatim("\n".join(filter(None, [make.say(description), maker])))
        yield "Serial number", Verbatim(item.serial or MISSING)
        yield "Condition on receipt", _own(item.condition)


def _identification(parts: Sequence[Certificate], make: Blocks) -> Iterator[Block]:
    details, (first, last) = parts[0].details, period_of(parts)
    left: list[tuple[str, str | None]] = [("Customer", _party(details.customer))]
    if parts[1:]:
        left.append(("Serial numbers", Verbatim(", ".join(map(_serials, parts)))))
    else:
        left += _items(parts[0], make)
    left += people_rows(parts[0], make)
    right = [
        ("Order", _own(parts[0].order)),
        ("Received", _own(details.received)),
        ("Calibrated", f"{first}{f' to {last}' if last != first else ''} (UTC)"),
        ("Place", _PLACES.get(details.place or "", MISSING)),
        ("Issued", Verbatim(details.issued or MISSING)),
        ("Replaces", _own(details.replaces)),
    ]
    yield {"kind": "sides", "left": make.facts(left), "right": make.facts(right)}


def _results(part: Certificate, make: Blocks) -> Iterator[Block]:
    if found := part.as_found:
        yield make.heading(f"Results as found, on {found.period[1]}")
        yield from result_tables(found, make, in_brief=True)
        if found.verdict:
            yield from _decision(found, make)
    yield make.heading("Results as left" if part.is_adjusted else "Results")
    yield from result_tables(part, make)
    adjustment = _own(part.adjustment) if part.is_adjusted else part.adjustment
    yield make.facts([*part.facts, ("Adjustment", adjustment)])
    yield make.text(*part.uncertainty_sentences, style="small")
    yield from _decision(part, make)
    for plot in part.job.plots(part.record):
        if plot.points and not plot.annex_only:
            yield make.plot(plot)
    if part.details.remarks:
        yield make.facts([("Remarks", Verbatim(part.details.remarks))])


def _decision(part: Certificate, make: Blocks) -> Iterator[Block]:
    verdict, *rule = part.decision_sentences
    if rule:
        yield make.text(verdict, style="strong") | {"required": [make.say(verdict)]}
    yield make.text(*rule or [verdict], style="small")


def _further_results(part: Certificate, make: Blocks) -> Iterator[Block]:
    if not part.table:
        return
    yield make.heading("Calibration table")
    header, columns = [], []
    for (name, unit), texts in part.table.items():
        numbers = list(map(Decimal, texts))
        power = max(prefix_power(max(map(abs, numbers)), unit), -3)
        header.append(f"{name}\n{PREFIXES[power]}{symbol(unit)}" if symbol(unit) else f"{name}\n ")
        columns.append([grouped(one.scaleb(-power)) for one in numbers])
    table = make.table(header, zip(*columns, strict=True))
    yield table | {"kind": "numbers", "required": [text for row in table["rows"] for text in row]}
    yield make.text(*part.table_notes, style="small")
    yield make.facts(fact for fact in part.job.facts_of_table(part.record) if fact[0] != COVARIANCE)
    yield from correlation_tables(part, make)


def _in_words(condition: Condition) -> str:
    if condition.ref_type == "basic_humidityRelative":
        values = [with_unit(one * 100, "%") for one in condition.values]
    elif condition.ref_type == WIRES:
        values = [f"{count:g} wires" for count in condition.values]
    elif condition.unit == "m":
        values = [with_unit(metres * 1e3, "mm") for metres in condition.values]
    else:
        values = [with_prefix(one, condition.unit) for one in condition.values]
    return (" to " if condition.is_range else "; ").join(dict.fromkeys(values))


def _method(part: Certificate, make: Blocks) -> Iterator[Block]:
    yield make.heading("Method and conditions")
    yield make.text(part.method)
    equipment = part.equipment
    conditions = [(one.name, _in_words(one)) for one in part.conditions(equipment.in_words)]
    if not part.ambient_temperature:
        conditions.insert(0, ("Ambient temperature", MISSING))
    yield make.facts([("Documented method", _own("; ".join(part.documents)))])
    yield make.facts(conditions, columns=2)
    yield make.heading("Traceability")
    yield make.text(Verbatim(part.details.traceability or MISSING)) | {"stays_with_next": True}
    rows = [(entry.title, entry.text) for entry in equipment.references]
    rows.append(("Instruments", Verbatim(equipment.instrument_lines)))
    links = (link[:1].upper() + link[1:] for link in part.chain(equipment.in_words))
    yield make.facts([*rows, ("Own calibrations", "\n".join(links))])
