"""Baths, dry-wells and circulators whose commands are a table."""

import asyncio
import math
import re
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

from ohmd_drivers.bath_panel import BathPanel
from ohmd_drivers.commands import fill, sent_by
from ohmd_drivers.errors import InstrumentError, LinkError
from ohmd_drivers.linked import LinkedInstrument
from ohmd_drivers.links import Port
from ohmd_drivers.roles import Context, Sample
from ohmd_drivers.table_bath_settings import TableBathSettings, gives_a_number
from ohmd_drivers.temperature_source import TemperatureSource

Method = TypeVar("Method", bound=Callable[..., Coroutine[Any, Any, Any]])
_SAME = 1e-3  # kelvin
_XON_XOFF = b"\x11\x13"


def _undisturbed(method: Method) -> Method:
    """Let one task at a time talk to the bath.

    The run of another meter identifies a bath while it waits for it. That must not come between
    the commands of the run that has it. A lock of asyncio would stop simulated time.
    """

    @wraps(method)
    async def in_turn(bath: "TableBath", *arguments: Any, **keywords: Any) -> Any:
        task = asyncio.current_task()
        while bath.talking not in (None, task):
            await bath.clock.sleep(0.05)
        outer, bath.talking = bath.talking, task
        try:
            return await method(bath, *arguments, **keywords)
        finally:
            bath.talking = outer

    return cast(Method, in_turn)


