import argparse
import json
from collections.abc import Iterator

from ohmd.cli import display, options
from ohmd.errors import OhmdError
from ohmd.store.reader import read_store
from ohmd.terminal.table import print_columns


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    display.add_budget_option(parser)
    options.add_json(parser, "each of its results")


def run(arguments: argparse.Namespace) -> int:
    with read_store(options.data_folder(arguments)) as store:
        stored = store.run(arguments.number)
        results = store.count(stored.run, "result")
        if arguments.json:
            if not results:
                raise OhmdError(f"run {stored.run} is {stored.state}, and has no result")
            for message in store.messages(run=stored.run, kind="result"):
                print(message.payload)
            for message in store.messages(run=stored.run, kind="calibration"):
                print(message.payload)
            return 0
        rows: list[tuple[str, object]] = [
            ("run", f"{stored.run}: {stored.job} ({stored.procedure})"),
            ("state", stored.state + (f": {stored.reason}" if stored.reason else "")),
            ("from", display.local_time(stored.started)),
            ("to", display.local_time(stored.ended)),
            ("readings", store.readings_taken(stored.run)),
            ("results", f"{results}, the last below" if results > 1 else str(results)),
        ]
        for person in store.calibrations.who_measured([stored.run]):
            rows.append(("by", person.name if person.verified else f"{person.name} (not verified)"))
        if text := store.snapshot(stored.run):
            rows += _bench_rows(text)
        for one in store.calibrations.resting_on([stored.run]):
            rows.append(("part of", f"the calibration of {one.item.serial}, order {one.order}"))
        print_columns(*rows)
        print()
        if newest := store.newest_result(stored.run):
            display.print_run_result(newest, whole=arguments.budget)
        elif store.station()[1]:
            print(display.SIMULATED)
    return 0


def _bench_rows(text: str) -> Iterator[tuple[str, str]]:
    """The snapshot is read as plain JSON, since its model would import the whole engine."""
    snapshot = json.loads(text)
    for name, identity in snapshot["identities"].items():
        yield "instrument", f"{name}: {identity}"
    yield "software", snapshot["software"]
    for name, connection in snapshot["connections"].items():
        channel = connection["channel"]
        yield "channel", f"{name}: {channel['unknown']} against {channel['standard']}"
