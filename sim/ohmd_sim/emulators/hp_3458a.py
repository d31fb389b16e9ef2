"""HP 3458A: a word, a space and a parameter. A mistake sets a bit of its error register."""

import math
from collections.abc import Sequence
from random import Random

from ohmd_sim.emulators.emulator import DECIMAL, Keys
from ohmd_sim.emulators.voltmeter import VoltmeterEmulator

_RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0)
_WITHOUT_EFFECT = ("END ALWAYS", "INBUF ON", "TRIG HOLD", "NDIG 8", "AZERO ON")
_SYNTAX_ERROR = 8


class Hp3458A(VoltmeterEmulator):
    reply_end = "\r\n"
    is_on_other_terminals = False  # a mechanical switch chooses front or rear

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        self.is_on_other_terminals = False

    def scramble_panel(self, random: Random) -> None:
        self.scramble_math(random)
        self._range, self._nplc = random.choice(_RANGES), random.choice([1.0, 1000.0])
        self._errors = random.choice([0, _SYNTAX_ERROR])
        self.is_on_other_terminals = random.random() < 0.1

    def reset(self) -> None:
        self.reset_math()
        self._range, self._nplc, self._errors = 10.0, 10.0, 0

    def obey(self, line: str) -> None:
        line = line.strip().upper()
        word, _, parameter = line.partition(" ")
        value = float(parameter) if DECIMAL.fullmatch(parameter) else -1.0
        if line == "ID?":
            self.say("HP3458A SIMULATED")
        elif line == "ERR?":
            self.say(str(self._errors))
            self._errors = 0
        elif line == "ERRSTR?":
            self.say('103,"SYNTAX"' if self._errors else '0,"NO ERROR"')
            self._errors = 0
        elif line == "FUNC?":
            self.say(f"1, {self._range:g}".replace(" 0.", " ."))
        elif line == "NPLC?":
            self.say(f"{self._nplc:.7f}E+00")
        elif line == "PRESET NORM":
            self.reset_math()
            self._range, self._nplc = 10.0, 1.0
        elif line == "DCV":
            self._range = 10.0
        elif word == "RANGE" and 0 <= value <= 1000:
            self._range = next(full for full in _RANGES if value <= 1.2 * full)
        elif word == "NPLC" and 0 < value <= 1000:
            self._nplc = value if value <= 10 else 10.0 * math.ceil(value / 10)
        elif line == "TRIG SGL":
            voltage = self.voltage(1, self._nplc / 50)
            # An open input of high impedance drifts until it overloads.
            is_overloaded = self.is_on_other_terminals or abs(voltage) > 1.2 * self._range
            shown = 1e38 if is_overloaded else voltage
            self.say(f"{shown: .9E}", after=self._nplc / 25)
        elif line not in _WITHOUT_EFFECT:
            self.report_unknown(line)

    def report_unknown(self, command: str) -> None:
        self.rejected.append(command)
        self._errors |= _SYNTAX_ERROR
