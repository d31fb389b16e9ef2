"""Which thermometer of a station stands for the room."""

from collections.abc import Iterator

from ohmd.errors import suggestion
from ohmd.station.certificate_details import StationDetails
from ohmd.station.model import Station
from ohmd_drivers.roles import Thermometer


def room_thermometer(station: Station) -> str | None:
    """Return the name of a thermometer or a sensor, as the station file gives it."""
    details = StationDetails.model_validate(station.document.get("certificates", {}))
    return details.ambient.thermometer


def remarks_on_the_room(station: Station) -> Iterator[str]:
    instruments = station.instruments.items()
    known = [name for name, entry in instruments if issubclass(entry.driver, Thermometer)]
    name = room_thermometer(station)
    if name and name not in (*known, *station.artefacts):
        yield (
            f"certificates.ambient.thermometer: there is no thermometer {name!r}, so the room is "
            f"not measured; {suggestion(name, known)}"
        )