class TableBath(TemperatureSource, BathPanel):
    """`energised` says that it may be away from its idle temperature."""

    def __init__(self, name: str, settings: TableBathSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self.declared = settings
        self._unit_is_declared = settings.answers_for_the_unit
        self._unit_goes_without_saying = bool(
            settings.panel_unit or not settings.own_table({})["unit"]
        )
        self.talking: asyncio.Task[Any] | None = None
        self._aim_at_idle()

    @_undisturbed
    async def identify(self) -> str:
        return await super().identify()

    @_undisturbed
    async def limits(self) -> tuple[float, float]:
        await self.identify()
        try:
            await self._switch_to_celsius()
        except InstrumentError:
            self.energised = True  # nobody knows what the bath, with a run's items in it, is doing
            raise
        lowest, highest = await self._numbers("lowest"), await self._numbers("highest")
        return max(lowest, default=-math.inf), min(highest, default=math.inf)

    @_undisturbed
    async def set_temperature(self, celsius: float) -> None:
        declared = self.declared
        wanted = declared.rounded(celsius) if math.isfinite(celsius) else celsius
        if not declared.min_temperature <= wanted <= declared.max_temperature:
            raise self.refusal(
                f"{wanted:g} degC is outside its range, "
                f"{declared.min_temperature:g} to {declared.max_temperature:g} degC"
            )
        # Within a run, the queries that this model lacks are not waited for at each set point.
        await (LinkedInstrument.identify(self) if self.energised else self.identify())
        self.energised, self.values["set_point"] = True, wanted
        await self.require_remote_control()
        await self._switch_to_celsius()
        await self.correct_panel()
        await self._send_set_point()
        await self.run("start", "it does not start")
        await self.run("checks", "it is not controlling")

    @_undisturbed
    async def set_point(self) -> float:
        return (await self._numbers("set_point"))[-1]  # this step cannot be optional

    @_undisturbed
    async def read(self) -> Sample:
        if not self.link.is_open:
            await self.identify()
        sample, answer = await self.fetch()
        if (answer.group("unit") or "C").upper() != "C":
            return Sample(None, sample.raw, ("wrong-unit",))
        return sample

    @_undisturbed
    async def verify_settings(self) -> None:
        """A bath takes hours, so one dropped connection or bad byte must not end a run."""
        if not self.energised:
            return
        with suppress(InstrumentError):
            await self._verify()
            return
        await self.link.close()
        await self.identify()
        await self._verify()

    @_undisturbed
    async def make_safe(self) -> None:
        if self.energised:
            self._aim_at_idle()
            try:
                await super().make_safe()
            except InstrumentError as error:
                raise InstrumentError(f"{error}. {await self._stop()}") from None

    async def send_off(self) -> None:
        """Send nothing ahead of the questions, as a number needs a confirmed unit."""

    async def switch_off(self) -> None:
        try:
            await self._set_idle()
        except InstrumentError as error:
            if not isinstance(error, LinkError):
                await self.require_remote_control()  # that would be the cause of any other fault
            raise

    async def says_celsius(self) -> bool:
        """Return False if it does not say its unit. Raise if it says another."""
        return await self.require("unit")

    def _aim_at_idle(self) -> None:
        assert self.declared.idle_temperature is not None
        self.values["set_point"] = self.declared.rounded(self.declared.idle_temperature)

    async def _set_idle(self) -> None:
        await self._switch_to_celsius()
        try:
            await self.correct_panel()
        except InstrumentError:
            if not self.table["stop"]:  # a set point that is a little off is then the best there is
                await self._send_set_point()
            raise
        await self._send_set_point()

    async def _switch_to_celsius(self) -> None:
        is_answered = await self.run("setup", "it is not in degrees Celsius")
        # It is asked twice, as one garbled byte can turn a 1 for °F into a 0 for °C.
        is_confirmed = await self.says_celsius() and await self.says_celsius()
        # A lab's own table may ask for the unit in `setup`.
        if is_confirmed or (is_answered and self.questions("setup")):
            self.do_without("unit", None)
        elif not self._unit_is_declared:
            raise self.fault(
                "it does not say whether it shows degC or degF, so ohmd sends it no temperature. "
                'See that its display shows degC, write panel_unit = "degC" in its table of the '
                "station file, and start ohmd again"
            )
        elif not self._unit_goes_without_saying:
            await self.set_point()  # this fails if the reply carries another unit
            self.do_without("unit", "it does not say its unit, and is taken to be in degC")

    async def _send_set_point(self) -> None:
        await self.run("set", "it refused the set point")
        sent = ", ".join(repr(fill(sent_by(entry), self.values)) for entry in self.table["set"])
        await self._read_back(f"its set point did not take after {sent} of commands.set")
        # Any earlier, this would put in force whatever was left in that set point.
        await self.select_set_point()

    async def _verify(self) -> None:
        await self.require_remote_control()
        await self.says_celsius()
        await self.require("panel")
        await self.require("select")
        await self._read_back(f"its set point is no longer {self.values['set_point']:g} degC")
        await self.run("checks", "it is not controlling")

    async def _read_back(self, otherwise: str) -> None:
        celsius, place = await self.set_point(), len(self.table["set_point"]) - 1
        has_one_decimal = re.search(r"\.[0-9](?![0-9])", self.outcomes["set_point", place].reply)
        if abs(celsius - self.values["set_point"]) > _SAME + (0.05 if has_one_decimal else 0.0):
            raise self.bad_reply("set_point", place, otherwise)

    async def _stop(self) -> str:
        """Stop the bath if that is possible, and return a sentence that says how that went."""
        if not self.table["stop"]:
            return "It has no command to stop it, so go and see to it"
        with suppress(InstrumentError):
            # No question comes first, as a bath that no longer answers may still obey.
            await self.link.open(drains=False)
            await self.send(*map(sent_by, self.table["stop"]))
            await self.link.drain()
            await self.identify()
            if await self.says_off():
                return "ohmd has stopped it"
        return "It does not confirm that it has stopped, so stop it by hand"

    async def _numbers(self, step: str) -> list[float]:
        """Return each temperature that the step's queries give."""
        numbers = []
        for place, entry in enumerate(self.table[step]):
            if isinstance(entry, str) or not gives_a_number(entry):
                await self.run_entry(step, place, entry, "a setting did not take")
            elif answer := await self._answer(step, place, entry):
                if answer.number is None:
                    raise self.bad_reply(step, place, "its reply is not a temperature in degC")
                numbers.append(answer.number)
        return numbers


class HartBathSettings(TableBathSettings):
    table_name = "hart-bath"


class HartBath(TableBath):
    settings_type = HartBathSettings


class JulaboSettings(TableBathSettings):
    table_name = "julabo"

    def port(self, write_end: bytes, read_end: bytes, *, spi: bool = False) -> Port:
        port = replace(super().port(write_end, read_end), ignored_bytes=_XON_XOFF)
        # A station file that describes the line, or an adapter, gets the defaults of every link.
        if self.prologix or self.baud_rate or self.data_bits or self.parity:
            return port
        return replace(port, line=replace(port.line, baud_rate=4800, data_bits=7, parity="even"))


class Julabo(TableBath):
    settings_type = JulaboSettings

    async def says_celsius(self) -> bool:
        # On a CF, IN_SP_06 seems to be a setting of the heater, which can be 0 in either unit.
        is_a_cf = re.search(r"\bCF[0-9]*\b", self._known_identity or "")
        return not is_a_cf and await super().says_celsius()


class LaudaSettings(TableBathSettings):
    table_name = "lauda"


class Lauda(TableBath):
    settings_type = LaudaSettings


class Fluke914xSettings(TableBathSettings):
    table_name = "fluke-914x"
    is_for_one_make = False  # these are also the settings of `scpi-bath`


class Fluke914x(TableBath):
    """With a lab's own `table`, it is also the driver `scpi-bath`."""

    settings_type = Fluke914xSettings
