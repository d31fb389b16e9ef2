"""The readings of one run, which may arrive twice and in any order."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from ohmd.messages import BathVisit, Event, Reading

MOST_READINGS = 50_000


class Series(NamedTuple):
    """Readings that may share a mean."""

    channel: str
    step: str
    kind: str
    unit: str
    current: float


class Point(NamedTuple):
    series: Series
    elapsed: float
    value: float | None
    flagged: bool


@dataclass
class RunLog:
    run: int
    job: str
    first_seq: int | None = None  # no reading comes before it
    last_seq: int = 0
    ending: str | None = None
    last_reading: datetime | None = None
    points: dict[int, Point] = field(default_factory=dict)
    elapsed: float = 0.0  # at its newest reading
    visits: dict[int, BathVisit] = field(default_factory=dict)  # by the number of the point
    dropped_until: int = 0
    _series: dict[Series, Series] = field(default_factory=dict)

    def starts_after(self, seq: int) -> None:
        self.first_seq = max(seq, self.first_seq or 0)

    def take(self, message: Reading | Event) -> None:
        self.last_seq = max(self.last_seq, message.seq)
        if isinstance(message, Reading):
            self._take_reading(message)
        elif message.event in ("run-queued", "run-running"):
            self.starts_after(message.seq)
        elif message.visit:
            self.visits[message.visit.number] = message.visit
        elif message.ends_run:
            self.ending = message.event.removeprefix("run-")

    def _take_reading(self, reading: Reading) -> None:
        if reading.seq <= self.dropped_until:
            return
        series = Series(reading.channel, reading.step, reading.kind, reading.unit, reading.current)
        series = self._series.setdefault(series, series)  # one copy for all its readings
        self.points[reading.seq] = Point(
            series, reading.elapsed, reading.value, bool(reading.flags)
        )
        self.last_reading = max(reading.time, self.last_reading or reading.time)
        self.elapsed = max(reading.elapsed, self.elapsed)
        if len(self.points) > MOST_READINGS:
            # A tenth at once, so that the sort is rare.
            for seq in sorted(self.points)[: MOST_READINGS // 10]:
                del self.points[seq]
                self.dropped_until = seq
