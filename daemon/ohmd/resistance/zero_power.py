"""`zero-power`: I₁, I₂, I₁, extrapolated in I² to no current. The repeat cancels linear drift."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from ohmd import metrology
from ohmd.messages import Reading
from ohmd.methods.self_heating import heating_transients
from ohmd.metrology.coverage import coverage_factor
from ohmd.resistance.artefacts import conditions_of
from ohmd.resistance.labels import ZeroPowerLabels
from ohmd.results import Quantity
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.adaptive_sampler import AdaptiveSampler, Part
from ohmd.runs.budget import Inputs
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.job import DiscardCount, ReadingCount
from ohmd.runs.measured import Measured
from ohmd.runs.procedure import Connections
from ohmd.runs.settings import RunSettings
from ohmd.runs.steps import PlannedStep, Step
from ohmd.runs.target import PILOT, MayHaveTarget
from ohmd.severity import MATTERS
from ohmd_drivers.units import Current, format_current

_FEWEST_INNER = 10
_INNER_PILOT = 45  # in fewer, slow self-heating would hardly have begun
_STEPS = ("first", "second", "third")
# Closer than this, the extrapolation multiplies the noise by more than seven.
_LEAST_CURRENT_RATIO = 1.1
# A drift is flagged only where chance would give it less than once in a hundred runs.
_DRIFT_COVERAGE = 0.99
_WARNING_COVERAGE = 0.999  # an SPRT's calibration rests on many runs, and each could mark it


def _weights(i1: float, i2: float) -> tuple[float, float, float]:
    """Of the three means in the zero-power ratio."""
    g = i1**2 / (i2**2 - i1**2) if i1 != i2 else 1.0  # equal currents are refused elsewhere
    return (1 + g) / 2, -g, (1 + g) / 2


def _best_shares(i1: float, i2: float) -> list[float]:
    """Of the readings, for the least variance where the noise is a constant voltage."""
    costs = [abs(weight) / i for weight, i in zip(_weights(i1, i2), (i1, i2, i1), strict=True)]
    return [cost / sum(costs) for cost in costs]


def _noise_left(mean: metrology.TypeA, i1: float, i2: float) -> float:
    """u at I₂ over u at I₁. White noise falls with more current, but a wander may not."""
    white = min(1.0, mean.u_independent / mean.u) ** 2 if mean.u else 1.0
    return math.sqrt(1 - white + white * (i1 / i2) ** 2)


class ZeroPower(ZeroPowerLabels, MayHaveTarget):
    method_text: ClassVar[str] = (
        "The ratio to a standard resistor was measured at a first current, a second, and the first "
        "again, and extrapolated in the square of the current to zero power."
    )
    side_quantities: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "self_heating": ("standard-heating-unknown",)
    }
    item_section: ClassVar[str | None] = "resistors"

    design: Literal["paper", "optimal"] | None = None  # if unset: optimal where there is a target
    currents: Annotated[list[Current], Field(min_length=2, max_length=2)] | None = None
    readings: ReadingCount = 120
    discard: DiscardCount = 15

    def steps(self, connections: Connections) -> Sequence[Step]:
        usual = connections[self.channel].channel.current
        optimal = self.design == "optimal" or (self.design is None and self.target is not None)
        highest = usual * math.sqrt(2)
        i1, i2 = self.currents or (highest / 2 if optimal else usual, highest)
        outer, middle, _ = _best_shares(i1, i2)
        inner = (
            max(_FEWEST_INNER, round(self.readings * middle / outer)) if optimal else self.readings
        )
        counts, pilots = (self.readings, inner, self.readings), (PILOT, _INNER_PILOT, PILOT)
        return [
            self.as_asked(Step(name, self.channel, current, count, self.discard), pilot)
            for name, current, count, pilot in zip(
                _STEPS, (i1, i2, i1), counts, pilots, strict=True
            )
        ]

    async def acquire(self, acquisition: Acquisition) -> None:
        if self.target is None:
            await super().acquire(acquisition)
            return
        i1, i2, _ = (one.plan.current for one in acquisition.steps)
        first, second, third = map(Part, acquisition.steps, _weights(i1, i2), _best_shares(i1, i2))
        sampler = AdaptiveSampler(self, acquisition)
        count, mean = await sampler.take(first)
        if second.share > first.share:  # the higher current came first
            await sampler.take(second)
        else:
            # Its own few readings would stop it by luck, so those of the first step set its count.
            inner = count * abs(second.weight / first.weight) * _noise_left(mean, i1, i2)
            await sampler.take(replace(second, leeway=2.0), at_least=math.ceil(inner))
        # No shorter than the first, or a drift would not cancel.
        await sampler.take(third, at_least=count, whole=self._resistance)
        await acquisition.finish()

    def evaluation(self, settings: RunSettings, readings: Sequence[Reading]) -> Evaluation:
        evaluation = super().evaluation(settings, readings)
        if self.finds_settling:
            taken = {step: ratios for step in _STEPS if (ratios := evaluation.ratios(step))}
            transients = heating_transients(
                [
                    (ratios[0].current, evaluation.corrected_ratios(step).tolist())
                    for step, ratios in taken.items()
                ]
            )
            evaluation.transients.update(zip(taken, transients or (), strict=False))
        return evaluation

    def _resistance(self, evaluation: Evaluation) -> Quantity:
        self.at_zero_power(evaluation)
        return evaluation.quantities["resistance"]

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        yield from super().validate_plan(connections, planned)
        low, high = sorted(one.plan.current for one in planned[:2])
        if high < low * _LEAST_CURRENT_RATIO:
            yield (
                f"its currents would be {format_current(low)} and {format_current(high)}; "
                "they must differ by 10 % or more"
            )
        connection = connections[self.channel]
        if connection.meter.current_uncertainty is None:
            yield (
                f"its budget needs instruments.{connection.channel.instrument}."
                'current_uncertainty, such as { half_width = "0.1 %" }'
            )

    def compute(self, evaluation: Evaluation) -> None:
        self.at_zero_power(evaluation)

    def at_zero_power(self, evaluation: Evaluation) -> Measured:
        plain = Measured.in_steps(evaluation, self.channel, *_STEPS)
        used = [evaluation.ratios(step)[0].current for step in _STEPS[:2]]

        def currents(x: Inputs) -> list[Any]:
            return [plain.true_current(x, one, f"I{n}") for n, one in enumerate(used, 1)]

        def outer(x: Inputs) -> Any:
            return (plain.step_mean(x, "first") + plain.step_mean(x, "third")) / 2

        def heating(x: Inputs) -> Any:
            """The rise of the ratio at I₁. Taken from differences, it loses no digits."""
            i1, i2 = currents(x)
            return (plain.step_mean(x, "second") - outer(x)) * i1**2 / (i2**2 - i1**2)

        def self_heating(x: Inputs) -> Any:
            """The ratio shows the unknown's less the standard's, so the standard's is put back."""
            standard = conditions_of(plain, plain.connection.channel.standard)
            own = standard.heating(x, plain.in_standard(currents(x)[0]))
            return measured.standard(x) * (heating(x) + own * outer(x))

        measured = replace(plain, shown=lambda x: outer(x) - heating(x), current=0.0)
        measured.publish(converts=self.converts)
        evaluation.add("self_heating", self_heating, "ohm")
        _compare_outer_steps(plain)
        self.judge(evaluation)
        return measured


def _compare_outer_steps(measured: Measured) -> None:
    evaluation = measured.evaluation
    change = evaluation.quantity(
        lambda x: measured.step_mean(x, "third") - measured.step_mean(x, "first"), "1"
    )

    def is_beyond(coverage: float) -> bool:
        by_chance = coverage_factor(change.dof or math.inf, coverage) * change.u
        return bool(abs(change.value) > by_chance)

    if is_beyond(_DRIFT_COVERAGE):
        # If it was a jump and not a steady drift, the result is off by half of it.
        matters = abs(change.value) / 2 > MATTERS * evaluation.quantities["ratio"].U
        evaluation.note("steps-disagree", matters=matters and is_beyond(_WARNING_COVERAGE))
