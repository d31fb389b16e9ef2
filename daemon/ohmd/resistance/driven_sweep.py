"""How `temperature-coefficient` takes a bath through its points, in steps or on a ramp."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ohmd.errors import InputError
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.channels import Connection
from ohmd.runs.job import ReadingCount
from ohmd.runs.one_step import STEP, InOneStep
from ohmd.runs.procedure import Connections
from ohmd.runs.stability import WaitingAtPoints
from ohmd.runs.steps import PlannedStep, SetPoint, Step
from ohmd_drivers.units import Celsius, Duration

_BLOCK = 5  # readings, whose mean temperature is judged while waiting


class DrivenSweep(InOneStep, WaitingAtPoints):
    """Without `points`, the lab sweeps the bath by itself while the readings are taken."""

    readings: ReadingCount  # of the whole sweep, or at each point
    bath: str | None = None
    points: Annotated[list[Celsius], Field(max_length=100)] = Field(default_factory=list)
    ramp_time: Annotated[Duration, Field(gt=0)] | None = None  # from each point to the next

    @model_validator(mode="before")
    @classmethod
    def _a_ramp_ends_by_its_time(cls, keys: Any) -> Any:
        is_ramp = isinstance(keys, dict) and keys.get("ramp_time")
        return {"readings": 2} | keys if is_ramp else keys

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        points = self.points
        if not points:
            if self.bath or self.ramp_time or self.stability:
                raise ValueError("bath, ramp_time and stability need points")
            return self
        if not self.stability:
            raise ValueError('points need stability, like "5 mK"')
        middle, width = (min(points) + max(points)) / 2, max(points) - min(points)
        if self.ramp_time and not width:
            raise ValueError("a ramp needs 2 or more different points")
        if not (self.ramp_time or any(abs(one - middle) < 0.4 * width for one in points)):
            raise ValueError("α and β need 3 or more clearly different points")
        return self

    @property
    def fitted_steps(self) -> tuple[str, ...]:
        if self.ramp_time or not self.points:
            return (STEP,)
        return tuple(f"point {number}" for number in range(1, len(self.points) + 1))

    def check_points(self, connection: Connection) -> None:
        [(thermometer, (coldest, warmest))] = connection.unknown.thermometers().items()
        for celsius in self.points:
            if not coldest < celsius < warmest:
                raise InputError(
                    f"at {celsius:g} degC the readings of {thermometer} would count as doubtful; "
                    f"widen temperature.within of {connection.channel.unknown}"
                )

    def steps(self, connections: Connections) -> Sequence[Step]:
        if not self.points:
            return super().steps(connections)
        current = self.current or connections[self.channel].channel.current
        first, *later = self.points
        points = [SetPoint(self.bath, celsius) for celsius in self.points]
        if self.ramp_time:
            points = [SetPoint(self.bath, first, tuple(later), self.ramp_time * len(later))]
        return [
            Step(name, self.channel, current, *counts, open_ended=True, set_point=point, wait=wait)
            for point, fitted in zip(points, self.fitted_steps, strict=True)
            for name, counts, wait in (
                (f"waiting for {fitted}", (_BLOCK, self.discard), self.wait),
                (fitted, (self.readings, 0), None),
            )
        ]

    async def acquire(self, acquisition: Acquisition) -> None:
        if not self.points:
            return await super().acquire(acquisition)
        [thermometer] = acquisition.connections[self.channel].unknown.thermometers()
        acquisition.bath.watch(thermometer)
        for waiting, fitted in zip(acquisition.steps[::2], acquisition.steps[1::2], strict=True):
            # The current stays on after the wait, so that the self-heating has settled too.
            await acquisition.start(waiting)
            await self.wait_until_stable(acquisition, waiting)
            await acquisition.collect(fitted)
            if self.ramp_time:
                await self._ramp(acquisition, fitted, self.ramp_time)
        return await acquisition.finish()

    async def _ramp(self, acquisition: Acquisition, planned: PlannedStep, takes: float) -> None:
        """Moves the set point before each reading, as not every bath has a ramp of its own."""
        clock, lowest, highest = acquisition.clock, min(self.points), max(self.points)
        times = clock.monotonic() + takes * np.arange(len(self.points))

        async def move() -> None:
            celsius = float(np.interp(clock.monotonic(), times, self.points))
            await acquisition.bath.set(planned, min(max(celsius, lowest), highest))

        while (left := times[-1] - clock.monotonic()) > 0:
            more = math.ceil(left / acquisition.pace(planned))
            await acquisition.collect(planned, more=more, until=times[-1], before_each=move)
