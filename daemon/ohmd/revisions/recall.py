"""Finds and revises what rests on a thing or a method whose data have changed."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache

from ohmd.calibrations.issued import outdated, standing
from ohmd.calibrations.same_job import Today
from ohmd.errors import InputError
from ohmd.messages import Calibration
from ohmd.names import none_called
from ohmd.register.graph import UseInRun
from ohmd.register.thing import Thing
from ohmd.revisions.preview import Key, Preview, Progress
from ohmd.revisions.revise import store_calibration, store_revision
from ohmd.runs.procedure import procedure_called
from ohmd.station.model import Station
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader, read_store
from ohmd.store.summaries import Summary


@dataclass(slots=True)
class Affected:
    """A calibration, or a run that belongs to none. The values are of its main quantity."""

    stored: Summary
    new: float | None  # None if it could not be evaluated
    new_U: float | None
    is_changed: bool = False
    matters: bool = False  # some value or U moves by a tenth of U, or a verdict changes
    other_change: str | None = None  # the largest, if it matters and is not the main quantity's
    problem: str | None = None
    certificates: list[str] = field(default_factory=list)  # issued, and not replaced since
    outdated: list[str] = field(default_factory=list)  # those that state an earlier revision

    @property
    def shift(self) -> float | None:
        """Return how far the value moves, in units of the old U."""
        old = self.stored
        return None if self.new is None or not old.U else (self.new - old.value) / old.U


def affected(
    store: Reader,
    station: Station | None,
    name: str,
    since: date | None = None,
    progress: Progress | None = None,
) -> list[Affected]:
    """List what rests on `name`, oldest first. Without a station, there are no new values."""
    runs, preview = _work_out(store, station, name, since, progress)
    certificates: dict[Key, list[IssuedCertificate]] = {}
    for certificate in standing(store.calibrations.certificates()):
        held = filter(store.calibrations.holds, certificate.rests_on)
        for item_key in {(item.run, item.name if certificate.order else None) for item in held}:
            certificates.setdefault(item_key, []).append(certificate)
    found = []
    for stored in store.summaries.of_runs(runs):
        key = stored.run, stored.item_name
        row = Affected(stored, stored.value, stored.U)
        for certificate in certificates.get(key, []):
            row.certificates.append(certificate.number)
            names = [stored.item_name] if stored.item_name else certificate.names
            if outdated(certificate, {(stored.run, name): stored.revision for name in names}):
                row.outdated.append(certificate.number)
        if station is None or key in preview.problems:
            row.new, row.new_U, row.problem = None, None, preview.problems.get(key)
        elif revised := preview.revised.get(key):
            quantity = revised.result.quantities.get(stored.quantity)
            row.new, row.new_U = (quantity.value, quantity.U) if quantity else (None, None)
            row.is_changed, row.matters = True, any(one.matters for one in preview.changes[key])
            texts = [change.text for change in preview.changes[key] if change.matters]
            largest = next((text for text in texts if " moves by " in text), next(iter(texts), ""))
            if largest and not largest.startswith(f"{stored.quantity} "):
                row.other_change = largest
        found.append(row)
    return found


async def recall(
    station: Station, journal: Journal, name: str, reason: str, since: date | None = None
) -> str:
    """Revise each result with today's data for `name` alone, and say how many have changed.

    If it is cut short, the same call does the rest.
    """

    def work_out() -> Preview:
        # With a connection of its own, so that the daemon's readings need not wait for it.
        with read_store(station.data) as store:
            return _work_out(store, station, name, since, None)[1]

    preview = await asyncio.to_thread(work_out)
    for revised in preview.revised.values():
        if isinstance(result := revised.result, Calibration):
            await store_calibration(journal, result, reason)
        else:
            await store_revision(journal, result, revised.snapshot or "", reason)
    calibrations = sum(item is not None for _, item in preview.revised)
    runs = len(preview.revised) - calibrations
    return f"revised with today's data for {name}: runs {runs}, calibrations {calibrations}"


def _work_out(
    store: Reader, station: Station | None, name: str, since: date | None, progress: Progress | None
) -> tuple[set[int], Preview]:
    """Return the runs that rest on it. Only those whose data may have changed are evaluated."""
    today = Today(store, station) if station else None
    name = _name_for(station, name) if station else name
    thing = station.own_things.get(name) if station else None
    uses = _uses_of(store, today, name, since)
    is_monitor = cache(lambda procedure: procedure_called(procedure).continuous)
    uses = [use for use in uses if not is_monitor(use.procedure)]
    direct, preview = {use.run for use in uses}, Preview(store)
    if station:
        # The data of a cell or of a method are those of each job, and have no one table.
        has_table = name in station.artefacts or name in station.catalog.meters
        differs = _differs_from(thing) if thing and has_table else lambda _: True
        stale = {use.run for use in uses if differs(use)}
        stale |= store.graph.with_all_above(direct) & store.graph.outdated_runs()
        preview.work_out(station, store.graph.with_all_above(stale), [name], progress)
    # Where a standard was itself the unknown, the result seldom rests on its certificate.
    if getattr(thing, "can_be_standard", False) or any(not use.is_unknown for use in uses):
        touched = {run for run, _ in (*preview.revised, *preview.problems)}
        direct = {use.run for use in uses if not use.is_unknown or use.run in touched}
    return store.graph.with_all_above(direct), preview


def _name_for(station: Station, word: str) -> str:
    """Return the name of the one thing that has this serial, unless it is a name already."""
    names = [name for name, thing in station.own_things.items() if thing.serial == word]
    is_name = word in (*station.own_things, *station.methods, *station.jobs)
    return names[0] if len(names) == 1 and not is_name else word


def _uses_of(store: Reader, today: Today | None, name: str, since: date | None) -> list[UseInRun]:
    """Return the uses of a thing, or else those of a method or a job."""
    if today and name in today.station.own_things:
        number = today.numbers[name]
        return store.graph.uses_of(number, since) if number else []
    known, by_method = store.things.matching(name), store.graph.runs_by_method(since)
    if today and name in (*today.station.methods, *today.station.jobs):
        every = (run for runs in by_method.values() for run in runs)
        runs = [run for run in every if today.name_of_method(run) == name]
    elif today and (known or name in by_method):
        raise InputError(f"the station file has no {name}, so there are no new data for it")
    elif known:
        return [use for thing in known for use in store.graph.uses_of(thing.id, since)]
    elif name in by_method:
        runs = by_method[name]
    else:
        names = [*store.things.names(), *by_method, *(today.station.own_things if today else ())]
        raise InputError(none_called("standard, meter, cell or method", name, dict.fromkeys(names)))
    return [UseInRun(run, store.run(run).procedure, "", False, "") for run in runs]


def _differs_from(thing: Thing) -> Callable[[UseInRun], bool]:
    """Return the test of whether a run declared anything else than today's data for its day."""
    parsed, whole = cache(json.loads), thing.declared()

    @cache
    def on(day: str) -> object:
        then = thing.as_of(date.fromisoformat(day))
        return whole if then is thing else then.declared()

    return lambda use: bool(parsed(use.declared) != on(use.day))
