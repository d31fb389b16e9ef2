import argparse
import re

from ohmd.calibrations.issued import outdated, state_of
from ohmd.cli import display, options
from ohmd.errors import InputError
from ohmd.notation import counted
from ohmd.reports.corrections import corrected_details
from ohmd.store.reader import Reader, read_store
from ohmd.terminal.render import format_value
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("number", nargs="?", metavar="NUMBER", help="show this one's items")
    options.add_store(parser)
    display.add_budget_option(parser)
    options.add_json(parser, "each order")


def run(arguments: argparse.Namespace) -> int:
    if arguments.budget and not arguments.number:
        raise InputError("--budget needs an order's number")
    with read_store(options.data_folder(arguments)) as store:
        queries, (station, simulated) = store.calibrations, store.station()
        orders = [queries.order(arguments.number)] if arguments.number else queries.orders()
        states = [one.state for one in orders]
        if arguments.json:
            for state in states:
                print(state.model_dump_json())
            return 0
        print(f"{station}{' (SIMULATED)' if simulated else ''}: {counted(len(states), 'order')}")
        names = {
            one.number: corrected_details(store, one.number).get("customer", {}).get("name")
            for one in states
        }
        rows = [
            (
                one.number,
                printable(names[one.number] or one.customer or "-"),
                f"{sum(item.state == 'calibrated' for item in one.items)} of {len(one.items)}",
                one.state,
                display.local_time(one.time),
            )
            for one in states
        ]
        if rows:
            print_columns(("order", "customer", "calibrated", "state", "since"), *rows)
        if arguments.number:
            print()
            _print_items(store, arguments.number)
        if arguments.budget:
            for calibration in queries.of_order(arguments.number):
                print()
                display.print_run_result(calibration, whole=True)
    return 0


def _print_items(store: Reader, number: str) -> None:
    queries = store.calibrations
    items, issued = queries.order(number).state.items, queries.certificates(number)
    calibrations = {one.item.name: one for one in queries.of_order(number)}
    rows = []
    for item in items:
        found = calibrations.get(item.name)
        value = format_value(found.quantities[found.headline]) if found else "-"
        if found and re.search(r" at -?\d", found.headline):  # it is one row of a table
            value += f" ({found.headline})"
        runs = " ".join(map(str, found.runs)) if found else "-"
        rows.append((item.serial, item.position, item.method, item.state, runs, value))
    print_columns(("item", "position", "method", "state", "runs", "value ± U"), *rows)
    for item in items:
        if item.reason:
            print(f"{item.serial}: {printable(item.reason)}")
    revisions = {(one.run, name): one.revision for name, one in calibrations.items()}
    for one in issued:
        state = ""
        if state_of(one, issued):
            state = ", WITHDRAWN" if one.withdrawal else ", REPLACED"
        elif outdated(one, revisions):
            state = ", STATES AN EARLIER REVISION"
        serials = ", ".join(item.serial for item in one.rests_on)
        print(f"Certificate {printable(one.number)} of {one.details['issued']}{state}: {serials}")
