"""Fluke 1620A DewK. It runs freely, and names its unit only when it is told to stamp a reading."""

import math
from datetime import UTC, datetime, timedelta
from random import Random

from ohmd_sim.emulators.scpi import Handler, ScpiEmulator, choice, switch
from ohmd_sim.emulators.thermometer import ThermometerEmulator

_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_DAY = 86_400.0


class Fluke1620A(ThermometerEmulator, ScpiEmulator):
    identity = "HART,1620A,SIMULATED,1.00"
    reply_end = "\r"
    period = 1.0  # of its measurements; it is set on the front panel, as is the unit
    unit = "C"

    def commands(self) -> dict[str, Handler]:
        return {"FORMat:TDST:STATe": self._set_stamps, "MEASure?": self._fetch}

    def scramble_panel(self, random: Random) -> None:
        self.unit, self.period = random.choice("CF"), random.choice([1.0, 2.0, 5.0])
        self._stamps = random.random() < 0.5

    def reset(self) -> None:
        self._stamps = False
        self._latest: dict[str, tuple[int, float, float]] = {}

    def humidity(self, now: float) -> float:
        """Return the true relative humidity in percent, which rises and falls once a day."""
        return 44 + 4 * math.sin(2 * math.pi * now / _DAY)

    def _set_stamps(self, text: str) -> None:
        self._stamps = switch(text)

    def _fetch(self, text: str) -> str:
        channel, now = choice(text, "1", "2"), self.time.elapsed()
        conversion = int(now // self.period)
        is_new = channel not in self._latest or self._latest[channel][0] != conversion
        if is_new:
            self._latest[channel] = conversion, self.temperature_in(self.unit), self.humidity(now)
        _, temperature, humidity = self._latest[channel]
        if not self._stamps:
            return f"{temperature:.3f},{humidity:.2f}"
        at = _EPOCH + timedelta(seconds=conversion * self.period)
        stamp = f"{at.year},{at.month},{at.day},{at.hour},{at.minute},{at.second}"
        return f"{int(is_new)},{channel},{temperature:.3f},{self.unit},{humidity:.2f},%,{stamp}"
