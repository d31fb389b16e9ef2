import argparse
import asyncio
import logging
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from ohmd.cli import daemon_options, options, station_argument
from ohmd.cli.background_log import BackgroundLog
from ohmd.cli.signals import STOP_SIGNALS, on_signals
from ohmd.errors import InputError, OhmdError
from ohmd.service.bench import MAY_BE_ON
from ohmd.service.daemon import Daemon, open_daemon
from ohmd.service.safety import left_on
from ohmd.station.configuration import station_from
from ohmd.station.data_folder import guess_data_folder
from ohmd.station.model import Station
from ohmd.store.local_socket import Caller, Outcome, listening
from ohmd.store.lock import locked
from ohmd.toml_file import read_toml

log = logging.getLogger(__name__)
_STANDARD_ERROR = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    station_argument.add(parser)
    daemon_options.add_broker(parser)
    options.add_data(parser)


def run(arguments: argparse.Namespace) -> int:
    path = station_argument.find(arguments.file, arguments.station)

    def load() -> Station:
        return station_from(read_toml(path), path, data=arguments.data, broker=arguments.broker)

    with _logging():
        asyncio.run(_serve(load, path, arguments.data))
    return 0


@contextmanager
def _logging() -> Iterator[None]:
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal has its own
    logging.getLogger("ohmd").setLevel(
        logging.DEBUG if os.environ.get("OHMD_TRACEBACK") else logging.INFO
    )
    with closing(BackgroundLog(_STANDARD_ERROR)) as handler:
        form = f"{stamp}%(levelname)s %(message)s"
        handler.setFormatter(logging.Formatter(form, "%Y-%m-%d %H:%M:%S"))
        logging.root.addHandler(handler)
        try:
            yield
        finally:
            logging.root.removeHandler(handler)


async def _serve(load: Callable[[], Station], path: Path, data: Path | None) -> None:
    stop, hang_up = asyncio.Event(), asyncio.Event()

    async def reload_when_asked(daemon: Daemon) -> None:
        while await hang_up.wait():
            hang_up.clear()
            await daemon.reload(load)

    with on_signals(stop.set, *STOP_SIGNALS), on_signals(hang_up.set, signal.SIGHUP):
        try:
            station = load()
        except Exception as error:
            faults = await _switch_off_after_a_crash(path, data or guess_data_folder(path))
            if faults and isinstance(error, InputError):
                raise InputError("\n  ".join([f"{error}\n{MAY_BE_ON}:", *faults])) from None
            raise
        async with (
            open_daemon(station) as daemon,
            listening("reload", [station.data, path], partial(reload_for, daemon, load)),
        ):
            reloading = asyncio.create_task(reload_when_asked(daemon))
            try:
                await daemon.serve(stop)
            finally:
                reloading.cancel()


async def reload_for(daemon: Daemon, load: Callable[[], Station], caller: Caller) -> Outcome:
    """Reload the station file if the caller is the daemon's own user or root, as for SIGHUP."""
    if not caller.runs_the_daemon:
        return Outcome(1, "only the user that runs the daemon, or root, may reload it")
    return await daemon.reload(load, await caller.person())


async def _switch_off_after_a_crash(path: Path, data: Path) -> list[str]:
    """Works even if the station file has mistakes. Gives what could not be switched off."""
    if data.is_dir():
        with suppress(OhmdError), locked(data):  # a daemon that holds the lock has not crashed
            done, faults = await left_on.switch_everything_off(
                left_on.noted_in_use(data), path, data
            )
            for line in done:
                log.info("%s", line)
            return list(faults.values())
    return []
