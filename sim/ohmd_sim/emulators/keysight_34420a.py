"""Keysight 34420A: channel 1 across the unknown, channel 2 across the standard."""

from functools import partial
from random import Random

from ohmd_sim.emulators.filters import moving_mean
from ohmd_sim.emulators.scpi import OVERLOAD, Handler, ScpiEmulator, choice, number
from ohmd_sim.emulators.voltmeter import VoltmeterEmulator

_RANGES = (0.001, 0.01, 0.1, 1.0, 10.0, 100.0)
_NPLC = (0.02, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 200.0)
_HIGHEST_RANGE = {1: 100.0, 2: 10.0}


class Keysight34420A(VoltmeterEmulator, ScpiEmulator):
    identity = "HEWLETT-PACKARD,34420A,SIMULATED,1"

    def commands(self) -> dict[str, Handler]:
        return {
            "CONFigure:VOLTage[:DC]": self._configure,
            "ROUTe:TERMinals": self._route,
            "ROUTe:TERMinals?": lambda _: "FRON" if self._channel == 1 else "FRON2",
            "SENSe1:VOLTage[:DC]:RANGe": partial(self._set_range, 1),
            "SENSe2:VOLTage[:DC]:RANGe": partial(self._set_range, 2),
            "[SENSe:]VOLTage[:DC]:NPLCycles": self._set_nplc,
            "[SENSe:]VOLTage[:DC]:NPLCycles?": lambda _: f"{self._nplc:+.8E}",
            "[SENSe:]VOLTage[:DC]:RANGe?": lambda _: f"{self._ranges[self._channel]:+.8E}",
            "SYSTem:REMote": lambda _: None,
            "READ?": self._read,
        }

    def scramble_panel(self, random: Random) -> None:
        self.scramble_math(random)
        self._channel, self._nplc = random.choice([1, 2]), random.choice(_NPLC)
        self._ranges = {channel: random.choice(_RANGES[:-1]) for channel in (1, 2)}
        self._filter_length = random.choice([1, 50])

    def reset(self) -> None:
        self.reset_math()
        self._filter_length = 1
        self._filtered: dict[int, list[float]] = {1: [], 2: []}
        self._channel, self._nplc = 1, 10.0
        self._ranges = dict(_HIGHEST_RANGE)

    def _configure(self, text: str) -> None:
        self._channel = int(choice(text, "DEF,DEF,(@FRONT1)", "DEF,DEF,(@FRONT2)")[-2])

    def _route(self, text: str) -> None:
        self._channel = int(choice(text, "FRON1", "FRON2", "FRONT1", "FRONT2")[-1])

    def _set_range(self, channel: int, text: str) -> None:
        wanted = number(text, 0, _HIGHEST_RANGE[channel])
        self._ranges[channel] = next(full for full in _RANGES if wanted <= full)

    def _set_nplc(self, text: str) -> None:
        wanted = number(text, 0.02, 200)
        self._nplc = next(one for one in _NPLC if wanted <= one)

    def _read(self, _: str) -> None:
        duration = self._nplc / 50
        voltage = self.voltage(self._channel, duration)
        voltage = moving_mean(self._filtered[self._channel], voltage, self._filter_length)
        overloaded = abs(voltage) > 1.2 * self._ranges[self._channel]
        self.say(OVERLOAD if overloaded else f"{voltage:+.8E}", after=duration)
