"""What a run's acquisition needs of the service."""

from collections.abc import Sequence
from typing import Protocol

from ohmd.messages import Reading
from ohmd.runs.baths.control import BathHost
from ohmd.runs.settings import RunSettings
from ohmd.runs.steps import PlannedStep
from ohmd.runs.typed import Typed
from ohmd_drivers.roles import RatioReading, Sample


class RunHost(BathHost, Protocol):
    """The service's side of a run."""

    async def record(
        self, planned: PlannedStep, channel: str, reading: RatioReading | Sample, flags: list[str]
    ) -> None:
        """Stores the reading, whatever becomes of the run."""

    async def ask_temperature(self, channel: str, question: str) -> Typed:
        """Return what the operator has typed for the display of that channel's unknown."""

    async def conclude(self) -> None:
        """Evaluates the readings since the last result, and stores the new one."""

    async def so_far(self) -> tuple[RunSettings, Sequence[Reading]]:
        """What `conclude` would evaluate now."""

    async def warn(self, event: str, text: str) -> None: ...

    def arrange(self, planned: PlannedStep) -> None:
        """On a simulated bench, does what an operator would have done by now."""
