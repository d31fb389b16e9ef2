"""What is to be tried. A plan needs no station file, so that a trace can hold it and replay."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from ohmd.errors import InputError
from ohmd.names import none_called
from ohmd.runs.channels import Connection
from ohmd.runs.planning import overloads, setup_for
from ohmd.station.instruments import InstrumentEntry
from ohmd.station.model import Station
from ohmd_drivers.command_table import TableSettings, Written
from ohmd_drivers.errors import SettingError
from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.registry import load_driver
from ohmd_drivers.roles import Instrument, RatioMeter, RatioSetup, Scanner, Thermometer
from ohmd_drivers.temperature_source import ManualBath, TemperatureSource

_LOW_CURRENTS = (1e-6, 10e-6, 50e-6, 100e-6, 250e-6, 500e-6, 750e-6, 1e-3)
_MOST_READINGS = 1000  # a bridge that stops by its own count must outlast the questions


class Plan(BaseModel):
    instrument: str
    simulated: bool
    drivers: dict[str, str]  # of each instrument that takes part
    keys: dict[str, dict[str, Any]]
    # The rest is for a meter or a scanner.
    meter: str | None = None
    scanner: str | None = None
    scanner_channels: tuple[int, int] = (0, 0)
    pair: tuple[str, str] = ("", "")  # the unknown and the standard
    span: tuple[float, float] = (0.0, 0.0)  # of the unknown, in ohms
    setup: RatioSetup | None = None

    def entries(
        self, mended: Mapping[str, Written], link_keys: Mapping[str, Any]
    ) -> dict[str, InstrumentEntry]:
        """With the commands mended so far, and `link_keys` for each instrument with a link."""
        entries = {}
        for name, driver_name in self.drivers.items():
            driver, keys = load_driver(driver_name), dict(self.keys[name])
            if name in mended:
                keys["commands"] = keys.get("commands", {}) | mended[name]
            if issubclass(driver.settings_type, LinkSettings):
                keys |= link_keys
            settings = driver.settings_type.model_validate(keys)
            entries[name] = InstrumentEntry(driver_name, driver, settings, None)
        return entries


def whole_of(station: Station, name: str) -> str:
    """A source or a voltmeter is tried as part of its front end."""
    if name not in station.instruments:
        raise InputError(none_called("instrument", name, station.instruments))
    return next((whole for whole, one in station.instruments.items() if name in one.parts), name)


def connection_for(station: Station, name: str, channel: str | None) -> Connection | None:
    """The pair to measure on, or to switch. A thermometer or a bath needs none."""
    driver = station.instruments[name].driver
    if driver is ManualBath:
        raise InputError(f"{name} is set by hand, so it has no commands to try")
    if issubclass(driver, Thermometer | TemperatureSource):
        if channel:
            raise InputError(f"{name} is a {_kind_of(driver)}, and takes no --channel")
        return None
    own = {
        key: one
        for key, one in reversed(station.named_connections())
        if name in (one.channel.instrument, one.meter.scanner)
    }
    if not own:
        raise InputError(f"no channel uses {name}; write one for two resistors that you can spare")
    if channel and channel not in own:
        raise InputError(none_called(f"channel of {name}", channel, own))
    return own[channel or next(key for key, _ in station.named_connections() if key in own)]


def make_plan(
    station: Station,
    instruments: Mapping[str, Instrument],
    name: str,
    connection: Connection | None,
    current: float | None,
) -> Plan:
    names, more = [name], dict[str, Any]()
    if connection:
        channel, scanner = connection.channel, connection.meter.scanner
        names = [*station.with_parts(channel.instrument), *filter(None, [scanner])]
        more = {
            "meter": channel.instrument,
            "scanner": scanner,
            "scanner_channels": tuple(
                one.scanner_channel or 0 for one in (connection.unknown, connection.standard)
            ),
            "pair": (channel.unknown, channel.standard),
            "span": connection.unknown.span,
        }
    if isinstance(meter := instruments[name], RatioMeter) and connection:
        more["setup"] = _lowest_setup(meter, connection, current)
    elif current:
        kind = _kind_of(type(instruments[name]))
        raise InputError(f"{name} is a {kind}, and takes no --current")
    return Plan(
        instrument=name,
        simulated=station.simulated,
        drivers={one: station.instruments[one].driver_name for one in names},
        keys={one: _own_keys(station.instruments[one]) for one in names},
        **more,
    )


def _kind_of(driver: type[Instrument]) -> str:
    if issubclass(driver, TemperatureSource):
        return "bath"
    return "scanner" if issubclass(driver, Scanner) else "thermometer"


def _lowest_setup(meter: RatioMeter, connection: Connection, wanted: float | None) -> RatioSetup:
    usual = connection.channel.current
    for current in () if wanted else (one for one in _LOW_CURRENTS if one < usual):
        with suppress(InputError):
            return _setup_at(meter, connection, current)
    return _setup_at(meter, connection, wanted or usual)


def _setup_at(meter: RatioMeter, connection: Connection, current: float) -> RatioSetup:
    setup = setup_for(connection, current, current, _MOST_READINGS)
    try:
        plan = meter.plan(setup)
    except SettingError as error:
        raise InputError(str(error)) from None
    if reasons := overloads(connection, plan, connection.unknown.span[1] / setup.standard):
        raise InputError("; ".join(reasons))
    return setup


def _own_keys(entry: InstrumentEntry) -> dict[str, Any]:
    """Without the driver's own table, so that a replay tests the table of the ohmd that runs it."""
    keys = entry.settings.model_dump(mode="json", exclude_unset=True)
    if isinstance(entry.settings, TableSettings) and keys["table"] == entry.settings.own_table(
        keys
    ):
        del keys["table"]
    return keys
