"""All that a store knows of one thing's value, and how each value compares with the one before."""

import heapq
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import combinations

from ohmd.calibrations.assembly import headline
from ohmd.calibrations.comparison import drift, en
from ohmd.calibrations.doubts import StoredDoubts
from ohmd.calibrations.same_job import job_lines
from ohmd.errors import InputError
from ohmd.messages import Calibration, RunResult
from ohmd.names import none_called
from ohmd.notation import with_prefix, with_unit
from ohmd.register.identity import Identity, is_same_text
from ohmd.register.imported import Imported
from ohmd.register.items import Item
from ohmd.register.labels import Labels
from ohmd.register.things import Known
from ohmd.results import Quantity
from ohmd.runs.artefact import Artefact
from ohmd.runs.snapshot import Snapshot
from ohmd.store.reader import Reader

# These change with whatever a thermometer stands in, so they are no property of it.
_OF_THE_MOMENT = ("resistance", "ratio", "t90")


@dataclass(frozen=True)
class Entry:
    result: RunResult | Imported  # a calibration, the result of a job, or an imported value
    measured: datetime  # the middle of its runs; a revision does not change it
    name: str  # of the quantity that stands for it
    quantity: Quantity
    series: str  # the entries of one series are of one item, under the same conditions
    doubts: Sequence[str] = ()  # from the check standards of the meters that it rests on
    previous: "Entry | None" = None  # its quantity has been brought to this entry's conditions
    en: float | None = None
    is_brought: bool = False  # its quantity is not the one that was measured


@dataclass(frozen=True)
class _Value:
    """An entry, with all that decides what it may be compared with."""

    entry: Entry
    artefact: Artefact | None  # an imported value has none
    kind: Hashable
    conditions: Mapping[str, float]
    stated_as: Hashable = None  # a thermometer's quantity and current, as an import gives them

    def seen_from(self, later: "_Value") -> Entry | None:
        is_stated_alike = self.stated_as is not None and self.stated_as == later.stated_as
        are_measured = self.artefact and later.artefact
        if self.kind != later.kind and (are_measured or not is_stated_alike):
            return None
        own, artefact = self.entry.quantity, later.artefact or self.artefact
        # An import does not state the pressure.
        then, now = {**later.conditions, **self.conditions}, {**self.conditions, **later.conditions}
        quantity = artefact.brought(own, then, now) if artefact else own if then == now else None
        if quantity is None:
            return None
        return replace(self.entry, quantity=quantity, is_brought=quantity is not own)


def history(
    store: Reader,
    serial: str,
    manufacturer: str | None = None,
    model: str | None = None,
    owner: str | None = None,
    *,
    thing: int | None = None,
    certified: Collection[date] = (),
) -> list[Entry]:
    """Return the values of all that has this serial, oldest first.

    One of the station's own things may also be given by its name, or by its number as `thing`.
    Its imported values of the `certified` days are left out, as they are among its certificates.
    """
    wanted = Identity("", manufacturer or "", model or "", owner or "")
    known = store.things.matching(serial) if thing is None else [store.things.numbered(thing)]
    known = [own for own in known if _fits(own.identity, wanted)]
    items = [
        item
        for item in store.items.with_serial(serial)
        if any(_fits(visit.identity, wanted) for visit in item.visits)
    ]
    _require_one_make(serial, items)
    groups = {item.visits[-1].text: _calibrations_of(store, item) for item in items}
    imported = {item.visits[-1].text: _imported_of(item) for item in items}
    for own in known:
        runs = store.graph.runs_on(own.id)
        rows = [row for row in store.imported.of_thing(own.id) if row.value.date not in certified]
        if own.identity.owner and not (runs or rows):  # it is one of those items
            continue
        results = [(result, runs[run]) for run in runs if (result := store.newest_result(run))]
        if item := _as_an_item(store, own, serial):
            groups[item.visits[-1].text] = _calibrations_of(store, item) + results
            imported[item.visits[-1].text] = _imported_of(item) + rows
        elif results or rows:
            whose = own.identity.plate or "the station's own"
            groups[whose], imported[whose] = results, rows
    if not (groups or thing):
        names = [*store.calibrations.serials(), *store.imported.serials(), *store.things.names()]
        if serial in names or known:
            raise InputError(f"the store has no calibration of that {serial}")
        raise InputError(none_called("item in the store", serial, names))
    entries = [
        entry
        for whose, results in groups.items()
        for entry in _compared(store, results, imported[whose], f", {whose}" * (len(groups) > 1))
    ]
    return [entries[place] for place in _in_order(entries)]


