"""A run's baths: the only place where a set point is sent, or asked of the operator."""

import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Protocol

from ohmd.errors import OhmdError
from ohmd.runs.steps import PlannedStep, SetPoint, TemperatureRange
from ohmd_drivers.roles import Instrument
from ohmd_drivers.temperature_source import TemperatureSource

# One reading may be garbled. Two in a row are believed.
_BREACHES_IN_A_ROW = 2
# A bath's own display is not calibrated, so it raises the alarm only this far beyond a limit.
_DISPLAY_ALLOWANCE = 2.0
_READ_BACK_EVERY = 30.0


class BathHost(Protocol):
    async def ask(self, instruction: str, *, warns: bool) -> None:
        """Returns once the operator has confirmed it. `warns` says that a mistake can do harm."""

    def hold(self, reason: str) -> None:
        """A limit was passed. No run may follow on this meter until someone has looked."""

    def ranges(self, planned: PlannedStep) -> Sequence[TemperatureRange]:
        """The step's own, and those that a reload has brought since."""

    async def note_set_point(self, planned: PlannedStep, *, by_hand: bool) -> None: ...


class BathControl:
    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        steps: Sequence[PlannedStep],
        host: BathHost,
        note_temperature: Callable[[float], None] = lambda _: None,
    ) -> None:
        self.reference: str | None = None  # the channel or the thermometer that shows the bath
        self.to_celsius: Callable[[float], float] = float  # from a reading of the reference
        self._instruments = instruments
        self._steps = steps
        self._host = host
        self._note_temperature = note_temperature
        self._point: SetPoint | None = None
        self._next_read_back = 0.0
        self._breaches: dict[str, int] = {}  # in a row, by what showed them

    def watch(self, reference: str, to_celsius: Callable[[float], float] = float) -> None:
        self.reference, self.to_celsius = reference, to_celsius

    async def _check_own_limits(self) -> None:
        """Refuses the whole run if a bath's own limit or cut-out is in the way of any point."""
        points = [one.step.set_point for one in self._steps if one.step.set_point]
        for name in dict.fromkeys(point.bath for point in points):
            if source := self._source(name):
                lowest, highest = await source.limits()
                for celsius in (t for one in points if one.bath == name for t in one.temperatures):
                    if not lowest < celsius < highest:
                        raise source.refusal(
                            f"the set point {celsius:g} degC is not inside its own limit or "
                            f"cut-out of {highest if celsius > lowest else lowest:g} degC. "
                            "ohmd never changes that limit: set it on the bath itself"
                        )

    async def go_to(self, planned: PlannedStep, after_visit: Callable[[], Awaitable[None]]) -> None:
        """Brings about the step's set point, unless the step before had the same."""
        point, before = planned.step.set_point, self._point
        if point is None or point == before:
            return
        if before is None:
            await self._check_own_limits()
        self._point, source = point, self._source(point.bath)
        name, is_another = point.bath or "the bath", before and before.bath != point.bath
        tasks = [] if source else [f"set {name} to {point.celsius:g} degC"]
        if source:
            if is_another:  # the probes must not be moved into a bath that is too hot for them
                for _ in range(_BREACHES_IN_A_ROW):
                    await self._judge_display(planned, source)
            await self.set(planned, point.celsius)
        if is_another or (before is None and not source):
            contents = [one.owner for one in planned.ranges if one.owner != point.bath]
            verb = "stands" if len(contents) == 1 else "stand"
            tasks.append(f"see that {', '.join(contents)} {verb} in {name}")
        if tasks:
            await self._host.ask(", and ".join(tasks), warns=False)
            await after_visit()  # someone has been at the bench
        await self._host.note_set_point(planned, by_hand=source is None)

    async def set(self, planned: PlannedStep, celsius: float) -> None:
        """For a ramp within a step. It cannot go beyond what the step has declared."""
        point = planned.step.set_point
        source = self._source(point.bath) if point else None
        if not (point and source and min(point.temperatures) <= celsius <= max(point.temperatures)):
            raise OhmdError(
                f"the set point {celsius:g} degC was not sent, as it is outside the range that "
                f"was checked for the step {planned.step.name}"
            )
        self._point = point
        await source.set_temperature(celsius)

    async def read_back(self, planned: PlannedStep) -> None:
        source = self._source(self._point.bath) if self._point else None
        if source and source.clock.monotonic() >= self._next_read_back:
            self._next_read_back = source.clock.monotonic() + _READ_BACK_EVERY
            await source.verify_settings()
            await self._judge_display(planned, source)

    def judge(self, planned: PlannedStep, channel: str, value: float) -> str | None:
        """The reason for an alarm, if this reading gives one."""
        if channel != self.reference or not planned.ranges:
            return None
        celsius = self.to_celsius(value)
        self._note_temperature(celsius)
        return self._alarm(planned, channel, celsius, 0.0)

    async def _judge_display(self, planned: PlannedStep, source: TemperatureSource) -> None:
        shown = (await source.read()).value
        what = f"the display of {source.name}"
        if shown is not None and (alarm := self._alarm(planned, what, shown, _DISPLAY_ALLOWANCE)):
            self._host.hold(alarm)
            raise OhmdError(alarm)

    def _alarm(
        self, planned: PlannedStep, what: str, celsius: float, allowance: float
    ) -> str | None:
        breaches = (one.breach(celsius, allowance) for one in self._host.ranges(planned))
        breach = next(filter(None, breaches), None)
        self._breaches[what] = self._breaches.get(what, 0) + 1 if breach else 0
        if self._breaches[what] < _BREACHES_IN_A_ROW:
            return None
        if math.isnan(celsius):
            return (
                f"stopped, as {what} shows a temperature far beyond its curve; has the bath failed?"
            )
        return f"stopped, as {what} shows {celsius:.2f} degC, which {breach}; has the bath failed?"

    def _source(self, bath: str | None) -> TemperatureSource | None:
        found = self._instruments.get(bath or "")
        return found if isinstance(found, TemperatureSource) else None
