"""A thermometer or multimeter that answers a query with degrees Celsius.

The default commands are those of the SCPI standard; a station file can replace each.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated

from pydantic import AfterValidator, Field

from ohmd_drivers.errors import LinkError
from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.linked import LinkedInstrument
from ohmd_drivers.replies import NUMBER
from ohmd_drivers.roles import Context, Sample, Thermometer
from ohmd_drivers.units import Duration
from ohmd_drivers.written_commands import ANY_SCPI_IDENTITY, Check, Command, Pattern

_DEGREE_SIGN = r"(?:\\xc2)?\\xb0"  # in UTF-8 or Latin-1, as a reply's text spells it
_READING = rf"({NUMBER})\s*,?\s*(?:{_DEGREE_SIGN})?([A-DF-Za-df-z][A-Za-z]*|)"
_CELSIUS = ("", "C", "CEL", "DEGC")
_ABSOLUTE_ZERO = -273.15


def _has_one_group(pattern: str) -> str:
    if re.compile(pattern).groups != 1:
        raise ValueError("it needs exactly one pair of round brackets, around the number")
    return pattern


class ScpiThermometerSettings(LinkSettings):
    identity: Check = ANY_SCPI_IDENTITY
    setup: list[Command] = Field(default=["UNIT:TEMP C"])
    checks: list[Check] = Field(default=[Check(query="UNIT:TEMP?", expect="C|CEL")])
    query: Command = "MEAS:TEMP?"
    reading: Annotated[Pattern, AfterValidator(_has_one_group)] | None = None
    reading_time: Annotated[Duration, Field(le=600)] = 1.0


class ScpiThermometer(Thermometer, LinkedInstrument):
    settings_type = ScpiThermometerSettings

    def __init__(self, name: str, settings: ScpiThermometerSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._settings = settings
        self.identity_query = settings.identity.query
        self.identity_pattern = settings.identity.expect
        self._is_set_up = False

    async def state(self) -> Mapping[str, str]:
        return {one.query: (await self.ask(one.query)).text for one in self._settings.checks}

    async def read(self) -> Sample:
        if self._is_set_up and self.link.is_open:
            with suppress(LinkError):  # the connection may have been dropped while idle
                return await self._measure()
        self._is_set_up = False
        await self.identify()
        await self.send(*self._settings.setup)
        self._is_set_up = True
        return await self._measure()

    async def _measure(self) -> Sample:
        settings = self._settings
        # Each time: a key on its front panel can change the unit, and a bare number hides that.
        for check in settings.checks:
            await self.expect(check.query, check.expect, "it is not set up as expected")
        pattern = settings.reading or _READING
        sample = await self.ask_number(settings.query, pattern, takes=settings.reading_time)
        match = None if settings.reading else re.fullmatch(_READING, sample.raw)
        if sample.value is not None and match and match[2].upper() not in _CELSIUS:
            return Sample(None, sample.raw, ("wrong-unit",))
        if sample.value is not None and sample.value < _ABSOLUTE_ZERO:
            return Sample(None, sample.raw, ("out-of-range",))
        return sample
