"""Isotech microK. One query sets the inputs, the range and the current, and measures."""

import math

from ohmd_drivers.command_table import TableSettings
from ohmd_drivers.commands import CURRENT_PLACEHOLDERS
from ohmd_drivers.roles import RatioPlan, RatioReading, RatioSetup
from ohmd_drivers.table_meter import TableRatioMeter, current_values

_INPUTS = (1, 2, 3, *range(10, 20))  # its own, and those of a microsKanner
_INPUTS_IN_WORDS = "1, 2 or 3, or 10 to 19 on a microsKanner"
_INTERNAL_STANDARDS = {201: 1.0, 202: 10.0, 203: 25.0, 204: 100.0, 205: 400.0}
_HIGHEST_RANGE = 500e3  # in ohms
_READING_TIME = 3.63  # from the log of a real one


class IsotechMicroKSettings(TableSettings):
    table_name = "isotech-microk"
    placeholders = (*CURRENT_PLACEHOLDERS, "input", "standard_input", "range_ohm")


class IsotechMicroK(TableRatioMeter):
    settings_type = IsotechMicroKSettings
    _is_set = False

    def terminals(self, setup: RatioSetup) -> tuple[str, str]:
        return f"input {setup.input}", f"input {setup.standard_input}"

    def plan(self, setup: RatioSetup) -> RatioPlan:
        self.refuse_unused(setup, "reversal_time", "load", "standard_span")
        if setup.input not in _INPUTS:
            raise self.refusal(f"the channel needs input = {_INPUTS_IN_WORDS}")
        if setup.standard_input not in (*_INPUTS, *_INTERNAL_STANDARDS):
            raise self.refusal(
                f"the channel needs standard_input = {_INPUTS_IN_WORDS}, or 201 to 205 for the "
                "internal 1, 10, 25, 100 and 400 ohm"
            )
        internal = _INTERNAL_STANDARDS.get(setup.standard_input or 0)
        if internal and not math.isclose(internal, setup.standard, rel_tol=0.01):
            raise self.refusal(
                f"standard_input {setup.standard_input} is its {internal:g} ohm resistor, "
                f"but the standard is {setup.standard:g} ohm"
            )
        return RatioPlan(self.planned_current(setup), _READING_TIME)

    async def start(self, setup: RatioSetup) -> None:
        current = self.plan(setup).current
        # It takes its voltage range from ohms times current. The ohms are scaled up at a lower
        # current, so that every step of a run is on the same range.
        volts = math.ceil(max(setup.unknown_highest, setup.standard)) * setup.range_current
        self.values = current_values(current) | {
            "input": setup.input or 0,
            "standard_input": setup.standard_input or 0,
            "range_ohm": min(round(volts / current, 3), _HIGHEST_RANGE),
        }
        self.energised, self._is_set = True, False
        await self.run("setup")

    async def verify_settings(self) -> None:
        if self._is_set:
            await self.run("current")

    async def read(self) -> RatioReading:
        sample, _ = await self.fetch(takes=2 * _READING_TIME)
        if not self._is_set:
            self._is_set = True
            await self.verify_settings()
        self.vetted(sample)
        return RatioReading(sample.value, sample.raw, sample.flags)
