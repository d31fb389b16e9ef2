"""One driver on a production link, with the simulator behind a real socket or terminal."""

import asyncio
import threading
from contextlib import asynccontextmanager, closing
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from pyvisa import ResourceManager

from ohmd_drivers import Context, RatioMeter, RatioSetup, Scanner, Thermometer
from ohmd_drivers.clock import SystemClock
from ohmd_drivers.links import RealBuses
from ohmd_drivers.registry import load_driver
from ohmd_sim.bench import Bench
from ohmd_sim.circuit import Imperfections
from ohmd_sim.resistor import SimulatedResistor
from ohmd_sim.serving.dialects import BusPirate, Dialect, Prologix
from ohmd_sim.serving.endpoints import PtyEndpoint, TcpEndpoint
from ohmd_sim.serving.faults import Faults, Talker
from ohmd_sim.serving.server import Server
from ohmd_sim.serving.vxi11 import Vxi11
from ohmd_sim.timebase import RealTime

GPIB = ("prologix-tcp", "prologix-usb", "vxi11")
ANY = ("serial", "tcp", *GPIB)
ADS_WIRING = {
    "unknown_pins": [0, 1],
    "standard_pins": [2, 3],
    "drive_pins": [4, 5],
    "return_pins": [6, 7],
    "return_resistor": "1 kohm",
}
IIO_KEYS = {
    "device_name": "ad7177-2",
    "channels": ["voltage0-voltage1", "voltage2-voltage3"],
    "full_scale": "2.5 V",
    "sample_time": "0 s",
}
_BRIDGE, _INPUTS = {"reversal_time": 4}, {"input": 1, "standard_input": 2}
# Each driver's links, its keys, and what its channel needs.
DRIVERS = {
    "data-proof-160": (GPIB, {}, {}),
    "fluke-1502a": (("serial", "prologix-tcp"), {}, {}),
    "fluke-1529": (("serial", "prologix-tcp"), {"input": 3}, {}),
    "fluke-1594a": (ANY, {"panel_current": "1 mA"}, {"input": 1}),
    "fluke-1620a": (("serial", "tcp"), {"input": 2}, {}),
    "fluke-8508a": (GPIB, {"range_currents": {"2 kohm": "1 mA"}, "digits": 6}, {}),
    "guildline-6622a": (ANY, {"panel_current": "1 mA"}, _BRIDGE),
    "hart-1590": (ANY, {}, {"input": 1}),
    "hp-3458a": (GPIB, {"nplc": 1}, {}),
    "isotech-microk": (ANY, {}, _INPUTS),
    "isotech-millik": (ANY, {}, _INPUTS),
    "keithley-2182a": (("serial", "prologix-tcp"), {"nplc": 0.01}, {}),
    "keithley-6221": (ANY, {}, {}),
    "keysight-34420a": (ANY, {"nplc": 0.02}, {}),
    "keysight-34970a": (ANY, {}, {}),
    "linux-iio": (("served-files",), IIO_KEYS, {}),
    "mi-6010": (GPIB, {}, _BRIDGE),
    "scpi-bridge": (ANY, {}, _BRIDGE),
    "scpi-scanner": (ANY, {}, {}),
    "scpi-thermometer": (ANY, {"reading_time": "0 s"}, {}),
    "ti-ads1262": (("bus-pirate",), ADS_WIRING, {}),
}
# A source or a voltmeter is tried as part of a front end, whose other parts are on TCP or VXI-11.
_PARTS = {
    "keithley-2182a": {"source": "keithley-6221", "voltmeter": "keithley-2182a"},
    "keithley-6221": {"source": "keithley-6221", "voltmeter": "keysight-34420a"},
    "keysight-34420a": {"source": "keithley-6221", "voltmeter": "keysight-34420a"},
    "linux-iio": {"source": "keithley-6221", "voltmeter": "linux-iio"},
    "hp-3458a": {
        "source": "keithley-6221",
        "voltmeter": "hp-3458a",
        "standard_voltmeter": "hp-3458a",
    },
}
_QUIET = Imperfections(bridge_noise=0, readout_noise=0, voltage_noise=0, balancing_time=0)


class SkippingTime(SystemClock):
    """Sleeping and measuring take no time. Waiting for a reply that does not come still does."""

    def __init__(self):
        self._elapsed = 0.0
        self._lock = threading.Lock()

    def now(self):
        return datetime.fromtimestamp(self._elapsed, UTC)

    def monotonic(self):
        return self._elapsed

    elapsed = monotonic

    def wait_until(self, elapsed):
        with self._lock:
            self._elapsed = max(self._elapsed, elapsed)

    def nothing_before(self, elapsed):
        """Every poll is made."""

    async def sleep(self, seconds):
        self.wait_until(self._elapsed + seconds)
        await asyncio.sleep(0)


