"""A job as a check standard: its keys, and how one run of it is judged."""

import datetime
import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from ohmd.metrology.control_chart import Sums, advance, normal_score
from ohmd.results import CheckPoint, Quantity
from ohmd.runs.shared_errors import is_scatter
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Fraction, Resistance

OUT_OF_CONTROL = "out-of-control"
LONG_TERM = "long-term scatter"
YEAR = 365.25  # days


class CheckStandard(Settings):
    """What is stated here holds as it is. The chart learns the rest from its good checks."""

    since: Annotated[datetime.date, Field(strict=False)] | None = None  # earlier checks are ignored
    baseline: Annotated[int, Field(ge=10, le=10_000)] | None = None  # so many checks from then on
    value: Resistance | None = None  # on the day `since`
    standard_deviation: Annotated[Fraction, Field(gt=0, lt=1)] | None = None
    drift: Annotated[Fraction, Field(gt=-0.1, lt=0.1)] | None = None  # in a year

    @model_validator(mode="after")
    def _has_one_baseline(self) -> Self:
        stated = [one is not None for one in (self.value, self.standard_deviation)]
        if stated != [self.baseline is None] * 2:
            raise ValueError(
                "give either baseline, the number of checks that set the limits, "
                "or value and standard_deviation"
            )
        if self.value and self.drift and not self.since:
            raise ValueError("a value that drifts needs since, the day on which it held")
        return self


class Limits(Settings):
    """The chart as it stood when a check began, in ohms. It is part of that run's snapshot."""

    centre: float
    standard_deviation: float  # of a new check about the centre
    dof: float | None = None
    above: float = 0.0
    below: float = 0.0
    shifted: bool = False
    # How far the centre has followed the checks since the baseline, relative. A stated one cannot.
    moved: float | None = Field(default=None, exclude_if=lambda given: given is None)
    # The relative drift in a year that the chart has learnt. It is None if the drift is stated.
    drift: float | None = Field(default=None, exclude_if=lambda given: given is None)


class Wander(Settings):
    """How far a standard's own checks stray from a line through them."""

    u: float  # relative
    dof: float


def judge(meter: str, quantity: Quantity, limits: Limits | None) -> CheckPoint:
    """Without limits, the check is one of the baseline."""
    terms = (term for line in quantity.budget for term in line.parts or [line])
    u = math.hypot(*(one.contribution for one in terms if is_scatter(one)))
    if limits is None:
        return CheckPoint(meter=meter, state="baseline", value=quantity.value, u=u)
    t = (quantity.value - limits.centre) / limits.standard_deviation
    score = normal_score(t, limits.dof or math.inf)
    sums, state = advance(Sums(limits.above, limits.below, limits.shifted), score)
    return CheckPoint(
        meter=meter,
        state=state,
        value=quantity.value,
        u=u,
        centre=limits.centre,
        standard_deviation=limits.standard_deviation,
        moved=limits.moved,
        drift=limits.drift,
        score=score,
        above=sums.above,
        below=sums.below,
    )
