"""Keithley 2182A: channel 1 across the unknown, channel 2 across the standard."""

from functools import partial
from random import Random

from ohmd_sim.emulators.filters import moving_mean
from ohmd_sim.emulators.scpi import Handler, ScpiEmulator, choice, number, switch
from ohmd_sim.emulators.voltmeter import VoltmeterEmulator

_RANGES = {1: (0.01, 0.1, 1.0, 10.0, 100.0), 2: (0.1, 1.0, 10.0)}
_FILTER_READINGS = 10


class Keithley2182A(VoltmeterEmulator, ScpiEmulator):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2182A,SIMULATED,1"

    def commands(self) -> dict[str, Handler]:
        commands: dict[str, Handler] = {
            "SENSe:FUNCtion": self._set_function,
            "SENSe:CHANnel": self._set_channel,
            "SENSe:VOLTage[:DC]:NPLCycles": self._set_nplc,
            "SENSe:VOLTage[:DC]:NPLCycles?": lambda _: f"{self._nplc:.2f}",
            "READ?": self._read,
        }
        for channel in _RANGES:
            node = f"SENSe:VOLTage[:DC]:CHANnel{channel}"
            commands |= {
                f"{node}:RANGe": partial(self._set_range, channel),
                f"{node}:RANGe?": partial(self._range_of, channel),
                f"{node}:DFILter:STATe": partial(self._set_filter, channel),
                f"{node}:LPASs:STATe": self._accept_switch,
                f"{node}:REFerence:STATe": self._accept_switch,
            }
        return commands

    def scramble_panel(self, random: Random) -> None:
        self.scramble_math(random)
        self._channel, self._nplc = random.choice([1, 2]), random.choice([0.01, 1.0, 50.0])
        self._ranges = {channel: random.choice(ranges) for channel, ranges in _RANGES.items()}

    def reset(self) -> None:
        self.reset_math()
        self._channel, self._nplc = 1, 5.0
        self._ranges = {channel: ranges[-1] for channel, ranges in _RANGES.items()}
        # With its digital filter on, a channel gives the mean of its latest conversions.
        self._filtered: dict[int, list[float]] = {1: [], 2: []}

    def _set_function(self, text: str) -> None:
        choice(text, "'VOLT'", '"VOLT"')

    def _set_channel(self, text: str) -> None:
        self._channel = int(choice(text, "1", "2"))

    def _set_nplc(self, text: str) -> None:
        self._nplc = number(text, 0.01, 50)

    def _set_range(self, channel: int, text: str) -> None:
        wanted = number(text, 0, 1.2 * _RANGES[channel][-1])
        self._ranges[channel] = next(full for full in _RANGES[channel] if wanted <= 1.2 * full)

    def _range_of(self, channel: int, _: str) -> str:
        return f"{self._ranges[channel]:.6f}"

    def _set_filter(self, channel: int, text: str) -> None:
        if switch(text):
            self._filtered[channel] = []
        else:
            self._filtered.pop(channel, None)

    def _accept_switch(self, text: str) -> None:
        switch(text)

    def _read(self, _: str) -> None:
        duration = self._nplc / 50
        voltage = self.voltage(self._channel, duration)
        if (latest := self._filtered.get(self._channel)) is not None:
            voltage = moving_mean(latest, voltage, _FILTER_READINGS)
        overloaded = abs(voltage) > 1.2 * self._ranges[self._channel]
        self.say("+9.9E37" if overloaded else f"{voltage:+.8E}", after=2 * duration)
