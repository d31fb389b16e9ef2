"""Each model in a small station on the simulator, in fast time and with no daemon."""

from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import pytest

from ohmd.service.bench import open_bench, try_to_make_safe
from ohmd_drivers import InstrumentError
from support import stations

# Away from 1:1 and from 1 mA, so that an inverse or a power-on setting shows.
_PAIR = {
    "resistors.RX.nominal": "25 ohm",
    "simulation.resistors.RX.value": "25.0123 ohm",
    "channels.ch.current": "2 mA",
}
TRUE_RATIO = 25.0123 / stations.TRUE_STANDARD
_PANEL = {"instruments.meter.panel_current": "2 mA"}
_SECOND_3458A = {"driver": "hp-3458a", "resource": "GPIB0::23::INSTR"}
# The station that each is like, its name there, and how else the station differs.
MODELS = {
    "mi-6010": ("mi-6010", "meter", {}),
    "scpi-bridge": ("scpi-bridge", "meter", {}),
    "guildline-6622a": ("mi-6010", "meter", _PANEL),
    "hart-1590": ("hart-1590", "meter", {}),
    "fluke-1594a": ("hart-1590", "meter", _PANEL | {"instruments.meter.reference_input": 1}),
    "fluke-8508a": (
        "mi-6010",
        "meter",
        {
            "channels.ch.reversal_time": None,
            "instruments.meter.range_currents": {"200 ohm": "2 mA"},
        },
    ),
    "isotech-microk": ("isotech-microk", "meter", {}),
    "isotech-millik": (
        "isotech-microk",
        "meter",
        {"channels.ch.current": "1.428 mA", "instruments.meter.root2_current": "1.428 mA"},
    ),
    "keithley-6221": ("adc-front-end", "source", {}),
    "keysight-34420a": ("adc-front-end", "dvm", {"instruments.dvm.resource": "ASRL1::INSTR"}),
    "keithley-2182a": ("adc-front-end", "dvm", {}),
    "hp-3458a": (
        "adc-front-end",
        "dvm",
        {"instruments.second": _SECOND_3458A, "instruments.meter.standard_voltmeter": "second"},
    ),
}


def document(model, changes=None):
    like, name, own = MODELS[model]
    base = stations.document(like, _PAIR | {f"instruments.{name}.driver": model} | own)
    return stations.changed(base, changes or {})


@dataclass
class Attempt:
    values: list = field(default_factory=list)
    error: str = ""
    unsafe: str = ""  # why the current could not be confirmed off


class Emulated:
    def __init__(self, station, bench, name):
        self.meter = bench.instruments["meter"]
        self.emulator = bench.simulator.emulators[station.instruments[name].resource]
        self.unknown = bench.simulator.resistors["RX"]
        self.planned = station.plan(station.jobs["job"], self.meter)[0]

    async def start(self):
        await self.meter.identify()
        await self.meter.make_safe()
        await self.meter.start(self.planned.setup)

    async def measure(self, readings=4):
        """As a run does."""
        meter, attempt = self.meter, Attempt()
        try:
            await self.start()
            taken = [await meter.read() for _ in range(readings)]
            await meter.verify_settings()
            attempt.values = [one.value for one in taken if not one.flags]
        except InstrumentError as error:
            attempt.error = str(error)
        attempt.unsafe = await try_to_make_safe(meter) or meter.off_doubt or ""
        assert attempt.values == pytest.approx([TRUE_RATIO] * len(attempt.values), rel=5e-5)
        return attempt


@asynccontextmanager
async def emulated(model, changes=None):
    station = stations.station(document(model, changes))
    async with open_bench(station) as bench:
        yield Emulated(station, bench, MODELS[model][1])
