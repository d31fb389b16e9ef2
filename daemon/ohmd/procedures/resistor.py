"""`resistor`: a ratio against a standard, giving a resistance at the current used."""

from collections.abc import Sequence

from ohmd.procedures.acquisition import Acquisition
from ohmd.procedures.base import Connections, OnOneChannel
from ohmd.procedures.evaluation import Evaluation
from ohmd.procedures.pursuit import Part, Pursuit
from ohmd.procedures.ratio_model import Measured
from ohmd.procedures.target import PILOT, MayHaveTarget
from ohmd.station.jobs import DiscardCount, ReadingCount
from ohmd.station.steps import Step
from ohmd_drivers.units import Current

STEP = "readings"


class InOneStep(OnOneChannel):
    current: Current | None = None
    readings: ReadingCount = 25
    discard: DiscardCount = 10

    def steps(self, connections: Connections) -> Sequence[Step]:
        current = self.current or connections[self.channel].channel.current
        return [Step(STEP, self.channel, current, self.readings, self.discard)]

    def measured(self, evaluation: Evaluation) -> Measured:
        return Measured.in_steps(evaluation, self.channel, STEP)


class Resistor(InOneStep, MayHaveTarget):
    def steps(self, connections: Connections) -> Sequence[Step]:
        return [self.as_asked(step, PILOT) for step in super().steps(connections)]

    async def acquire(self, acquisition: Acquisition) -> None:
        if self.target is None:
            await super().acquire(acquisition)
            return
        await Pursuit(self, acquisition).take(Part(acquisition.steps[0]))
        await acquisition.finish()

    def work_out(self, evaluation: Evaluation) -> None:
        self.measured(evaluation).publish()
        self.judge(evaluation)
