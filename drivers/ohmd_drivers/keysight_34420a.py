"""Keysight (HP, Agilent) 34420A nanovoltmeter."""

from typing import Annotated, ClassVar

from pydantic import Field

from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.linked import LinkedVoltmeter
from ohmd_drivers.roles import Context, Sample, Voltmeter

_RANGES = (0.001, 0.01, 0.1, 1.0, 10.0)  # channel 2 stops at 10 V
_USABLE = 1.15  # of a range; it overloads at 1.2
_LINE_PERIOD = 1 / 50
# The full form only: a reply that lost its head, "45E-03", is still a number.
_READING = r"([+-][0-9]\.[0-9]{8}E[+-][0-9]{2})"


class Keysight34420ASettings(LinkSettings):
    nplc: Annotated[float, Field(ge=0.02, le=200)] = 10.0


class Keysight34420A(LinkedVoltmeter, Voltmeter):
    settings_type = Keysight34420ASettings
    identity_pattern = r"34420A"
    state_queries: ClassVar = {"input": "ROUT:TERM?"}

    def __init__(self, name: str, settings: Keysight34420ASettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._nplc = settings.nplc
        self.greeting = ("SYST:REM",) if settings.resource.startswith("ASRL") else ()

    def plan(self, highest_voltage: float) -> float:
        self._range_for(highest_voltage)
        return self._nplc * _LINE_PERIOD

    async def switch_off(self) -> None:
        """Measuring voltage, it drives no current. A reset leaves the ohms functions, which do."""
        await self.send("*RST", "*CLS")
        await self.expect_no_scpi_error()

    async def configure(self, highest_voltage: float) -> None:
        full_scale = self._range_for(highest_voltage)
        await self.identify()
        await self.switch_off()  # the reset also turns off filters that average across reversals
        await self.send("CONF:VOLT:DC DEF,DEF,(@FRONT1)")
        for channel in (2, 1):
            await self.send(
                f"ROUT:TERM FRON{channel}",
                f"SENS{channel}:VOLT:DC:RANG {full_scale:g}",
                f"SENS:VOLT:DC:NPLC {self._nplc:g}",
            )
        await self.expect_no_scpi_error()

    async def read(self, channel: int) -> Sample:
        # Sent even if unchanged, so that every sample of a symmetric order takes the same time.
        await self.send(f"ROUT:TERM FRON{channel}")
        # Auto-zero can double the integration time.
        return await self.ask_number("READ?", _READING, takes=2 * self._nplc * _LINE_PERIOD)

    def _range_for(self, voltage: float) -> float:
        for full_scale in _RANGES:
            if voltage <= full_scale * _USABLE:
                return full_scale
        raise self.refusal(f"{voltage:.3g} V is above the 10 V range of its channel 2")
