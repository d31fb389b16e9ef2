"""Finds and revises what rests on a standard or a meter whose data have changed."""

import asyncio
import json
from dataclasses import dataclass, field
from datetime import date
from functools import cache

from ohmd.calibrations.issued import outdated, standing
from ohmd.errors import InputError
from ohmd.messages import Calibration
from ohmd.names import none_called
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
    problem: str | None = None
    certificates: list[str] = field(default_factory=list)  # issued, and not replaced since
    outdated: list[str] = field(default_factory=list)  # those that state an earlier revision

    @property
    def shift(self) -> float | None:
        """In units of the old U."""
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
        for one in certificate.rests_on:
            certificates.setdefault((one.run, one.name), []).append(certificate)
    found = []
    for stored in store.summaries.of_runs(runs):
        key = stored.run, stored.item_name
        row = Affected(stored, stored.value, stored.U)
        for certificate in certificates.get(key, []):
            row.certificates.append(certificate.number)
            if outdated(certificate, {(stored.run, stored.item_name or ""): stored.revision}):
                row.outdated.append(certificate.number)
        if station is None or key in preview.problems:
            row.new, row.new_U, row.problem = None, None, preview.problems.get(key)
        elif revised := preview.revised.get(key):
            quantity = revised.result.quantities.get(stored.quantity)
            row.new, row.new_U = (quantity.value, quantity.U) if quantity else (None, None)
            row.is_changed, row.matters = True, any(one.matters for one in preview.changes[key])
        found.append(row)
    return found


async def recall(
    station: Station, journal: Journal, name: str, reason: str, since: date | None = None
) -> str:
    """Revises all that today's data for `name` change, and nothing else of it. Says what it did.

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
    """The runs that rest on it. Only those whose data differ from today's are evaluated again."""
    uses = store.summaries.uses_of(name, since)
    catalog = station.catalog if station else None
    entry = catalog and (catalog.artefacts.get(name) or catalog.meters.get(name))
    if not (uses or entry):
        known = [*catalog.artefacts, *catalog.meters] if catalog else []
        raise InputError(none_called("standard", name, [*store.summaries.names(), *known]))
    if station and not entry:
        raise InputError(f"the station file has no {name}, so there are no new data for it")
    today = entry.model_dump(mode="json", exclude_defaults=True) if entry else None
    differs = cache(lambda declared: json.loads(declared) != today)
    is_monitor = cache(lambda procedure: procedure_called(procedure).continuous)
    uses = [one for one in uses if not is_monitor(one.procedure)]
    chains = store.summaries.chains()
    direct = {one.run for one in uses}
    preview = Preview(store)
    if station:
        resting = direct | {run for run, source in chains if source in direct}
        stale = {one.run for one in uses if differs(one.declared)}
        behind = {*store.summaries.runs_behind(), *store.calibrations.runs_revised_since()}
        stale |= resting & behind
        preview.work_out(
            station, stale | {run for run, of in chains if of in stale}, [name], progress
        )
    # Where a standard was itself the unknown, the result seldom rests on its certificate.
    if getattr(entry, "can_be_standard", False) or any(not one.is_unknown for one in uses):
        touched = {run for run, _ in (*preview.revised, *preview.problems)}
        direct = {one.run for one in uses if not one.is_unknown or one.run in touched}
    resting = direct | {run for run, source in chains if source in direct}
    return resting, preview
