"""Fluke 8508A/01 in true ohms, with the unknown at the front and the standard at the rear.

Its range decides its current. No source for those currents was at hand, so the station file
declares them, and no other range is ever used.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ohmd_drivers.command_table import TableSettings, Written
from ohmd_drivers.roles import Context, RatioPlan, RatioReading, RatioSetup
from ohmd_drivers.table_meter import TableRatioMeter
from ohmd_drivers.units import Current, format_current, parse_quantity

_RANGES = (2.0, 20.0, 200.0, 2e3, 20e3)
_USABLE = 0.9999  # of a range
_SELECTS = 0.95  # a value selects the smallest range that holds it, so 200 would select 2000
_SECONDS_PER_INPUT = {6: 4.1, 7: 31.0, 8: 95.0}  # by the number of digits, with the settling


class Fluke8508ASettings(TableSettings):
    table_name = "fluke-8508a"
    placeholders = ("range_ohm", "digits")
    required_steps = ("setup", "accepted", "start", "fetch", "stop")

    range_currents: Annotated[dict[str, Current], Field(default_factory=dict)]
    low_current: bool = False
    digits: Literal[6, 7, 8] = 7

    @classmethod
    def own_table(cls, keys: Mapping[str, Any]) -> Written:
        table = super().own_table(keys)
        if keys.get("low_current") is not True:
            return table
        return table | {"setup": [line.replace("LOI_OFF", "LOI_ON") for line in table["setup"]]}

    @field_validator("range_currents")
    @classmethod
    def _are_its_ranges(cls, currents: dict[str, float]) -> dict[str, float]:
        ranges = [parse_quantity(name, "ohm")[0] for name in currents]
        if len(set(ranges)) < len(ranges) or not set(ranges) <= set(_RANGES):
            raise ValueError(
                'name each range once: "2 ohm", "20 ohm", "200 ohm", "2 kohm" or "20 kohm"'
            )
        return currents

    @model_validator(mode="after")
    def _can_keep_limits(self) -> Self:
        self.require_gpib("the 8508A")
        if "{range_ohm" not in " ".join(self.command_table().commands("setup")):
            raise ValueError("commands.setup must hold {range_ohm}, as the range sets the current")
        return self


class Fluke8508A(TableRatioMeter):
    settings_type = Fluke8508ASettings

    def __init__(self, name: str, settings: Fluke8508ASettings, context: Context) -> None:
        super().__init__(name, settings, context)
        declared = settings.range_currents.items()
        self._currents = {parse_quantity(key, "ohm")[0]: amperes for key, amperes in declared}
        self._seconds = 2 * _SECONDS_PER_INPUT[settings.digits]
        self.values["digits"] = settings.digits

    def terminals(self, setup: RatioSetup) -> tuple[str, str]:
        return "its front input", "its rear input"

    def plan(self, setup: RatioSetup) -> RatioPlan:
        self.refuse_unused(
            setup, "input", "standard_input", "reversal_time", "load", "standard_span"
        )
        return RatioPlan(self.planned_current(setup), self._seconds)

    def panel_current(self, setup: RatioSetup) -> float:
        return self._currents[self._range_for(setup)]

    async def start(self, setup: RatioSetup) -> None:
        self.plan(setup)
        self.values["range_ohm"] = _SELECTS * self._range_for(setup)
        await self.run("setup")
        await self.run("accepted", "it did not take its range, so it was not connected")
        self.energised = True
        await self.run("start")
        await self.run(
            "no_error", "it refused the ratio, which needs the rear input of an 8508A/01"
        )

    async def verify_settings(self) -> None:
        await self.run("no_error", "it has restarted, or it reports an error")

    async def read(self) -> RatioReading:
        sample, _ = await self.fetch(takes=1.5 * self._seconds)
        self.vetted(sample)
        return RatioReading(sample.value, sample.raw, sample.flags)

    def _range_for(self, setup: RatioSetup) -> float:
        """Return the lowest declared range that holds both resistors and has the wanted current."""
        ohms = max(setup.unknown_highest, setup.standard)
        holding = [full for full in _RANGES if ohms <= _USABLE * full]
        if not holding:
            raise self.refusal(f"{ohms:g} ohm is above its highest range of true ohms, 20 kohm")
        if not math.isclose(setup.current, setup.range_current, rel_tol=1e-6):
            raise self.refusal("each range has one current, so a job cannot use two currents")
        declared = {full: self._currents[full] for full in holding if full in self._currents}
        for full, current in declared.items():
            if math.isclose(current, setup.current, rel_tol=1e-6):
                return full
        offered = " or ".join(
            f"{format_current(i)} on {full:g} ohm" for full, i in declared.items()
        )
        raise self.refusal(
            f"it cannot give {format_current(setup.current)} in {ohms:g} ohm"
            + (f", only {offered}" if declared else "")
            + ". Its range decides its current; take that from its specification, and declare it "
            f'like range_currents."{holding[0]:g} ohm" = "… mA"'
        )
