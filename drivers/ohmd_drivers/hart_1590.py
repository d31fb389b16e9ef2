"""Hart Scientific 1590 Super-Thermometer.

No manual was at hand, so a reply without the ratio unit is refused. docs/instruments.md lists
what is unconfirmed and what to set on the front panel.
"""

from typing import Annotated

from pydantic import Field

from ohmd_drivers.commands import CURRENT_PLACEHOLDERS
from ohmd_drivers.readout_inputs import Readout, ReadoutSettings
from ohmd_drivers.roles import Context, RatioPlan, RatioReading, RatioSetup, Sample
from ohmd_drivers.table_meter import current_values

_SAMPLE_INTERVAL = 2
# It runs freely and `tem` gives its latest result: ask a little less often than it converts.
_READ_INTERVAL = 1.05 * _SAMPLE_INTERVAL


class Hart1590Settings(ReadoutSettings):
    table_name = "hart-1590"
    placeholders = (*CURRENT_PLACEHOLDERS, "input", "interval_s")
    highest_input = 2

    ratio_unit: Annotated[str, Field(pattern=r"^[A-Za-z]*$")] = "R"


class Hart1590(Readout):
    settings_type = Hart1590Settings

    def __init__(self, name: str, settings: Hart1590Settings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._ratio_unit = settings.ratio_unit
        self._next_read = 0.0
        self._previous: float | None = None

    def plan(self, setup: RatioSetup) -> RatioPlan:
        self.refuse_unused(setup, "reversal_time", "load", "standard_span")
        if setup.input not in (1, 2):
            raise self.refusal("the channel needs input = 1 or 2")
        self.check_reference_input(setup)
        return RatioPlan(self.planned_current(setup), _READ_INTERVAL, _SAMPLE_INTERVAL)

    async def start(self, setup: RatioSetup) -> None:
        self.values = current_values(self.plan(setup).current)
        self.values |= {"input": setup.input or 0, "interval_s": _SAMPLE_INTERVAL}
        await self.run("setup")
        await self.run("current")
        await self.run("timing")
        self.energised = True
        await self.run("start")
        await self.run("running", f"it does not start {self.after('start')}")
        # What it shows now is from before the start, and must not pass for a reading.
        self._previous = (await self.fetch())[0].value
        # The conversion under way may have begun before the change.
        self._next_read = self.clock.monotonic() + _SAMPLE_INTERVAL + _READ_INTERVAL

    async def verify_settings(self) -> None:
        await self.run("current")
        await self.run("running", "it has stopped")

    async def read(self) -> RatioReading:
        await self.clock.sleep(self._next_read - self.clock.monotonic())
        sample, answer = await self.fetch()
        self._next_read = self.clock.monotonic() + _READ_INTERVAL
        keys = "commands.fetch"
        if sample.value is not None and sample.value == self._previous:
            sample = Sample(sample.value, sample.raw, ("stale",))
            keys = "commands.start and commands.setup"
        elif sample.value is not None and answer.group("unit") not in (None, self._ratio_unit):
            sample, keys = Sample(None, sample.raw, ("wrong-unit",)), "ratio_unit"
        self._previous = sample.value
        self.vetted(sample, keys)
        return RatioReading(sample.value, sample.raw, sample.flags)
