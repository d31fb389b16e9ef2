"""Instrument drivers. What is named here is what a lab's own driver may build on."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ohmd_drivers.errors import InstrumentError, SettingError
    from ohmd_drivers.link_settings import LinkSettings
    from ohmd_drivers.linked import LinkedInstrument
    from ohmd_drivers.replies import parse_number
    from ohmd_drivers.roles import (
        Context,
        CurrentSource,
        Instrument,
        RatioMeter,
        RatioPlan,
        RatioReading,
        RatioSetup,
        Sample,
        Scanner,
        Thermometer,
        Voltmeter,
    )
    from ohmd_drivers.temperature_source import BathSettings, TemperatureSource

__all__ = [
    "BathSettings",
    "Context",
    "CurrentSource",
    "Instrument",
    "InstrumentError",
    "LinkSettings",
    "LinkedInstrument",
    "RatioMeter",
    "RatioPlan",
    "RatioReading",
    "RatioSetup",
    "Sample",
    "Scanner",
    "SettingError",
    "TemperatureSource",
    "Thermometer",
    "Voltmeter",
    "parse_number",
]

_MODULES = {
    "BathSettings": "ohmd_drivers.temperature_source",
    "Context": "ohmd_drivers.roles",
    "CurrentSource": "ohmd_drivers.roles",
    "Instrument": "ohmd_drivers.roles",
    "InstrumentError": "ohmd_drivers.errors",
    "LinkSettings": "ohmd_drivers.link_settings",
    "LinkedInstrument": "ohmd_drivers.linked",
    "RatioMeter": "ohmd_drivers.roles",
    "RatioPlan": "ohmd_drivers.roles",
    "RatioReading": "ohmd_drivers.roles",
    "RatioSetup": "ohmd_drivers.roles",
    "Sample": "ohmd_drivers.roles",
    "Scanner": "ohmd_drivers.roles",
    "SettingError": "ohmd_drivers.errors",
    "TemperatureSource": "ohmd_drivers.temperature_source",
    "Thermometer": "ohmd_drivers.roles",
    "Voltmeter": "ohmd_drivers.roles",
    "parse_number": "ohmd_drivers.replies",
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> Any:
        """Imports on first use, so that reading a station file or a unit needs no PyVISA."""
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(_MODULES[name]), name)
        return found

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
