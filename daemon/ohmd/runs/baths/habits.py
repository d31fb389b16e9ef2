"""How long a bath takes to travel and to settle, as its earlier visits to points have shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from ohmd.messages import BathVisit
from ohmd.runs.steps import Wait

ROOM = 23.0  # in °C: where a bath is taken to be if nothing else is known
# These are guesses for a stirred liquid bath, which hold until a bath has shown its own times.
_COOLING_IS_SLOWER, _SETTLING = 2.0, 900.0
_USUAL_PACES = {1: {ROOM: 30.0}, -1: {ROOM: 30.0 * _COOLING_IS_SLOWER}}  # in seconds a kelvin
# A bath cools slowly when it is cold, so its pace is kept for each stretch of this many kelvins.
_STRETCH = 10.0
_LEAST_TRAVEL = 1.0  # in kelvins: a shorter way shows no pace
_AT_REST = 0.5  # in kelvins: a bath that moves less than this hardly overshoots


class _Settled(NamedTuple):
    change: float  # in kelvins
    band: float
    seconds: float  # from its arrival until it began to keep the band


class BathHabits:
    def __init__(self, visits: Sequence[BathVisit] = ()) -> None:
        self.visits = visits
        self._paces = {sign: _paces(visits, sign) for sign in (1, -1)}
        self._settled = [settled for visit in visits if (settled := _settled(visit))]

    def knows(self, origin: float, target: float, wait: Wait) -> bool:
        """Tell whether the bath has been seen to travel in that direction, and to settle."""
        has_travelled = abs(target - origin) <= wait.nearness or self.has_pace(target - origin)
        return has_travelled and bool(self._alike(target - origin, wait))

    def has_pace(self, change: float) -> bool:
        return bool(self._paces[1 if change > 0 else -1])

    def travel(self, origin: float, target: float, nearness: float = 0.0) -> float:
        """Return the seconds until the bath is within `nearness` of the target."""
        sign, way = (1 if target > origin else -1), max(0.0, abs(target - origin) - nearness)
        paces, factor = self._paces[sign], 1.0
        if not paces:
            paces, factor = self._paces[-sign] or _USUAL_PACES[-sign], _COOLING_IS_SLOWER**-sign
        along = origin + sign * way * (np.arange(8) + 0.5) / 8
        return factor * way * float(np.interp(along, [*paces], [*paces.values()]).mean())

    def settling(self, change: float, wait: Wait) -> float:
        """Return the seconds from its arrival until it begins to keep the band."""
        if alike := self._alike(change, wait):
            return median(alike)
        return _SETTLING if abs(change) > _AT_REST else 0.0

    def after(self, origin: float, target: float, seconds: float) -> float:
        """Return where the bath is after that long on its way."""
        whole = self.travel(origin, target)
        return target if seconds >= whole else origin + (target - origin) * seconds / whole

    def _alike(self, change: float, wait: Wait) -> list[float]:
        """Return the settling times with the nearest band, if possible after the same direction."""

        def distance(settled: _Settled) -> tuple[int, bool]:
            octaves = round(abs(math.log2(settled.band / wait.band)))
            return octaves, (settled.change > 0) != (change > 0)

        moves = abs(change) > _AT_REST
        found = [settled for settled in self._settled if (abs(settled.change) > _AT_REST) == moves]
        nearest = min(map(distance, found), default=None)
        return [settled.seconds for settled in found if distance(settled) == nearest]


@dataclass(frozen=True)
class KnownBath:
    """What the store and the station file say about a bath."""

    place: str = ""
    habits: BathHabits = field(default_factory=BathHabits)
    idle: float | None = None
    left_at: float | None = None  # the temperature at the end of its last run
    left_since: float = 0.0  # by the monotonic clock

    def resting(self, celsius: float, seconds: float) -> float:
        """Return where it is that long after a run has left it at this temperature."""
        return celsius if self.idle is None else self.habits.after(celsius, self.idle, seconds)

    def temperature(self, now: float) -> float:
        if self.left_at is None:
            return ROOM if self.idle is None else self.idle
        return self.resting(self.left_at, max(0.0, now - self.left_since))


def _paces(visits: Sequence[BathVisit], sign: int) -> dict[float, float]:
    """Return the seconds for each kelvin in that direction, by rising temperature."""
    totals: dict[float, np.ndarray] = {}
    for visit in visits:
        # A bath that never arrived may have been stuck, and that is not its usual pace.
        way = [point for point in visit.trace if point[0] <= (visit.arrived or 0.0)]
        if len(way) < 2 or sign * (way[-1][1] - way[0][1]) < _LEAST_TRAVEL:
            continue
        times, temperatures = np.transpose(way)
        ahead = np.maximum.accumulate(sign * temperatures)
        for stretch in range(math.floor(ahead[0] / _STRETCH), math.ceil(ahead[-1] / _STRETCH)):
            ends = np.clip([stretch * _STRETCH, (stretch + 1) * _STRETCH], ahead[0], ahead[-1])
            middle = sign * (stretch + 0.5) * _STRETCH
            taken = np.ptp([np.interp(ends, ahead, times), ends], axis=1)
            totals[middle] = totals.get(middle, 0) + taken
    return {
        middle: float(seconds / kelvins)
        for middle, (seconds, kelvins) in sorted(totals.items())
        if kelvins >= _LEAST_TRAVEL / 2
    }


def _settled(visit: BathVisit) -> _Settled | None:
    if visit.arrived is None or visit.stable is None or not visit.trace:
        return None
    change = float(np.interp(visit.stable, *np.transpose(visit.trace))) - visit.trace[0][1]
    seconds = max(0.0, visit.stable - visit.arrived - visit.stable_for)
    return _Settled(change, visit.stability, seconds)
