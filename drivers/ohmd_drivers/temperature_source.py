"""The role of a bath, a dry-well or a circulator. Temperatures are in °C."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import Field, model_validator

from ohmd_drivers.roles import DriverSettings, Instrument, Sample
from ohmd_drivers.units import Celsius, Kelvin, round_to_step


class BathSettings(DriverSettings):
    # The range of its fluid, or of its block.
    min_temperature: Celsius
    max_temperature: Celsius
    idle_temperature: Celsius | None = None
    holds: list[str] = Field(default_factory=list)  # artefacts that stand in it whatever the job
    resolution: Annotated[Kelvin, Field(ge=0.01, le=1)] = 0.01  # of its set point
    # How much higher than a reference its display reads, and how far that may be off.
    display_offset: Kelvin | None = None
    display_tolerance: Annotated[Kelvin, Field(gt=0)] | None = None

    def rounded(self, celsius: float) -> float:
        """The set point as it is sent. Adding zero keeps a minus sign off 0.00."""
        return round_to_step(round_to_step(celsius, self.resolution), 0.01) + 0.0

    @model_validator(mode="after")
    def _idle_is_in_range(self) -> Self:
        if self.min_temperature >= self.max_temperature:
            raise ValueError("min_temperature must be below max_temperature")
        idle = self.idle_temperature
        if idle is not None and not (
            self.min_temperature <= self.rounded(idle) <= self.max_temperature
        ):
            raise ValueError("idle_temperature must be from min_temperature to max_temperature")
        return self


class TemperatureSource(Instrument):
    """Its safe state is its idle temperature.

    `make_safe` returns it there if it has been set since it was last there, and otherwise leaves
    it alone, as it may be switched off or in use by hand. `force_off` always sets it.
    """

    declared: BathSettings  # a reload may put others in their place

    @abstractmethod
    async def limits(self) -> tuple[float, float]:
        """Its own lowest and highest set point, or its cut-out. Infinite where it does not say."""

    @abstractmethod
    async def set_temperature(self, celsius: float) -> None:
        """Sends the set point, reads it back, and starts the control. It does not wait."""

    @abstractmethod
    async def set_point(self) -> float:
        """The one that it has now."""

    @abstractmethod
    async def read(self) -> Sample:
        """What its own display shows."""


class ManualBath(Instrument):
    """A bath with no link. It is declared for the range of its fluid, and the operator sets it."""

    settings_type = BathSettings

    async def identify(self) -> str:
        return "a bath that is set by hand"

    async def make_safe(self) -> None:
        """Only the operator can, and is told so when a run ends."""

    async def close(self) -> None:
        """It has no link."""


def is_a_bath(instrument: Instrument) -> bool:
    return isinstance(instrument, TemperatureSource | ManualBath)
