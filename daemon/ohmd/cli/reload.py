import argparse
import asyncio
from contextlib import suppress
from pathlib import Path

from ohmd.cli import options
from ohmd.errors import InputError, OhmdError
from ohmd.station.data_folder import guess_data_folder
from ohmd.store.local_socket import Outcome, line_to
from ohmd.terminal.text import printable
from ohmd.toml_file import read_toml

_LONGEST_WAIT = 80.0  # a run that has to stop may wait out its instrument's timeouts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    """The daemon judges the file, so a mistake in it must not keep the daemon from being found."""
    if arguments.data:
        places = [arguments.data]
    elif path := options.station_file(arguments):
        places = [guess_data_folder(path), path]
    else:
        raise InputError("there is no station.toml here; give --data DIR or --station FILE")
    outcome = asyncio.run(_ask(places))
    text = "\n".join(map(printable, outcome.text.splitlines()))
    if outcome.status == 2 and not arguments.data:
        from ohmd.station.right_lines.search import with_right_lines

        with suppress(InputError):
            text = with_right_lines(text, read_toml(places[-1]), places[-1])
    print(Outcome(outcome.status, text).unwrap())
    return 0


async def _ask(places: list[Path]) -> Outcome:
    for place in places:
        with line_to("reload", place) as line:
            if line:
                return await line.ask(within=_LONGEST_WAIT)
    raise OhmdError(f"no daemon is running on {places[-1]}; start one with 'ohmd run'")
