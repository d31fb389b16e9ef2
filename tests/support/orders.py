"""A small station with positions and methods, and orders for it."""

import json

from ohmd.rehearsal.session import open_rehearsal
from support import baths, stations

TRUE = {"A1": 100.00087, "A2": 99.99942}
DETAILS = {
    "laboratory": {"name": "Test Lab", "address": "1 Lab Road", "country": "DE"},
    "place": "laboratory",
    "signatory": "The head of the lab",
    "traceability": "To the SI.",
    "standards": dict.fromkeys(("RS", "RT", "REF"), "Institute of Tests, 2020-02-03"),
    "ambient": {"temperature": ["22 degC", "24 degC"]},
}
METHOD = {
    "procedure": "resistor",
    "nominal": "100 ohm",
    "standard": "RS",
    "current": "2 mA",
    "reversal_time": "6 s",
    "readings": 5,
    "discard": 1,
    "repeats": 2,
    "spacing": "1 h",
}


def document(changes=None):
    """A bridge with a scanner: RS on channel 1, RX on 2, and the slots on 3 and 4."""
    own = {
        "instruments.scanner": {"driver": "scpi-scanner", "resource": "GPIB0::3::INSTR"},
        "instruments.meter.scanner": "scanner",
        "standards.RS.scanner_channel": 1,
        "resistors.RX.scanner_channel": 2,
        "positions.slot-1": {"instrument": "meter", "scanner_channel": 3},
        "positions.slot-2": {"instrument": "meter", "scanner_channel": 4},
        "methods.m100": METHOD,
        "methods.gentle": METHOD | {"current": "0.5 mA", "repeats": 1},
        "certificates": DETAILS,
        **{f"simulation.resistors.{name}": {"value": f"{one} ohm"} for name, one in TRUE.items()},
    }
    return stations.changed(stations.document("mi-6010", own), changes or {})


_AT_PROBE = {"thermometer": "probe", "u": "3 mK", "within": "30 K"}
BY_HAND = {
    "instruments.scanner": None,
    "instruments.meter.scanner": None,
    "standards.RS.scanner_channel": None,
    "resistors.RX.scanner_channel": None,
    "positions": {"slot-1": {"instrument": "meter"}},
}


def with_a_bath():
    """The method `warm` takes an item to 27 degC, `hot` to 40 degC, and so does the job `job`."""
    whole, own = baths.document(), document()
    sweep = METHOD | whole["jobs"]["job"] | {"repeats": 1, "item": {"temperature": _AT_PROBE}}
    del sweep["channel"], sweep["low_current_check"]
    hot = baths.degrees(20, 40, 30)
    changes = {
        "instruments.scanner": own["instruments"]["scanner"],
        "instruments.meter.scanner": "scanner",
        "standards.RS.scanner_channel": 1,
        "resistors.RX.scanner_channel": 2,
        "resistors.RX.max_temperature": "50 degC",
        "resistors.RX.temperature.within": "30 K",
        "positions": own["positions"],
        "methods": {"warm": sweep, "hot": sweep | {"points": hot}},
        "jobs.job.points": hot,
    }
    return stations.changed(whole, changes)


def item(serial="A1", position="slot-1", method="m100", **keys):
    own = {"serial": serial, "nominal": "100 ohm", "max_current": "5 mA"}
    return own | {"position": position, "method": method} | keys


def _written(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_written(own)}" for key, own in value.items()) + "}"
    return f"[{', '.join(map(_written, value))}]" if isinstance(value, list) else json.dumps(value)


def order(number="O-1", *items):
    lines = [f'number = "{number}"', 'customer = { name = "Example Ltd", address = "1 Road" }']
    for one in items or (item(), item("A2", "slot-2")):
        lines += ["[[items]]", *(f"{key} = {_written(value)}" for key, value in one.items())]
    return "\n".join(lines)


async def calibrate(whole, folder, *texts, between=None):
    """Rehearses the orders into one store. `between` is awaited with the rehearsal after each."""
    done = []
    async with open_rehearsal(stations.station(whole, folder), kept=False) as rehearsal:
        for text in texts or [order()]:
            done.append(await rehearsal.calibrate(text, "order.toml"))
            if between:
                await between(rehearsal)
    return done
