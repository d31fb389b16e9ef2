import argparse
import asyncio
import json
import shlex
import sys
from datetime import date

from ohmd.cli import daemon_options, options
from ohmd.cli.progress_bar import ProgressBar
from ohmd.cli.store_change import change_store
from ohmd.cli.todays_station import todays_station
from ohmd.errors import InputError, OhmdError
from ohmd.metrology import rounded
from ohmd.notation import counted
from ohmd.reasons import REASON_LENGTH, fits_as_a_reason
from ohmd.revisions.recall import Affected, affected
from ohmd.service.store_commands import Recall
from ohmd.store.reader import read_store
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable
from ohmd.terminal.values import read_by


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "standard", metavar="NAME", help="a standard, sensor, meter, cell, method or job"
    )
    parser.add_argument(
        "--since",
        type=read_by(date.fromisoformat),
        metavar="DATE",
        help="only what used it from this day on, such as 2026-09-01",
    )
    parser.add_argument("--revise", action="store_true", help="revise all that would move")
    parser.add_argument("--reason", help="kept with each new revision")
    daemon_options.add(parser)
    options.add_json(parser, "each result that rests on it")


def run(arguments: argparse.Namespace) -> int:
    if arguments.revise != fits_as_a_reason((arguments.reason or "").strip()):
        raise InputError(f"--revise goes with a --reason of {REASON_LENGTH}")
    data = options.data_folder(arguments)
    with read_store(data) as store:
        station = todays_station(arguments, store)
        if arguments.revise and (station is None or store.is_backup()):
            raise InputError("--revise needs the station's own store, and its file as --station")
        _, simulated = store.station()
        with ProgressBar("Evaluating") as bar:
            rows = affected(
                store,
                station,
                arguments.standard,
                arguments.since,
                lambda done, total: bar.show(f"run {done + 1} of {total}", done, total),
            )
    if arguments.json:
        for row in rows:
            print(json.dumps({"simulated": simulated} | _fields(row)))
    else:
        print(f"What rests on {arguments.standard}" + (" (SIMULATED)" if simulated else ""))
        _print(rows)
    changed = [one for one in rows if one.is_changed]
    if station and changed and arguments.revise:
        recall = Recall(name=arguments.standard, reason=arguments.reason, since=arguments.since)
        asyncio.run(change_store(arguments, recall, station))
        with read_store(data) as store:
            left = affected(store, station, arguments.standard, arguments.since)
        if any(one.is_changed for one in left):
            raise OhmdError(
                "the daemon has an older station file; run 'ohmd reload', and repeat this"
            )
    for line in [*_conclusion(rows, arguments, has_station=station is not None), *_outdated(rows)]:
        print(line, file=sys.stderr if arguments.json else sys.stdout)
    if arguments.revise and (failed := sum(bool(one.problem) for one in rows)):
        raise OhmdError(f"{counted(failed, 'result')} could not be revised")
    return 0


def _fields(row: Affected) -> dict[str, object]:
    stored = row.stored
    return {
        "run": stored.run,
        "revision": stored.revision,
        "time": stored.time,
        "job": stored.job,
        "order": stored.order,
        "item": {"serial": stored.item},
        "quantity": stored.quantity,
        "unit": stored.unit,
        "old": stored.value,
        "old_U": stored.U,
        "new": row.new,
        "new_U": row.new_U,
        "shift": row.shift,
        "matters": row.matters,
        "problem": row.problem,
        "certificates": row.certificates,
    }


def _print(rows: list[Affected]) -> None:
    if rows:
        header = ("date", "result", "item", "old", "new", "unit", "shift", "certificates")
        print_columns(header, *map(_cells, rows))
    for row in rows:
        if row.problem:
            print(f"No new value for {_origin(row)}, {row.stored.item}: {printable(row.problem)}")
        elif row.other_change:
            print(f"In {_origin(row)}, {printable(row.stored.item)}: {row.other_change}.")


def _origin(row: Affected) -> str:
    stored = row.stored
    return f"order {stored.order}" if stored.order else f"run {stored.run} ({stored.job})"


def _cells(row: Affected) -> tuple[str, ...]:
    stored = row.stored
    old = f"{rounded(stored.value, stored.U)[0]:g}"
    new = (
        "-" if row.new is None else f"{rounded(row.new, stored.U)[0]:g}" if row.is_changed else old
    )
    shift = "-" if row.shift is None else f"{row.shift:+z.2f} U" + (" *" if row.matters else "")
    certificates = ", ".join(row.certificates)
    return stored.time[:10], _origin(row), stored.item, old, new, stored.unit, shift, certificates


def _conclusion(
    rows: list[Affected], arguments: argparse.Namespace, *, has_station: bool
) -> list[str]:
    if not has_station:
        return ["There are no new values without the station file; give it as --station FILE."]
    changed = [one for one in rows if one.is_changed]
    if not changed:
        return [
            f"{counted(len(rows), 'result')}; today's data for {arguments.standard} change none."
        ]
    revised = "have been revised" if changed[1:] else "has been revised"
    lines = [
        f"{len(changed)} of {counted(len(rows), 'result')} "
        + (revised if arguments.revise else "would change")
        + f", {sum(one.matters for one in rows)} (*) by a tenth of U or more in a value or its U."
    ]
    if not arguments.revise:
        since = f" --since {arguments.since}" if arguments.since else ""
        command = f"ohmd affected {arguments.standard}{since} --revise --reason TEXT"
        return [*lines, f"To revise them: {command}"]
    orders = dict.fromkeys(one.stored.order for one in changed if one.certificates and one.matters)
    return lines + [f"To replace its certificates: {_report(one)}" for one in orders]


def _outdated(rows: list[Affected]) -> list[str]:
    """A recall that was left between revising and issuing must not look finished."""
    orders = {number: row.stored.order for row in rows for number in row.outdated}
    return [
        f"{printable(number)} still states an earlier revision. To replace it: {_report(order)}"
        for number, order in orders.items()
    ]


def _report(order: str | None) -> str:
    if order is None:
        return "ohmd report RUN --details FILE, with a new number and the key replaces"
    return f"ohmd report --order {shlex.quote(order)}"
