"""A thermometer or multimeter that answers a query with degrees Celsius."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field, model_validator

from ohmd_drivers.command_table import TableSettings
from ohmd_drivers.commands import Answer
from ohmd_drivers.errors import LinkError
from ohmd_drivers.roles import Context, Sample, Thermometer
from ohmd_drivers.table_instrument import TableInstrument
from ohmd_drivers.units import Duration

_CELSIUS = ("", "C", "CEL", "DEGC")
_ABSOLUTE_ZERO = -273.15
_MOST_WAITS = 10  # each of a reading_time, for a reading that is new


class ThermometerSettings(TableSettings):
    reading_time: Annotated[Duration, Field(le=600)] = 1.0


class TableThermometer(Thermometer, TableInstrument):
    runs_freely: bool = False  # it gives its latest reading at once, however old

    def __init__(self, name: str, settings: ThermometerSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._reading_time = settings.reading_time
        self._is_set_up = False
        self._next_read = 0.0

    async def identify(self) -> str:
        # Each run begins here, and somebody may have used the front panel since the last one.
        self._is_set_up = False
        return await super().identify()

    async def read(self) -> Sample:
        if self._is_set_up and self.link.is_open:
            with suppress(LinkError):  # the connection may have been dropped while idle
                return await self._measure()
        await self.identify()
        await self.run("setup")
        self._is_set_up = True
        return await self._measure()

    async def _measure(self) -> Sample:
        # Each time: a key on its front panel can change the unit, and a bare number hides that.
        await self.run("checks", "it is not set up as expected")
        sample, answer = await self._newest()
        if sample.value is None:
            self._is_set_up = "malformed" not in sample.flags  # a restart undoes the set-up
        elif (celsius := self.in_celsius(sample.value, answer.group("unit") or "")) is None:
            sample, self._is_set_up = Sample(None, sample.raw, ("wrong-unit",)), False
        elif celsius < _ABSOLUTE_ZERO:
            sample = Sample(None, sample.raw, ("out-of-range",))
        else:
            sample = Sample(celsius, sample.raw, ("stale",) if answer.group("new") == "0" else ())
        return self.vetted(self.completed(sample, answer))

    def in_celsius(self, value: float, unit: str) -> float | None:
        """Return None for a unit that is not taken."""
        return value if unit.upper() in _CELSIUS else None

    def completed(self, sample: Sample, answer: Answer) -> Sample:
        """Add what else the reply holds, for a model that measures more than a temperature."""
        return sample

    async def _newest(self) -> tuple[Sample, Answer]:
        for _ in range(_MOST_WAITS):
            if self.runs_freely:
                await self.clock.sleep(max(0.0, self._next_read - self.clock.monotonic()))
            sample, answer = await self.fetch(takes=0.0 if self.runs_freely else self._reading_time)
            self._next_read = self.clock.monotonic() + self._reading_time
            if answer.group("new") != "0":
                break
        return sample, answer


class ScpiThermometerSettings(ThermometerSettings):
    table_name = "scpi-thermometer"

    @model_validator(mode="before")
    @classmethod
    def _steps_written_as_keys(cls, keys: Any) -> Any:
        """This driver also takes its steps outside `commands`, and `fetch` as two keys."""
        if not (isinstance(keys, dict) and isinstance(keys.get("commands", {}), dict)):
            return keys
        keys = dict(keys)
        steps = {step: keys.pop(step) for step in ("identity", "setup", "checks") if step in keys}
        fetch = {"query": keys.pop("query", None), "expect": keys.pop("reading", None)}
        if given := {key: value for key, value in fetch.items() if value is not None}:
            steps["fetch"] = cls.own_table(keys)["fetch"] | given
        for step in steps.keys() & keys.get("commands", {}).keys():
            raise ValueError(f"`{step}` is given twice; keep only commands.{step}")
        return keys | {"commands": steps | keys.get("commands", {})}


class ScpiThermometer(TableThermometer):
    settings_type = ScpiThermometerSettings
