"""Loads a station, with the options of the command line that override its file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ohmd.errors import InputError
from ohmd.station.load import parse_station
from ohmd.station.model import Station


class RefusedFileError(InputError):
    """A refused station file. Its content is kept, because a lowered limit in it still applies."""

    def __init__(self, reasons: str, document: Mapping[str, Any], path: Path | None = None) -> None:
        super().__init__(reasons)
        self.document = document
        self._path = path  # it is given if the mistakes are in the file itself

    def with_advice(self) -> str:
        from ohmd.station.right_lines.search import with_right_lines

        return with_right_lines(str(self), self.document, self._path) if self._path else str(self)


def station_from(
    document: Mapping[str, Any], path: Path, *, data: Path | None = None, broker: str | None = None
) -> Station:
    """`data` and `broker` override the file."""
    try:
        station = parse_station(document, path)
    except InputError as error:
        raise RefusedFileError(str(error), document, path) from None
    mqtt = station.mqtt.model_copy(update={"broker": broker or station.mqtt.broker})
    return replace(station, data=data.absolute() if data else station.data, mqtt=mqtt)
