"""The stored fixed-point runs of one thermometer, and the W that they give at each point."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any, Literal

from ohmd import metrology
from ohmd.errors import OhmdError
from ohmd.messages import RunResult
from ohmd.results import THIS_RUN, ErrorIdentity, Quantity
from ohmd.runs.budget import ESTIMATES, Inputs, inherit
from ohmd.runs.evaluation import Evaluation
from ohmd.thermometry.its90 import WATER

WaterChoice = Literal["before", "after", "mean"]
Value = tuple[RunResult, str]  # a result, and the name of one of its quantities


@dataclass(frozen=True)
class Plateau:
    result: RunResult
    waters: list[Value]  # W is over their mean. With none, it is as its own job found it.
    instability: float  # the relative u of W from the change of the water-point value

    def measured_w(self, x: Inputs) -> Any:
        w = inherit(x, self.result, "W")
        if not self.waters:
            return w
        water = sum(inherit(x, *one) for one in self.waters) / len(self.waters)
        return w * inherit(x, self.result, "rtpw_used") / water


class Plateaus:
    def __init__(
        self,
        evaluation: Evaluation,
        sensor: str,
        results: Iterable[RunResult],
        choice: WaterChoice | None,
    ) -> None:
        self._evaluation, self._sensor, self._choice = evaluation, sensor, choice
        self._results: dict[str, list[RunResult]] = defaultdict(list)
        self.waters: dict[int, Value] = {}  # every water-point value, by the run that measured it
        for run, result in sorted({one.run: one for one in results}.items()):
            self._results[str(result.details["point"])].append(result)
            if "rtpw" in result.quantities:
                self.waters[run] = (result, "rtpw")
            else:
                self.waters[int(result.details["water_run"])] = (result, "rtpw_used")
        self._plateaus: dict[str, list[Plateau]] = {}
        self._scatter: dict[str, float] = {}

    @property
    def points(self) -> list[str]:
        return list(self._results)

    def count(self, point: str) -> int:
        return len(self._results[point])

    def has_water_around(self, point: str) -> bool:
        """Tell whether the water point was measured before and after a plateau of this point."""
        return any(min(self.waters) < own.run < max(self.waters) for own in self._results[point])

    def rtpw(self, x: Inputs) -> Any:
        """The last, as the thermometer leaves with that one."""
        return inherit(x, self._results[WATER][-1], "rtpw")

    def take_up(self, point: str) -> None:
        """Works out what `w` needs, and flags plateaus that disagree."""
        own = self._plateaus[point] = [self._plateau(one) for one in self._results[point]]
        self._scatter[point] = self._scatter_between(own) if len(own) > 1 else 0.0

    def w(self, point: str, x: Inputs) -> Any:
        """The mean of its plateaus. What they share, such as the cell's error, stays whole."""
        own = self._plateaus[point]
        w = sum(one.measured_w(x) for one in own) / len(own)
        if instability := fmean(one.instability for one in own):
            change = metrology.normal(0.0, instability)
            w = w * (1 + x(f"instability at {point}", change, self._identity("instability", point)))
        if scatter := self._scatter[point]:
            given = metrology.student_t(0.0, scatter, len(own) - 1)
            w = w + x(f"plateaus of {point}", given, self._identity(f"plateaus of {point}", point))
        return w

    def _identity(self, term: str, point: str) -> ErrorIdentity:
        return ErrorIdentity(owner=self._sensor, term=term, occasion=point, run=THIS_RUN)

    def _plateau(self, result: RunResult) -> Plateau:
        """In its cell, the thermometer may have had from none to all of the change at water.

        The rms of that is the change over √3, or over √12 from the mean of both values.
        """
        if self._choice is None:
            used = self.waters[int(result.details["water_run"])]
            return Plateau(result, [], math.sqrt(self._square(used, self.waters.values()) / 3))
        runs = sorted(self.waters)
        sides = {
            "before": [self.waters[run] for run in runs if run < result.run][-1:],
            "after": [self.waters[run] for run in runs if run > result.run][:1],
        }
        if self._choice != "before" and not sides["after"]:
            raise OhmdError(
                f'water_value = "{self._choice}" needs a run at the water point after run '
                f"{result.run} at {result.details['point']}, and none of its runs is one"
            )
        both = sides["before"] + sides["after"]
        square = self._square(both[0], both[1:])
        if self._choice == "mean":
            return Plateau(result, both, math.sqrt(square / 12))
        if not sides["after"]:  # all that is known is how it changed on other occasions
            square = self._square(both[0], self.waters.values())
        return Plateau(result, sides[self._choice], math.sqrt(square / 3))

    def _square(self, used: Value, others: Iterable[Value]) -> float:
        """Of the largest relative change from that water-point value, less what noise explains."""

        def change(other: Value, x: Inputs) -> Any:
            return inherit(x, *other) / inherit(x, *used) - 1

        changes = [self._evaluation.quantity(partial(change, one), "1") for one in others]
        return max([0.0, *(one.value**2 - one.u**2 for one in changes)])

    def _scatter_between(self, own: list[Plateau]) -> float:
        """The u of the mean W from as much of their scatter as their budgets do not explain."""
        n = len(own)

        def departure(plateau: Plateau, x: Inputs) -> Any:
            return plateau.measured_w(x) - sum(one.measured_w(x) for one in own) / n

        departures: list[Quantity] = []
        for plateau in own:
            departures.append(found := self._evaluation.quantity(partial(departure, plateau), "1"))
            unstable = 2 * plateau.instability * plateau.measured_w(ESTIMATES)
            allowed = math.hypot(self._evaluation.quantity(plateau.measured_w, "1").U, unstable)
            self._evaluation.flag("plateaus-disagree", abs(found.value) > max(allowed, found.U))
        unexplained = sum(one.value**2 - one.u**2 for one in departures) / (n - 1)
        return math.sqrt(max(0.0, unexplained) / n)
