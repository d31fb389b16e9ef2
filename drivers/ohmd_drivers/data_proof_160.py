"""Data Proof 160 and 320 low-thermal scanners. They listen and never answer."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from ohmd_drivers.command_table import Written
from ohmd_drivers.roles import Context
from ohmd_drivers.scpi_scanner import ScannerSettings, TableScanner

_CHANNELS = {"160": 16, "320": 32}


class DataProof160Settings(ScannerSettings):
    table_name = "data-proof-160"

    # The plate has a letter after the number, which does not change the channels.
    model: Literal["160", "160A", "160B", "320", "320A", "320B"] = "160"
    unknown_line: Literal["A", "B"] = "A"

    @classmethod
    def own_table(cls, keys: Mapping[str, Any]) -> Written:
        swapped = {"connect": ["B{unknown:02}", "A{standard:02}"]}
        return super().own_table(keys) | (swapped if keys.get("unknown_line") == "B" else {})

    @model_validator(mode="after")
    def _is_on_gpib(self) -> Self:
        self.require_gpib("the scanner")
        return self


class DataProof160(TableScanner):
    settings_type = DataProof160Settings

    def __init__(self, name: str, settings: DataProof160Settings, context: Context) -> None:
        super().__init__(name, settings, context)
        self.channels = _CHANNELS[settings.model[:3]]
        self.declared_identity = f"Data Proof {settings.model} (as declared: it never answers)"

    async def check_presence(self) -> None:
        await self.link.open()  # all that can be checked is that the bus is there
