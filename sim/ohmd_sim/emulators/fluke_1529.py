"""Fluke 1529. It runs freely, and says whether a value is new only when it is told to stamp it."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from random import Random

from ohmd_sim.emulators.emulator import Keys
from ohmd_sim.emulators.filters import moving_mean
from ohmd_sim.emulators.scpi import Handler, ScpiEmulator, choice, number, switch
from ohmd_sim.emulators.thermometer import ThermometerEmulator

_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


class Fluke1529(ThermometerEmulator, ScpiEmulator):
    identity = "HART,1529,SIMULATED,1.11"
    reply_end = "\r\n"
    period = 1.0  # of each channel's readings; it is set on the front panel, as is the unit
    unit = "C"
    filter_length = 1

    def commands(self) -> dict[str, Handler]:
        return {
            "FORMat:STAMp": self._set_stamps,
            "FETCh?": self._fetch,
            "SENSe:AVERage:COUNt": self._set_filter,
        }

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        self.unit = "C"

    def scramble_panel(self, random: Random) -> None:
        self.unit = random.choice("FK") if random.random() < 0.1 else "C"
        self.filter_length, self._stamps = random.choice([1, 10]), random.random() < 0.5

    def reset(self) -> None:
        self._stamps = False
        self._latest: dict[str, tuple[int, float]] = {}
        self._filtered: dict[str, list[float]] = {}

    def _set_filter(self, text: str) -> None:
        self.filter_length = int(number(text, 1, 10))

    def _set_stamps(self, text: str) -> None:
        self._stamps = switch(text)

    def _fetch(self, text: str) -> str:
        channel, conversion = choice(text, *"1234"), int(self.time.elapsed() // self.period)
        is_new = channel not in self._latest or self._latest[channel][0] != conversion
        if is_new:
            latest, reading = self._filtered.setdefault(channel, []), self.temperature_in(self.unit)
            self._latest[channel] = conversion, moving_mean(latest, reading, self.filter_length)
        value = f"{self._latest[channel][1]:.4f}"
        if not self._stamps:
            return value
        at = _EPOCH + timedelta(seconds=conversion * self.period)
        stamp = f"{at.hour},{at.minute},{at.second},{at.year},{at.month},{at.day}"
        return f"{int(is_new)},{channel},{value},{self.unit},{stamp}"
