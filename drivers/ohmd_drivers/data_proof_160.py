"""Data Proof 160 and 320 low-thermal scanners. They listen and never answer."""

from typing import Literal, Self

from pydantic import model_validator

from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.linked import LinkedInstrument
from ohmd_drivers.roles import Context, Scanner

_CHANNELS = {"160": 16, "320": 32}
_RELAY_TIME = 0.25


class DataProof160Settings(LinkSettings):
    model: Literal["160", "320"] = "160"
    unknown_line: Literal["A", "B"] = "A"

    @model_validator(mode="after")
    def _is_on_gpib(self) -> Self:
        self.require_gpib("the scanner")
        return self


class DataProof160(Scanner, LinkedInstrument):
    settings_type = DataProof160Settings

    def __init__(self, name: str, settings: DataProof160Settings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._model = settings.model
        self._lines = "AB" if settings.unknown_line == "A" else "BA"

    async def ask_identity(self) -> str:
        await self.link.open()  # all that can be checked is that the bus is there
        return f"Data Proof {self._model} (as declared: it never answers)"

    def plan(self, unknown: int, standard: int) -> None:
        self.check_channels(unknown, standard, _CHANNELS[self._model])

    async def connect(self, unknown: int, standard: int) -> None:
        self.plan(unknown, standard)
        await self.open_all()
        await self._select(unknown, standard)

    async def open_all(self) -> None:
        await self.identify()
        await self._select(0, 0)

    async def _select(self, *channels: int) -> None:
        for line, channel in zip(self._lines, channels, strict=True):
            await self.send(f"{line}{channel:02d}")
            await self.clock.sleep(_RELAY_TIME)
