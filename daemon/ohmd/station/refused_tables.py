"""Ties the tables of a refused station file to the things and baths of the station in force.

That file may also have renamed them. Only lower limits are taken from it, so a table binds
everything that it may describe.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ohmd import plugins
from ohmd.station.model import Station

Table = Mapping[str, Any]


def artefact_tables(document: Table, station: Station) -> Iterator[tuple[str, Table]]:
    """Yield each table under every name that the station in force may have for its artefact."""
    sections = plugins.names(plugins.ARTEFACTS)
    return _matched(document, station, sections, "serial", "scanner_channel")


def instrument_tables(document: Table, station: Station) -> Iterator[tuple[str, Table]]:
    return _matched(document, station, ["instruments"], "resource", "driver")


def _matched(
    document: Table, station: Station, sections: list[str], identity: str, hint: str
) -> Iterator[tuple[str, Table]]:
    """Match by the key `identity`. Failing that, a new name may be any that has left the file.

    Those that agree in the key `hint` are preferred.
    """
    old, new = dict(_tables(station.document, sections)), list(_tables(document, sections))
    left = sorted(old.keys() - {name for name, _ in new})
    for name, table in new:
        own = table.get(identity)
        names = [other for other, its in old.items() if own and its.get(identity) == own]
        if not (names or name in old):
            names = [other for other in left if old[other].get(hint) == table.get(hint)] or left
        # Its namesake is bound too, as a wrong serial may be the very mistake in the file.
        for other in dict.fromkeys([name, *names]):
            yield other, table


def _tables(document: Table, sections: list[str]) -> Iterator[tuple[str, Table]]:
    for entries in map(document.get, sections):
        for name, table in entries.items() if isinstance(entries, dict) else ():
            if isinstance(table, dict):
                yield name, table
