"""Finds the station file that belongs to a store, to compare stored results with today's data."""

import argparse
from pathlib import Path

from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.station.configuration import station_from
from ohmd.station.model import Station
from ohmd.store.reader import Reader
from ohmd.toml_file import read_toml


def todays_station(arguments: argparse.Namespace, store: Reader) -> Station | None:
    """With only `--data`, it is looked for beside that folder and in the present one."""
    data, (name, _) = options.data_folder(arguments), store.station()
    given = options.station_file(arguments)
    nearby = (data.absolute().parent / "station.toml", Path("station.toml"))
    for path in [given] if given else filter(Path.is_file, nearby):
        document = read_toml(path)
        if document.get("name") == name:
            return station_from(document, path, data=data)
        if given:
            raise InputError(f"{path} is not the file of the station {name}, whose store this is")
    return None
