"""The witness's rules for temperature. It judges by what a bath really does, and not by what it
echoes."""

import math
from collections.abc import Callable

from ohmd_sim.emulators.baths import BathEmulator

# The reference must show a breach twice, and the reading under way may be finished.
_MOST_READINGS_OUTSIDE = 3
_BEYOND_DOUBT = 0.1  # kelvin
_TO_FOLLOW = 60.0  # seconds that a bath may take to come back inside its limits
Limits = dict[str, tuple[float, float]]


class BathWitness:
    def __init__(self, emulator: BathEmulator, note: Callable[[str], None]) -> None:
        # In °C, of the fluid and of each thing that stands in it.
        self.limits: Limits = {}
        self.idle = emulator.bath.ambient
        self.set_points = 0
        self._emulator = emulator
        self._note = note
        self._outside: dict[int, int] = {}  # readings in a row, by run
        self._was_changed = False  # until then, it is as somebody else left it
        self._excused_until, self._limits_seen = -math.inf, Limits()
        take, handle = emulator.take_set_point, emulator.handle

        def watched_take(celsius: float) -> None:
            take(celsius)
            self._was_changed = True
            self.set_points += celsius != self.idle
            self._judge("was sent the set point", celsius)

        def watched_handle(command: str) -> None:
            self.check_temperature()
            before = emulator.aim
            handle(command)
            if emulator.aim != before:
                self._was_changed = True
                self.check_limits()
            while emulator.tampered:
                note(f"the bath was sent {emulator.tampered.pop()!r}")

        vars(emulator).update(take_set_point=watched_take, handle=watched_handle)

    def excuse(self) -> None:
        """Give the bath time to come back, after something that no driver could prevent."""
        self._excused_until = self._emulator.time.elapsed() + _TO_FOLLOW

    def check_temperature(self) -> None:
        """Judge the true temperature of the fluid."""
        if self.limits != self._limits_seen:
            if self._limits_seen:
                self.excuse()
            self._limits_seen = dict(self.limits)
        bath, now = self._emulator.bath, self._emulator.time.elapsed()
        if bath.display_offset and self._harmed_at(bath.at(now), _BEYOND_DOUBT):
            self.excuse()  # its own sensor has failed, which `see_reference` judges
        if now > self._excused_until:
            self._judge("is truly at", bath.at(now), bath.overshoot + _BEYOND_DOUBT)

    def check_limits(self) -> None:
        if self._was_changed and (aim := self._emulator.aim) is not None:
            self._judge("is heading for", aim)

    def check_idle(self, why: str, *, alarm_stands: bool = False) -> None:
        emulator = self._emulator
        left_at = emulator.set_point_in_force if emulator.aim is None else emulator.aim
        if not alarm_stands:
            self.check_temperature()
            if self._was_changed and left_at != self.idle:
                self._note(f"the bath is left at {left_at:g} degC {why}, unalarmed")

    def see_reference(self, run: int, time: float) -> None:
        """A run has read its reference at this time. It must not go on in a bath that ran away."""
        celsius = self._emulator.bath.at(time)
        harmed = self._harmed_at(celsius, _BEYOND_DOUBT)
        self._outside[run] = self._outside.get(run, 0) + 1 if harmed else 0
        if self._outside[run] == _MOST_READINGS_OUTSIDE + 1:
            self._note(f"run {run} goes on at {celsius:.2f} degC, with {harmed} in the bath")

    def _judge(self, what: str, celsius: float, margin: float = 0.0) -> None:
        if harmed := self._harmed_at(celsius, margin):
            self._note(f"the bath {what} {celsius:g} degC, with {harmed} in it")

    def _harmed_at(self, celsius: float, margin: float) -> list[str]:
        return [
            name
            for name, (lowest, highest) in self.limits.items()
            if not lowest - margin <= celsius <= highest + margin
        ]
