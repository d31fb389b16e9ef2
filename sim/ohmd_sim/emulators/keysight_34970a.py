"""Keysight 34970A with a 20-channel multiplexer for each line, in slots 1 and 2."""

import re
from random import Random

from ohmd_sim.emulators.scanners import ScannerEmulator
from ohmd_sim.emulators.scpi import Handler, RefusalError, ScpiEmulator, switch

_PAIRS = 10  # channel n carries the current, and channel n + 10 the potential
_CONFLICT = '-221,"Settings conflict"'


class Keysight34970A(ScannerEmulator, ScpiEmulator):
    identity = "HEWLETT-PACKARD,34970A,SIMULATED,13-2-2"
    has_dmm_enabled = True  # a reset leaves this as it is
    relays: set[int]  # the channels that are closed

    def commands(self) -> dict[str, Handler]:
        return {
            "INSTrument:DMM": self._set_dmm,
            "ROUTe:SCAN": self._set_scan_list,
            "ROUTe:CHANnel:FWIRe": self._set_four_wire,
            "ROUTe:CHANnel:FWIRe?": lambda text: _among(text, self._four_wire),
            "ROUTe:CLOSe": self._close,
            "ROUTe:CLOSe?": lambda text: _among(text, self.relays),
            "ROUTe:OPEN": self._open,
        }

    def scramble_panel(self, random: Random) -> None:
        channels = [slot + number for slot in (100, 200) for number in range(1, 21)]
        self.relays, self._scan_list = (set(random.sample(channels, 3)) for _ in range(2))
        self.has_dmm_enabled, self.is_scanning = random.random() < 0.5, random.random() < 0.5

    def reset(self) -> None:
        self.relays = set()
        self._scan_list, self._four_wire = set[int](), set[int]()
        self.is_scanning = False
        self._follow_relays()

    def _set_dmm(self, text: str) -> None:
        self.has_dmm_enabled = switch(text)

    def _set_scan_list(self, text: str) -> None:
        self._scan_list = set(_channels(text))

    def _set_four_wire(self, text: str) -> None:
        if self.has_dmm_enabled:
            raise RefusalError(_CONFLICT)
        state, _, listed = text.partition(",")
        channels = set(_channels(listed))
        self._four_wire = (
            self._four_wire | channels if switch(state) else self._four_wire - channels
        )

    def _close(self, text: str) -> None:
        if self.is_scanning:
            raise RefusalError(_CONFLICT)
        for channel in _channels(text):
            slot = channel // 100
            if any(listed // 100 == slot for listed in self._scan_list):
                self.relays = {relay for relay in self.relays if relay // 100 != slot}
            is_paired = channel in self._four_wire & self._scan_list
            self.relays |= {channel, channel + _PAIRS} if is_paired else {channel}
        self._follow_relays()

    def _open(self, text: str) -> None:
        if self.is_scanning:
            raise RefusalError(_CONFLICT)
        self.relays -= set(_channels(text))
        self._follow_relays()

    def _follow_relays(self) -> None:
        """A resistor is on a line only while its four wires are, and no others."""
        for line, slot in enumerate((1, 2)):
            numbers = sorted(relay % 100 for relay in self.relays if relay // 100 == slot)
            is_pair = len(numbers) == 2 and numbers[1] == numbers[0] + _PAIRS
            if (channel := numbers[0] if is_pair else 0) != self.closed[line]:
                self.switch(line, channel)


def _channels(text: str) -> list[int]:
    if not re.fullmatch(r"\(@(\d{3}(:\d{3})?(,\d{3}(:\d{3})?)*)?\)", text):
        raise RefusalError('-102,"Syntax error"')
    spans = [[int(end) for end in span.split(":")] for span in text[2:-1].split(",") if span]
    channels = [channel for span in spans for channel in range(span[0], span[-1] + 1)]
    if not all(channel // 100 in (1, 2) and 1 <= channel % 100 <= 20 for channel in channels):
        raise RefusalError('+112,"Channel list: channel number out of range"')
    return channels


def _among(text: str, channels: set[int]) -> str:
    return ",".join(str(int(channel in channels)) for channel in _channels(text))
