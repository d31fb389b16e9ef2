"""Baths and fixed-point cells. Temperatures are in °C."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

# Each point in kelvin, and how much warmer it is for each metre of depth.
_CELLS = {
    "H2": (13.8033, 0.25e-3),
    "Ne": (24.5561, 1.9e-3),
    "O2": (54.3584, 1.5e-3),
    "Ar": (83.8058, 3.3e-3),
    "Hg": (234.3156, 7.1e-3),
    "H2O": (273.16, -0.73e-3),
    "Ga": (302.9146, -1.2e-3),
    "In": (429.7485, 3.3e-3),
    "Sn": (505.078, 2.2e-3),
    "Zn": (692.677, 2.7e-3),
    "Al": (933.473, 1.6e-3),
    "Ag": (1234.93, 5.4e-3),
}
# Of the melting and freezing points, in kelvin.
_PER_ATMOSPHERE = {
    point: per_pascal * 1e-8 * 101_325
    for point, per_pascal in (
        ("Ga", -2),
        ("In", 4.9),
        ("Sn", 3.3),
        ("Zn", 4.3),
        ("Al", 7),
        ("Ag", 6),
    )
}
_RIPPLE_PERIOD = 47.0
_MOST_OVERSHOOT = 0.1  # of the change of temperature


def cell_temperature(
    point: str, depth: float, offset: float, pressure: float | None = None
) -> float:
    kelvin, per_metre = _CELLS[point]
    by_gas = 0.0 if pressure is None else _PER_ATMOSPHERE[point] * (pressure / 101_325 - 1)
    return kelvin - 273.15 + depth * per_metre + offset + by_gas


@dataclass(frozen=True)
class _Move:
    began: float
    origin: float
    target: float


@dataclass
class Bath:
    """Until it gets a set point, it follows straight lines through `profile`, (seconds, °C).

    It goes to a set point at its full rate, overshoots, and settles with its time constant.
    """

    profile: Sequence[tuple[float, float]]
    start_offset: float = 0.0
    time_constant: float = 300.0  # in which that dies away
    ripple: float = 0.0
    gradient: float = 0.0  # K/m
    heating_rate: float = 3.0  # K/min
    cooling_rate: float = 1.5
    overshoot: float = 0.2
    display_offset: float = 0.0  # its own sensor reads this much too high, and controls by that
    set_point: float | None = field(default=None, init=False)
    _moves: list[_Move] = field(default_factory=list, init=False)

    def set(self, now: float, set_point: float) -> None:
        target, self.set_point = set_point - self.display_offset, set_point
        if not (self._moves and self._moves[-1].target == target):
            self._moves.append(_Move(now, self._course(now), target))

    @property
    def ambient(self) -> float:
        """Return the temperature at which it rests while nothing controls it."""
        return self.profile[0][1]

    def release(self, now: float) -> None:
        """End the control, so that it returns to where it rests."""
        if self.set_point is not None:
            self.set_point = None
            self._moves.append(_Move(now, self._course(now), self.ambient))

    def at(self, now: float) -> float:
        return self._course(now) + self.ripple * math.sin(2 * math.pi * now / _RIPPLE_PERIOD)

    def display(self, now: float) -> float:
        return self.at(now) + self.display_offset

    def place(self, position: float) -> Callable[[float], float]:
        """The temperature at that many metres along its gradient."""
        return lambda now: self.at(now) + self.gradient * position

    def _course(self, now: float) -> float:
        # A probe lags, and so asks for the past.
        if latest := bisect_right(self._moves, now, key=lambda move: move.began):
            return self._moved(self._moves[latest - 1], now)
        times, temperatures = zip(*self.profile, strict=True)
        settling = self.start_offset * math.exp(-max(0.0, now) / self.time_constant)
        return float(np.interp(now, times, temperatures)) + settling

    def _moved(self, move: _Move, now: float) -> float:
        change, since = move.target - move.origin, now - move.began
        takes = 60 * abs(change) / (self.heating_rate if change > 0 else self.cooling_rate)
        if since < takes:
            return move.origin + change * since / takes
        peak = math.copysign(min(self.overshoot, _MOST_OVERSHOOT * abs(change)), change)
        later = (since - takes) / self.time_constant
        return move.target + peak * later * math.exp(1 - later)