def history_of_item(
    store: Reader, calibration: Calibration, may_be_previous: Callable[[Entry], object]
) -> list[Entry]:
    """Return the calibrations that are known to be of the same item as this one."""
    item = store.items.of(calibration.order, calibration.item.name, calibration.item.serial)
    results = _calibrations_of(store, item)
    return list(_compared(store, results, _imported_of(item), "", may_be_previous))


def _imported_of(item: Item) -> list[Imported]:
    return [visit.imported for visit in item.visits if visit.imported]


def _in_order(entries: Sequence[Entry]) -> Iterator[int]:
    """Yield their places. Results keep the order of their runs, even if a clock was wrong."""
    times = [entry.measured for entry in entries]
    runs = {n: own.result.run for n, own in enumerate(entries) if isinstance(own.result, RunResult)}
    imported = sorted((n for n in range(len(entries)) if n not in runs), key=times.__getitem__)
    return heapq.merge(imported, sorted(runs, key=runs.__getitem__), key=times.__getitem__)


def drifts(entries: Sequence[Entry]) -> dict[str, Quantity]:
    """For each series that has one, per year."""
    found = {}
    for series in dict.fromkeys(one.series for one in entries):
        own = [one for one in entries if one.series == series]
        if rate := drift([one.measured for one in own], [one.quantity for one in own]):
            found[series] = rate
    return found


def _as_an_item(store: Reader, own: Known, name: str) -> Item | None:
    """Return the order's item that this thing was, before it stayed in the laboratory."""
    items = store.items.with_serial(own.identity.serial or name)
    if not own.identity.serial:  # its name is the item's serial
        return items[0] if len(items) == 1 else None
    if own.identity.owner or not items:
        alike = (item for item in items if own.identity in (v.identity for v in item.visits))
        return next(alike, None)
    sources = {declared.get("calibrated_by") for declared in store.things.declarations(own.id)}
    for item in items:
        if any(result.run in sources for result, _ in _calibrations_of(store, item)):
            return item
    return None


def _fits(identity: Identity, wanted: Identity) -> bool:
    return all(is_same_text(own, text) for own, text in zip(identity, wanted, strict=True) if text)


def _require_one_make(serial: str, items: Sequence[Item]) -> None:
    plates = [item.visits[-1].identity._replace(serial=serial) for item in items]
    if not all(first.may_be(second) for first, second in combinations(plates, 2)):
        kinds = sorted({f"{plate.manufacturer or '-'} {plate.model or '-'}" for plate in plates})
        raise InputError(
            f"several items have the serial {serial} ({'; '.join(kinds)}); "
            "choose one with --manufacturer or --model"
        )


def _calibrations_of(store: Reader, item: Item) -> list[tuple[RunResult, str]]:
    keys = {visit.key for visit in item.visits}
    stored = store.calibrations.of_item(item.visits[0].identity.serial)
    return [(own, own.item.name) for own in stored if (own.order, own.item.name) in keys]


def _compared(
    store: Reader,
    results: Sequence[tuple[RunResult, str]],
    imported: Sequence[Imported],
    whose: str,
    may_be_previous: Callable[[Entry], object] = bool,
) -> Iterator[Entry]:
    """The results are of one thing, and each comes with the name that the thing had in it."""
    values: list[_Value] = []
    titles: set[str] = set()
    found = list(_values(store, sorted(results, key=lambda pair: pair[0].run)))
    found += map(_stated, imported)
    for value in (found[place] for place in _in_order([own.entry for own in found])):
        entry, earlier = value.entry, (other.seen_from(value) for other in reversed(values))
        previous = next(filter(may_be_previous, filter(None, earlier)), None)
        alike = (other.seen_from(value) for other in reversed(values))
        series = next((seen.series for seen in alike if seen and not seen.is_brought), None)
        if series is None:
            series = entry.series + whose
            series += f" {_in_words(value.conditions, entry)}" if series in titles else ""
            titles.add(series)
        change = en(previous.quantity, entry.quantity) if previous else None
        entry = replace(entry, series=series, previous=previous, en=change)
        values.append(replace(value, entry=entry))
        yield entry


