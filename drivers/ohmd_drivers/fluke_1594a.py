"""Fluke 1594A and 1595A Super-Thermometers.

No command is known for the current, the reference or the choice of channels, so all three are
set on the front panel, and ohmd can switch nothing on or off.
"""

import re
from typing import ClassVar

from ohmd_drivers.errors import LinkTimeoutError
from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.linked import LinkedInstrument
from ohmd_drivers.replies import NUMBER
from ohmd_drivers.roles import Context, RatioMeter, RatioPlan, RatioReading, RatioSetup, Sample
from ohmd_drivers.units import Current

_READING = rf"({NUMBER}),([A-Z]),([0-9]{{1,2}}),([0-9]{{4}}-[0-9-]{{5}} [0-9:]{{8}})"
_MEASURING = _NEW_READING = 16
_READING_TIME = 2.0
_POLL_INTERVAL = 0.25
_PATIENCE = 300.0  # it may be scanning other channels, each for a minute


class Fluke1594ASettings(LinkSettings):
    panel_current: Current | None = None


class Fluke1594A(LinkedInstrument, RatioMeter):
    settings_type = Fluke1594ASettings
    switches_off = False
    identity_pattern = r"^FLUKE.*159[45]A"
    read_end = b"\r"
    state_queries: ClassVar = {"measuring (16 is yes)": "STAT:OPER:COND?"}

    def __init__(self, name: str, settings: Fluke1594ASettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._panel_current = settings.panel_current
        self._channel = 0
        self._previous_stamp: str | None = None

    def terminals(self, setup: RatioSetup) -> tuple[str, str]:
        return f"input {setup.input}", "its reference"

    def plan(self, setup: RatioSetup) -> RatioPlan:
        self.refuse_unused(setup, "standard_input", "reversal_time", "load", "standard_span")
        if setup.input not in range(1, 25):
            raise self.refusal("the channel needs input = 1 to 4, or 5 to 24 on its scanners")
        current = self.declared_current(setup, self._panel_current)
        return RatioPlan(current, _READING_TIME, _READING_TIME)

    async def make_safe(self) -> None:
        """It cannot: see `switches_off`."""

    async def start(self, setup: RatioSetup) -> None:
        self.plan(setup)
        await self.identify()
        if not await self.ask_status("STAT:OPER:COND?") & _MEASURING:
            raise self.fault("it is not measuring; start it on its front panel")
        self._channel, self._previous_stamp = setup.input or 0, None
        await self.send(f"CALC{self._channel}:TYPE RAT", "*CLS")

    async def read(self) -> RatioReading:
        deadline = self.clock.monotonic() + _PATIENCE
        while self.clock.monotonic() < deadline:
            if not await self.ask_status("STAT:OPER?") & _NEW_READING:
                await self.clock.sleep(_POLL_INTERVAL)
                continue
            sample = await self._fetch()
            fields = re.fullmatch(_READING, sample.raw)
            if sample.value is None or fields is None:
                return RatioReading(None, sample.raw, sample.flags)
            # The new reading may be another channel's; the first of ours may be of any age.
            previous, self._previous_stamp = self._previous_stamp, fields[4]
            is_new = previous not in (None, fields[4])
            if is_new and (reading := await self._judged(sample, fields)):
                return reading
            await self.clock.sleep(_POLL_INTERVAL)
        raise LinkTimeoutError(
            f"{self.name}: no new reading of input {self._channel} in {_PATIENCE:g} s; "
            "is that channel enabled on its front panel?"
        )

    async def _fetch(self) -> Sample:
        return await self.ask_number(f"FETC? {self._channel}", _READING)

    async def _judged(self, sample: Sample, fields: re.Match[str]) -> RatioReading | None:
        """None if a newer reading has taken its place before it could be read twice."""
        if fields[2] != "R":
            return RatioReading(None, sample.raw, ("wrong-unit",))
        if int(fields[3]) != self._channel:
            return RatioReading(None, sample.raw, ("wrong-channel",))
        is_questionable = await self.ask_status("STAT:QUES:COND?")
        # Its numbers have no fixed length, so only a second copy can show a lost digit.
        again = await self._fetch()
        if (copy := re.fullmatch(_READING, again.raw)) and copy[4] != fields[4]:
            self._previous_stamp = copy[4]
            return None
        if again.raw != sample.raw:
            return RatioReading(None, sample.raw, ("malformed",))
        return RatioReading(sample.value, sample.raw, ("questionable",) if is_questionable else ())
