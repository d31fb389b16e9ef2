"""Fluke 1502A: `name=value` sets, `name` asks. It echoes until it is set to half duplex."""

from random import Random

from ohmd_sim.emulators.filters import moving_mean
from ohmd_sim.emulators.thermometer import ThermometerEmulator

_PERIOD = 1.0


class Fluke1502A(ThermometerEmulator):
    def scramble_panel(self, random: Random) -> None:
        self.unit, self._echoes = random.choice("CFK"), random.random() < 0.5
        self.reply_end, self._shows_time = random.choice(["\r", "\r\n"]), random.random() < 0.5
        self.filter_length, self._sends_unasked = random.choice([1, 30]), random.random() < 0.5

    def reset(self) -> None:
        self.unit, self.reply_end, self.filter_length = "C", "\r\n", 1
        self._echoes, self._shows_time, self._sends_unasked = True, False, False
        self._conversion, self._latest = -1, ""
        self._filtered: list[float] = []

    def catch_up(self) -> None:
        if self._sends_unasked and self._convert():
            self.say(self._latest)

    def obey(self, line: str) -> None:
        if self._echoes:
            self.say(line)
        command = line.replace(" ", "").upper()
        if command == "*IDN?":
            self.say("HART,1502A,SIMULATED,1.10")
        elif command == "T":
            self._convert()
            self.say(self._latest)
        elif command in ("U=C", "U=F", "U=K"):
            self.unit, self._conversion, self._filtered = command[-1], -1, []
        elif command in ("DU=H", "DU=F"):
            self._echoes = command == "DU=F"
        elif command in ("LF=ON", "LF=OF"):
            self.reply_end = "\r\n" if command == "LF=ON" else "\r"
        elif command == "SA=0":
            self._sends_unasked = False
        elif command == "FI=0":
            self.filter_length = 1
        else:
            self.report_unknown(line)

    def _convert(self) -> bool:
        """Take a new reading if one is due, and return whether one was."""
        if (conversion := int(self.time.elapsed() // _PERIOD)) == self._conversion:
            return False
        value = moving_mean(self._filtered, self.temperature_in(self.unit), self.filter_length)
        time = f" 08:00:{conversion % 60:02}" if self._shows_time else ""
        self._conversion, self._latest = conversion, f"t: {value:8.3f} {self.unit}{time}"
        return True
