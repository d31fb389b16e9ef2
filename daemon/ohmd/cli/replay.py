import argparse
import sys
from collections import Counter

from ohmd.calibrations.assembly import replayed
from ohmd.cli import display, options
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, RunResult
from ohmd.revisions.replay import Replay, replay, snapshot_of
from ohmd.runs.snapshot import Snapshot
from ohmd.software import SOFTWARE
from ohmd.store.reader import Reader, read_store
from ohmd.terminal.table import print_columns


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    parser.add_argument(
        "--all", action="store_true", help="list the runs that should be revised after an upgrade"
    )
    parser.add_argument("--order", metavar="NUMBER", help="its calibrations, from their readings")
    display.add_budget_option(parser)
    options.add_json(parser, "each result, as evaluated now,")


def run(arguments: argparse.Namespace) -> int:
    if arguments.all and arguments.number is not None:
        raise InputError("give a run's number or --all, not both")
    if arguments.order is not None and (arguments.all or arguments.number is not None):
        raise InputError("--order goes with neither a run's number nor --all")
    with read_store(options.data_folder(arguments)) as store:
        if arguments.all:
            _list_runs_to_revise(store, as_json=arguments.json, whole=arguments.budget)
        elif arguments.order is not None:
            _replay_order(store, arguments.order, as_json=arguments.json, whole=arguments.budget)
        else:
            _replay_run(store, arguments.number, as_json=arguments.json, whole=arguments.budget)
    return 0


def _replay_run(store: Reader, number: int | None, *, as_json: bool, whole: bool) -> None:
    stored = store.run(number)
    pruned, count, exact = store.pruned_through(stored.run), 0, True
    differing, last_differing = 0, None
    snapshots: dict[int, Snapshot] = {}
    for original in store.results(stored.run):
        if original.first_seq <= pruned:
            continue
        if original.revision not in snapshots:
            snapshots[original.revision] = snapshot_of(store, original)
        last = replay(store, original, snapshots[original.revision])
        count, exact = count + 1, exact and last.is_identical
        if last.changes if last.is_of_another_version else not last.is_identical:
            differing, last_differing = differing + 1, last
        if as_json:
            print(last.today.model_dump_json())
    if not count:
        why = "its readings were deleted, as keep_rounds asks" if pruned else "it has no result"
        raise OhmdError(f"run {stored.run} is {stored.state}, and {why}")
    if not as_json:
        display.print_run_result(last.today, whole=whole)
        print()
    if last_differing:
        raise OhmdError(_differences(last_differing, differing, count))
    if not as_json:
        which = "The result is" if count == 1 else f"All {count} results are"
        how = "bit for bit" if exact else f"in every value and U, by {last.stored.software}"
        print(f"{which} as stored, {how}.")
        if last.new_warnings:
            print(f"{SOFTWARE} also warns of {', '.join(last.new_warnings)}.")
        if pruned:
            print("The readings of earlier rounds were deleted, as keep_rounds asks.")
    ending_here = [
        one for one in store.calibrations.resting_on([stored.run]) if one.run == stored.run
    ]
    _replay_calibrations(store, ending_here, as_json=as_json, whole=False)


def _replay_order(store: Reader, number: str, *, as_json: bool, whole: bool) -> None:
    state = store.calibrations.order(number).state.state
    calibrations = store.calibrations.of_order(number)
    if not calibrations:
        raise OhmdError(f"order {number} is {state}, and has no calibration")
    _replay_calibrations(store, calibrations, as_json=as_json, whole=whole)


def _replay_calibrations(
    store: Reader, calibrations: list[Calibration], *, as_json: bool, whole: bool
) -> None:
    differences = []
    for stored in calibrations:
        found = Replay(stored, replayed(store, stored))
        if found.changes if found.is_of_another_version else not found.is_identical:
            texts = [one.text for one in found.changes] or ["by less than a millionth of U"]
            differences += [f"\n  {stored.item.serial}: {text}" for text in texts]
        if as_json:
            print(found.today.model_dump_json())
        else:
            if whole:
                _print_whole(found.today)
            how = "bit for bit" if found.is_identical else "in every value and U"
            outcome = "DIFFERS" if found.changes else f"is as stored, {how}"
            print(f"The calibration of {stored.item.serial} {outcome}.")
    if differences:
        raise OhmdError(f"calibrations DIFFER from those stored:{''.join(differences)}")


def _print_whole(result: RunResult) -> None:
    display.print_run_result(result, whole=True)
    print()


def _differences(last: Replay, differing: int, count: int) -> str:
    lines = [f"{differing} of {count} results DIFFER from those stored by {last.stored.software}"]
    lines += [f"  {change.text}" for change in last.changes]
    if last.is_of_another_version:
        lines.append(f"That older version made the stored result, and this is {SOFTWARE}.")
        if any(change.matters for change in last.changes):
            lines.append(f"The stored result never changes; see: ohmd revise {last.stored.run}")
        else:
            lines.append("No change reaches a tenth of U, so the run needs no revision.")
    return "\n".join(lines)


def _list_runs_to_revise(store: Reader, *, as_json: bool, whole: bool) -> None:
    """Oldest first, which is the order in which they must be revised."""
    rows: dict[int, tuple[object, ...]] = {}
    count, warned = 0, Counter[str]()
    for stored in store.runs():
        result = store.newest_result(stored.run)
        if result is None or (snapshot := snapshot_of(store, result)).job.continuous:
            continue
        count += 1
        try:
            found = replay(store, result, snapshot)
        except OhmdError as error:
            rows[result.run] = result.run, result.job, result.software, f"no result today: {error}"
            continue
        reasons = [change.text for change in found.changes if change.matters]
        for run, revision in result.rests_on.items():
            if run in rows or ((newest := store.newest_result(run)) and newest.revision > revision):
                reasons.append(f"it rests on run {run}")
        if not reasons:
            warned.update(found.new_warnings)
            continue
        rows[result.run] = result.run, result.job, result.software, reasons[0]
        if as_json:
            print(found.today.model_dump_json())
        elif whole:
            _print_whole(found.today)
    if rows and not as_json:
        print_columns(("run", "job", "made by", "why it should be revised"), *rows.values())
        print()
    lines = [f"{len(rows) or 'None'} of {count} runs should be revised."]
    if rows:
        lines.append("Revise them in this order: ohmd revise RUN --reason TEXT")
    lines += [f"{n} of the others would gain the warning {flag}." for flag, n in warned.items()]
    print(*lines, sep="\n", file=sys.stderr if as_json else sys.stdout)
