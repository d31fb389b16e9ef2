import argparse
from datetime import UTC, datetime

from ohmd.cli import options
from ohmd.cli.todays_station import todays_station
from ohmd.errors import OhmdError
from ohmd.messages import format_time
from ohmd.register.clock import store_clock_answer
from ohmd.store.issuing import beside_daemon
from ohmd.store.reader import Reader, read_store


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
    with beside_daemon(data, oldest_format=4) as database:
        reader = Reader(database)
        store_clock_answer(database, reader.last_run(), reader.last_seq(), format_time(now))
    print(
        "The answer is stored, and the alarm ends with the next run or reload. The results with "
        "the wrong times keep them; see 'ohmd runs'."
    )
    return 0
