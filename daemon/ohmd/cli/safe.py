import argparse
import asyncio
import os
from contextlib import nullcontext
from pathlib import Path

from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.service import last_bench, left_on
from ohmd.service.bench import raise_if_unsafe
from ohmd.store.lock import locked
from ohmd.toml_file import read_toml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the station file")
    options.add_data(parser)


def run(arguments: argparse.Namespace) -> int:
    """No mistake in the file may keep a current on."""
    path, unreadable = arguments.file, None
    try:
        document = read_toml(path)
    except InputError as error:
        document, unreadable = {}, error
    usual = os.environ.get("STATE_DIRECTORY", "data") if unreadable else "data"
    data = arguments.data or path.parent / str(document.get("data", usual))
    with locked(data) if data.is_dir() else nullcontext():
        in_use = last_bench.noted(data)
        if unreadable and in_use is None:
            raise InputError(f"{unreadable}\nNO CURRENT WAS SWITCHED OFF; try --data DIR")
        done, faults = asyncio.run(last_bench.switch_off(in_use or document, path, data))
        earlier, left = asyncio.run(left_on.try_again(path, data))
    for line in (*done, *(f"of an earlier station file, {one}" for one in earlier)):
        print(line)
    faults |= {f"the instrument of {one.note.name}": str(one) for one in left}
    raise_if_unsafe(faults)
    return 0
