import argparse
import asyncio
import json
import tomllib
from collections import deque
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from pyvisa import ResourceManager

from ohmd.cli import options
from ohmd.cli.diagnosis import Traffic, is_echoing, likely_cause
from ohmd.errors import InputError, OhmdError, suggestion
from ohmd.service.safety.address_lock import locked_addresses
from ohmd.station.instruments import InstrumentEntry, with_table_read
from ohmd.station.problems import Problems
from ohmd_drivers import Context, Instrument, InstrumentError, RatioMeter
from ohmd_drivers.clock import SystemClock
from ohmd_drivers.links import RealBuses
from ohmd_drivers.registry import driver_names, load_driver
from ohmd_drivers.roles import DriverSettings
from ohmd_drivers.table_instrument import TableInstrument
from ohmd_drivers.temperature_source import ManualBath, TemperatureSource

_DEADLINE = 11.0  # with starting and closing, within 15 s
_CLOSING_TIME = 0.5
# A probe sets no temperature, so it need not be told a bath's range.
_NO_RANGE = {"min_temperature": "-273 degC", "max_temperature": "2000 degC"}
_NO_RANGE["idle_temperature"] = "23 degC"
_MOST_SHOWN, _LONGEST_SHOWN = 12, 100


def _key_and_value(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not like baud_rate=19200")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key.strip(), value.strip()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("resource", metavar="RESOURCE", help="such as ASRL/dev/ttyUSB0::INSTR")
    parser.add_argument("--driver", required=True, metavar="NAME", help=", ".join(driver_names()))
    parser.add_argument(
        "--set",
        type=_key_and_value,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of the instrument's table in a station file, such as baud_rate=19200, "
        "prologix=TCPIP0::host::1234::SOCKET or trace=probe.jsonl; can be repeated",
    )
    parser.add_argument("--visa-backend", default="@py", metavar="LIBRARY", help="default: @py")
    options.add_json(parser, "the finding")


def run(arguments: argparse.Namespace) -> int:
    driver = _driver(arguments.driver)
    settings = _settings(driver, dict(arguments.set) | {"resource": arguments.resource})
    traffic: deque[tuple[str, bytes]] = deque(maxlen=1000)
    try:
        entry = InstrumentEntry(arguments.driver, driver, settings, None)
        with locked_addresses({} if entry.plays_trace else {arguments.driver: entry}):
            identity, state = asyncio.run(_probe(arguments, driver, settings, traffic))
    except (InstrumentError, TimeoutError) as error:
        reason = str(error) or f"{arguments.resource} gave no answer in {_DEADLINE:g} s"
        raise OhmdError(_explained(reason, list(traffic), driver, settings)) from None
    if is_echoing(traffic) and not getattr(driver, "is_spi", False):
        state["echo"] = "it echoes commands, which ohmd allows for"
    if arguments.json:
        found = {"identity": identity, "simulated": "SIMULATED" in identity, "state": state}
        print(json.dumps({"resource": arguments.resource, "driver": arguments.driver} | found))
        return 0
    lines = {"identity": identity} | state
    for name, text in lines.items():
        print(f"{name:{max(map(len, lines))}}  {text if text.isprintable() else repr(text)}")
    is_bath = issubclass(driver, TemperatureSource)
    print("Its set point was not changed." if is_bath else "No current was switched on.")
    return 0


def _driver(name: str) -> type[Instrument]:
    if name not in driver_names():
        raise InputError(f"there is no driver {name!r}; {suggestion(name, driver_names())}")
    driver = load_driver(name)
    if driver is ManualBath:
        raise InputError(f"{name} has no link, so there is nothing to probe")
    if "resource" not in driver.settings_type.model_fields:
        raise InputError(f"{name} is made of other instruments; probe each of those")
    return driver


def _settings(driver: type[Instrument], keys: dict[str, Any]) -> DriverSettings:
    keys = with_table_read(driver, keys, Path())
    if "model" in keys:
        keys["model"] = str(keys["model"])  # a model such as 320 is a name, not a number
    if issubclass(driver, TemperatureSource):
        keys = _NO_RANGE | keys
    problems = Problems("the command line")
    settings = problems.validate(driver.settings_type, keys, "")
    problems.raise_if_any()
    assert settings
    return settings


def _has_no_parts(name: str) -> NoReturn:
    raise InputError(f"this driver needs the instrument {name}; probe that by itself")


async def _probe(
    arguments: argparse.Namespace,
    driver: type[Instrument],
    settings: DriverSettings,
    traffic: deque[tuple[str, bytes]],
) -> tuple[str, dict[str, str]]:
    clock = SystemClock()
    open_manager = partial(ResourceManager, arguments.visa_backend)
    buses = RealBuses(open_manager, clock, listener=lambda *event: traffic.append(event))
    instrument = driver(arguments.driver, settings, Context(clock, buses, _has_no_parts))
    try:
        async with asyncio.timeout(_DEADLINE) as deadline:
            identity = await instrument.identify()
            _refuse_silence(instrument)
            if isinstance(instrument, TemperatureSource):
                # It has answered, and each query that this model lacks costs a timeout.
                deadline.reschedule(None)
            state = dict(await instrument.state())
        if isinstance(instrument, RatioMeter) and not instrument.switches_off:
            state["caution"] = "ohmd cannot switch this model's current off"
        return identity, state
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(instrument.close(), _CLOSING_TIME)
        buses.close()


def _refuse_silence(instrument: Instrument) -> None:
    """A run can do without an identity, but a probe has then shown nothing."""
    is_silent = isinstance(instrument, TableInstrument) and not instrument.has_answered
    if is_silent and (unanswered := instrument.not_read_back()):
        raise InstrumentError(
            f"{unanswered[0]}. If the link is sound and this model just has no such query, "
            "'ohmd commission' can still try it"
        )


def _explained(
    reason: str, traffic: Traffic, driver: type[Instrument], settings: DriverSettings
) -> str:
    keys = settings.model_dump()
    # The exchanges with the adapter itself are shown only if none reached the instrument.
    prefix = "" if any(event == "sent" for event, _ in traffic) else "adapter-"
    runs: list[tuple[str, bytes]] = []
    for event, data in traffic:
        if event in (f"{prefix}sent", f"{prefix}received"):
            is_more = runs and runs[-1][0] == event and (prefix or event == "received")
            runs.append((event, (runs.pop()[1] if is_more else b"") + data))
    is_spi = getattr(driver, "is_spi", False) and not prefix
    lines = [reason]
    for event, data in runs[-_MOST_SHOWN:]:
        shown = data[:_LONGEST_SHOWN].hex(" ") if is_spi else repr(data[:_LONGEST_SHOWN])[1:]
        if len(data) > _LONGEST_SHOWN:
            shown += "…"
        lines.append(f"{event.removeprefix(prefix):10}{shown}")
    if not runs:
        lines.append("sent      nothing")
    elif not any(event.endswith("received") for event, _ in runs):
        lines.append("received  nothing")
    if cause := likely_cause(reason, traffic, keys["resource"], keys.get("prologix")):
        lines.append(f"Likely cause: {cause}" + ("" if cause.endswith("?") else "."))
    return "\n  ".join(lines)
