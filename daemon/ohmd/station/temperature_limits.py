"""Narrows the temperature ranges of a station that is in use. Nothing here can widen one."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from ohmd.runs.artefact import Artefact
from ohmd.runs.baths.limits import range_of
from ohmd.runs.channels import Connection
from ohmd.runs.steps import TemperatureRange
from ohmd.station.model import Station
from ohmd.station.refused_tables import artefact_tables, instrument_tables
from ohmd_drivers.temperature_source import BathSettings
from ohmd_drivers.units import Celsius

Ranges = Mapping[str, TemperatureRange]  # by the name of the artefact or the bath
Limited = TypeVar("Limited", Artefact, BathSettings)
_CELSIUS = TypeAdapter[float](Celsius)


def ranges_of(station: Station) -> dict[str, TemperatureRange]:
    baths = (one for wiring in station.wirings.values() for one in wiring.baths.items())
    return {name: range_of(name, one) for name, one in station.artefacts.items()} | {
        name: range_of(name, one) for name, one in baths
    }


def narrower_in(document: Mapping[str, Any], station: Station) -> dict[str, TemperatureRange]:
    """Return the ranges that a station file narrows, whatever else is wrong with it."""
    present, found = ranges_of(station), {}
    tables = *instrument_tables(document, station), *artefact_tables(document, station)
    for name, table in tables:
        if old := present.get(name):
            lowest = max(old.lowest, _read(table, "min_temperature", -math.inf))
            highest = min(old.highest, _read(table, "max_temperature", math.inf))
            if (new := TemperatureRange(name, lowest, highest)) != old:
                found[name] = present[name] = new
    return found


def narrow_ranges(station: Station, ranges: Ranges) -> Station:
    """A job that no longer keeps the ranges stays in the station, and fails when it is planned."""
    catalog = replace(
        station.catalog,
        artefacts=_each_narrowed(station.artefacts, ranges),
        channels={name: narrowed(one, ranges) for name, one in station.catalog.channels.items()},
    )
    wirings = {
        meter: replace(
            wiring,
            baths=_each_narrowed(wiring.baths, ranges),
            artefacts=catalog.artefacts,
        )
        for meter, wiring in station.wirings.items()
    }
    return replace(station, catalog=catalog, wirings=wirings)


def narrowed(connection: Connection, ranges: Ranges) -> Connection:
    unknown = _narrowed(connection.unknown, ranges.get(connection.channel.unknown))
    return connection.model_copy(update={"unknown": unknown})


def _each_narrowed(declared: Mapping[str, Limited], ranges: Ranges) -> dict[str, Limited]:
    return {name: _narrowed(one, ranges.get(name)) for name, one in declared.items()}


def _narrowed(declared: Limited, newer: TemperatureRange | None) -> Limited:
    if newer is None:
        return declared
    old = range_of(newer.owner, declared)
    ends = {"min_temperature": newer.lowest} if newer.lowest > old.lowest else {}
    ends |= {"max_temperature": newer.highest} if newer.highest < old.highest else {}
    return declared.model_copy(update=ends)


def _read(table: Any, key: str, otherwise: float) -> float:
    with suppress(ValidationError, TypeError, KeyError):
        return _CELSIUS.validate_python(table[key])
    return otherwise
