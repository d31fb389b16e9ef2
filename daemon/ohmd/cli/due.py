import argparse
import json
import sys
from datetime import timedelta

from ohmd.cli import options
from ohmd.cli.station_time import station_time
from ohmd.cli.todays_station import given_station
from ohmd.errors import InputError
from ohmd.notation import counted
from ohmd.register.due import SOON, Due, falling_due, postdated
from ohmd.terminal.table import print_columns
from ohmd.terminal.values import read_by
from ohmd_drivers.units import parse_quantity

_LONGEST = timedelta(days=36_525)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--within",
        type=read_by(lambda text: parse_quantity(text, "s")[0]),
        default=SOON.total_seconds(),
        metavar="TIME",
        help='how far to look ahead; default: "30 d"',
    )
    options.add_store(parser)
    options.add_json(parser, "each thing")


def run(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.within <= _LONGEST.total_seconds():
        raise InputError('--within should be from "0 d" to 100 years, such as "90 d"')
    station, within = given_station(arguments), timedelta(seconds=arguments.within)
    now, fault = station_time(station)
    things, today = station.own_things, now.date()
    found = falling_due(things, today, within)
    if arguments.json:
        for due in found:
            print(json.dumps({"simulated": station.simulated} | _fields(due)))
    elif found:
        print_columns(
            ("name", "kind", "serial", "certificate", "due", "state"), *map(_cells, found)
        )
    else:
        print(f"Nothing is overdue on {today}, or falls due within {counted(within.days, 'day')}.")
    for warning in filter(None, [fault, *station.conflicts, *postdated(things, today)]):
        print(f"WARNING: {warning}", file=sys.stderr)
    undated = [
        name
        for name, thing in things.items()
        if (certificates := thing.as_cited(today).all_certificates) and not certificates[0].due
    ]
    if undated and not arguments.json:
        print(f"These have a certificate with no due date: {', '.join(undated)}.")
    return 0


def _fields(due: Due) -> dict[str, object]:
    thing = due.thing
    return {
        "name": due.name,
        "kind": thing.noun.lower(),
        "serial": thing.serial,
        "certificate": due.certificate.number,
        "imported": due.certificate.imported,
        "due": due.date.isoformat(),
        "overdue": due.is_overdue,
        "days_left": due.days_left,
    }


def _cells(due: Due) -> tuple[str, ...]:
    days, thing = counted(abs(due.days_left), "day"), due.thing
    state = f"OVERDUE by {days}" if due.is_overdue else f"in {days}" if due.days_left else "today"
    serial, number = thing.serial or "-", due.certificate.number or "-"
    number += " (imported)" if due.certificate.imported else ""
    return due.name, thing.noun.lower(), serial, number, str(due.date), state
