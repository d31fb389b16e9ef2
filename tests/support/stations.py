"""Small station documents for tests: one meter, one pair of resistors, one job."""

import copy
import json
from pathlib import Path

from ohmd.errors import InputError
from ohmd.station.configuration import station_from

_BRIDGE = {"reversal_time": "6 s"}
# Each ratio meter's instruments, and what its channel needs.
METERS = {
    "mi-6010": ({"meter": {"driver": "mi-6010", "resource": "GPIB0::15::INSTR"}}, _BRIDGE),
    "mi-6010b": (
        {"meter": {"driver": "mi-6010", "resource": "GPIB0::15::INSTR", "model": "6010B"}},
        _BRIDGE,
    ),
    "scpi-bridge": (
        {"meter": {"driver": "scpi-bridge", "resource": "TCPIP0::127.0.0.1::5025::SOCKET"}},
        _BRIDGE,
    ),
    "hart-1590": ({"meter": {"driver": "hart-1590", "resource": "GPIB0::6::INSTR"}}, {"input": 1}),
    "isotech-microk": (
        {"meter": {"driver": "isotech-microk", "resource": "ASRL1::INSTR"}},
        {"input": 1, "standard_input": 2},
    ),
    "adc-front-end": (
        {
            "meter": {"driver": "adc-front-end", "source": "source", "voltmeter": "dvm"},
            "source": {"driver": "keithley-6221", "resource": "GPIB0::12::INSTR"},
            "dvm": {"driver": "keysight-34420a", "resource": "GPIB0::22::INSTR"},
        },
        {},
    ),
}
TRUE_UNKNOWN, TRUE_STANDARD = 100.00031, 100.00012
# Not quite none: a ratio that repeats to 13 digits is stale.
NO_NOISE = {"bridge_noise": 3e-12, "readout_noise": 1e-11, "voltage_noise": 0.0}
# For the ADC front end: about 100 readings a second, in real time.
BRISK = {
    "simulation.time": "real",
    "instruments.meter.settling_time": "0 s",
    "instruments.dvm.nplc": 0.02,
    "simulation.instruments.meter.current_rise_time": 1e-6,
    "jobs.job.readings": 1_000_000,
    "jobs.watch": {"procedure": "monitor", "channels": ["ch"], "readings": 10, "discard": 0},
    "jobs.short": {"procedure": "resistor", "channel": "ch", "readings": 5, "discard": 0},
}


def document(meter="mi-6010", changes=None):
    """`changes` maps dotted keys to values. None removes a key."""
    instruments, channel = copy.deepcopy(METERS[meter])
    instruments["meter"]["uncertainty"] = {"ratio": {"u": "0.02 ppm"}}
    instruments["meter"]["current_uncertainty"] = {"half_width": "0.1 %"}
    whole = {
        "name": "test",
        "instruments": instruments,
        "standards": {
            "RS": {"value": f"{TRUE_STANDARD} ohm", "U": "0.06 ppm", "k": 2, "max_current": "5 mA"}
        },
        "resistors": {"RX": {"nominal": "100 ohm", "max_current": "5 mA"}},
        "channels": {
            "ch": {"instrument": "meter", "unknown": "RX", "standard": "RS", "current": "1 mA"}
            | channel
        },
        "jobs": {"job": {"procedure": "resistor", "channel": "ch", "readings": 12, "discard": 2}},
        "simulation": {
            "seed": 1,
            "time": "fast",
            "resistors": {
                "RX": {"value": f"{TRUE_UNKNOWN} ohm"},
                "RS": {"value": f"{TRUE_STANDARD} ohm"},
            },
        },
    }
    whole = changed(whole, changes or {})
    for job in whole["jobs"].values():  # so that a test can count readings and commands
        job.setdefault("low_current_check", False)
    return whole


def changed(whole, changes):
    whole = copy.deepcopy(whole)
    for dotted, value in changes.items():
        *path, last = dotted.split(".")
        table = whole
        for key in path:
            table = table.setdefault(key, {})
        if value is None:
            table.pop(last, None)
        else:
            table[last] = copy.deepcopy(value)
    return whole


def station(whole, folder=Path(), **overrides):
    return station_from(whole, folder / "station.toml", **overrides)


def problems(whole):
    try:
        station(whole)
    except InputError as error:
        return [line.strip() for line in str(error).splitlines()[1:]]
    return []


def as_toml(whole):
    """Return the document as TOML in which every table is inline."""

    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f'"{key}" = {toml(one)}' for key, one in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(toml, value)) + "]"
        return json.dumps(value)

    return "".join(f"{key} = {toml(value)}\n" for key, value in whole.items())


def write(whole, folder):
    path = folder / "station.toml"
    path.write_text(as_toml(whole))
    return path
