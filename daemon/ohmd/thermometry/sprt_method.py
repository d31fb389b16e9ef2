"""`sprt-calibration` as a method of an order: the runs that take one SPRT through its cells."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from ohmd.errors import InputError
from ohmd.methods.thermometry import FIXED_POINTS, Sprt, subrange
from ohmd.runs.method import Stage
from ohmd.station.merging import merged
from ohmd.thermometry.cell import Cell
from ohmd.thermometry.fixed_point import FixedPointProcedure
from ohmd.thermometry.its90 import WATER, PointName
from ohmd_drivers.roles import Settings

Subranges = Annotated[list[Annotated[int, Field(ge=2, le=11)]], Field(min_length=1)]

_OF_A_CELL = (*Cell.model_fields, *Cell.lone_keys(), "cell_name", "pressure")
_SET_HERE = ("channel", "runs", "point", "water", *_OF_A_CELL)
# Keys that both procedures have, and that are about the calibration as a whole.
_OF_THE_WHOLE = ("procedure", "k", "coverage", "cmc", "tolerance", "decision_rule")


def ideal_thermometer(numbers: list[int]) -> Sprt:
    """Refuses sub-ranges that overlap."""
    return Sprt({one: dict.fromkeys(subrange(one).coefficients, 0.0) for one in numbers})


class SprtMethod(Settings):
    """The keys that only the method has. The others go to its jobs, which check them."""

    model_config = ConfigDict(extra="ignore")

    subranges: Subranges
    cells: dict[PointName, dict[str, Any]]
    redundant: list[PointName] = Field(default_factory=list)
    plateaus: Annotated[int, Field(ge=1, le=10)] = 1

    @model_validator(mode="after")
    def _has_its_cells(self) -> Self:
        ideal = ideal_thermometer(self.subranges)
        for point in self.redundant:
            if point == WATER or point in self._needed:
                raise ValueError(f"{point} is not redundant: the calibration needs it")
            if ideal.outside(FIXED_POINTS[point].t90):
                raise ValueError(f"the redundant point {point} lies outside the sub-ranges")
        if missing := [one for one in (WATER, *self.points) if one not in self.cells]:
            raise ValueError(f"cells needs a table for {' and '.join(missing)}")
        return self

    @property
    def _needed(self) -> list[str]:
        return [name for number in self.subranges for name in subrange(number).points]

    @property
    def points(self) -> list[str]:
        """The hottest first, as that is where a thermometer changes most."""
        return sorted({*self._needed, *self.redundant}, key=lambda one: -FIXED_POINTS[one].t90)


def sprt_stages(keys: Mapping[str, Any], channel: str, job_of: Callable[[str], str]) -> list[Stage]:
    """The water point comes first, and again after every plateau."""
    method = SprtMethod.model_validate(keys)
    if wrong := [key for key in _SET_HERE if key in keys]:
        hint = "it belongs in a table under cells" if wrong[0] in _OF_A_CELL else "ohmd sets it"
        raise InputError(f"the method cannot have {wrong[0]}: {hint}")
    of_runs = FixedPointProcedure.model_fields.keys() - _OF_THE_WHOLE
    reading = {key: value for key, value in keys.items() if key in of_runs}
    # Each run has a result of its own, which must not claim more than the laboratory can.
    reading |= {key: keys[key] for key in ("k", "coverage", "cmc") if key in keys}
    stages: list[Stage] = []

    def add(name: str, point: str, **more: str) -> None:
        own = {"procedure": "fixed-point", "channel": channel, "point": point, **more}
        stages.append(Stage(name, {"prompt": True, **merged(reading, method.cells[point]), **own}))

    add(f"{WATER}-1", WATER)
    for point in method.points:
        for plateau in range(1, method.plateaus + 1):
            name = f"{point}-{plateau}" if method.plateaus > 1 else point
            add(name, point, water=job_of(stages[-1].name))
            add(f"{WATER}-{len(stages) // 2 + 1}", WATER)
    used = {*of_runs, "cells", "redundant", "plateaus"}
    whole = {"water_value": "mean"} | {key: one for key, one in keys.items() if key not in used}
    runs = [job_of(stage.name) for stage in stages]
    return [*stages, Stage("", whole | {"channel": channel, "runs": runs})]
