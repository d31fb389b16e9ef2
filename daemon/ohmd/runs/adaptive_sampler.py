"""Reads a job's steps until its target is met or out of reach, or until more would not help."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ohmd import metrology
from ohmd.results import THIS_RUN, BudgetTerm, Quantity
from ohmd.runs import cmc
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.measured import Measured
from ohmd.runs.pooled_noise import POOLED
from ohmd.runs.shared_errors import is_scatter
from ohmd.runs.steps import PlannedStep
from ohmd.runs.target import PILOT, MayHaveTarget, pilot_seconds

# Below this part of the type B uncertainty, more readings gain under 5 %.
_NEGLIGIBLE = 1 / 3
# A run that stopped as soon as U looked small enough would stop on its lucky moments, and cover
# only about 90 %. So its count is fixed when it has a third of its readings or less: the rest
# are taken whatever they show, and outweigh the luck of the first.
_BLIND_GROWTH = 3
_GROWTH = 1.5  # between other looks
_FORESIGHT = 4  # a count further off than this many times the present one is only a guess
_MARGIN = 1.3
# Where earlier runs know the noise, U has few lucky moments, and a run may stop as soon as it is
# met. It goes this part of the way at each look, so as not to overshoot.
_APPROACH = 0.6
_LEAST_GROWTH = 1.02
_GROWTH_IN_DOUBT = 1.2  # a few more readings mostly show whether the noise has changed
# A step that has others after it may then stop short of its share, as the last one can be cut to
# fit.
_LEEWAY = 1.06
_FEWEST = round(_GROWTH * PILOT)  # slow settling would not show in fewer
# A drift cancels only between steps of like length, and a longer last one gains little.
_LAST_OVER_FIRST = 3
# A run may stop early once all its other readings would lower U by less than this factor. Type A
# is then either a small part of U or known from many readings, so a lucky moment biases little.
_LITTLE_GAIN = 1.02
FEWEST_TO_STOP = 12  # fewer could not show that the readings drift, or resemble their neighbours
_OF_A_SHORT_SERIES = frozenset({"few-independent"})  # chance often raises it there


@dataclass(frozen=True)
class Part:
    """A step's place in a result."""

    planned: PlannedStep
    weight: float = 1.0  # of its mean in the ratio
    share: float = 1.0  # of the type A variance, and of the time
    # Its u may exceed its share by this factor, as a later step makes up for it.
    leeway: float = 1.0


@dataclass(frozen=True)
class _Look:
    """What the readings of a step show so far."""

    count: int
    mean: metrology.TypeA  # of those that have settled
    met: bool = False
    needed: float = math.inf  # readings in all
    negligible: bool = False  # type A is so far below type B that stopping early biases nothing
    familiar: bool = False  # earlier runs know this noise

    @property
    def foresees_the_end(self) -> bool:
        return self.needed <= _FORESIGHT * self.count

    def count_of_next_look(self) -> float:
        if self.familiar:
            most = _BLIND_GROWTH if self.mean.method == POOLED else _GROWTH_IN_DOUBT
            growth = 1 + _APPROACH * (self.needed / self.count - 1)
            return max(_FEWEST, self.count * min(max(growth, _LEAST_GROWTH), most))
        if not self.foresees_the_end:
            return _GROWTH * self.count
        growth = _GROWTH if self.negligible else _BLIND_GROWTH
        return max(self.needed, self.count + (growth - 1) * self.mean.n)


