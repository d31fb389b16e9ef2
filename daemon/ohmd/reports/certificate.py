"""What a certificate says. `pdf` and `dcc` only decide how it looks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from ohmd.calibrations.doubts import doubts_about
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration
from ohmd.reports import provenance, wording
from ohmd.reports.ambient import as_measured
from ohmd.reports.details import Details
from ohmd.reports.equipment import Equipment
from ohmd.reports.marks import Mark, own_marks
from ohmd.reports.previous import Previous, found_in, previous_value
from ohmd.reports.provenance import Called, Facts
from ohmd.reports.record import Record, gather, gather_calibration
from ohmd.reports.text import PrintedQuantity, column_numbers, with_minus_signs
from ohmd.runs.artefact import Condition
from ohmd.runs.description import Column, FittedCurve
from ohmd.runs.labels import Label
from ohmd.runs.procedure import Procedure
from ohmd.runs.statement import RAISED
from ohmd.station.certificate_details import Ambient
from ohmd.store.certificate_records import IssueRecord
from ohmd.store.reader import Reader


@dataclass(frozen=True)
class Certificate:
    details: Details
    record: Record
    earlier: list[Record]
    runs: Sequence[Record] = ()  # of a calibration, which is then the record's result
    doubts: Sequence[str] = ()  # from the check standards of its meter
    ambient: Ambient = field(default_factory=Ambient)  # as measured, or else as stated
    previous: Previous | None = None
    as_found: "Certificate | None" = None  # before an adjustment
    issue: IssueRecord = field(default_factory=IssueRecord)  # who, and what it replaces

    @classmethod
    def of(cls, store: Reader, run: int | None, details: Details) -> "Certificate":
        record, earlier = gather(store, run)
        certificate = cls(details, record, earlier)._completed(store)
        if any(details.item(name).as_found for name in certificate.items):
            raise InputError("as_found is for the items of orders, and this is a single run")
        return certificate

    def for_each_item(self) -> dict[str, "Certificate | OhmdError"]:
        """Of a run that measured a rack: each item's own certificate, or why it has none."""
        found: dict[str, Certificate | OhmdError] = {}
        for channel in self.job.item_channels():
            name = self.record.snapshot.connections[channel].channel.unknown
            try:
                own = self.job.item_result(channel, [self.record])
            except OhmdError as error:
                found[name] = error
                continue
            record = self.job.item_record(channel, self.record)
            result = record.result.model_copy(update=dict(own))
            found[name] = replace(self, record=replace(record, result=result))
        return found

    @classmethod
    def of_calibration(
        cls, store: Reader, calibration: Calibration, details: Details
    ) -> "Certificate":
        certificate = cls(details, *gather_calibration(store, calibration))._completed(store)
        order = details.item(calibration.item.name).as_found
        if order is None:
            return replace(certificate, previous=previous_value(store, calibration))
        if not certificate.is_adjusted:
            raise InputError("as_found needs adjustment, which says what was done to the item")
        before = found_in(store, order, calibration)
        found = cls(details, *gather_calibration(store, before), doubts_about(store, before))
        found = found._with_ambient(store)
        return replace(certificate, as_found=replace(found, previous=previous_value(store, before)))

    def _completed(self, store: Reader) -> "Certificate":
        self._check_dates()
        return replace(self._with_ambient(store), doubts=doubts_about(store, self.record.result))

    def _with_ambient(self, store: Reader) -> "Certificate":
        results = [record.result for record in self.measurements]
        return replace(self, ambient=as_measured(store, self.details.ambient, results))

    def _check_dates(self) -> None:
        """A date that cannot be right is most likely left over from another certificate."""
        (first, last), details = self.period, self.details
        evaluated = max(last, self.record.result.time.date())
        # The store's days are UTC's, and the laboratory's may be one off.
        if details.issued and (evaluated - details.issued).days > 1:
            raise InputError(f"issued is {details.issued}, before the result of {evaluated}")
        if details.received and (details.received - first).days > 1:
            raise InputError(f"received is {details.received}, after the measurement of {first}")

    @property
    def measurements(self) -> list[Record]:
        """The runs in which the item was measured."""
        own = [one for one in self.runs if one.readings]
        return own or list(filter(self.job.is_measured_in, self.earlier)) or [self.record]

    @property
    def job(self) -> Procedure:
        return self.record.snapshot.job

    @property
    def period(self) -> tuple[date, date]:
        days = [day for one in self.measurements for day in one.days]
        return min(days), max(days)

    @property
    def items(self) -> dict[str, str]:
        subjects, result = provenance.subjects(self.record), self.record.result
        if isinstance(result, Calibration):  # its runs may have measured a whole rack
            return {result.item.name: subjects[result.item.name]}
        return subjects

    @property
    def items_in_words(self) -> dict[str, str]:
        """Return what the text calls each item. The name in the station file is a last resort."""
        if len(self.items) == 1:
            return dict.fromkeys(self.items, "the item")
        return {name: self.details.item(name).serial or name for name in self.items}

    @property
    def missing(self) -> list[str]:
        keys = self.details.missing(self.items, self.ambient.temperature)
        untraced = provenance.untraced(self.all_records)
        return keys + [f"standards.{one}" for one in untraced if one not in self.details.standards]

    @property
    def all_records(self) -> list[Record]:
        own = [*(self.runs or [self.record]), *self.earlier]
        return own + self.as_found.all_records if self.as_found else own

    @property
    def order(self) -> str | None:
        result = self.record.result
        return self.details.order or (result.order if isinstance(result, Calibration) else None)

    @property
    def station(self) -> str:
        # Run numbers are used again after a restore, under another store id.
        result = self.record.result
        return f"station {result.station}" + (f", store {result.store}" if result.store else "")

    @property
    def origin(self) -> str:
        """By this the laboratory finds its records."""
        result = self.record.result
        runs = result.runs if isinstance(result, Calibration) else [result.run]
        is_unbroken = len(runs) > 3 and runs == list(range(runs[0], runs[-1] + 1))
        listed = f"{runs[0]} to {runs[-1]}" if is_unbroken else ", ".join(map(str, runs))
        revision = f", revision {result.revision}" if result.revision else ""
        return f"{self.station}, run{'s' if runs[1:] else ''} {listed}{revision}"

    @property
    def file_stem(self) -> str:
        result = self.record.result
        revision = f"-revision-{result.revision}" if result.revision else ""
        return f"{result.station}-run-{result.run}{revision}"

    @property
    def method(self) -> str:
        return self.job.method_of(self.record) or f"The procedure {self.job.procedure}."

    @property
    def documents(self) -> list[str]:
        """Return the numbers of the laboratory's written methods, as they were at the time."""
        jobs = (record.snapshot.job for record in (self.record, *self.measurements))
        return list(dict.fromkeys(job.document for job in jobs if job.document))

    @cached_property
    def marks(self) -> list[Mark]:
        marks = list(own_marks(self))
        for mark in self.as_found.marks if self.as_found else ():
            if mark.kind not in ("simulated", "draft"):
                texts = (_each_line("As found", text) for text in (mark.printed, mark.text))
                marks.append(Mark(mark.kind, mark.word, *texts))
        return marks

    @property
    def quantities(self) -> list[PrintedQuantity]:
        """All of them, for the annex."""
        connections = self.record.snapshot.connections
        return [
            PrintedQuantity.of(name, self.job.label(name, connections), quantity)
            for name, quantity in self.record.result.quantities.items()
        ]

    @property
    def results(self) -> list[PrintedQuantity]:
        return [one for one in self.quantities if not one.annex_only]

    @cached_property
    def curve(self) -> FittedCurve | None:
        return self.job.fitted_curve(self.record)

    @property
    def coefficients(self) -> list[PrintedQuantity]:
        """Return all that a readout may ask for: those of the curve, and then its other forms."""
        if not (curve := self.curve):
            return []
        results = {stated.name: stated for stated in self.results}
        fitted = [results[name] for name in curve.coefficients]
        assumed = [PrintedQuantity.of(key, Label(key), own) for key, own in curve.assumed.items()]
        return [*fitted, *assumed, *self.other_forms]

    @property
    def other_forms(self) -> list[PrintedQuantity]:
        fitted = self.curve.coefficients if self.curve else ()
        return [own for own in self.results if own.all_digits and own.name not in fitted]

    @property
    def main_quantity(self) -> str | None:
        """The name of the one value that the item is kept for, if it has such a value."""
        first, *others = self.record.snapshot.connections.values()
        names = (one for one in self.job.headline if one in self.record.result.quantities)
        return next(names, None) if first.unknown.has_history and not others else None

    def has_relative_U(self, stated: PrintedQuantity) -> bool:
        return bool(self.main_quantity) and stated.name in self.job.headline

    @property
    def comparisons(self) -> list[PrintedQuantity]:
        """With the item's nominal value, and with its previous one."""
        found, results = [], {one.name: one for one in self.results}
        if name := self.main_quantity:
            nominal = next(iter(self.record.snapshot.connections.values())).unknown.nominal
            found.append(results[name].relative_to(nominal, nominal, "Deviation from nominal"))
        if (previous := self.previous) and previous.name in results:
            what = "Previous value" if name else f"{results[previous.name].label}, previously"
            what += ", brought to these conditions" if previous.is_brought else ""
            source = f"certificate {previous.certificate}{', imported' * previous.is_imported}"
            label = Label(f"{what} ({previous.measured}, {source})")
            found.append(PrintedQuantity.of(f"previous_{previous.name}", label, previous.quantity))
        return found

    @property
    def uncertainty_sentences(self) -> list[str]:
        """They explain every U that is printed, and some may be of another calibration."""
        parts = [self, self.as_found] if self.as_found else [self]
        stated = [one for part in parts for one in (*part.results, *part.comparisons)]
        return wording.uncertainty(one.quantity for one in stated)

    @property
    def _adjustments(self) -> list[str | None]:
        return [self.details.item(one).adjustment or self.details.adjustment for one in self.items]

    @property
    def is_adjusted(self) -> bool:
        return any(one and one.casefold() != "none" for one in self._adjustments)

    @property
    def adjustment(self) -> str | None:
        """None if it was not said. That an item was left alone is never assumed."""
        if not self.is_adjusted:
            return wording.NOT_ADJUSTED if all(self._adjustments) else None
        own = zip(self.items, self._adjustments, strict=True)
        is_alone = len(self.items) == 1
        return "\n".join(text if is_alone else f"{name}: {text}" for name, text in own if text)

    @property
    def facts(self) -> Facts:
        facts, result = list(self.job.facts(self.record)), self.record.result
        facts += provenance.wiring(self.record, self.items_in_words)
        if isinstance(result, Calibration):
            facts += [("Mean of", f"{len(result.repeats)} repeats")] if result.repeats[1:] else []
            facts += [("Runs left out", str(len(result.left_out)))] if result.left_out else []
        if self.job.continuous and self.record.readings:  # a day may hold thousands of rounds
            ends = (f"{self.record.readings[n].time:%Y-%m-%d %H:%M:%S}" for n in (0, -1))
            facts.append(("Time of the round", f"{' to '.join(ends)} (UTC)"))
        return facts

    @property
    def table(self) -> dict[tuple[str, str], list[str]]:
        """Each column's numbers, under its heading and unit."""
        rows, table = self.record.result.table, {}
        for name in rows[0] if rows else ():
            column = self.job.columns.get(name, Column(name, "1", ".10g"))
            table[column.heading, column.unit] = column_numbers(rows, name, column)
        return table

    @property
    def table_notes(self) -> list[str]:
        is_raised = RAISED in self.record.result.flags
        return [self.job.table_note, wording.TABLE_RAISED] if is_raised else [self.job.table_note]

    @property
    def verdict(self) -> str | None:
        conformity = self.record.result.conformity
        return conformity.verdict if conformity else None

    @property
    def decision_sentences(self) -> list[str]:
        conformity = self.record.result.conformity
        if conformity is None:
            return [wording.NO_DECISION]
        subject = with_minus_signs(conformity.subject or "the resistance")
        verdict = conformity.verdict.upper()
        return [f"Verdict on {subject}: {verdict}.", f"Decision rule: {conformity.rule}."]

    @property
    def decision(self) -> str:
        return " ".join(self.decision_sentences)

    @property
    def ambient_temperature(self) -> Sequence[float] | None:
        return self.ambient.temperature

    def conditions(self, called: Called) -> list[Condition]:
        ambient = (
            ("Ambient temperature", self.ambient_temperature, "degC", "basic_temperature"),
            ("Relative humidity", self.ambient.humidity, "1", "basic_humidityRelative"),
        )
        given = [
            Condition(name, tuple(pair), unit, True, kind)
            for name, pair, unit, kind in ambient
            if pair
        ]
        return given + provenance.conditions(self.measurements, self.items, called)

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment(self.all_records, self.details.standards, self.items_in_words)

    def chain(self, called: Called) -> list[str]:
        links = [one for one in self.earlier if one not in self.measurements]
        return provenance.earlier_calibrations(links, called)


def _each_line(whose: str, text: str) -> str:
    return "\n".join(f"{whose}: {line}" for line in text.split("\n"))


def period_of(parts: Sequence[Certificate]) -> tuple[date, date]:
    """Of a certificate for several items."""
    return min(one.period[0] for one in parts), max(one.period[1] for one in parts)


def marks_of(parts: Sequence[Certificate]) -> list[Mark]:
    """Of a certificate for several items. A mark that not all of them have names its item."""

    def named(mark: Mark, part: Certificate) -> Mark:
        whose = ", ".join(part.details.item(name).serial or name for name in part.items)
        printed, internal = _each_line(whose, mark.printed), _each_line(whose, mark.text)
        return replace(mark, printed=printed, internal=internal)

    marks = (
        mark if all(mark in other.marks for other in parts) else named(mark, one)
        for one in parts
        for mark in one.marks
    )
    return list(dict.fromkeys(marks))
