import argparse
import json

from ohmd.calibrations.history import Entry, drifts, history
from ohmd.cli import options
from ohmd.messages import Calibration, format_time
from ohmd.store.reader import read_store
from ohmd.terminal.render import format_value
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "serial", metavar="SERIAL", help="an item's, or the name of one of the station's artefacts"
    )
    parser.add_argument("--manufacturer", help="where several items have that serial")
    parser.add_argument("--model", help="where several items have that serial")
    options.add_store(parser)
    options.add_json(parser, "each result")


def run(arguments: argparse.Namespace) -> int:
    with read_store(options.data_folder(arguments)) as store:
        _, simulated = store.station()
        entries = history(store, arguments.serial, arguments.manufacturer, arguments.model)
    if arguments.json:
        for entry in entries:
            print(json.dumps(entry.result.model_dump(mode="json") | _comparison(entry)))
        return 0
    print(printable(arguments.serial) + (" (SIMULATED)" if simulated else ""))
    if not entries:
        print("Only monitors and verifications have measured it, and they give it no value.")
        return 0
    print_columns(("date", "from", "quantity", "value ± U", "En", "warnings"), *map(_row, entries))
    for series, rate in drifts(entries).items():
        print(f"Drift of {series}: {format_value(rate)}")
    for entry in entries:
        for doubt in entry.doubts:
            print(f"IN DOUBT, {_origin(entry)}: {printable(doubt)}")
    return 0


def _comparison(entry: Entry) -> dict[str, object]:
    previous = entry.previous and {
        "measured": format_time(entry.previous.measured),
        "value": entry.previous.quantity.value,
        "U": entry.previous.quantity.U,
    }
    return {
        "measured": format_time(entry.measured),
        "headline": entry.name,
        "previous": previous,
        "en": entry.en,
        "doubts": entry.doubts,
    }


def _origin(entry: Entry) -> str:
    result = entry.result
    revision = f", revision {result.revision}" if result.revision else ""
    if isinstance(result, Calibration):
        return f"order {result.order}{revision}"
    return f"run {result.run} ({result.job}){revision}"


def _row(entry: Entry) -> tuple[str, ...]:
    return (
        f"{entry.measured.astimezone():%Y-%m-%d}",
        _origin(entry),
        entry.name,
        format_value(entry.quantity),
        "-" if entry.en is None else f"{entry.en:+z.2f}",
        ", ".join(entry.result.warnings),
    )
