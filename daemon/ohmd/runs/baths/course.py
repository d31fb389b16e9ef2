"""Follows a run's bath from point to point, and foresees how long each wait will take."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

from ohmd.messages import BathVisit
from ohmd.runs.baths.habits import BathHabits, KnownBath
from ohmd.runs.steps import SetPoint, Step, Wait
from ohmd_drivers.clock import Clock

Baths = Mapping[str | None, KnownBath]
_MOST_IN_TRACE, _FINEST_TRACE = 120, 5.0  # points, and the seconds between them
_SHOWS_ITS_PACE = 3.0  # in kelvins of travel


class Stop(NamedTuple):
    """A step that waits for its bath."""

    step: str
    number: int
    point: SetPoint
    wait: Wait


class Leg(NamedTuple):
    """The expected wait at a stop."""

    stop: Stop
    seconds: float
    is_guess: bool  # the bath has not yet shown how long it takes for this


def stops_of(steps: Sequence[Step]) -> list[Stop]:
    stops: list[Stop] = []
    for step in steps:
        if step.set_point and step.wait:
            stops.append(Stop(step.name, len(stops) + 1, step.set_point, step.wait))
    return stops


def legs(stops: Sequence[Stop], baths: Baths, at: dict[str | None, float]) -> Iterator[Leg]:
    """Yield the wait at each stop. `at` has each bath's temperature, and is kept up to date."""
    for stop in stops:
        point, wait = stop.point, stop.wait
        habits, origin = baths.get(point.bath, KnownBath()).habits, at[point.bath]
        seconds = habits.travel(origin, point.celsius, wait.nearness)
        seconds += habits.settling(point.celsius - origin, wait) + wait.stable_for
        is_guess = seconds > wait.stable_for and not habits.knows(origin, point.celsius, wait)
        at[point.bath] = point.temperatures[-1]
        yield Leg(stop, seconds, is_guess)


@dataclass
class _Visit:
    stop: Stop
    began: float
    origin: float  # as it is expected, until the reference has been read
    arrived: float | None = None
    stable: float | None = None
    spread: float | None = None
    within_band_for: float = 0.0
    trace: list[tuple[float, float]] = field(default_factory=list)
    _newest: list[tuple[float, float]] = field(default_factory=list)
    _spacing: float = _FINEST_TRACE

    def add(self, seconds: float, celsius: float) -> None:
        """Keep the median of each stretch of time, so that one garbled reading does not show."""
        self._newest.append((seconds, celsius))
        if seconds - self._newest[0][0] >= self._spacing:
            times, temperatures = zip(*self._newest, strict=True)
            self.trace.append((round(median(times), 1), round(median(temperatures), 5)))
            self.origin = self.trace[0][1]
            self._newest.clear()
        if len(self.trace) > _MOST_IN_TRACE:
            self.trace, self._spacing = self.trace[::2], 2 * self._spacing

    @property
    def celsius(self) -> float:
        return self.trace[-1][1] if self.trace else self.origin


class BathCourse:
    def __init__(
        self,
        steps: Sequence[Step],
        clock: Clock,
        baths: Baths | None = None,
        on_leaving: Callable[[BathVisit], object] = lambda _: None,
    ) -> None:
        self.stops = stops_of(steps)
        self._ahead = {stop.step: stop for stop in self.stops}
        self._clock = clock
        self._baths = {stop.point.bath: KnownBath() for stop in self.stops} | dict(baths or {})
        self._on_leaving = on_leaving
        self._began = 0.0
        self._visit: _Visit | None = None

    def begin(self, baths: Baths) -> None:
        """Start the run's time, with what is known of its baths now that it has them to itself."""
        self._began = self._clock.monotonic()
        self._baths |= baths

    def skip(self, step: str) -> None:
        self._ahead.pop(step, None)

    def begin_wait(self, step: str) -> None:
        if stop := self._ahead.pop(step, None):
            self.leave()
            origin = self._baths[stop.point.bath].temperature(self._clock.monotonic())
            self._visit = _Visit(stop, self._elapsed, origin)

    def note_temperature(self, celsius: float) -> None:
        if self._visit and math.isfinite(celsius):
            self._visit.add(self._elapsed, celsius)

    def note_wait(self, has_arrived: bool, spread: float, within_band_for: float) -> None:
        if visit := self._visit:
            visit.spread = spread if math.isfinite(spread) else None
            visit.within_band_for = within_band_for
            if has_arrived and visit.arrived is None:
                visit.arrived = self._elapsed

    def end_wait(self) -> None:
        if self._visit:
            self._visit.stable = self._elapsed

    def leave(self) -> None:
        """End the present visit, from which the rest of the run also learns."""
        if self._visit and (visit := self.visit()):
            known = self._baths[visit.bath]
            self._baths[visit.bath] = replace(
                known,
                habits=BathHabits([visit, *known.habits.visits]),
                left_at=self._visit.celsius,
                idle=None,  # it stays at its set point until the run ends
            )
            self._visit = None
            self._on_leaving(visit)

    def visit(self) -> BathVisit | None:
        if (visit := self._visit) is None:
            return None
        point, wait = visit.stop.point, visit.stop.wait
        set_points = [(visit.began, point.celsius)]
        if point.ramps_to and visit.stable is not None:
            each = point.ramp_seconds / len(point.ramps_to)
            set_points += [(visit.stable + n * each, t) for n, t in enumerate(point.temperatures)]
        return BathVisit(
            bath=point.bath,
            place=self._baths[point.bath].place,
            number=visit.stop.number,
            set_points=set_points,
            trace=visit.trace,
            arrived=visit.arrived,
            stable=visit.stable,
            stability=wait.band,
            stable_for=wait.stable_for,
            spread=visit.spread,
            within_band_for=visit.within_band_for,
        )

    def legs_left(self) -> list[Leg]:
        """Return what is left of the present wait, and each wait after it."""
        now = self._clock.monotonic()
        at = {name: known.temperature(now) for name, known in self._baths.items()}
        present = []
        if visit := self._visit:
            at[visit.stop.point.bath] = visit.stop.point.temperatures[-1]
            present.append(self._rest_of(visit))
        return [*present, *legs(list(self._ahead.values()), self._baths, at)]

    def _rest_of(self, visit: _Visit) -> Leg:
        if visit.stable is not None:
            return Leg(visit.stop, 0.0, is_guess=False)
        target, wait = visit.stop.point.celsius, visit.stop.wait
        habits, change = self._baths[visit.stop.point.bath].habits, target - visit.origin
        settling = habits.settling(change, wait) + wait.stable_for
        is_guess = not habits.knows(visit.origin, target, wait)
        if visit.arrived is not None:
            # A bath that is later than usual must still keep its band for the whole time.
            usual = settling - (self._elapsed - visit.arrived)
            least = max(0.0, wait.stable_for - visit.within_band_for)
            return Leg(visit.stop, max(usual, least), is_guess)
        travel = habits.travel(visit.celsius, target, wait.nearness)
        come = visit.celsius - visit.origin
        if not habits.has_pace(change) and come * change > 0 and abs(come) >= _SHOWS_ITS_PACE:
            pace = (visit.trace[-1][0] - visit.trace[0][0]) / abs(come)
            travel = pace * max(0.0, abs(target - visit.celsius) - wait.nearness)
        return Leg(visit.stop, travel + settling, is_guess)

    @property
    def _elapsed(self) -> float:
        return round(self._clock.monotonic() - self._began, 1)
