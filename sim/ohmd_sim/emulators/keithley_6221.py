"""Keithley 6221, driving unknown and standard in series."""

import math
from random import Random

from ohmd_sim.emulators.scpi import Handler, RefusalError, ScpiEmulator, number, switch

_RANGES = (2e-9, 2e-8, 2e-7, 2e-6, 2e-5, 2e-4, 2e-3, 2e-2, 1e-1)
_COMPLIANCE_BIT = 8


class Keithley6221(ScpiEmulator):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6221,SIMULATED,1"
    _target = _previous = _changed = switched_on = 0.0

    def commands(self) -> dict[str, Handler]:
        return {
            "[SOURce:]CURRent": self._set_current,
            "[SOURce:]CURRent?": lambda _: f"{self._setting:+.6E}",
            "[SOURce:]CURRent:RANGe": self._set_range,
            "[SOURce:]CURRent:RANGe:AUTO": self._set_auto_range,
            "[SOURce:]CURRent:COMPliance": self._set_compliance,
            "OUTPut[:STATe]": self._set_output,
            "OUTPut[:STATe]?": lambda _: str(int(self.output)),
            "STATus:MEASurement:CONDition?": lambda _: str(_COMPLIANCE_BIT * self._limited),
            "STATus:MEASurement[:EVENt]?": self._take_events,
        }

    def scramble_panel(self, random: Random) -> None:
        self._range, self._compliance = random.choice(_RANGES), random.choice([0.1, 10, 105])
        self._setting, self._auto_range = random.choice([0, self._range]), random.random() < 0.5
        self._became_limited = random.random() < 0.5

    def reset(self) -> None:
        self.output = self._auto_range = self._limited = self._became_limited = False
        self._setting, self._range, self._compliance = 0.0, 1e-1, 10.0
        self._apply()

    def current_at(self, now: float) -> float:
        rise_time = self.circuit.imperfections.current_rise_time
        remaining = math.exp(-max(0.0, now - self._changed) / rise_time)
        return self._target + (self._previous - self._target) * remaining

    def _take_events(self, _: str) -> str:
        was_limited, self._became_limited = self._became_limited, False
        return str(_COMPLIANCE_BIT * was_limited)

    def _set_current(self, text: str) -> None:
        current = number(text, -0.105, 0.105)
        if self._auto_range:
            self._range = _range_for(current)
        elif abs(current) > 1.05 * self._range:
            raise RefusalError('-222,"Data out of range"')
        step = 1e-5 if self._range == 1e-1 else self._range / 20_000
        self._setting = round(current / step) * step
        self._apply()

    def _set_range(self, text: str) -> None:
        self._range, self._auto_range = _range_for(number(text, -0.105, 0.105)), False

    def _set_auto_range(self, text: str) -> None:
        self._auto_range = switch(text)

    def _set_compliance(self, text: str) -> None:
        self._compliance = number(text, 0.1, 105)
        self._apply()

    def _set_output(self, text: str) -> None:
        self.output, self.switched_on = switch(text), self.time.elapsed()
        self._apply()

    def _apply(self) -> None:
        now, pair = self.time.elapsed(), list(self.circuit.wiring.values())
        load = sum(one.load(now) for one in pair) if len(pair) == 2 else math.inf
        wanted, most = self._setting if self.output else 0.0, self._compliance / max(load, 1e-9)
        self._became_limited |= abs(wanted) > most
        self._limited = abs(wanted) > most
        self._previous, self._changed = self.current_at(now), now
        self._target = math.copysign(min(abs(wanted), most), wanted)
        self.circuit.drive(now, *((one, self._target) for one in pair))


def _range_for(current: float) -> float:
    return next(full for full in _RANGES if abs(current) <= 1.05 * full or full == _RANGES[-1])
