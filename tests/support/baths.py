"""A station whose job takes a resistor through three points of a bath."""

from contextlib import asynccontextmanager

from ohmd.service.bench import open_bench
from support import stations

MODELS = ["hart-bath", "julabo", "fluke-914x", "lauda"]
BATHS = [*MODELS, "scpi-bath"]
ADDRESS = "ASRL7::INSTR"
RANGE = {"min_temperature": "5 degC", "max_temperature": "60 degC", "idle_temperature": "22 degC"}
ALPHA, BETA = 4e-6, -5e-7


def degrees(*points):
    return [f"{one} degC" for one in points]


def document(driver="hart-bath", changes=None):
    link = {} if driver == "manual-bath" else {"resource": ADDRESS}
    whole = stations.document(
        changes={
            "instruments.bath": {"driver": driver} | link | RANGE,
            "instruments.probe": {"driver": "fluke-1502a", "resource": "ASRL5::INSTR"},
            "resistors.RX.temperature": {"thermometer": "probe", "u": "3 mK"},
            "resistors.RX.min_temperature": "15 degC",
            "resistors.RX.max_temperature": "30 degC",
            "channels.ch.reversal_time": "10 s",
            "jobs.job": {
                "procedure": "temperature-coefficient",
                "channel": "ch",
                "bath": "bath",
                "points": degrees(19, 27, 24),
                "stability": "5 mK",
                "stable_for": "60 s",
                "readings": 6,
                "discard": 1,
            },
            "simulation.resistors.RX": {"value": "100.00031 ohm", "alpha": ALPHA, "beta": BETA},
            "simulation.baths.bath": {
                "time_constant": "15 s",
                "heating_rate": 10.0,
                "cooling_rate": 6.0,
                "display_offset": "0.3 K",
            },
        }
    )
    return stations.changed(whole, changes or {})


@asynccontextmanager
async def emulated(model, changes=None):
    async with open_bench(stations.station(document(model, changes))) as bench:
        yield bench.instruments["bath"], bench.simulator.emulators[ADDRESS]
