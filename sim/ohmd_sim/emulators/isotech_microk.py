"""Isotech microK. Settings take effect at INITiate, READ? or MEASure?."""

import re
from random import Random

from ohmd_sim.emulators.scpi import OVERLOAD, Handler, RefusalError, ScpiEmulator, choice, number

_INPUTS = ("1", "2", "3", *map(str, range(10, 20)))  # its own, and a microsKanner's
_INTERNAL = ("201", "202", "203", "204", "205")
_READING_TIME = 3.63
_MEASURE = re.compile(r"MEAS(?:URE)?:RAT(?:IO)?(\d+):REF(?:ERENCE)?(\d+)\? (.*)", re.IGNORECASE)


class IsotechMicroK(ScpiEmulator):
    identity = "Isothermal Technology,microK 70,SIMULATED,1"
    reply_end = "\r"

    def commands(self) -> dict[str, Handler]:
        return {
            "SENSe:FUNCtion": self._set_function,
            "SENSe:CHANnel": self._set_channel,
            "SENSe:CHANnel?": lambda _: str(self._channel),
            "SENSe:RATio:REFerence": self._set_reference,
            "SENSe:RATio:REFerence?": lambda _: str(self._reference),
            "SENSe:RATio:RANGe": self._set_range,
            "CURRent": self._set_current,
            "CURRent?": lambda _: f"{self._current:.6E}",
            "INITiate": lambda _: self._apply(),
            "READ?": self._read,
        }

    def scramble_panel(self, random: Random) -> None:
        self._function, self._channel = random.choice(["RAT", "RES"]), int(random.choice(_INPUTS))
        self._reference = int(random.choice(_INTERNAL))
        self._current, self._full_scale = random.choice([1e-5, 1e-2]), random.choice([0.125, 0.5])

    def reset(self) -> None:
        self._function = "RES"
        self._channel, self._reference, self._current, self._full_scale = 1, 204, 0.0, 0.125
        self._applied: tuple[int, int, float] | None = None
        self._apply()

    def obey(self, line: str) -> None:
        match = _MEASURE.fullmatch(line.strip())
        if match is None:
            super().obey(line)
            return
        try:
            self._set_channel(match[1])
            self._set_reference(match[2])
            self._set_range(match[3])
            self._set_current(match[3].partition(",")[2].strip())
        except RefusalError:
            self.report_unknown(line)
            return
        self._function = "RAT"
        self._read("")

    def _set_function(self, text: str) -> None:
        self._function = choice(text, "RAT", "RATIO", "RES", "RESISTANCE")[:3]

    def _set_channel(self, text: str) -> None:
        self._channel = int(choice(text, *_INPUTS))

    def _set_reference(self, text: str) -> None:
        self._reference = int(choice(text, *_INPUTS, *_INTERNAL))

    def _set_range(self, text: str) -> None:
        ohms, _, milliamperes = text.partition(",")
        needed = number(ohms.strip(), 0, 5e5) * number(milliamperes.strip(), 0, 10) / 1000
        self._full_scale = 0.125 if needed <= 0.125 else 0.5

    def _set_current(self, text: str) -> None:
        self._current = number(text, 0, 10) / 1000

    def _apply(self) -> None:
        wanted = (self._channel, self._reference, self._current)
        if wanted != self._applied:
            self._applied, self._started = wanted, self.time.elapsed()
            pair = [self.circuit.wiring.get(terminal) for terminal in wanted[:2]]
            self._pair = [one for one in pair if one and all(pair)]
            self.circuit.drive(self._started, *((one, self._current) for one in self._pair))

    def _read(self, _: str) -> None:
        self._apply()
        voltages = [self._current * one.resistance for one in self._pair]
        if not voltages or not 0 < max(voltages) <= self._full_scale:
            self.say(OVERLOAD, after=_READING_TIME)
            return
        unknown, standard = self._pair
        end = self.time.elapsed() + _READING_TIME
        ratio = self.circuit.readout_ratio(unknown, standard, self._current, end, self._started)
        if ratio is not None:
            scale = 1 if self._function == "RAT" else standard.resistance
            digits, _, exponent = f"{self.unless_frozen(ratio) * scale:.12E}".partition("E")
            self.say(f"{digits}E{int(exponent):+04d}", after=_READING_TIME)
