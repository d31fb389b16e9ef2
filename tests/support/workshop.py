"""The simulated station with all that a thermometer's certificate can state, and its orders."""

import asyncio
import re
import tomllib
from importlib.resources import files

from pypdf import PdfReader

from support import orders, stations

_CELL = {"depth": {"value": "180 mm", "u": "5 mm"}, "issuer": "Institute", "date": "2026-01-05"}
_BATH = {"heating_rate": 600.0, "cooling_rate": 600.0, "time_constant": "2 s"}
_QUICKLY = {"stable_for": "20 s", "readings": 2, "discard": 1}
_LIMITS = {"max_current": "2 mA", "min_temperature": "-200 degC", "max_temperature": "670 degC"}
PT100 = _LIMITS | {"serial": "T-1001", "nominal": "100 ohm", "tolerance_class": "A"}
PT100 |= {"position": "rack-1", "method": "pt100"}
SPRT = _LIMITS | {"serial": "S-1", "nominal": "25.5 ohm", "position": "rack-2", "method": "sprt"}
THERMISTOR = PT100 | {"serial": "N-1", "curve": "exponential", "method": "ntc"}
del THERMISTOR["tolerance_class"]


def document(changes=None):
    whole = tomllib.loads((files("ohmd") / "templates" / "simulated.toml").read_text("utf-8"))
    rack = whole["methods"]["pt100"] | _QUICKLY
    rack["item"] |= {"immersion_depth": "165 mm"}
    sprt = {key: rack[key] for key in ("standard", "standard_input", "current")}
    sprt |= {"procedure": "sprt-calibration", "subranges": [4, 7], "readings": 3, "discard": 1}
    sprt["cells"] = {
        point: _CELL | {"cell": {"U": "0.6 mK", "k": 2}, "serial": f"C{n}", "number": f"K-{n}"}
        for n, point in enumerate(("H2O", "Ar", "Hg", "Sn", "Zn", "Al"), 1)
    }
    own = {
        "jobs": None,
        "simulation.time": "fast",
        "simulation.baths.bath": _BATH,
        "simulation.baths.air": {"temperature": "21.3 degC", "thermometers": ["room"]},
        "instruments.room": {"driver": "fluke-1620a", "resource": "TCPIP0::dewk::10001::SOCKET"},
        "instruments.bath.min_temperature": "-40 degC",
        "certificates.ambient": {"thermometer": "room"},
        "certificates.laboratory.country": "UK",
        "standards.RS-readout.serial": "4711",
        "standards.RS-readout.manufacturer": "Tinsley",
        "standards.RS-readout.number": "NMI-26-1",
        "sensors.bath-reference.serial": "0815",
        "sensors.bath-reference.number": "NMI-26-2",
        "methods.pt100": rack | {"document": "CP-7, issue 3", "table_step": "20 K"},
        "methods.pt100.points": ["-20 degC", "0 degC", "20 degC", "150 degC"],
        "methods.pt100.uniformity": {
            "half_width": ["3 mK from -40 degC to 50 degC", "9 mK from 50 degC to 200 degC"]
        },
        "methods.ntc": rack | {"points": [f"{t} degC" for t in (5, 20, 35, 50, 65)]},
        "methods.ntc.current": "0.1 mA",
        "methods.sprt": sprt | {"document": "CP-1", "table_step": "50 K"},
    }
    return stations.changed(stations.changed(whole, own), changes or {})


def calibrate(folder, number, *items, changes=None):
    asyncio.run(orders.calibrate(document(changes), folder, orders.order(number, *items)))


def pages(path):
    return [re.sub(r"\s+", " ", page.extract_text()) for page in PdfReader(path).pages]
