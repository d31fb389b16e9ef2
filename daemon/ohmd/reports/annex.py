"""A certificate's optional annex: its budgets by source, and its readings."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from ohmd.messages import Calibration
from ohmd.reports.blocks import Block, Blocks, Verbatim
from ohmd.reports.certificate import Certificate
from ohmd.reports.plots import readings_used
from ohmd.reports.result_tables import label_on_paper
from ohmd.reports.text import PrintedQuantity, grouped, with_power
from ohmd.results import POOLED_WITH, BudgetLine, Quantity

_SMALL = 0.01  # of the variance
_OCCASION = re.compile(r" \(run \d+\)| at .*")
_NOTE = (
    "The inputs are grouped by source. A contribution is a standard uncertainty, in the unit of "
    "the quantity. A share is of the variance, and includes correlations, so it can be negative. "
    "Sources below 1 % are summed."
)


@dataclass(frozen=True)
class Source:
    name: str
    distribution: str
    share: float


def sources(quantity: Quantity, steps: Sequence[str], owners: Mapping[str, str]) -> list[Source]:
    """Largest first. `owners` says what the certificate calls each of the station's names."""
    groups: dict[str, list[BudgetLine]] = {}
    for line in quantity.budget:
        groups.setdefault(_source_of(line, steps, owners), []).append(line)
    found = []
    for name, lines in groups.items():
        kinds = {one.distribution for one in lines}
        share = math.fsum(one.share or 0.0 for one in lines)
        found.append(Source(name, kinds.pop() if len(kinds) == 1 else "", share))
    small = [one for one in found if abs(one.share) < _SMALL]
    large = sorted((one for one in found if one not in small), key=lambda one: -one.share)
    rest = Source("All other sources", "", math.fsum(one.share for one in small))
    return [*large, rest] if any(one.share for one in small) else large


def _source_of(line: BudgetLine, steps: Sequence[str], owners: Mapping[str, str]) -> str:
    term = (line.parts or [line])[0]
    name = _OCCASION.sub("", term.name)
    if name in steps or term.name in steps:
        return "Scatter of the readings"
    if name.endswith(" temperatures") and name.partition(" ")[0] in owners:
        return "Scatter of the temperature readings"
    owner, _, what = name.rpartition(".")
    if term.identity and not term.identity.owner.startswith("run "):
        owner, what = term.identity.owner, term.identity.term
    what = what.removeprefix("uncertainty.").replace("_", " ")
    start, _, last = what.rpartition(" of ")
    if start and owners.get(last):
        what = f"{start} of {owners[last].lower()}"
    names = (name.partition(" #")[0] for name in owner.split(" × "))
    owner = " × ".join(filter(None, (owners.get(name, name) for name in names)))
    if owner.endswith(f" {what}"):
        return owner
    return f"{owner}: {what}" if owner else what[:1].upper() + what[1:]


def annex(certificate: Certificate, make: Blocks) -> Iterator[Block]:
    yield make.text(_NOTE, style="small")
    yield from _budgets(certificate, make)
    yield make.heading("Readings")
    result, records = certificate.record.result, certificate.measurements
    rows = []
    for record in records:
        counts = [one.n for one in record.result.statistics.values()]
        rows.append(
            [str(record.run.run), str(min(record.days)), str(len(counts)), str(sum(counts))]
        )
    yield make.table(["Run", "Date", "Series", "Readings used"], rows)
    for record in records:
        if runs := record.result.details.get(POOLED_WITH):
            name = f"Run {record.run.run}, scatter pooled with that of runs"
            yield make.facts([(name, Verbatim(runs))])
    if isinstance(result, Calibration):
        yield make.facts(
            (f"Run {one.run}, left out", Verbatim(one.reason)) for one in result.left_out
        )
    job = certificate.job
    for plot in (
        *job.plots(certificate.record),
        *job.plots_of_runs(records),
        readings_used(records),
    ):
        if plot.annex_only and plot.points:
            yield make.plot(plot)


def _budgets(certificate: Certificate, make: Blocks) -> Iterator[Block]:
    records = [certificate.record, *certificate.runs, *certificate.earlier]
    steps = [step for one in records for step in one.result.statistics]
    owners = {name: "Instrument" for one in records for name in one.snapshot.instruments}
    owners |= dict.fromkeys(("bench", "method", "job"), "")
    owners |= certificate.equipment.titles
    items = certificate.items_in_words
    owners |= dict.fromkeys(items, "") if len(items) == 1 else items
    repeated = certificate.job.repeated_budgets(certificate.record.result)
    for stated in certificate.quantities:
        found = sources(stated.quantity, steps, owners)
        # A single source would only repeat U.
        if len(found) > 1 and stated.name not in repeated:
            yield _budget(replace(stated, label=label_on_paper(stated, certificate)), found, make)


def _budget(stated: PrintedQuantity, found: Sequence[Source], make: Blocks) -> Block:
    quantity, power = stated.quantity, stated.powers[1]

    def size(value: float) -> str:
        digits = Decimal(f"{value:.1e}")
        if stated.has_prefix:
            return with_power(digits, power, stated.unit_of_U)
        return f"{grouped(digits.scaleb(-digits.adjusted()))}{stated.times_ten(digits.adjusted())}"

    rows = [
        [
            one.name,
            one.distribution,
            size(quantity.u * math.sqrt(one.share)) if one.share >= _SMALL / 100 else "",
            f"{one.share * 100:z.1f} %".replace("-", "−"),
        ]
        for one in found
    ]
    dof = "∞" if quantity.dof is None or quantity.dof > 1e4 else f"{quantity.dof:.0f}"
    rows.append([f"Combined, with {dof} degrees of freedom", "", size(quantity.u), ""])
    rows.append([f"Expanded, with k = {stated.k}", "", size(quantity.k * quantity.u), ""])
    if stated.is_raised:
        rows.append(["Stated, as raised to the CMC", "", stated.printed()[1], ""])
    block = make.table(["Source", "Distribution", "Contribution", "Share"], rows, stated.label)
    return block | {"shares": [min(abs(one.share), 1) for one in found]}