def _in_words(conditions: Mapping[str, float], entry: Entry) -> str:
    if not conditions:
        result = entry.result
        return f"from {result.source if isinstance(result, Imported) else f'run {result.run}'} on"
    texts = (
        (with_unit if unit == "degC" else with_prefix)(float(f"{size:.6g}"), unit)
        for unit, size in conditions.items()
    )
    return f"at {', '.join(texts)}"


def _stated(row: Imported) -> _Value:
    """It is compared with measured values only if it is known under which conditions it holds."""
    value, name = row.value, row.value.quantity
    entry = Entry(row, row.measured, name, value.as_quantity, name)
    if name == "resistance" and value.has_conditions:
        return _Value(entry, None, "value", value.conditions)
    kind = name, value.temperature, value.current
    stated_as = (name, value.current) if value.has_conditions else None
    at = f" {_in_words(value.conditions, entry)}" if value.conditions else ""
    return _Value(replace(entry, series=f"imported {name}{at}"), None, kind, {}, stated_as)


def _values(store: Reader, results: Sequence[tuple[RunResult, str]]) -> Iterator[_Value]:
    checks, labels = StoredDoubts(store), Labels(store.things)
    snapshots: dict[str, Snapshot] = {}  # a daily job has thousands that are alike
    jobs = {result.run: result.job for result, _ in results if not isinstance(result, Calibration)}
    names = {run: line.name for line in job_lines(store, jobs) for run in line.runs}
    for result, own in results:
        run = result.runs[-1] if isinstance(result, Calibration) else result.run
        revision = result.rests_on.get(run, result.revision)
        key = store.summaries.settings_of(run, revision)
        if key not in snapshots:
            snapshots[key] = Snapshot.from_json(store.snapshot(run, revision) or "")
        job, connections = snapshots[key].job, snapshots[key].connections
        channel = next(name for name, its in connections.items() if its.channel.unknown == own)
        name, artefact = _quantity_of(result, channel), connections[channel].unknown
        if name is None or job.continuous:
            continue
        steps = [step for step in job.steps(connections) if step.channel == channel]
        currents = {step.current for step in steps}
        source = result.method if isinstance(result, Calibration) else names[result.run]
        quantity = labels.applied(result).quantities[name]
        entry = Entry(result, _middle(store, result), name, quantity, name, checks.about(result))
        # A value from several currents is the one at zero power.
        current = max(currents) if len(currents) == 1 else 0.0
        if several := job.compared(result):
            for name, held in several.items():
                quantity = labels.applied(result).quantities[name]
                of_row = replace(entry, name=name, quantity=quantity, series=name)
                yield _Value(of_row, None, (job.procedure, name, held), {})
            continue
        if artefact.has_history and job.headline:
            yield _Value(entry, artefact, "value", artefact.held_under(result, name, current))
            continue
        short, point = name.rpartition(".")[2], result.details.get("point")
        reference = result.quantities.get("reference_temperature")
        place: Hashable = reference and reference.value
        if short in _OF_THE_MOMENT and not (point or reference):
            points = {t for step in steps if step.set_point for t in step.set_point.temperatures}
            # Where only the laboratory knows what it stood in, only one job's values are compared.
            place = frozenset(points) or source
        kind = job.procedure, short, frozenset(currents), point, place
        stated_as = short, result.details.get(f"{name.removesuffix(short)}curve_current_A", current)
        yield _Value(replace(entry, series=f"{name} by {source}"), artefact, kind, {}, stated_as)


def _quantity_of(result: RunResult, channel: str) -> str | None:
    """A run of several unknowns, such as a verification, may give no value for this one."""
    if len(result.unknowns) == 1:
        return headline(result) if result.quantities else None
    return next((name for name in result.quantities if name.startswith(f"{channel}.")), None)


def _middle(store: Reader, result: RunResult) -> datetime:
    numbers = result.runs if isinstance(result, Calibration) else [result.run]
    first, last = (store.run(numbers[end]) for end in (0, -1))
    began, ended = (datetime.fromisoformat(one.started or one.queued) for one in (first, last))
    return began + (ended - began) / 2
