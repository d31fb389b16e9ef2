"""Says which changes of the station file a running daemon cannot take up."""

from collections.abc import Collection
from typing import Any

from ohmd.station.configuration import RefusedFileError
from ohmd.station.model import Station
from ohmd.station.simulation_table import Simulation
from ohmd_drivers.roles import DriverSettings
from ohmd_drivers.temperature_source import BathSettings

_BATH_LIMITS = ("min_temperature", "max_temperature", "idle_temperature", "holds")
_BATH_DISPLAY = ("display_offset", "display_tolerance")


def check_reloadable(before: Station, after: Station) -> None:
    """Refuses changes that need a restart: those to links, the store, the broker and the
    simulator's true values."""
    kept = before.artefacts.keys() & after.artefacts.keys()

    def fixed(station: Station) -> dict[str, object]:
        entries = station.instruments
        return {
            "name": station.name,
            "data": station.data,
            "visa_backend": station.visa_backend,
            "[mqtt]": station.mqtt.model_copy(update={"commands": None}),
            "the instruments' drivers": {
                name: (entry.driver_name, _fixed_keys(entry.settings))
                for name, entry in entries.items()
            },
            "[simulation]": _truth_of(kept, station.simulation),
        }

    old, new = fixed(before), fixed(after)
    if changed := [key for key in old if old[key] != new[key]]:
        reason = f"A change of {' or '.join(changed)} needs a restart."
        raise RefusedFileError(reason, after.document)
    added = sorted(after.artefacts.keys() - kept)
    if added and after.simulation and after.simulation.served:
        reason = f"'ohmd sim' does not know {', '.join(added)}; restart it, and then the daemon."
        raise RefusedFileError(reason, after.document)


def _fixed_keys(settings: DriverSettings) -> dict[str, Any]:
    """Leave out a bath's limits and what is known of its display, which a reload can change."""
    limits = _BATH_LIMITS + _BATH_DISPLAY if isinstance(settings, BathSettings) else ()
    return {key: value for key, value in settings if key not in limits}


def _truth_of(artefacts: Collection[str], simulation: Simulation | None) -> Simulation | None:
    if simulation is None:
        return None
    resistors = {name: one for name, one in simulation.resistors.items() if name in artefacts}
    return simulation.model_copy(update={"resistors": resistors})
