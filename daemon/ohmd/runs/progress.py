"""How far a run is, and how long it will still take."""

from collections.abc import Iterator, Sequence

from ohmd.messages import BathStatus, ComingPoint
from ohmd.runs.baths.course import BathCourse
from ohmd.runs.steps import PlannedStep
from ohmd_drivers.clock import Clock


class Progress:
    def __init__(
        self,
        steps: Sequence[PlannedStep],
        clock: Clock,
        *,
        endless: bool,
        course: BathCourse | None = None,
    ) -> None:
        """Without a `course`, the time left is that of the readings and the ramps alone."""
        self.done = 0
        self.course = course or BathCourse([], clock)
        self._steps = steps
        self._clock = clock
        self._endless = endless
        self._left = {one.step.name: one.step.discard + one.step.readings for one in steps}
        self._ramps = {
            planned.step.name: planned.step.set_point.ramp_seconds
            for planned in steps
            if planned.step.set_point and not planned.step.wait
        }
        self._begun = set[str]()  # steps
        self._checked = set[str]()  # channels
        self._last_sign: float | None = None
        self._planned_seconds = self._taken_seconds = 0.0

    @property
    def total(self) -> int | None:
        return None if self._endless else self.done + sum(self._left.values())

    def begin(self) -> None:
        """Also after a wait for the operator, which says nothing of the pace."""
        self._last_sign = self._clock.monotonic()

    def extend(self, step: str, readings: int) -> None:
        self._left[step] = readings
        self._ramps.pop(step, None)  # a ramp asks for as many readings as fill its time

    def skip(self, step: str) -> None:
        self._left[step] = 0
        self._begun.add(step)
        self.course.skip(step)

    def count(self, planned: PlannedStep, *, counts: bool) -> None:
        """Notes a reading. A doubtful one takes time, but brings the end no nearer."""
        now, step = self._clock.monotonic(), planned.step
        if step.name in self._left:  # else it is a check
            if step.name in self._begun and self._last_sign is not None:
                self._planned_seconds += planned.plan.seconds_per_reading
                self._taken_seconds += now - self._last_sign
            self._begun.add(step.name)
            self._left[step.name] -= counts
            self.done += counts
        self._checked.add(step.channel)
        self._last_sign = now

    def seconds_per_reading(self, planned: PlannedStep) -> float:
        """The driver's estimate, scaled by how it has held so far."""
        pace = self._taken_seconds / self._planned_seconds if self._planned_seconds else 1.0
        return planned.plan.seconds_per_reading * pace

    def seconds_left(self) -> float | None:
        if self._endless:
            return None
        waited = 0 if self._last_sign is None else self._clock.monotonic() - self._last_sign
        reading = sum(seconds for _, seconds in self._seconds_of_steps())
        return max(0.0, reading - waited) + sum(leg.seconds for leg in self.course.legs_left())

    @property
    def is_guess(self) -> bool:
        return any(leg.is_guess for leg in self.course.legs_left())

    def bath_status(self) -> BathStatus | None:
        if not self.course.stops:
            return None
        legs = {leg.stop.step: leg for leg in self.course.legs_left()}
        coming: list[ComingPoint] = []
        ahead = 0.0
        for step, seconds in self._seconds_of_steps():
            ahead += seconds
            if leg := legs.get(step):
                ahead += leg.seconds
                bath, celsius = leg.stop.point.bath, leg.stop.point.celsius
                number = leg.stop.number
                coming.append(
                    ComingPoint(
                        bath=bath, number=number, set_point=celsius, stable_in=ahead, done_in=ahead
                    )
                )
            elif coming:
                coming[-1] = coming[-1].model_copy(update={"done_in": ahead})
        return BathStatus(points=len(self.course.stops), visit=self.course.visit(), coming=coming)

    def _seconds_of_steps(self) -> Iterator[tuple[str, float]]:
        """Yield each step with the time that its readings will still take."""
        checked = set(self._checked)
        for planned in self._steps:
            step, first = planned.step, planned.seconds_to_first_reading
            left = first if planned.check and step.channel not in checked else 0.0
            checked.add(step.channel)
            left += self._left[step.name] * self.seconds_per_reading(planned)
            left += 0 if step.name in self._begun else first - planned.plan.seconds_per_reading
            yield step.name, left + self._ramps.get(step.name, 0.0)
