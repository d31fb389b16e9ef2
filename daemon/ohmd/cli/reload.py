import argparse

from ohmd.cli import options
from ohmd.errors import InputError, OhmdError
from ohmd.service.reload.local_socket import ask_to_reload
from ohmd.station.data_folder import guess_data_folder
from ohmd.terminal.text import printable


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
    outcome = ask_to_reload(places)
    if outcome is None:
        raise OhmdError(f"no daemon is running on {places[-1]}; start one with 'ohmd run'")
    text = "\n".join(map(printable, outcome.text.splitlines()))
    if outcome.status:
        raise (InputError if outcome.status == 2 else OhmdError)(text)
    print(text)
    return 0
