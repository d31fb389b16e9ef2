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
from ohmd.thermometry.thermometer_calibration.points import Point, visit_steps
from ohmd_drivers.units import Kelvin

_MOST_ROWS = 1000


class CalibrationSettings(Procedure, Stability):
    reference: str
    channels: Annotated[list[str], Field(min_length=1)]
    bath: str | None = None
    points: Annotated[list[Point], Field(min_length=2, max_length=50)]
    uniformity: RangedTemperatureTerm
    immersion: RangedTemperatureTerm
    hysteresis: TemperatureTerm | None = None
    table_step: Annotated[Kelvin, Field(gt=0)] = 10.0
    readings: ReadingCount = 5
    discard: DiscardCount = 5

    @model_validator(mode="after")
    def _points_are_sound(self) -> Self:
        if not self.fitted_temperatures:
            raise ValueError("every point is a check point, so there is nothing to fit")
        coldest, hottest = self.calibrated_range
        for point in self.points:
            if not coldest <= point.temperature <= hottest:
                raise ValueError(
                    f"the check point at {point.temperature:g} degC lies outside the other "
                    f"points, which go from {coldest:g} to {hottest:g} degC"
                )
        if (hottest - coldest) / self.table_step > _MOST_ROWS:
            raise ValueError(f"table_step is so small that it gives over {_MOST_ROWS} rows")
        return self

    @property
    def numbered_points(self) -> dict[int, Point]:
        return dict(enumerate(self.points, 1))

    @property
    def fitted_temperatures(self) -> list[float]:
        return [one.temperature for one in self.points if not one.check]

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
            for step in visit_steps(number, channel)
        }
        return ReadingTable.of(readings).where(lambda one: points and one.step in {*steps, CHECK})

    def steps_behind(self, channel: str) -> set[str]:
        """Those on which that thermometer's result rests."""
        visits = product(self.numbered_points, (self.reference, channel))
        return {step for visit in visits for step in visit_steps(*visit)}
