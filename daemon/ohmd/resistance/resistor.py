"""`resistor`: a ratio against a standard, giving a resistance at the current used."""

from collections.abc import Sequence
from typing import ClassVar

from ohmd.resistance.decade_box import DecadeBox
from ohmd.resistance.labels import ResistorLabels
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.adaptive_sampler import AdaptiveSampler, Part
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

    def steps(self, connections: Connections) -> Sequence[Step]:
        return [self.as_asked(step, PILOT) for step in super().steps(connections)]

    async def acquire(self, acquisition: Acquisition) -> None:
        if self.target is None:
            await super().acquire(acquisition)
            return
        await AdaptiveSampler(self, acquisition).take(Part(acquisition.steps[0]))
        await acquisition.finish()

    def compute(self, evaluation: Evaluation) -> None:
        self.measured(evaluation).publish()
        self.judge(evaluation)
