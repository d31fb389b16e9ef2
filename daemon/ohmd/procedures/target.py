"""Measuring to a target uncertainty, in place of a count of readings."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from ohmd import metrology
from ohmd.procedures.acquisition import Acquisition
from ohmd.procedures.base import OnOneChannel
from ohmd.procedures.evaluation import Evaluation
from ohmd.procedures.ratio_model import Measured
from ohmd.results import Quantity
from ohmd.station.steps import PlannedStep, Step
from ohmd_drivers.units import Duration, Fraction

# Fewer readings would too often look quieter than they are, and stop a run by luck.
PILOT = 30
# Below this part of the type B uncertainty, more readings gain under 5 %.
_NEGLIGIBLE = 1 / 3
# A run that stopped as soon as U looked small enough would stop on its lucky moments, and cover
# only about 90 %. So its count is fixed when it has a third of its readings or less: the rest
# are taken whatever they show, and outweigh the luck of the first.
_BLIND_GROWTH = 3
_GROWTH = 1.5  # between other looks
_FORESIGHT = 4  # a count further off than this many times the present one is only a guess
_MARGIN = 1.3


class MayHaveTarget(OnOneChannel):
    target: Annotated[Fraction, Field(gt=0, lt=1)] | None = None  # U of the resistance, relative
    longest: Annotated[Duration, Field(gt=0, le=366 * 86400)] | None = None

    @model_validator(mode="after")
    def _has_a_target_or_a_count(self) -> Self:
        if (self.target is None) != (self.longest is None):
            raise ValueError("target and longest go together")
        if self.target and {"readings", "discard"} & self.model_fields_set:
            raise ValueError("with a target, ohmd chooses readings and discard itself")
        return self

    @model_serializer(mode="wrap")
    def _without_counts_beside_a_target(self, dump: SerializerFunctionWrapHandler) -> Any:
        unused = ("readings", "discard") if self.target else ()
        return {key: value for key, value in dump(self).items() if key not in unused}

    def as_asked(self, step: Step, pilot: int) -> Step:
        return replace(step, readings=pilot, discard=0, open_ended=True) if self.target else step

    @property
    def finds_settling(self) -> bool:
        return self.target is not None

    def judge(self, evaluation: Evaluation) -> None:
        if self.target:
            reached = evaluation.quantities["resistance"]
            evaluation.flag("target-missed", self.target * reached.value < reached.U)


@dataclass(frozen=True)
class Part:
    """A step's place in a result."""

    planned: PlannedStep
    weight: float = 1.0  # of its mean in the ratio
    share: float = 1.0  # of the type A variance, and of the time
    leeway: float = 1.0  # how many times its due u it may end with, for a later step to make up


@dataclass(frozen=True)
class _Look:
    """What the readings of a step show so far."""

    count: int
    mean: metrology.TypeA  # of those that have settled
    met: bool = False
    needed: float = math.inf  # readings in all
    negligible: bool = False  # beside type B, so that luck cannot matter

    @property
    def foresees_the_end(self) -> bool:
        return self.needed <= _FORESIGHT * self.count

    def count_of_next_look(self) -> float:
        if not self.foresees_the_end:
            return _GROWTH * self.count
        growth = _GROWTH if self.negligible else _BLIND_GROWTH
        return max(self.needed, self.count + (growth - 1) * self.mean.n)


