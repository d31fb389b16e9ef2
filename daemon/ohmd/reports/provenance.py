"""With what an item was calibrated, and under which conditions: all from the stored snapshots."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from ohmd.reports.record import Record
from ohmd.reports.text import MISSING
from ohmd.runs.artefact import Condition, Fact
from ohmd.runs.wild import flag_wild

Facts = list[Fact]
# Stored identities have this remark for the laboratory, where an instrument cannot name itself.
_AS_DECLARED = re.compile(r" \([^()]*as declared[^()]*\)")


def _as_cited(record: Record) -> Record:
    """Return the record with only the certificates that were in force on its day."""
    snapshot = record.snapshot
    connections = {name: its.as_cited(snapshot.date) for name, its in snapshot.connections.items()}
    return replace(record, snapshot=snapshot.model_copy(update={"connections": connections}))


def untraced(records: Sequence[Record]) -> list[str]:
    """The references of which the station file did not say who calibrated them, or when."""
    found = []
    for record in (one for one in map(_as_cited, records) if one.snapshot.job.needs_traceability):
        named = dict(record.snapshot.job.references(record))
        for connection in record.snapshot.connections.values():
            pair = connection.pair.items()
            found += [name for name, one in pair if name in named and not one.is_traceable]
    return list(dict.fromkeys(found))


def equipment(records: Sequence[Record], origins: Mapping[str, str]) -> Facts:
    """The standards, cells and instruments of all these runs, each once."""
    found: dict[str, list[str]] = {}
    for record in map(_as_cited, records):
        for name, text in record.snapshot.job.references(record):
            found.setdefault(name, []).extend(text.splitlines())
    for name in untraced(records):
        found[name].append(origins.get(name) or f"Issuer and date of its certificate {MISSING}")
    for record in records:
        room = record.result.room
        identities = record.snapshot.identities | ({room.instrument: room.identity} if room else {})
        for name, identity in identities.items():
            # Some instruments answer with no more than a version.
            entry = record.snapshot.instruments.get(name)
            kind = entry.driver.replace("-", " ").capitalize() if entry else ""
            text = plain_identity(identity)
            found.setdefault("Instruments", []).append(
                text if text[:1].isupper() else f"{kind} {text}".strip()
            )
        for connection in record.snapshot.connections.values():
            if lines := connection.meter.cited_lines():
                found.setdefault(connection.channel.instrument, []).extend(lines)
    return [(name, "\n".join(dict.fromkeys(lines))) for name, lines in found.items()]


def plain_identity(identity: str) -> str:
    return _AS_DECLARED.sub("", identity)


def earlier_calibrations(records: Sequence[Record]) -> list[str]:
    """The laboratory's own links in the chain of traceability."""
    lines = []
    for record in records:
        subjects = record.snapshot.job.subjects(record)
        names = (
            plain_identity(text) if name in record.snapshot.identities else name
            for name, text in subjects.items()
        )
        used = (connection.channel.standard for connection in record.snapshot.connections.values())
        standards = [name for name in dict.fromkeys(used) if name not in subjects]
        against = f" against {', '.join(standards)}" if standards else ""
        lines.append(f"{', '.join(names)}{against}, on {max(record.days)} (run {record.run.run})")
    return lines


def conditions(records: Sequence[Record], items: Collection[str]) -> list[Condition]:
    """Each once, with the values of all the runs."""
    found: dict[str, Condition] = {}
    for one in (each for record in records for each in _conditions(record, items)):
        values = sorted({*found.get(one.name, one).values, *one.values})
        kept = (values[0], values[-1]) if one.is_range else tuple(values)
        found[one.name] = replace(one, values=kept)
    return list(found.values())


def _conditions(record: Record, items: Collection[str]) -> Iterator[Condition]:
    def called(name: str) -> str:
        return "the item" if [name] == list(items) else name

    job, connections = record.snapshot.job, record.snapshot.connections
    for key, current in dict.fromkeys((one.channel, one.current) for one in record.ratios):
        if current:  # there is none with a voltage supply
            name = connections[key].channel.unknown
            kind = "gp_current" if name in items else None
            amperes = float(f"{current:.6g}")
            yield Condition(job.current_heading(called(name)), (amperes,), "A", ref_type=kind)
    readings = flag_wild(record.readings)
    for connection in connections.values() if readings else ():
        if connection.channel.reversal_time:
            yield Condition("Reversal time", (connection.channel.reversal_time,), "s")
        for name, artefact in connection.pair.items():
            yield from artefact.conditions(called(name), readings)
