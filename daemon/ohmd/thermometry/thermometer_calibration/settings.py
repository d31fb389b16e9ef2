"""The keys of `thermometer-calibration`."""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Self

from pydantic import Field, model_validator

from ohmd.messages import Reading
from ohmd.runs.job import DiscardCount, ReadingCount
from ohmd.runs.procedure import Procedure
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.stability import Stability
from ohmd.runs.steps import CHECK
from ohmd.runs.terms import RangedTemperatureTerm, TemperatureTerm
from ohmd.runs.typed import QUESTIONED
from ohmd.thermometry.leads import lead_steps
from ohmd.thermometry.thermometer_calibration.points import Point, PointRange, Probe, visit_steps
from ohmd_drivers.units import Kelvin

_MOST_ROWS = 1000


class CalibrationSettings(Procedure, Stability):
    reference: str
    channels: Annotated[list[str], Field(min_length=1)]
    bath: str | None = None
    points: Annotated[list[Point], Field(min_length=1, max_length=50)]
    point_range: PointRange | None = None  # within which an order may choose its own points
    probes: dict[str, Probe] = Field(default_factory=dict)  # by channel
    uniformity: RangedTemperatureTerm
    immersion: RangedTemperatureTerm
    hysteresis: TemperatureTerm | None = None
    table_step: Annotated[Kelvin, Field(gt=0)] = 10.0
    readings: ReadingCount = 5
    discard: DiscardCount = 5

    @model_validator(mode="after")
    def _points_are_sound(self) -> Self:
        if len(self.points) < 2 and not self.probes:
            raise ValueError("points needs at least 2, and has 1")
        for channel, probe in self.probes.items():
            if channel not in self.channels or {*(probe.visits or ())} - {*self._numbers}:
                raise ValueError(f"probes.{channel} names a channel or a point that the job lacks")
        if not self.fitted_temperatures:
            raise ValueError("every point is a check point, so there is nothing to fit")
        coldest, hottest = self.calibrated_range
        for point in self.numbered_points.values():
            if not coldest <= point.temperature <= hottest:
                raise ValueError(
                    f"the check point at {point.temperature:g} degC lies outside the other "
                    f"points, which go from {coldest:g} to {hottest:g} degC"
                )
        if (hottest - coldest) / self.table_step > _MOST_ROWS:
            raise ValueError(f"table_step is so small that it gives over {_MOST_ROWS} rows")
        return self

    def for_probe(self, channel: str) -> Self:
        """Return the job as one thermometer sees it, with only its own points and limits."""
        if not self.probes:
            return self
        specification = self.probes.get(channel, Probe()).specification or self.specification
        return self.model_copy(update={"channels": [channel], "specification": specification})

    @property
    def probe(self) -> Probe:
        """Return what holds for its thermometer, if it has only one."""
        return self.probes.get(self.channels[0], Probe()) if len(self.channels) == 1 else Probe()

    @property
    def _numbers(self) -> range:
        return range(1, len(self.points) + 1)

    def numbers_of(self, channel: str) -> Sequence[int]:
        """Return the points at which that channel is read."""
        probe = self.probes.get(channel)
        return probe.visits if probe and probe.visits else self._numbers

    @property
    def numbered_points(self) -> dict[int, Point]:
        """Return the points of the rack, or those of its one thermometer."""
        probe = self.probe
        points = {number: self.points[number - 1] for number in probe.visits or self._numbers}
        checks = {n: points[n].model_copy(update={"check": True}) for n in probe.check_visits}
        return points | checks

    @property
    def temperatures(self) -> list[float]:
        return [point.temperature for point in self.numbered_points.values()]

    @property
    def fitted_temperatures(self) -> list[float]:
        return [one.temperature for one in self.numbered_points.values() if not one.check]

    @property
    def calibrated_range(self) -> tuple[float, float]:
        return min(self.fitted_temperatures), max(self.fitted_temperatures)

    @property
    def point_names(self) -> dict[int, str]:
        """What follows a quantity's name, such as "at 50 degC" or "at 50 degC, visit 2"."""
        names, visits = {}, Counter[str]()
        for number, point in self.numbered_points.items():
            name = f"at {point.temperature:g} degC"
            visits[name] += 1
            names[number] = name if visits[name] == 1 else f"{name}, visit {visits[name]}"
        return names

    def visit_readings(self, readings: Sequence[Reading], points: int) -> ReadingTable:
        """Those of the first so many points, without the waits. The checks stay with them."""
        steps = {
            step
            for number in range(1, points + 1)
            for channel in (self.reference, *self.channels)
            for step in (*visit_steps(number, channel), *lead_steps(channel))
        }
        table = ReadingTable.of(readings).where(lambda own: QUESTIONED not in own.flags)
        return table.where(lambda one: points and one.step in {*steps, CHECK})

    def steps_behind(self, channel: str) -> set[str]:
        """Those on which that thermometer's result rests."""
        visits = product(self.numbers_of(channel), (self.reference, channel))
        return {*lead_steps(channel), *(step for visit in visits for step in visit_steps(*visit))}
