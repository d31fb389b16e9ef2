import argparse
import asyncio
import logging
import os
import signal
from collections.abc import Callable
from pathlib import Path

from ohmd.cli import options
from ohmd.cli.signals import STOP_SIGNALS, on_signals
from ohmd.procedures import Procedure
from ohmd.service.configuration import station_from
from ohmd.service.daemon import Daemon, open_daemon
from ohmd.station.model import Station
from ohmd.toml_file import read_toml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the station file")
    options.add_broker(parser)
    options.add_data(parser)


def run(arguments: argparse.Namespace) -> int:
    def load() -> Station[Procedure]:
        path = arguments.file
        return station_from(read_toml(path), path, data=arguments.data, broker=arguments.broker)

    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal has its own
    logging.basicConfig(format=f"{stamp}%(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("ohmd").setLevel(
        logging.DEBUG if os.environ.get("OHMD_TRACEBACK") else logging.INFO
    )
    asyncio.run(_serve(load))
    return 0


async def _serve(load: Callable[[], Station[Procedure]]) -> None:
    stop, hang_up = asyncio.Event(), asyncio.Event()

    async def reload_when_asked(daemon: Daemon) -> None:
        while await hang_up.wait():
            hang_up.clear()
            await daemon.reload(load)

    with on_signals(stop.set, *STOP_SIGNALS), on_signals(hang_up.set, signal.SIGHUP):
        async with open_daemon(load()) as daemon:
            reloading = asyncio.create_task(reload_when_asked(daemon))
            try:
                await daemon.serve(stop)
            finally:
                reloading.cancel()