class Pursuit:
    def __init__(self, job: MayHaveTarget, acquisition: Acquisition) -> None:
        assert job.target
        assert job.longest
        self._job = job
        self._target = job.target
        self._longest = job.longest
        self._acquisition = acquisition
        self._deadline = acquisition.clock.monotonic()
        self._warned = False
        self._drifted = False  # at the last look

    async def take(
        self,
        part: Part,
        *,
        at_least: int = 0,
        whole: Callable[[Evaluation], Quantity] | None = None,
    ) -> tuple[int, metrology.TypeA]:
        """Reads until the step has done its part, or until `whole` meets the target.

        `at_least` is a count fixed beforehand. Gives the number of sound readings, and their mean.
        """
        acquisition, planned, clock = self._acquisition, part.planned, self._acquisition.clock
        self._deadline += part.share * self._longest
        await acquisition.start(planned)
        count = len(await acquisition.collect(planned))
        wanted, foreseen = max(count, at_least), at_least > 0
        while True:
            if wanted > count:
                count += len(
                    await acquisition.collect(planned, more=wanted - count, until=self._deadline)
                )
            look = await self._look(part, count, whole)
            if (look.met and foreseen) or clock.monotonic() >= self._deadline:
                return count, look.mean
            await self._warn_if_hopeless(part, look)
            if foreseen and math.isfinite(look.needed):  # it has settled, and yet missed
                least = (1.1 if whole else _GROWTH) * count  # the last stays like the first
                wanted = math.ceil(min(max(look.needed, least), _BLIND_GROWTH * count))
            else:
                wanted = math.ceil(look.count_of_next_look())
                foreseen = foreseen or look.foresees_the_end

    async def _look(
        self, part: Part, count: int, whole: Callable[[Evaluation], Quantity] | None
    ) -> _Look:
        step = part.planned.step
        evaluation = self._job.evaluation(*await self._acquisition.so_far())
        result = whole(evaluation) if whole else None  # first, as it settles the steps together
        alone = evaluation.quantity(
            Measured.in_steps(evaluation, step.channel, step.name).resistance, "ohm"
        )
        mean, target = evaluation.mean(step.name), self._target * alone.value
        if mean.n <= count / 2 + 1:  # it has not yet settled
            return _Look(count, mean)
        fixed = _apart_from(step.name, alone)
        # As if every step were as noisy, for its share, as this one.
        u = abs(part.weight) * mean.u / mean.value * alone.value / math.sqrt(part.share)
        dof = mean.dof / part.share
        total = _combined([fixed, metrology.student_t(0.0, u, dof)])
        lenient = _combined([fixed, metrology.student_t(0.0, u / part.leeway, dof)])
        met = target >= (result or lenient).U
        allowed = math.sqrt(max(0.0, target**2 - fixed.U**2)) / max(2.0, 0.8 * total.k)
        if not allowed:
            await self._warn(f"type B terms alone give {fixed.U / alone.value * 1e6:.3g} ppm")
            allowed = _NEGLIGIBLE * fixed.u
            met = u / part.leeway <= allowed
        elif result and target <= (rest := _apart_from(step.name, result)).U:
            await self._warn(f"the earlier steps leave {rest.U / alone.value * 1e6:.3g} ppm")
            met = u * math.sqrt(part.share) <= _NEGLIGIBLE * rest.u
        needed = count - mean.n + _MARGIN * mean.n * (u / allowed) ** 2
        return _Look(count, mean, met, needed, negligible=u <= _NEGLIGIBLE * fixed.u)

    async def _warn_if_hopeless(self, part: Part, look: _Look) -> None:
        # A wander often passes for a drift once, but seldom twice running.
        drifts = "drift" in look.mean.flags and not look.foresees_the_end
        if drifts and self._drifted:
            await self._warn("the readings drift, so more of them gain little")
        self._drifted = drifts
        seconds = (look.needed - look.count) * self._acquisition.pace(part.planned)
        left = self._deadline - self._acquisition.clock.monotonic()
        if math.isfinite(seconds) and seconds / 2 > left and not drifts:
            await self._warn(f"the noise would need {seconds / part.share / 60:.0f} min more")

    async def _warn(self, why: str) -> None:
        if not self._warned:
            self._warned = True
            target = f"{self._target * 1e6:.3g} ppm"
            await self._acquisition.warn("target-out-of-reach", f"{target} is out of reach: {why}")


def _apart_from(step: str, quantity: Quantity) -> metrology.Estimate:
    """What endless readings in this step would leave of the uncertainty."""
    return _combined(
        metrology.normal(0.0, line.contribution, line.dof or math.inf)
        for line in quantity.budget
        if line.name != step
    )


def _combined(terms: Iterable[metrology.Input | metrology.Estimate]) -> metrology.Estimate:
    total: metrology.Estimate = metrology.propagate(
        lambda **given: sum(given.values()), {str(n): term for n, term in enumerate(terms)}
    )
    return total
