"""A job with a target uncertainty, in place of a count of readings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from ohmd.runs.evaluation import Evaluation
from ohmd.runs.procedure import Connections, OnOneChannel
from ohmd.runs.steps import PlannedStep, Step
from ohmd_drivers.units import Duration, Fraction

# Fewer readings would too often look quieter than they are, and stop a run by luck.
PILOT = 30
# In fewer, a wander that is new today would too often pass for the noise of the earlier runs.
_POOLED_FROM = 100


def pilot_seconds(planned: PlannedStep) -> float:
    """What a step takes before its first look."""
    others = (planned.step.readings - 1) * planned.plan.seconds_per_reading
    return planned.seconds_to_first_reading + others


class MayHaveTarget(OnOneChannel):
    target: Annotated[Fraction, Field(gt=0, lt=1)] | None = None  # U of the resistance, relative
    longest: Annotated[Duration, Field(gt=0, le=366 * 86400)] | None = None
    pooled_noise: bool | None = None  # if unset: where there are enough readings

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

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        yield from super().validate_plan(connections, planned)
        if self.longest and self.longest < (least := sum(map(pilot_seconds, planned))):
            yield (
                f"longest is {self.longest:g} s, but the fewest readings that a target can be "
                f"judged by take {math.ceil(least)} s; allow three times that, or give a count"
            )

    def as_asked(self, step: Step, pilot: int) -> Step:
        return replace(step, readings=pilot, discard=0, open_ended=True) if self.target else step

    def pools_noise(self, connections: Connections) -> bool:
        """A check must show its own day. The long-term scatter is what the checks' own u leaves
        unexplained, so it would be too small beside a pooled one."""
        uses_checks = self.check_standard or self.long_term_scatter
        is_long = sum(step.readings for step in self.steps(connections)) >= _POOLED_FROM
        is_wanted = is_long if self.pooled_noise is None else self.pooled_noise
        return is_wanted and self.type_a == "autocorrelated" and not uses_checks

    @property
    def finds_settling(self) -> bool:
        return self.target is not None

    def judge(self, evaluation: Evaluation) -> None:
        if self.target:
            reached = evaluation.quantities["resistance"]
            evaluation.flag("target-missed", self.target * reached.value < reached.U)
