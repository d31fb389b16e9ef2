"""A bench with a bath and three positions for thermometers, and probes for it."""

from support import baths, orders, stations

LIMITS = {"min_temperature": "-50 degC", "max_temperature": "200 degC"}
METHOD = {
    "procedure": "thermometer-calibration",
    "nominal": "100 ohm",
    "standard": "RS",
    "current": "1 mA",
    "standard_input": 2,
    "reference": "ref",
    "bath": "bath",
    "points": baths.degrees(0, 50, 100, 140, 50),
    "point_range": baths.degrees(-30, 150),
    "stability": "20 mK",
    "stable_for": "10 s",
    "uniformity": {"half_width": "5 mK"},
    "immersion": {"half_width": "2 mK"},
    "readings": 3,
    "discard": 1,
}


def document(changes=None):
    reference = {"nominal": "100 ohm", "max_current": "2 mA"} | LIMITS
    reference["cvd"] = {"r0": "100 ohm", "C": -4.183e-12, "uncertainty": {"u": "3 mK"}}
    bath = {"driver": "hart-bath", "resource": "GPIB0::7::INSTR", "idle_temperature": "23 degC"}
    own = {
        "resistors": None,
        "channels.ch": None,
        "jobs": {},
        "simulation.resistors": {},
        "instruments.bath": bath | {"min_temperature": "-40 degC", "max_temperature": "160 degC"},
        "sensors.REF": reference,
        "channels.ref": {"instrument": "meter", "unknown": "REF", "standard": "RS"}
        | {"current": "1 mA", "input": 1, "standard_input": 2},
        "positions": {f"p{n}": {"instrument": "meter", "input": 9 + n} for n in (1, 2, 3)},
        "methods.pt100": METHOD,
        "certificates": orders.DETAILS,
        "simulation.baths.bath": {"time_constant": "5 s", "heating_rate": 60, "cooling_rate": 30},
    }
    return stations.changed(stations.document("isotech-microk", own), changes or {})


def probe(serial, *points, **keys):
    own = {"serial": serial, "nominal": "100 ohm", "max_current": "2 mA"} | LIMITS
    return own | ({"points": baths.degrees(*points)} if points else {}) | keys
