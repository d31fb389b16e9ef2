"""How an item's result is traced, and under which conditions it holds, from the snapshots."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from ohmd.reports.instruments import nameplates
from ohmd.reports.record import Record
from ohmd.result_details import MEASURED_LEAD
from ohmd.runs.artefact import Condition, Fact
from ohmd.runs.wild import flag_wild

Facts = list[Fact]
# It gives the words for a thing of that run, or None for one that does not concern the reader.
Called = Callable[[Record, str], str | None]
WIRES = "ohmd_wires"
IMMERSION = "gp_immersionDepth"


def as_cited(record: Record) -> Record:
    """Return the record with only the certificates that were in force on its day."""
    snapshot = record.snapshot
    connections = {name: its.as_cited(snapshot.date) for name, its in snapshot.connections.items()}
    return replace(record, snapshot=snapshot.model_copy(update={"connections": connections}))


def untraced(records: Sequence[Record]) -> list[str]:
    """The references of which the station file did not say who calibrated them, or when."""
    found = []
    for record in (one for one in map(as_cited, records) if one.snapshot.job.needs_traceability):
        named = dict(record.snapshot.job.references(record))
        for connection in record.snapshot.connections.values():
            pair = connection.pair.items()
            found += [name for name, one in pair if name in named and not one.is_traceable]
    return list(dict.fromkeys(found))


def subjects(record: Record) -> dict[str, str]:
    """Describe each thing that the run calibrated. An instrument is described by its plate."""
    snapshot, described = record.snapshot, record.snapshot.job.subjects(record)
    for name in described.keys() & snapshot.identities.keys():
        plates = nameplates(snapshot.identities[name], snapshot.instruments[name].driver)
        described[name] = "; ".join(map(str, plates))
    return described


def earlier_calibrations(records: Sequence[Record], called: Called) -> list[str]:
    """Return a line for each of the laboratory's own links in the chain of traceability."""
    lines = []
    for record in records:
        snapshot, described = record.snapshot, subjects(record)
        names = [
            text if name in snapshot.identities else called(record, name)
            for name, text in described.items()
        ]
        used = dict.fromkeys(own.channel.standard for own in snapshot.connections.values())
        standards = [called(record, name) or name for name in used if name not in described]
        against = f" against {', '.join(standards)}" if standards else ""
        what = ", ".join(filter(None, names)) or ", ".join(described.values())
        lines.append(f"{what}{against}, on {max(record.days)} (run {record.run.run})")
    return lines


def wiring(record: Record, items: Mapping[str, str]) -> Facts:
    """Say what was done about the leads of each item. `items` are the words for each."""
    lead = record.result.details.get(MEASURED_LEAD)
    unknowns = {own.channel.unknown: own.unknown for own in record.snapshot.connections.values()}
    return [
        fact
        for name in items
        if name in unknowns
        for fact in unknowns[name].wiring_facts(items[name], float(lead) if lead else None)
    ]


def conditions(
    records: Sequence[Record], items: Collection[str], called: Called
) -> list[Condition]:
    """Return each condition once, with the values of all the runs."""
    found: dict[str, Condition] = {}
    for one in (each for record in records for each in _conditions(record, items, called)):
        values = sorted({*found.get(one.name, one).values, *one.values})
        kept = (values[0], values[-1]) if one.is_range else tuple(values)
        found[one.name] = replace(one, values=kept)
    return list(found.values())


def _conditions(record: Record, items: Collection[str], called: Called) -> Iterator[Condition]:
    def in_words(name: str) -> str:
        return "the item" if [name] == list(items) else called(record, name) or name

    job, connections = record.snapshot.job, record.snapshot.connections
    for key, current in dict.fromkeys((one.channel, one.current) for one in record.ratios):
        if current:  # there is none with a voltage supply
            name = connections[key].channel.unknown
            kind = "gp_current" if name in items else None
            amperes = float(f"{current:.6g}")
            yield Condition(job.current_heading(in_words(name)), (amperes,), "A", ref_type=kind)
    readings = flag_wild(record.readings)
    for connection in connections.values() if readings else ():
        if connection.channel.reversal_time:
            yield Condition("Reversal time", (connection.channel.reversal_time,), "s")
        for name, artefact in connection.pair.items():
            if name in items and (wires := artefact.wires_used):
                yield Condition(f"Connection of {in_words(name)}", (wires,), "1", ref_type=WIRES)
            for condition in artefact.conditions(in_words(name), readings):
                if condition.ref_type == IMMERSION and job.things():
                    continue  # A cell states its own depth.
                # A program takes a condition with a refType for that of the item.
                yield condition if name in items else replace(condition, ref_type=None)
