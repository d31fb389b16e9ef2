"""Lowers the current limits of a station that is in use. Nothing here can raise one."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ohmd.runs.artefact import Artefact
from ohmd.runs.channels import Connection
from ohmd.station.model import Station
from ohmd.station.refused_tables import artefact_tables
from ohmd_drivers.units import Current

Limits = Mapping[str, float]  # in amperes, by the artefact's name
_CURRENT = TypeAdapter[float](Current)


def lower_in(document: Mapping[str, Any], station: Station) -> dict[str, float]:
    """Return the limits that a station file lowers, whatever else is wrong with it."""
    present, found = {name: its.max_current for name, its in station.artefacts.items()}, {}
    for name, table in artefact_tables(document, station):
        with suppress(ValidationError, TypeError, KeyError):
            if (limit := _CURRENT.validate_python(table["max_current"])) < present[name]:
                found[name] = present[name] = limit
    return found


def lower_limits(station: Station, limits: Limits) -> Station:
    """A job that no longer keeps the limits stays in the station, and fails when it is planned."""
    catalog = replace(
        station.catalog,
        artefacts={name: _lowered(name, one, limits) for name, one in station.artefacts.items()},
        channels={name: within(one, limits) for name, one in station.catalog.channels.items()},
    )
    wirings = {
        meter: replace(
            meter_wiring, connections=[within(one, limits) for one in meter_wiring.connections]
        )
        for meter, meter_wiring in station.wirings.items()
    }
    return replace(station, catalog=catalog, wirings=wirings)


def within(connection: Connection, limits: Limits) -> Connection:
    channel = connection.channel
    pair = {
        "unknown": _lowered(channel.unknown, connection.unknown, limits),
        "standard": _lowered(channel.standard, connection.standard, limits),
    }
    return connection.model_copy(update=pair)


def _lowered(name: str, artefact: Artefact, limits: Limits) -> Artefact:
    if limits.get(name, math.inf) < artefact.max_current:
        return artefact.model_copy(update={"max_current": limits[name]})
    return artefact
