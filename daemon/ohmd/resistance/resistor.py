"""`resistor`: a ratio against a standard, giving a resistance at the current used."""

from collections.abc import Sequence
from typing import ClassVar, Self

from pydantic import model_validator

from ohmd.resistance.decade_box import DecadeBox
from ohmd.resistance.labels import ResistorLabels
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.adaptive_sampler import FEWEST_TO_STOP, AdaptiveSampler, Part, take_while_it_helps
from ohmd.runs.artefact import Artefact
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.one_step import InOneStep
from ohmd.runs.procedure import Connections
from ohmd.runs.steps import Step
from ohmd.runs.target import PILOT, MayHaveTarget


class ResistorProcedure(ResistorLabels, InOneStep, MayHaveTarget):
    method_text: ClassVar[str] = (
        "The resistance was found from its ratio to a standard resistor, and holds at the current "
        "stated."
    )
    item_section: ClassVar[str | None] = "resistors"
    other_items: ClassVar[tuple[type[Artefact], ...]] = (DecadeBox,)

    stop_early: bool = False  # `readings` is then the most that it takes

    @model_validator(mode="after")
    def _can_stop_early(self) -> Self:
        if self.stop_early and self.target:
            raise ValueError("stop_early and target are two ways to end a run; keep one")
        if self.stop_early and self.check_standard:
            raise ValueError(
                "a check standard needs the same count of readings each time; remove stop_early"
            )
        if self.stop_early and self.readings <= FEWEST_TO_STOP:
            raise ValueError(
                f"stop_early takes {FEWEST_TO_STOP} readings at least, and readings allows only "
                f"{self.readings}; raise readings, or remove stop_early"
            )
        return self

    def steps(self, connections: Connections) -> Sequence[Step]:
        return [self.as_asked(step, PILOT) for step in super().steps(connections)]

    async def acquire(self, acquisition: Acquisition) -> None:
        if self.stop_early:
            await take_while_it_helps(self, acquisition, acquisition.steps[0])
        elif self.target:
            await AdaptiveSampler(self, acquisition).take(Part(acquisition.steps[0]))
        else:
            return await super().acquire(acquisition)
        return await acquisition.finish()

    def compute(self, evaluation: Evaluation) -> None:
        self.measured(evaluation).publish()
        self.judge(evaluation)