class Wired:
    def __init__(self, driver, link, folder, seed=1, real_time=False, baud_rate=None, **keys):
        self.clock = SystemClock() if real_time else SkippingTime()
        self.bench = Bench(RealTime() if real_time else self.clock, seed)
        self.unknown, self.standard = SimulatedResistor(100.0), SimulatedResistor(99.9)
        self.celsius = 23.0
        self.endpoints, self._folder, self._baud_rate = [], folder, baud_rate
        self._skips, self._served_files = not real_time, None
        channel = DRIVERS[driver][2]
        self.setup = RatioSetup(1e-3, 1e-3, 100, 102, 99.9, **channel)
        models = _PARTS.get(driver, {"it": driver})
        self._simulate(driver, models, channel)
        self.buses = RealBuses(
            partial(ResourceManager, "@py"), self.clock, folder=folder, redirect=self._redirect
        )
        tested = next(name for name, model in models.items() if model == driver)
        self.parts = {}
        self._context = Context(self.clock, self.buses, self.parts.get)
        for name, model in models.items():
            talker = self.talker_for(name)
            other = "vxi11" if model == "hp-3458a" else "tcp"
            address = self.plug_in(talker, link if name == tested else other)
            own = address | keys if name == tested else address | {"timeout": "1 s"}
            self.parts[name] = self.build(model, **(DRIVERS[model][1] | own))
            if name == tested:
                self.talker, self.address, self.endpoint = talker, address, self.endpoints[-1]
        self.tested, self.emulator, self.faults = (
            self.parts[tested],
            self.talker.emulator,
            self.talker.faults,
        )
        self.instrument = self.parts.get("it") or self.build(
            "adc-front-end", order="four-sample", **{name: name for name in models}
        )

    def talker_for(self, name):
        faults = Faults(self.bench.random(f"faults {name}"))
        return Talker(self.bench.emulators[name], faults, skips=self._skips)

    def build(self, model, **keys):
        kind = load_driver(model)
        return kind(model, kind.settings_type(**keys), self._context)

    def plug_in(self, talker, link):
        if link.startswith("prologix"):
            adapter = self.serve(Prologix({9: talker}), is_serial=link.endswith("usb"))
            return {"resource": "GPIB0::9::INSTR", "prologix": adapter}
        if link == "vxi11":
            self.serve(Vxi11(talker), is_serial=False)
            return {"resource": f"TCPIP0::127.0.0.1,{self.endpoints[-1].port}::inst0::INSTR"}
        dialect = BusPirate(talker) if link == "bus-pirate" else Dialect(talker)
        resource = self.serve(dialect, is_serial=link in ("serial", "bus-pirate"))
        if link == "served-files":
            self._served_files, resource = resource, str(self._folder / "iio:device0")
        return {"resource": resource}

    def serve(self, dialect, is_serial):
        if is_serial:
            name = self._folder / f"tty{len(self.endpoints)}"
            self.endpoints.append(PtyEndpoint(dialect, name, self._baud_rate))
            return f"ASRL{name}::INSTR"
        self.endpoints.append(TcpEndpoint(dialect))
        return f"TCPIP0::127.0.0.1::{self.endpoints[-1].port}::SOCKET"

    @property
    def truth(self):
        if isinstance(self.instrument, Thermometer):
            return self.celsius
        return self.unknown.resistance / self.standard.resistance

    def change_truth(self, deviate):
        self.celsius, self.unknown.resistance = 23 + 10 * deviate, 100 + deviate

    def is_true(self, value):
        """Within the thermometer's noise, or the IIO converter's step; else a part in 1e7."""
        if isinstance(self.instrument, Thermometer):
            return abs(value - self.truth) < 1.5e-3
        return abs(value - self.truth) < (4e-6 if self._served_files else 1e-7)

    async def begin(self):
        """As a run does."""
        await self.instrument.identify()
        await self.instrument.make_safe()
        if isinstance(self.instrument, RatioMeter):
            await self.instrument.start(self.setup)

    def _simulate(self, driver, models, channel):
        bench, role = self.bench, load_driver(driver)
        bench.resistors |= {"x": self.unknown, "s": self.standard}
        wiring = {
            channel.get("input", "unknown"): "x",
            channel.get("standard_input", "standard"): "s",
        }
        bench.add_meter(
            "m", {} if issubclass(role, Scanner | Thermometer) else models, wiring, _QUIET
        )
        if issubclass(role, Scanner):
            bench.add_scanner("it", driver, "m", {3: "x", 9: "s"})
        elif issubclass(role, Thermometer):
            bench.add_thermometer("it", "it", driver, lambda _: self.celsius)

    def _redirect(self, port):
        is_files = self._served_files and port.resource.startswith("/")
        return replace(port, resource=self._served_files) if is_files else port


@asynccontextmanager
async def serving(bench):
    with closing(Server(bench.endpoints)) as server:
        thread = threading.Thread(target=server.serve)
        thread.start()
        try:
            yield bench
        finally:
            await bench.instrument.close()
            bench.buses.close()
            server.stop()
            thread.join()


def wired(driver, link, folder, **options):
    return serving(Wired(driver, link, folder, **options))


async def side_by_side(function, cases, folder, at_once=16):
    """Each case has a bench and a folder of its own. They spend their time waiting."""
    places = asyncio.Semaphore(at_once)

    async def one(number, case):
        (folder / str(number)).mkdir()
        async with places:
            try:
                return await function(*case, folder / str(number))
            except Exception as error:
                error.add_note(f"in the case {case}")
                raise

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(one(*numbered)) for numbered in enumerate(cases)]
    return [task.result() for task in tasks]
