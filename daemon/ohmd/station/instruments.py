"""The instruments of a station, and their drivers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from ohmd.register.thing import Label
from ohmd.runs.meters import Meter
from ohmd.toml_file import read_toml
from ohmd_drivers.clock import Clock
from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.links import Buses
from ohmd_drivers.roles import Context, DriverSettings, Instrument, Settings


class Plate(Settings):
    """Any instrument may have these. Unless it is a ratio meter, they are only the user's notes."""

    serial: Label | None = None
    manufacturer: Label | None = None
    model: Label | None = None
    description: str | None = None


@dataclass(frozen=True)
class InstrumentEntry:
    driver_name: str
    driver: type[Instrument]
    settings: DriverSettings
    declared: Meter | None  # ratio meters only

    @property
    def resource(self) -> str | None:
        return getattr(self.settings, "resource", None)

    @property
    def plays_trace(self) -> bool:
        return bool(getattr(self.settings, "play_trace", None))

    @property
    def parts(self) -> list[str]:
        return [name for name, _ in self.settings.parts().values()]

    def is_commissioned(self, *, simulated: bool) -> bool:
        """An instrument with no link of its own has nothing to commission but its parts."""
        if not isinstance(self.settings, LinkSettings):
            return True
        mark = self.settings.commissioning_mark(self.driver_name, simulated=simulated)
        return (self.settings.commissioned or "").endswith(mark)


def with_table_read(driver: type[Instrument], keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """An instrument's keys, with the content of its `table` file in place of the path."""
    if "table" in driver.settings_type.model_fields and isinstance(keys.get("table"), str):
        return keys | {"table": read_toml(folder / keys["table"])}
    return keys


def with_model_as_listed(driver: type[Instrument], keys: dict[str, Any]) -> dict[str, Any]:
    """Return the keys with a model such as "6010 c" or 160 in the spelling of the driver's list."""
    field = driver.settings_type.model_fields.get("model")
    plain = re.sub(r"[ -]", "", str(keys.get("model"))).upper()
    return keys | {"model": plain} if field and plain in get_args(field.annotation) else keys


def all_parts(entries: Mapping[str, InstrumentEntry]) -> set[str]:
    return {part for entry in entries.values() for part in entry.parts}


def build_instruments(
    entries: Mapping[str, InstrumentEntry], clock: Clock, buses: Buses
) -> dict[str, Instrument]:
    """The drivers that stand alone. A part of another is reached only through that one."""

    def build(name: str) -> Instrument:
        return entries[name].driver(name, entries[name].settings, Context(clock, buses, build))

    parts = all_parts(entries)
    return {name: build(name) for name in entries if name not in parts}
