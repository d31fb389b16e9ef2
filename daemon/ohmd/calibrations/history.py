"""All that a store knows of one item's value, and how each value compares with the one before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import combinations

from ohmd.calibrations.assembly import headline
from ohmd.calibrations.check_standards import doubts
from ohmd.calibrations.comparison import drift, en
from ohmd.errors import InputError
from ohmd.messages import Calibration, RunResult
from ohmd.names import none_called
from ohmd.results import Quantity
from ohmd.runs.channels import Connection
from ohmd.runs.snapshot import Snapshot
from ohmd.store.reader import Reader


@dataclass(frozen=True)
class Entry:
    result: RunResult  # a calibration, or the result of one of the station's own jobs
    measured: datetime  # the middle of its runs; a revision does not change it
    name: str  # of the quantity that stands for it
    series: str  # only the entries of one series are compared
    doubts: Sequence[str] = ()  # from the check standards of its meter
    previous: "Entry | None" = None
    en: float | None = None

    @property
    def quantity(self) -> Quantity:
        return self.result.quantities[self.name]


def history(
    store: Reader, serial: str, manufacturer: str | None = None, model: str | None = None
) -> list[Entry]:
    """Oldest first. The station's own artefacts are known by their names."""
    calibrations = [
        one
        for one in store.calibrations.of_item(serial)
        if _is_same(one.item.manufacturer, manufacturer) and _is_same(one.item.model, model)
    ]
    items = {one.item for one in calibrations}
    if not all(first.may_be(second) for first, second in combinations(items, 2)):
        kinds = sorted({f"{one.manufacturer or '-'} {one.model or '-'}" for one in items})
        raise InputError(
            f"several items have the serial {serial} ({'; '.join(kinds)}); "
            "choose one with --manufacturer or --model"
        )
    runs = [] if manufacturer or model else store.summaries.runs_on(serial)
    results = [*calibrations, *filter(None, map(store.newest_result, runs))]
    if not results:
        known = [*store.calibrations.serials(), *store.summaries.names()]
        if serial in known:
            raise InputError(f"the store has no calibration of that {serial}")
        raise InputError(none_called("item in the store", serial, known))
    return list(_compared(_entries(store, serial, sorted(results, key=lambda one: one.run))))


def drifts(entries: Sequence[Entry]) -> dict[str, Quantity]:
    """For each series that has one, per year."""
    found = {}
    for series in dict.fromkeys(one.series for one in entries):
        own = [one for one in entries if one.series == series]
        if rate := drift([one.measured for one in own], [one.quantity for one in own]):
            found[series] = rate
    return found


def doubts_about(store: Reader, result: RunResult) -> list[str]:
    return doubts(store).about(result)


def _entries(store: Reader, serial: str, results: Sequence[RunResult]) -> Iterator[Entry]:
    checks = doubts(store)
    snapshots: dict[tuple[str, ...], Snapshot] = {}  # a daily job has thousands that are alike
    for result in results:
        key = (result.job, result.procedure, *result.unknowns, *result.quantities)
        if key not in snapshots:
            snapshots[key] = Snapshot.from_json(store.snapshot(result.run) or "")
        snapshot = snapshots[key]
        own = result.item.name if isinstance(result, Calibration) else serial
        channel, connection = next(
            one for one in snapshot.connections.items() if one[1].channel.unknown == own
        )
        name = _quantity_of(result, channel)
        if name and not snapshot.job.continuous:
            yield Entry(
                result,
                _middle(store, result),
                name,
                _series(result, name, connection, bool(snapshot.job.headline)),
                checks.about(result),
            )


def _quantity_of(result: RunResult, channel: str) -> str | None:
    """A run of several unknowns, such as a verification, may give no value for this one."""
    if len(result.unknowns) == 1:
        return headline(result) if result.quantities else None
    return next((name for name in result.quantities if name.startswith(f"{channel}.")), None)


def _series(result: RunResult, name: str, connection: Connection, is_its_value: bool) -> str:
    """A thermometer's resistance is another at each point, so only one job's are comparable."""
    if connection.unknown.has_history and is_its_value:
        return name
    return f"{name} by {result.method if isinstance(result, Calibration) else result.job}"


def _middle(store: Reader, result: RunResult) -> datetime:
    numbers = result.runs if isinstance(result, Calibration) else [result.run]
    first, last = (store.run(numbers[end]) for end in (0, -1))
    began, ended = (datetime.fromisoformat(one.started or one.queued) for one in (first, last))
    return began + (ended - began) / 2


def _compared(entries: Iterator[Entry]) -> Iterator[Entry]:
    latest: dict[str, Entry] = {}
    for entry in entries:
        previous, latest[entry.series] = latest.get(entry.series), entry
        if previous:
            entry = replace(entry, previous=previous, en=en(previous.quantity, entry.quantity))
        yield entry


def _is_same(stored: str | None, wanted: str | None) -> bool:
    return wanted is None or (stored or "").casefold() == wanted.casefold()
