"""Scanners: two lines, each of which puts one resistor of a rack on a meter's terminal."""

import re
from collections.abc import Mapping, Sequence
from random import Random

from ohmd_sim.circuit import MeterCircuit, Terminal
from ohmd_sim.emulators.emulator import Emulator, Keys
from ohmd_sim.emulators.scpi import Handler, RefusalError, ScpiEmulator
from ohmd_sim.resistor import SimulatedResistor
from ohmd_sim.timebase import Timebase


class ScannerEmulator(Emulator):
    switched_under_current = 0
    closed: list[int]  # each line's channel; 0 is none

    def __init__(self, circuit: MeterCircuit, time: Timebase) -> None:
        self.closed = [0, 0]
        super().__init__(circuit, time)

    def scramble_panel(self, random: Random) -> None:
        """Somebody has closed channels by hand."""
        for line, channel in enumerate(random.sample([0, 0, 1, 2, 3], 2)):
            self.switch(line, channel)

    def install(
        self, rack: Mapping[int, SimulatedResistor], terminals: tuple[Terminal, Terminal]
    ) -> None:
        self._rack, self._terminals = rack, terminals
        self.closed = [0, 0]
        for terminal in terminals:
            self.circuit.wiring.pop(terminal, None)

    def switch(self, line: int, channel: int) -> None:
        if any(one.current for one in (*self._rack.values(), *self.circuit.wiring.values())):
            self.switched_under_current += 1
        self.closed[line] = channel
        self.circuit.wiring.pop(self._terminals[line], None)
        if channel in self._rack:
            self.circuit.wiring[self._terminals[line]] = self._rack[channel]


class DataProof160(ScannerEmulator):
    """It never answers, and ignores a command that comes while a relay is moving."""

    is_anonymous = True
    _busy_until = 0.0
    _lines = "AB"  # the unknown's, and the standard's

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        self._lines = "BA" if instrument.get("unknown_line") == "B" else "AB"

    def obey(self, line: str) -> None:
        match = re.fullmatch(r"([AB])([0-2][0-9]|3[0-2])", line)
        if match is None or self.time.elapsed() < self._busy_until:
            self.rejected.append(line)
            return
        self._busy_until = self.time.elapsed() + 0.2
        self.switch(self._lines.index(match[1]), int(match[2]))


class ScpiScanner(ScannerEmulator, ScpiEmulator):
    """Channels 1nn are the unknown's line, and 2nn the standard's."""

    identity = "OHMD,SCANNER,SIMULATED,1"

    def commands(self) -> dict[str, Handler]:
        return {
            "ROUTe:OPEN:ALL": self._open_all,
            "ROUTe:CLOSe": self._close,
            "ROUTe:CLOSe?": lambda text: ",".join(
                str(int(self.closed[line] == channel)) for line, channel in _channel_list(text)
            ),
        }

    def _open_all(self, _: str) -> None:
        for line in (0, 1):
            self.switch(line, 0)

    def _close(self, text: str) -> None:
        for line, channel in _channel_list(text):
            self.switch(line, channel)


def _channel_list(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\(@[12]\d\d+(,[12]\d\d+)*\)", text):
        raise RefusalError('-222,"Data out of range"')
    return [(int(entry[0]) - 1, int(entry[1:])) for entry in text[2:-1].split(",")]
