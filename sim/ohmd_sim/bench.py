"""A whole simulated bench: resistors, the meters wired to them, and their addresses."""

import zlib
from collections.abc import Iterable, Mapping

import numpy as np
from pyvisa import ResourceManager

from ohmd_sim.fronts.fluke_1594a import Fluke1594A
from ohmd_sim.fronts.front import Front
from ohmd_sim.fronts.guildline_6622a import Guildline6622A
from ohmd_sim.fronts.hart_1590 import Hart1590
from ohmd_sim.fronts.hp_3458a import Hp3458A
from ohmd_sim.fronts.isotech_microk import IsotechMicroK
from ohmd_sim.fronts.isotech_millik import IsotechMilliK
from ohmd_sim.fronts.keithley_6221 import Keithley6221
from ohmd_sim.fronts.keysight_34420a import Keysight34420A
from ohmd_sim.fronts.linux_iio import LinuxIio
from ohmd_sim.fronts.mi_6010 import Mi6010
from ohmd_sim.fronts.scanners import DataProof160, ScannerFront, ScpiScanner
from ohmd_sim.fronts.scpi_bridge import ScpiBridge
from ohmd_sim.fronts.scpi_thermometer import ScpiThermometer
from ohmd_sim.fronts.ti_ads1262 import TiAds1262
from ohmd_sim.fronts.voltmeter import VoltmeterFront
from ohmd_sim.physics.places import Bath
from ohmd_sim.resistor import Place, Resistor
from ohmd_sim.rig import Imperfections, Rig, Terminal
from ohmd_sim.timebase import Timebase
from ohmd_sim.visa import resource_manager

MODELS: dict[str, type[Front]] = {
    "fluke-1594a": Fluke1594A,
    "guildline-6622a": Guildline6622A,
    "hart-1590": Hart1590,
    "hp-3458a": Hp3458A,
    "isotech-microk": IsotechMicroK,
    "isotech-millik": IsotechMilliK,
    "keithley-6221": Keithley6221,
    "keysight-34420a": Keysight34420A,
    "linux-iio": LinuxIio,
    "mi-6010": Mi6010,
    "scpi-bridge": ScpiBridge,
    "ti-ads1262": TiAds1262,
}
SCANNERS: dict[str, type[ScannerFront]] = {
    "data-proof-160": DataProof160,
    "scpi-scanner": ScpiScanner,
}
THERMOMETERS = {"scpi-thermometer": ScpiThermometer}


class Bench:
    def __init__(self, time: Timebase, seed: int) -> None:
        self.time = time
        self.resistors: dict[str, Resistor] = {}
        self.fronts: dict[str, Front] = {}
        self.baths: dict[str, Bath] = {}
        self.rigs: dict[str, Rig] = {}
        self._seed = seed

    def random(self, name: str) -> np.random.Generator:
        """A stream for each name, so that adding a part changes no other part's noise."""
        return np.random.default_rng([self._seed, zlib.crc32(name.encode())])

    def add_meter(
        self,
        name: str,
        models: Mapping[str, str],
        wiring: Mapping[Terminal, str],
        imperfections: Imperfections,
        playback: Iterable[float] | None = None,
    ) -> None:
        """`models` maps the address of each of the meter's instruments to its model."""
        rig = self.rigs[name] = Rig(
            {terminal: self.resistors[resistor] for terminal, resistor in wiring.items()},
            imperfections,
            self.random(f"meter {name}"),
            None if playback is None else iter(playback),
        )
        fronts = {resource: MODELS[model](rig, self.time) for resource, model in models.items()}
        source = next((one for one in fronts.values() if isinstance(one, Keithley6221)), None)
        voltmeters = [one for one in fronts.values() if isinstance(one, VoltmeterFront)]
        for voltmeter, first_input in zip(voltmeters, ("unknown", "standard"), strict=False):
            voltmeter.source, voltmeter.first_input = source or voltmeter.source, first_input
        self.fronts |= fronts

    def add_thermometer(self, name: str, resource: str, model: str, temperature: Place) -> None:
        rig = Rig({}, Imperfections(), self.random(f"thermometer {name}"))
        front = self.fronts[resource] = THERMOMETERS[model](rig, self.time)
        front.temperature = temperature

    def add_scanner(
        self,
        resource: str,
        model: str,
        meter: str,
        rack: Mapping[int, str],
        terminals: tuple[Terminal, Terminal] = ("unknown", "standard"),
    ) -> None:
        """`rack` gives the resistor on each channel. It starts with every channel open."""
        front = self.fronts[resource] = SCANNERS[model](self.rigs[meter], self.time)
        front.install({channel: self.resistors[one] for channel, one in rack.items()}, terminals)

    def resource_manager(self) -> ResourceManager:
        return resource_manager({at: one for at, one in self.fronts.items() if at[0] != "/"})

    def exchange(self, resource: str, request: bytes) -> bytes:
        """For the instruments that VISA cannot carry: SPI, and the files of the kernel."""
        return self.fronts[resource].exchange(request)
