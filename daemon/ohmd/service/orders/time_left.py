"""Foresees how long each order will still take, with the travel and the settling of its baths."""

from collections.abc import Sequence
from dataclasses import dataclass

from ohmd.calibrations.repeats import Tally
from ohmd.errors import InputError
from ohmd.messages import RunStatus
from ohmd.runs.baths.course import Baths, Stop, legs, stops_of
from ohmd.runs.baths.habits import KnownBath
from ohmd.runs.progress import Progress
from ohmd.service.bench import Bench
from ohmd.service.run.item_change import SAFE_TO_TOUCH
from ohmd.station.model import Station
from ohmd_drivers.roles import RatioMeter


@dataclass(frozen=True)
class Stage:
    seconds: float  # of its readings
    stops: Sequence[Stop]


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a batch has still to do."""

    tally: Tally
    meter: str
    due: float  # by the monotonic clock
    stages: Sequence[Stage]
    wave: int
    is_on_bench: bool

    @property
    def is_over(self) -> bool:
        return self.tally.is_complete or bool(self.tally.failure)

    @property
    def baths(self) -> set[str | None]:
        stages = () if self.is_over else self.stages
        return {stop.point.bath for stage in stages for stop in stage.stops}


def stage_of(name: str, station: Station, bench: Bench) -> Stage:
    job = station.jobs[name]
    meter = bench.instruments[station.instrument_of(job)]
    assert isinstance(meter, RatioMeter)
    try:
        steps = station.plan(job, meter)
    except InputError:  # a limit has been lowered, and its run will fail at once
        return Stage(0.0, [])
    seconds = Progress(steps, bench.clock, endless=False).seconds_left() or 0.0
    return Stage(seconds, stops_of([planned.step for planned in steps]))


class TimeLeft:
    """The outlook of all open orders at one moment."""

    def __init__(
        self, outlooks: Sequence[Outlook], running: Sequence[RunStatus], baths: Baths, now: float
    ) -> None:
        self._running = {run.job: run for run in running if run.seconds_left is not None}
        names = {bath for outlook in outlooks for bath in outlook.baths}
        self._baths = {name: baths.get(name) or KnownBath() for name in names}
        self._now = now
        self._at = {name: bath.temperature(now) for name, bath in self._baths.items()}
        self._guessed = set[Outlook]()
        # Each run finds a bath where the one before has left it, so the sequence matters.
        in_turn = sorted(
            (outlook for outlook in outlooks if not outlook.is_over),
            key=lambda it: (it.tally.next_job not in self._running, not it.is_on_bench, it.wave),
        )
        self._work = {outlook: self._seconds_of_work(outlook) for outlook in in_turn}

    def seconds(self, order: Sequence[Outlook]) -> float:
        """Return the time until the last of the order's meters and baths is done with it."""
        own, ends = [outlook for outlook in order if outlook in self._work], [0.0]
        for meter in {outlook.meter for outlook in own}:
            ends.append(sum(work for it, work in self._work.items() if it.meter == meter))
            waves: dict[int, list[Outlook]] = {}
            for outlook in (outlook for outlook in own if outlook.meter == meter):
                waves.setdefault(outlook.wave, []).append(outlook)
            ends.append(sum(map(self._duration, waves.values())))
        for bath in {bath for outlook in own for bath in outlook.baths if bath}:
            ends.append(sum(work for it, work in self._work.items() if bath in it.baths))
        return max(ends)

    def is_guess(self, order: Sequence[Outlook]) -> bool:
        return not self._guessed.isdisjoint(order)

    def _duration(self, wave: Sequence[Outlook]) -> float:
        """Return the seconds until a wave's last item ends, if it has its meter to itself."""
        ends = [sum(self._work[outlook] for outlook in wave)]
        for outlook in wave:
            tally = outlook.tally
            pauses = (tally.total - len(tally.counted) - 1) // len(tally.stages)
            alone = max(0.0, outlook.due - self._now) + self._work[outlook]
            ends.append(alone + pauses * tally.method.spacing)
        return max(ends)

    def _seconds_of_work(self, outlook: Outlook) -> float:
        """Return the seconds for which it will still use its meter, and move its baths on."""
        tally, first = outlook.tally, len(outlook.tally.counted)
        seconds = 0.0 if outlook.is_on_bench else self._make_safe_to_touch(outlook)
        running = self._running.get(tally.next_job)
        for index in range(first, tally.total):
            stage = outlook.stages[index % len(outlook.stages)]
            if index == first:
                self._rest(outlook, outlook.due - self._now)
            elif index % len(outlook.stages) == 0:
                self._rest(outlook, tally.method.spacing)
            waits = list(legs(stage.stops, self._baths, self._at))
            if running and index == first:
                seconds, is_guess = running.seconds_left or 0.0, running.is_guess
            else:
                seconds += stage.seconds + sum(leg.seconds for leg in waits)
                is_guess = any(leg.is_guess for leg in waits)
            if is_guess:
                self._guessed.add(outlook)
        return seconds

    def _rest(self, outlook: Outlook, seconds: float) -> None:
        for name in outlook.baths:
            self._at[name] = self._baths[name].resting(self._at[name], max(0.0, seconds))

    def _make_safe_to_touch(self, outlook: Outlook) -> float:
        """Return the seconds until the items of a new wave can be put into their baths."""
        seconds, (lowest, highest) = 0.0, SAFE_TO_TOUCH
        for name in outlook.baths:
            safe = min(max(self._at[name], lowest), highest)
            seconds = max(seconds, self._baths[name].habits.travel(self._at[name], safe))
            self._at[name] = safe
        return seconds
