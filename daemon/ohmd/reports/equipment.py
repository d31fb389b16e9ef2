"""The standards, cells and instruments behind a certificate, and what it calls each of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ohmd.register.identity import Identity
from ohmd.register.thing import Thing
from ohmd.reports.instruments import Nameplate, nameplates
from ohmd.reports.provenance import as_cited, untraced
from ohmd.reports.record import Record
from ohmd.reports.text import MISSING
from ohmd.runs.artefact import Artefact
from ohmd.runs.snapshot import things_in


@dataclass
class Reference:
    """A standard, a cell, or whatever else a procedure says that its result rests on."""

    name: str  # as the station file or the procedure calls it
    title: str  # as a customer reads it
    thing: Thing | None
    is_standard: bool  # whether its value enters the result
    lines: list[str] = field(default_factory=list)

    def is_same(self, name: str, thing: Thing | None) -> bool:
        if self.thing and thing and self.thing.serial and thing.serial:
            return self.thing.identity.may_be(thing.identity)
        return self.name == name

    @property
    def text(self) -> str:
        return "\n".join(dict.fromkeys(self.lines))


@dataclass(frozen=True)
class Instrument:
    name: str
    plates: Sequence[Nameplate]
    meter: Thing | None

    @property
    def lines(self) -> list[str]:
        cited = self.meter.all_certificates if self.meter else ()
        first, *others = map(str, self.plates)
        return ["; ".join(filter(None, [first, *(entry.citation for entry in cited)])), *others]


class Equipment:
    """Each thing of these runs is listed once, even if it was renamed between them."""

    def __init__(
        self, records: Sequence[Record], origins: Mapping[str, str], items: Mapping[str, str]
    ) -> None:
        """`origins` are the details' own words on standards. `items` are the words for each."""
        self._records, self._items = [as_cited(record) for record in records], items
        self.references: list[Reference] = []
        for record in self._records:
            self._enter(record, origins)
        self._number_titles()
        found = (entry for record in self._records for entry in _instruments(record))
        self.instruments = list({tuple(entry.lines): entry for entry in found}.values())

    def _enter(self, record: Record, origins: Mapping[str, str]) -> None:
        job, unknown_origin = record.snapshot.job, untraced([record])
        for name, text in job.references(record):
            thing = job.thing_cited_as(name, record)
            entry = self._find(name, thing)
            if entry is None:
                is_standard = bool(thing) and job.needs_traceability and name not in self._items
                entry = Reference(name, self._title(name, thing), thing, is_standard)
                self.references.append(entry)
            entry.lines += text.splitlines()
            if name in unknown_origin:
                lacking = f"Issuer and date of its certificate {MISSING}"
                entry.lines.append(origins.get(name) or lacking)

    def _find(self, name: str, thing: Thing | None) -> Reference | None:
        return next((entry for entry in self.references if entry.is_same(name, thing)), None)

    def _title(self, name: str, thing: Thing | None) -> str:
        if isinstance(thing, Artefact) and name not in self._items:
            return thing.reference_noun or thing.noun
        # A procedure's own heading may end in the name of an item.
        start, _, last = name.rpartition(" ")
        title = f"{start} {self._items.get(last, last)}".strip()
        return title[:1].upper() + title[1:]

    def _number_titles(self) -> None:
        for title in {entry.title for entry in self.references}:
            alike = [entry for entry in self.references if entry.title == title]
            for number, entry in enumerate(alike if alike[1:] else (), 1):
                entry.title += f" {number}"

    @property
    def instrument_lines(self) -> str:
        return "\n".join(dict.fromkeys(line for entry in self.instruments for line in entry.lines))

    def in_words(self, record: Record, name: str) -> str | None:
        """Return what a sentence calls that run's thing, or None if the certificate lacks it."""
        if name in self._items:
            return self._items[name]
        thing = things_in(record.snapshot.job, record.snapshot.connections).get(name)
        if not (entry := self._find(name, thing)):
            return None
        title = entry.title[:1].lower() + entry.title[1:]
        return title if title[-1].isdigit() else f"the {title}"

    @property
    def titles(self) -> dict[str, str]:
        """Return the title for each name that a budget can give as the owner of an error."""
        titles: dict[str, str] = {}
        for record in reversed(self._records):
            job = record.snapshot.job
            things = things_in(job, record.snapshot.connections)
            for cited, _ in job.references(record):
                thing = job.thing_cited_as(cited, record)
                if entry := self._find(cited, thing):
                    names = [cited, *(name for name, own in things.items() if own == thing)]
                    titles |= dict.fromkeys(names, entry.title)
        return titles


def _instruments(record: Record) -> Iterator[Instrument]:
    snapshot, room = record.snapshot, record.result.room
    meters = {used.channel.instrument: used.meter for used in snapshot.connections.values()}
    replies = snapshot.identities | ({room.instrument: room.identity} if room else {})
    for name, reply in replies.items():
        entry, meter = snapshot.instruments.get(name), meters.get(name)
        declared = meter.identity if meter else Identity()
        yield Instrument(name, nameplates(reply, entry.driver if entry else "", declared), meter)
