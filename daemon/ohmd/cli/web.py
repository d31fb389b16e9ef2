import argparse
import asyncio
import signal
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from ohmd.cli import daemon_options, options
from ohmd.cli.todays_station import todays_station
from ohmd.errors import InputError, OhmdError
from ohmd.mqtt.endpoint import Endpoint
from ohmd.terminal.values import whole_number
from ohmd.web.address import LOOPBACK, Address, read_password
from ohmd.web.extra import require_extra

_PORT = 8490


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host",
        default=LOOPBACK,
        metavar="ADDRESS",
        help=f"where to listen (default: {LOOPBACK}); any but loopback needs a password",
    )
    parser.add_argument(
        "--port", type=whole_number, default=_PORT, help=f"default: {_PORT}; 0 is any"
    )
    parser.add_argument(
        "--page-password-file",
        type=Path,
        metavar="FILE",
        help="its first line is the password that the browser asks for",
    )
    parser.add_argument(
        "--logins",
        action="store_true",
        help="each visitor logs in with a name and a password of the broker's, and acts under it",
    )
    parser.add_argument(
        "--read-only", action="store_true", help="the page can start, book and issue nothing"
    )
    daemon_options.add(parser)


def run(arguments: argparse.Namespace) -> int:
    file = arguments.page_password_file
    address = Address(
        arguments.host, arguments.port, read_password(file) if file else None, arguments.logins
    )
    require_extra()
    locate = partial(_locate, arguments)
    try:
        locate().check_files()
    except InputError:
        raise
    except OhmdError as absence:
        print(f"Waiting: {absence}")
    asyncio.run(_serve(locate, address, arguments))
    return 0


def _locate(arguments: argparse.Namespace) -> Endpoint:
    """The station file only leads to the broker. Without --name, all its stations are shown."""
    return daemon_options.endpoint(arguments).model_copy(update={"station": arguments.name})


async def _serve(
    locate: Callable[[], Endpoint], address: Address, arguments: argparse.Namespace
) -> None:
    from ohmd.web.archive import Archive
    from ohmd.web.server import serve_page

    has_folder = arguments.data or options.station_file(arguments)
    folder = options.data_folder(arguments) if has_folder else None
    header = options.station_header(arguments)
    may_write_alone = not arguments.username and (header is None or header.mqtt.takes_commands)
    archive = Archive(folder, partial(todays_station, arguments), arguments.name, may_write_alone)
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # on Windows, Ctrl-C interrupts the loop instead
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serve_page(locate, address, archive, read_only=arguments.read_only) as page:
        print(f"The page is at {page.url}\nCtrl-C stops it; measurements go on.", flush=True)
        await page.until(stop)
