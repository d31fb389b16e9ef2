"""A scanner whose commands come from the station file.

The defaults are the SCPI standard's, for a switch with the unknown's line on card 1 and the
standard's on card 2.
"""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.linked import LinkedInstrument
from ohmd_drivers.roles import Context, Scanner, Settings
from ohmd_drivers.units import Duration
from ohmd_drivers.written_commands import ANY_SCPI_IDENTITY, Check, Command, check_command

_PLACEHOLDER = re.compile(r"\{(unknown|standard)(?::0([1-4]))?\}")


def _filled(command: str, unknown: int, standard: int) -> str:
    channels = {"unknown": unknown, "standard": standard}
    return _PLACEHOLDER.sub(lambda at: str(channels[at[1]]).zfill(int(at[2] or 0)), command)


def _with_channels(command: str) -> str:
    filled = _filled(command, 1, 2)
    if "{" in filled or "}" in filled:
        raise ValueError(f"{command!r}: the placeholders are like {{unknown}} and {{standard:02}}")
    check_command(filled)
    return command


WithChannels = Annotated[str, AfterValidator(_with_channels)]


class ChannelCheck(Check):
    query: WithChannels


class ScannerCommands(Settings):
    identity: Check
    open_all: Annotated[list[Command], Field(min_length=1)]
    connect: list[WithChannels]
    connected: list[ChannelCheck]

    @model_validator(mode="after")
    def _connects_both(self) -> Self:
        named = {match[1] for match in _PLACEHOLDER.finditer(" ".join(self.connect))}
        if named != {"unknown", "standard"}:
            raise ValueError("`connect` must hold both {unknown} and {standard}")
        return self


_STANDARD_COMMANDS = ScannerCommands(
    identity=ANY_SCPI_IDENTITY,
    open_all=["*CLS", "ROUT:OPEN:ALL"],
    connect=["ROUT:CLOS (@1{unknown:02},2{standard:02})"],
    connected=[
        ChannelCheck(query="ROUT:CLOS? (@1{unknown:02},2{standard:02})", expect="1,1"),
        ChannelCheck(query="SYST:ERR?", expect=r"\+?0\s*,.*"),
    ],
)


class ScpiScannerSettings(LinkSettings):
    channels: Annotated[int, Field(ge=2, le=9999)] = 20
    settling_time: Duration = 0.25
    table: ScannerCommands = _STANDARD_COMMANDS


class ScpiScanner(Scanner, LinkedInstrument):
    settings_type = ScpiScannerSettings

    def __init__(self, name: str, settings: ScpiScannerSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._settings = settings
        self._table = table = settings.table
        self.identity_query, self.identity_pattern = table.identity.query, table.identity.expect

    def plan(self, unknown: int, standard: int) -> None:
        self.check_channels(unknown, standard, self._settings.channels)

    async def connect(self, unknown: int, standard: int) -> None:
        self.plan(unknown, standard)
        await self.open_all()
        await self.send(*(_filled(one, unknown, standard) for one in self._table.connect))
        await self.clock.sleep(self._settings.settling_time)
        for check in self._table.connected:
            query = _filled(check.query, unknown, standard)
            await self.expect(query, check.expect, "it did not connect the channels")

    async def open_all(self) -> None:
        await self.identify()
        await self.send(*self._table.open_all)
        await self.clock.sleep(self._settings.settling_time)