class AdaptiveSampler:
    def __init__(self, job: MayHaveTarget, acquisition: Acquisition) -> None:
        assert job.target
        assert job.longest
        self._job = job
        self._target = job.target
        self._spare = max(0.0, job.longest - sum(map(pilot_seconds, acquisition.steps)))
        self._acquisition = acquisition
        self._deadline: float | None = None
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
        await acquisition.start(planned)
        # From now, as a wait for the operator is not time spent measuring.
        since = clock.monotonic() if self._deadline is None else self._deadline
        deadline = self._deadline = since + pilot_seconds(planned) + part.share * self._spare
        count = len(await acquisition.collect(planned))
        wanted, foreseen = max(count, at_least), at_least > 0
        while True:
            if wanted > count:
                count += len(
                    await acquisition.collect(planned, more=wanted - count, until=deadline)
                )
            look = await self._look(part, count, whole)
            if look.met and (foreseen or (look.familiar and count >= _FEWEST)):
                return count, look.mean
            left = deadline - clock.monotonic()
            await self._warn_if_doubtful(part, look, left)
            if left <= 0:
                if not look.met and planned is acquisition.steps[-1]:
                    await self._warn("the time is up")
                return count, look.mean
            if whole and count >= _LAST_OVER_FIRST * at_least and math.isfinite(look.needed):
                await self._warn("the last step cannot make up for the others")
                return count, look.mean
            if look.familiar:
                wanted = math.ceil(look.count_of_next_look())
            elif foreseen and math.isfinite(look.needed):  # it has settled, and yet missed
                # The last step should stay about as long as the first.
                least = (1.1 if whole else _GROWTH) * count
                wanted = math.ceil(min(max(look.needed, least), _BLIND_GROWTH * count))
            else:
                wanted = math.ceil(look.count_of_next_look())
                foreseen = foreseen or look.foresees_the_end

    async def _look(
        self, part: Part, count: int, whole: Callable[[Evaluation], Quantity] | None
    ) -> _Look:
        step = part.planned.step
        evaluation = self._job.evaluation(*await self._acquisition.so_far())
        alone = evaluation.quantity(
            Measured.in_steps(evaluation, step.channel, step.name).resistance, "ohm"
        )
        mean, target = evaluation.mean(step.name), self._target * alone.value
        if mean.n <= count / 2 + 1:  # it has not yet settled
            return _Look(count, mean)
        fixed = _apart_from(step.name, alone)
        familiar, leeway = evaluation.has_familiar_noise(step.name), part.leeway
        if familiar and part.planned is not self._acquisition.steps[-1]:
            leeway = max(leeway, _LEEWAY)
        # As if every step were as noisy, for its share, as this one.
        u = abs(part.weight) * mean.u / mean.value * alone.value / math.sqrt(part.share)
        dof = mean.dof / part.share
        total = _combined([fixed, metrology.student_t(0.0, u, dof)])
        lenient = _combined([fixed, metrology.student_t(0.0, u / leeway, dof)])
        met = target >= (whole(evaluation) if whole else lenient).U
        allowed = math.sqrt(max(0.0, target**2 - fixed.U**2)) / max(2.0, 0.8 * total.k)
        if not allowed:
            await self._warn(f"type B terms alone give {fixed.U / alone.value * 1e6:.3g} ppm")
            allowed = _NEGLIGIBLE * fixed.u
            met = u / leeway <= allowed
        margin = leeway**-2 if familiar else _MARGIN
        needed = count - mean.n + margin * mean.n * (u / allowed) ** 2
        return _Look(count, mean, met, needed, u <= _NEGLIGIBLE * fixed.u, familiar)

    async def _warn_if_doubtful(self, part: Part, look: _Look, seconds_left: float) -> None:
        # In a few readings, slow noise often looks like a drift, but seldom at two looks in a row.
        drifts = "drift" in look.mean.flags and not look.met
        if drifts and (self._drifted or look.mean.n >= _BLIND_GROWTH * PILOT):
            await self._warn("the readings drift, or settle slowly", certain=False)
        self._drifted = drifts
        seconds = (look.needed - look.count) * self._acquisition.pace(part.planned)
        if math.isfinite(seconds) and seconds / 2 > seconds_left > 0 and not drifts:
            more = f"the noise would need {seconds / part.share / 60:.0f} min more"
            await self._warn(more, certain=False)

    async def _warn(self, why: str, *, certain: bool = True) -> None:
        if not self._warned:
            self._warned = True
            verdict = f"{self._target * 1e6:.3g} ppm {'is' if certain else 'seems'} out of reach"
            await self._acquisition.warn("target-out-of-reach", f"{verdict}: {why}")


async def take_while_it_helps(
    job: MayHaveTarget, acquisition: Acquisition, planned: PlannedStep
) -> None:
    """Take the step's readings, but leave out the last ones if they would not lower the U."""
    step, count, wanted = planned.step, 0, FEWEST_TO_STOP
    await acquisition.start(planned)
    while wanted > count:
        await acquisition.collect(planned, only=wanted - count)
        count = wanted
        if count < step.readings:
            result = job.evaluate(*await acquisition.so_far())
            # Readings that drift or wander must be seen for as long as the method allows.
            is_quiet = _OF_A_SHORT_SERIES.issuperset(result.statistics[step.name].flags)
            resistance, place = result.quantities["resistance"], cmc.place_of(result, "resistance")
            floor = cmc.least_for(job.cmc, resistance, place, is_relative=False)
            needed = _count_that_helps(resistance, floor, count, step.readings, acquisition.repeats)
            if needed > count or not is_quiet:
                # The next look is well ahead, as many looks would give luck many chances.
                wanted = min(step.readings, math.ceil(max(needed, _GROWTH_IN_DOUBT * count)))
    acquisition.skip(planned)


def _count_that_helps(
    resistance: Quantity, floor: float, count: int, most: int, repeats: int
) -> int:
    """Return the fewest readings whose reported U is nearly as small as that of the `most`.

    No U is reported below the `floor`, which is the laboratory's CMC.
    """
    terms = [term for line in resistance.budget for term in line.parts or [line]]

    def error(term: BudgetTerm, readings: int) -> metrology.Input:
        u, dof = term.contribution, term.dof or math.inf
        if is_scatter(term) and term.distribution == "t":
            # The margin allows for the readings so far having been quiet by chance.
            u, dof = u * math.sqrt(_MARGIN * count / readings), dof * readings / count
        if is_scatter(term) or (term.identity and term.identity.run == THIS_RUN):
            u /= math.sqrt(repeats)
        return metrology.normal(0.0, u, dof)

    def reported(readings: int) -> float:
        return max(floor, _combined(error(term, readings) for term in terms).U)

    allowed, counts = _LITTLE_GAIN * reported(most), range(count, most + 1)
    return counts[bisect_left(counts, True, key=lambda readings: reported(readings) <= allowed)]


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
