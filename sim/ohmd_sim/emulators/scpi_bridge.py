"""The bridge that answers to the template command table. No real one does."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from random import Random

from ohmd_sim.emulators.comparator import Comparator
from ohmd_sim.emulators.emulator import Keys
from ohmd_sim.emulators.scpi import Handler, RefusalError, ScpiEmulator, number, switch

_CONFLICT = '-221,"Settings conflict"'


class ScpiBridge(ScpiEmulator):
    identity = "OHMD,DCC BRIDGE,SIMULATED,1"
    power_on_settings: Mapping[str, float] = {"reversal": 10.0, "milliamperes": 1.0}
    _latest: float | None

    @cached_property
    def comparator(self) -> Comparator:
        return Comparator(self.circuit)

    def commands(self) -> dict[str, Handler]:
        return {
            "CONFigure:RESistance:STANdard": partial(self._set, "standard", 1e-4, 1e5),
            "CONFigure:RESistance:UNKNown": partial(self._set, "unknown", 1e-4, 1e6),
            "CONFigure:REVersal": partial(self._set, "reversal", 2, 1000),
            "CONFigure:CURRent": partial(self._set, "milliamperes", 0.001, 150),
            "CONFigure:CURRent?": lambda _: f"{self._settings['milliamperes']:.3f}",
            "MEASure": self._measure,
            "MEASure?": lambda _: str(int(self.comparator.running)),
            "*STB?": self._status,
            "FETCh?": self._fetch,
            # These stand in for a lab's own commands, whose limits are the lab's to state.
            "SIMulated:CURRent": partial(self._set, "milliamperes", 0, math.inf),
            "SIMulated:REVersal": partial(self._set, "reversal", 1, math.inf),
        }

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        if current := instrument.get("panel_current"):
            reversal = max((one.get("reversal_time") or 0 for one in channels), default=10)
            self.power_on_settings = {"milliamperes": current * 1000, "reversal": reversal}
            self.reset()

    def scramble_panel(self, random: Random) -> None:
        """A current that the station file declares is the operator's promise, and so it stays."""
        if self.power_on_settings is ScpiBridge.power_on_settings:
            self._settings = {"reversal": 60.0, "milliamperes": random.choice([0.01, 1, 150])}
        self._latest = random.choice([None, 1.00002])  # yesterday's last reading
        self._is_new = self._latest is not None

    def reset(self) -> None:
        self.comparator.stop(self.time.elapsed())
        self._settings = dict(self.power_on_settings)
        self._latest = None
        self._is_new = False

    def catch_up(self) -> None:
        for _, ratio in self.comparator.readings_until(self.time.elapsed()):
            self._latest, self._is_new = self.unless_frozen(ratio), True

    def _set(self, name: str, lowest: float, highest: float, text: str) -> None:
        if self.comparator.running:
            raise RefusalError(_CONFLICT)
        self._settings[name] = number(text, lowest, highest)

    def _measure(self, text: str) -> None:
        now, settings = self.time.elapsed(), self._settings
        if not switch(text):
            self.comparator.stop(now)
        elif not self.comparator.start(
            now, settings["milliamperes"] / 1000, settings["reversal"], math.inf
        ):
            raise RefusalError(_CONFLICT)

    def _status(self, _: str) -> str:
        if not self._is_new:
            self.time.nothing_before(self.comparator.next_due)
        return "2" if self._is_new else "0"

    def _fetch(self, _: str) -> str:
        if self._latest is None:
            raise RefusalError('-230,"Data corrupt or stale"')
        self._is_new = False
        return f"{self._latest:+.12E}"
