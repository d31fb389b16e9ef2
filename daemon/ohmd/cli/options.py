"""Options that several commands share, and how they lead to a station file or a store."""

import argparse
from pathlib import Path

from ohmd.errors import InputError
from ohmd.station.header import Header, parse_header
from ohmd.station.problems import Problems
from ohmd.terminal.values import whole_number
from ohmd.toml_file import read_toml

_USUAL_FILES = (Path("station.toml"), Path("/etc/ohmd/station.toml"))


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, metavar="DIR", help="the station's data folder")


def add_json(parser: argparse.ArgumentParser, each: str) -> None:
    parser.add_argument("--json", action="store_true", help=f"print {each} as one line of JSON")


def add_store(parser: argparse.ArgumentParser) -> None:
    usual = " or ".join(map(str, _USUAL_FILES))
    parser.add_argument("--station", type=Path, metavar="FILE", help=f"default: {usual}")
    add_data(parser)


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "number", type=whole_number, nargs="?", metavar="RUN", help="default: the last run"
    )
    add_store(parser)


def data_folder(arguments: argparse.Namespace) -> Path:
    if arguments.data:
        return Path(arguments.data)
    if header := station_header(arguments):
        return header.data
    raise InputError("there is no station.toml here; give --data DIR or --station FILE")


def station_name(arguments: argparse.Namespace) -> str | None:
    """None if only a data folder is given."""
    header = station_header(arguments)
    return header.name if header else None


def station_file(arguments: argparse.Namespace) -> Path | None:
    usual = () if arguments.data else _USUAL_FILES
    return arguments.station or next((path for path in usual if path.exists()), None)


def station_header(arguments: argparse.Namespace) -> Header | None:
    path = station_file(arguments)
    if path is None:
        return None
    problems = Problems(str(path))
    header = parse_header(read_toml(path), path, problems)
    problems.raise_if_any()
    return header
