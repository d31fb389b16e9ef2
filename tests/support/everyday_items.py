"""A decade box and an indicator, with benches that can calibrate them."""

from support import deliveries, orders, stations

ZERO = 0.02
SETTINGS = {20: 20.0011, 100: 99.9973, 1000: 1000.042}


def bench(meter="isotech-microk"):
    """It has a scanner, and methods for 100 ohm and for 1 kohm."""
    method = orders.METHOD | {"spacing": "0 s"}
    if meter != "mi-6010":
        del method["reversal_time"]
        method |= {"input": 1, "standard_input": 2}
    standard = {"value": "1000 ohm", "U": "1 ppm", "k": 2, "max_current": "2 mA"}
    truth = {"settings": [f"{ohms} ohm" for ohms in SETTINGS.values()], "zero": f"{ZERO} ohm"}
    own = {
        "instruments.scanner": {"driver": "scpi-scanner", "resource": "GPIB0::3::INSTR"},
        "instruments.meter.scanner": "scanner",
        "resistors": None,
        "channels": None,
        "jobs": {},
        "standards.RS.scanner_channel": 1,
        "standards.RS-1k": standard | {"scanner_channel": 2},
        "positions.slot-1": {"instrument": "meter", "scanner_channel": 3},
        "methods.m100": method,
        "methods.m1k": method | {"nominal": "1 kohm", "standard": "RS-1k", "current": "0.3 mA"},
        "certificates": orders.DETAILS,
        "simulation.resistors": {"BOX": truth, "RS-1k": {"value": "1000 ohm"}},
        "simulation.from_declarations": True,
    }
    return stations.document(meter, own)


def box(**keys):
    settings = ["20 ohm", "100 ohm", {"nominal": "1 kohm", "max_current": "0.5 mA"}]
    own = {"serial": "BOX", "nominal": "decade", "max_current": "5 mA", "settings": settings}
    return {key: value for key, value in (own | keys).items() if value is not None}


def indicator(*points, **keys):
    own = deliveries.probe("DT", *points, kind="indicator", resolution="0.01 K")
    del own["nominal"], own["max_current"]
    return own | keys
