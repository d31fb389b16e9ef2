"""Finds the station file that belongs to a store, to compare stored results with today's data."""

import argparse
from pathlib import Path

from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.station.configuration import station_from
from ohmd.station.imported import with_imported
from ohmd.station.model import Station
from ohmd.store.database import FILE_NAME
from ohmd.store.reader import Reader, read_store
from ohmd.toml_file import read_toml


def todays_station(arguments: argparse.Namespace, store: Reader) -> Station | None:
    """With only `--data`, it is looked for beside that folder and in the present one."""
    data, (name, _) = options.data_folder(arguments), store.station()
    given = options.station_file(arguments)
    nearby = (data.absolute().parent / "station.toml", Path("station.toml"))
    for path in [given] if given else filter(Path.is_file, nearby):
        document = read_toml(path)
        if document.get("name") == name:
            return with_imported(station_from(document, path, data=data), store)
        if given:
            raise InputError(f"{path} is not the file of the station {name}, whose store this is")
    return None


def given_station(arguments: argparse.Namespace) -> Station:
    """Return the station for a command that needs its file, and can do without its store."""
    data, path = options.data_folder(arguments), options.station_file(arguments)
    if path and not (data / FILE_NAME).is_file():
        return station_from(read_toml(path), path, data=data)
    with read_store(data) as store:
        if found := todays_station(arguments, store):
            return found
    raise InputError("this needs the station file; give it as --station FILE")
