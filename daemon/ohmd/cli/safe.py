import argparse
import asyncio
from contextlib import nullcontext
from pathlib import Path

from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.service.bench import raise_if_unsafe
from ohmd.service.safety import left_on
from ohmd.station.data_folder import guess_data_folder
from ohmd.store.lock import locked
from ohmd.toml_file import read_toml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the station file")
    options.add_data(parser)


def run(arguments: argparse.Namespace) -> int:
    """Switches off even if the station file has mistakes."""
    path, unreadable = arguments.file, None
    try:
        document = read_toml(path)
    except InputError as error:
        document, unreadable = {}, error
    data = arguments.data or guess_data_folder(path)
    with locked(data) if data.is_dir() else nullcontext():
        in_use = left_on.noted_in_use(data)
        if unreadable and in_use is None:
            raise InputError(f"{unreadable}\nNO CURRENT WAS SWITCHED OFF; try --data DIR")
        done, faults = asyncio.run(left_on.switch_everything_off(in_use, path, data, document))
    for line in done:
        print(line)
    raise_if_unsafe(faults)
    return 0
