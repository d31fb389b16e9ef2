import argparse
import heapq
import json
import sys
from itertools import groupby
from typing import Any

from ohmd.calibrations.history import Entry, drifts, history
from ohmd.cli import options
from ohmd.cli.todays_station import todays_station
from ohmd.errors import InputError
from ohmd.messages import Calibration, format_time
from ohmd.notation import counted
from ohmd.register.certificates import Listed, listed_certificates
from ohmd.register.imported import Imported
from ohmd.register.thing import Certificate
from ohmd.results import Result
from ohmd.store.reader import Reader, read_store
from ohmd.terminal.render import format_value
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "serial", metavar="SERIAL", help="a serial, or the name of one of the station's own things"
    )
    parser.add_argument("--manufacturer", help="where several items have that serial")
    parser.add_argument("--model", help="where several items have that serial")
    parser.add_argument("--owner", help="where several customers have an item with that serial")
    options.add_store(parser)
    options.add_json(parser, "each result")


def run(arguments: argparse.Namespace) -> int:
    with read_store(options.data_folder(arguments)) as store:
        _, simulated = store.station()
        entries, certificates, uses = _look_up(store, arguments)
    if arguments.json:
        lines = [_as_result(listed, simulated=simulated) for listed in certificates]
        results = []
        for _, of_one_result in groupby(entries, lambda entry: id(entry.result)):
            first, *others = of_one_result
            points = {"points": list(map(_comparison, (first, *others)))} if others else {}
            results.append(_fields(first, simulated=simulated) | _comparison(first) | points)
        for line in heapq.merge(lines, results, key=lambda line: line["measured"] or ""):
            print(json.dumps(line))
        return 0
    print(printable(arguments.serial) + (" (SIMULATED)" if simulated else ""))
    if certificates:
        header = ("date", "certificate", "issuer", "value ± U", "due", "")
        print_columns(header, *map(_certificate_row, certificates))
    if uses:
        print(f"It was the standard or the meter of {counted(uses, 'run')}; see 'ohmd affected'.")
    if not entries:
        if not (certificates or uses):
            print("Only monitors and verifications have measured it, and they give it no value.")
        return 0
    is_mixed = len({entry.series for entry in entries}) > len({entry.name for entry in entries})
    rows = [_row(entry, entry.series if is_mixed else entry.name) for entry in entries]
    print_columns(("date", "from", "quantity", "value ± U", "En", "warnings"), *rows)
    for series, rate in drifts(entries).items():
        print(f"Drift of {series}: {format_value(rate)}")
    for origin, doubt in dict.fromkeys((_origin(e), doubt) for e in entries for doubt in e.doubts):
        print(f"IN DOUBT, {origin}: {printable(doubt)}")
    return 0


def _look_up(store: Reader, arguments: argparse.Namespace) -> tuple[list[Entry], list[Listed], int]:
    """Return its measured values, its certificates, and how many runs it has served in."""
    word, wanted = arguments.serial, (arguments.manufacturer, arguments.model, arguments.owner)
    own = [known.id for known in store.things.matching(word) if not known.identity.owner]
    if any(wanted) or (not own and store.items.with_serial(word)):
        return history(store, word, *wanted), [], 0
    number, declared = (own[0] if len(own) == 1 else None), []
    try:
        station = todays_station(arguments, store)
    except InputError as error:
        station = None
        print(f"WARNING: only the store was read. {error}", file=sys.stderr)
    things = station.own_things.items() if station else ()
    named = [(name, thing) for name, thing in things if name == word]
    for name, thing in named or [(name, thing) for name, thing in things if thing.serial == word]:
        number, declared = store.things.find(name, thing.identity), [thing.declared()]
    if number is None:
        return ([] if declared else history(store, word)), listed_certificates(declared), 0
    certificates = listed_certificates([*store.things.declarations(number), *declared])
    newest = (listed.certificate for listed in certificates if listed.is_in_newest)
    certified = {entry.date for entry in newest if entry.imported and entry.date}
    entries = history(store, word, thing=number, certified=certified)
    return entries, certificates, store.graph.count_uses(number)


def _as_result(listed: Listed, *, simulated: bool) -> dict[str, Any]:
    """A certificate has the form of a result, so that one program can read every line."""
    certificate, quantities = (
        listed.certificate,
        {"resistance": listed.value} if listed.value else {},
    )
    result = Result(procedure="certificate", quantities=quantities)
    return result.model_dump(mode="json") | {
        "simulated": simulated,
        "imported": certificate.imported,
        "certificate": certificate.model_dump(mode="json"),
        "measured": certificate.date and f"{certificate.date}T00:00:00.000000Z",
        "headline": "resistance" if listed.value else None,
        "previous": None,
        "en": None,
        "doubts": [],
    }


def _certificate_row(listed: Listed) -> tuple[str, ...]:
    own, value = listed.certificate, listed.value and format_value(listed.value)
    cells = (str(cell or "-") for cell in (own.date, own.number, own.issuer, value, own.due))
    if own.imported:
        return *cells, "imported" + ("" if listed.is_in_newest else ", and no longer used")
    return *cells, "" if listed.is_in_newest else "no longer declared"


def _fields(entry: Entry, *, simulated: bool) -> dict[str, Any]:
    if not isinstance(row := entry.result, Imported):
        return row.model_dump(mode="json") | {"imported": False}
    result = Result(procedure="certificate", quantities={entry.name: entry.quantity})
    stated = row.fields()
    return result.model_dump(mode="json") | {
        "simulated": simulated,
        "imported": True,
        "certificate": {key: stated[key] for key in Certificate.model_fields},
        "item": {key: stated[key] for key in ("serial", "manufacturer", "model", "customer")},
    }


def _comparison(entry: Entry) -> dict[str, object]:
    previous = entry.previous and {
        "measured": format_time(entry.previous.measured),
        "value": entry.previous.quantity.value,
        "U": entry.previous.quantity.U,
        "imported": isinstance(entry.previous.result, Imported),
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
    if isinstance(result, Imported):
        return result.source
    revision = f", revision {result.revision}" if result.revision else ""
    if isinstance(result, Calibration):
        return f"order {result.order}{revision}"
    return f"run {result.run} ({result.job}){revision}"


def _row(entry: Entry, quantity: str) -> tuple[str, ...]:
    result = entry.result
    day = result.value.date if isinstance(result, Imported) else entry.measured.astimezone().date()
    return (
        str(day),
        _origin(entry),
        quantity,
        format_value(entry.quantity),
        "-" if entry.en is None else f"{entry.en:+z.2f}",
        "" if isinstance(result, Imported) else ", ".join(result.warnings),
    )
