import argparse
import asyncio
from datetime import UTC, datetime

from ohmd.cli import options
from ohmd.cli.todays_station import todays_station
from ohmd.errors import OhmdError
from ohmd.service.one_writer import change_store
from ohmd.service.store_commands import ClockIsRight
from ohmd.store.reader import read_store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--is-right",
        action="store_true",
        help="store that the clock is right now, and that the store's later times were wrong",
    )
    options.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    data = options.data_folder(arguments)
    with read_store(data) as store:
        _, simulated = store.station()
        station = todays_station(arguments, store) if simulated else None
        now = station.now(store.times.last_measured()) if station else datetime.now(UTC)
        fault = store.times.clock_fault(now)
    if fault is None:
        print(f"The clock shows {now:%Y-%m-%d %H:%M} UTC, and is not behind the store.")
        return 0
    if not arguments.is_right:
        raise OhmdError(fault)
    asyncio.run(change_store(data, ClockIsRight(now=now)))
    print(
        "The answer is stored, and the alarm ends with the next run or reload. The results with "
        "the wrong times keep them; see 'ohmd runs'."
    )
    return 0
