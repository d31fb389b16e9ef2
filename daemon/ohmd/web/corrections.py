"""Leaves out a run, revises, recalls and closes a doubt, and shows first what that would change."""

import asyncio
import hashlib
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

from ohmd.errors import InputError
from ohmd.messages import Description, Status
from ohmd.mqtt.endpoint import Endpoint
from ohmd.notation import counted
from ohmd.reasons import REASON_LENGTH, fits_as_a_reason
from ohmd.revisions.preview import Preview
from ohmd.revisions.recall import Affected, affected
from ohmd.revisions.revise import revisable
from ohmd.service import store_commands
from ohmd.service.one_writer import Visitor, change_store
from ohmd.station.model import Station
from ohmd.store.reader import Reader
from ohmd.web import text
from ohmd.web.archive import Archive
from ohmd.web.commands import Change, connected
from ohmd.web.stored_runs import run_number
from ohmd.web.text import View

_MOST_CHANGES, _MOST_ROWS = 8, 500
_NO_FILE = "This server has no station file. Start ohmd web with --station FILE."


class _WithReason(Change):
    reason: str

    def checked_reason(self) -> str:
        if not fits_as_a_reason(reason := " ".join(self.reason.split())):
            raise InputError(f"Nothing was changed. Give a reason of {REASON_LENGTH}.")
        return reason


class Revise(_WithReason):
    how: Literal["revise", "leave-out"]
    run: int
    revision: int  # of the run's result, as the page showed it


class Recall(_WithReason):
    name: str
    since: str = ""
    seen: str  # the digest of the changes that the page showed


class CloseDoubt(_WithReason):
    run: int


def revision_page(
    archive: Archive, store: Reader, chosen: Mapping[str, str], _: Description | None
) -> View:
    """Return what a revision of the run with today's station file would change."""
    run = revisable(store, run_number(chosen.get("run", ""))).result.run
    if (station := archive.todays_station(store)) is None:
        return {"changes": [f"The changes cannot be shown beforehand. {_NO_FILE}"]}
    preview = Preview(store).work_out(station, {run}, None)
    if problem := preview.problems.get((run, None)):
        raise InputError(f"Run {run} cannot be revised: {problem}")
    found = [
        (not change.matters, f"{item or f'Run {number}'}: {change.text}.")
        for (number, item), changes in preview.changes.items()
        for change in changes
    ]
    lines = [line for _, line in sorted(found, key=lambda pair: pair[0])]
    more = len(lines) - _MOST_CHANGES
    rest = [f"There are {counted(more, 'more change')}."] if more > 0 else []
    return {"changes": [*lines[:_MOST_CHANGES], *rest] or ["Today's station file changes nothing."]}


async def revise(archive: Archive, change: Revise, status: Status | None, at: Endpoint) -> View:
    def require_as_shown() -> None:
        with archive.open(change.station, status) as store:
            if revisable(store, change.run).result.revision != change.revision:
                raise InputError(f"Run {change.run} has been revised meanwhile. Look at it again.")

    reason = change.checked_reason()
    await asyncio.to_thread(require_as_shown)
    async with connected(change, at) as (client, _):
        await client.request(command=change.how, run=change.run, reason=reason)
    done = "revised" if change.how == "revise" else "left out, and its calibration is revised"
    return {"text": f"Run {change.run} is {done}. Replace any certificate that rests on it."}


def recall_page(
    archive: Archive, store: Reader, chosen: Mapping[str, str], _: Description | None
) -> View:
    station = _station(archive, store)
    view: View = {"names": list(dict.fromkeys([*station.own_things, *station.methods]))}
    if not (name := chosen.get("name")):
        return view
    rows = affected(store, station, name, _day(chosen.get("since", "")))
    changed = [row for row in rows if row.is_changed]
    # What needs a person comes first, and then the newest.
    ranked = sorted(
        rows, key=lambda row: (not (row.is_changed or row.problem or row.outdated), -row.stored.run)
    )
    summary = (
        f"Today's data for {name} would change {len(changed)} of {counted(len(rows), 'result')}."
    )
    if changed:
        summary += f" {sum(row.matters for row in changed)} would move by a tenth of U or more."
    return view | {
        "summary": summary,
        "changed": len(changed),
        "seen": _digest(rows),
        "rows": [_row(row) for row in ranked[:_MOST_ROWS]],
        "left_off": max(0, len(rows) - _MOST_ROWS),
    }


async def recall(archive: Archive, change: Recall, status: Status | None, visitor: Visitor) -> View:
    reason, since = change.checked_reason(), _day(change.since)

    def look() -> tuple[Station, list[Affected]]:
        with archive.open(change.station, status) as store:
            station = _station(archive, store)
            return station, affected(store, station, change.name, since)

    station, before = await asyncio.to_thread(look)
    if _digest(before) != change.seen:
        raise InputError("Nothing was revised, as the list has changed. Look at it again.")
    assert archive.folder
    command = store_commands.Recall(name=change.name, reason=reason, since=since)
    await change_store(archive.folder, command, station, visitor)
    _, after = await asyncio.to_thread(look)
    if any(row.is_changed for row in after):
        raise InputError("The daemon has an older station file. Run 'ohmd reload', and try again.")
    sentences = [f"The recall has revised {counted(sum(r.is_changed for r in before), 'result')}."]
    if failed := sum(bool(row.problem) for row in after):
        sentences.append(f"It could not revise {failed}.")
    if numbers := dict.fromkeys(number for row in after for number in row.outdated):
        sentences.append(f"Now replace {counted(len(numbers), 'certificate')}.")
    return {"text": " ".join(sentences)}


async def close_doubt(
    archive: Archive, change: CloseDoubt, status: Status | None, visitor: Visitor
) -> View:
    command = store_commands.CloseDoubt(run=change.run, reason=change.checked_reason())
    folder = await asyncio.to_thread(archive.folder_of, change.station, status)
    return {"text": await change_store(folder, command, None, visitor)}


def _station(archive: Archive, store: Reader) -> Station:
    if (station := archive.todays_station(store)) is None:
        raise InputError(f"A recall needs today's data. {_NO_FILE}")
    return station


def _day(typed: str) -> date | None:
    try:
        return date.fromisoformat(typed) if typed else None
    except ValueError:
        raise InputError(f"{typed!r:.40} is not a date such as 2026-09-01") from None


def _digest(rows: Sequence[Affected]) -> str:
    changes = [
        (row.stored.run, row.stored.item, row.stored.revision, row.new, row.new_U)
        for row in rows
        if row.is_changed
    ]
    return hashlib.sha256(repr(changes).encode()).hexdigest()


def _row(row: Affected) -> View:
    old = row.stored
    has_new = row.is_changed and row.new is not None and row.new_U is not None
    shift = f"{row.shift:+z.2f} U".replace("-", "−") if has_new and row.shift is not None else ""
    return {
        "date": old.time[:10],
        "order": old.order,
        "run": old.run,
        "item": old.item,
        "old": text.plus_minus(old.value, old.U, old.unit),
        "new": has_new and text.plus_minus(row.new or 0.0, row.new_U or 0.0, old.unit),
        "shift": shift,
        "matters": row.matters,
        "note": row.problem or row.other_change,
        "certificates": row.certificates,
        "outdated": row.outdated,
    }
