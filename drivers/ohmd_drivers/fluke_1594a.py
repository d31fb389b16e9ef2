"""Fluke 1594A and 1595A Super-Thermometers.

No command is known for the current, the reference or the choice of channels. They are set on the
front panel, unless the station file adds the commands.
"""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from ohmd_drivers.commands import CURRENT_PLACEHOLDERS, Answer
from ohmd_drivers.errors import LinkTimeoutError, SettingError
from ohmd_drivers.readout_inputs import InputSettings, Readout, ReadoutSettings
from ohmd_drivers.roles import Context, RatioPlan, RatioReading, RatioSetup, Sample
from ohmd_drivers.table_instrument import see
from ohmd_drivers.table_meter import current_values
from ohmd_drivers.units import Current, format_current

_READING_TIME = 2.0
_POLL_INTERVAL = 0.25
_PATIENCE = 300.0  # it may be scanning other channels, each for a minute
_INTERNAL_REFERENCE = 100.0  # ohms; it falls back to this one
_REFERENCE_TOLERANCE = 0.02


class Fluke1594AInput(InputSettings):
    panel_current: Current | None = None


class Fluke1594ASettings(ReadoutSettings):
    table_name = "fluke-1594a"
    placeholders = (*CURRENT_PLACEHOLDERS, "input", "reference_input", "standard_ohm")
    required_steps = ("fetch", "show_ratio")
    highest_input = 24

    panel_current: Current | None = None
    inputs: Annotated[dict[str, Fluke1594AInput], Field(default_factory=dict)]

    @model_validator(mode="after")
    def _current_has_one_source(self) -> Self:
        for name, declared in self.inputs.items():
            if declared.panel_current and self.command_table().sets_the_current:
                raise ValueError(f"its table sets the current; remove inputs.{name}.panel_current")
        return self


class Fluke1594A(Readout):
    settings_type = Fluke1594ASettings
    switches_off = False

    def __init__(self, name: str, settings: Fluke1594ASettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._reference: int | str | None = None
        self._previous_stamp: str | None = None
        self._ohms: float | None = None  # read at the start, until a ratio is compared with it

    def plan(self, setup: RatioSetup) -> RatioPlan:
        self.refuse_unused(setup, "reversal_time", "load", "standard_span")
        if setup.input not in range(1, 25):
            raise self.refusal("the channel needs input = 1 to 4, or 5 to 24 on its scanners")
        self.check_reference_input(setup)
        return RatioPlan(self.planned_current(setup), _READING_TIME, 3 * _READING_TIME)

    def panel_current(self, setup: RatioSetup) -> float:
        try:
            return self.declared_current(setup, self.panel.of_input(setup.input, "panel_current"))
        except SettingError as error:
            key = f'inputs.{setup.input}.panel_current = "{format_current(setup.current)}"'
            hint = f"If input {setup.input} alone is set to that current, write {key}"
            raise SettingError(f"{error}. {hint}") from None

    async def make_safe(self) -> None:
        if self.table["stop"]:
            await super().make_safe()

    async def start(self, setup: RatioSetup) -> None:
        self._reference = reference = self.reference_input(setup)
        self.values = current_values(self.plan(setup).current) | {
            "input": setup.input or 0,
            "reference_input": reference if isinstance(reference, int) else 0,
            "standard_ohm": setup.standard,
        }
        await self.identify()
        self.energised = True  # it runs freely, so a current may flow as soon as it is set
        await self.run("setup")
        await self.run("no_error", "it refused a setting")
        await self.run("current")
        await self.run("start")
        await self._check_measuring()
        self._ohms = None
        if self.table["show_ohms"]:
            await self._show("show_ohms")
            self._ohms = (await self._next_reading("O")).value
        await self._show("show_ratio")

    async def verify_settings(self) -> None:
        await self.run("current")
        await self._check_measuring()

    async def read(self) -> RatioReading:
        sample = self.vetted(await self._next_reading("R"))
        if sample.value and not sample.flags and self._ohms:
            self._check_reference(self._ohms / sample.value)
            self._ohms = None
        return RatioReading(sample.value, sample.raw, sample.flags)

    async def _check_measuring(self) -> None:
        if await self.holds("measuring") is False:
            raise self.fault("it is not measuring; start it on its front panel")
        standard, doubt = self.values["standard_ohm"], None
        if isinstance(self._reference, int):
            await self.run("reference", "it has fallen back to its internal reference")
        elif self._reference is None and math.isclose(
            standard, _INTERNAL_REFERENCE, rel_tol=_REFERENCE_TOLERANCE
        ):
            doubt = (
                "its internal 100 ohm would pass for the standard, as reference_input is not set"
            )
        self.do_without("reference", doubt)

    def _check_reference(self, used: float) -> None:
        """Its ohms over its ratio is the value of the reference that it is using."""
        standard = self.values["standard_ohm"]
        if not math.isclose(used, standard, rel_tol=_REFERENCE_TOLERANCE):
            raise self.fault(
                f"it is measuring against {used:.4g} ohm, but the standard is {standard:.4g} ohm. "
                "With no resistor assigned to an input, it falls back to its internal 100 ohm; "
                f"check the reference on its front panel{see('show_ohms')}"
            )

    async def _show(self, step: str) -> None:
        await self.run(step)
        self._previous_stamp = None

    async def _next_reading(self, unit: str) -> Sample:
        deadline = self.clock.monotonic() + _PATIENCE
        while self.clock.monotonic() < deadline:
            if await self.holds("ready") is not False and (latest := await self._latest()):
                sample, answer = latest
                if sample.value is None:
                    return sample
                # The new reading may be another channel's; the first of ours may be of any age.
                previous, self._previous_stamp = self._previous_stamp, _stamp(answer)
                is_new = previous not in (None, self._previous_stamp)
                if is_new and (judged := await self._judged(sample, answer, unit)):
                    return judged
            await self.clock.sleep(_POLL_INTERVAL)
        fetched = self.outcomes.get(("fetch", len(self.table["fetch"]) - 1))
        suspect = "fetch" if fetched and fetched.verdict == "no answer" else "ready"
        raise LinkTimeoutError(
            f"{self.name}: no new reading of input {self.values['input']:g} in {_PATIENCE:g} s; "
            f"is that channel enabled on its front panel?{see(suspect)}"
        )

    async def _latest(self) -> tuple[Sample, Answer] | None:
        """Return None if the input has not been read yet, as the readout then sends nothing.

        Its status announces a new reading of any input, so it cannot rule that out.
        """
        try:
            return await self.fetch()
        except LinkTimeoutError:
            if self._previous_stamp is not None:
                raise
        await self.link.open()
        await self._check_identity()  # this tells a dead link from an input with no reading
        return None

    async def _judged(self, sample: Sample, answer: Answer, unit: str) -> Sample | None:
        """None if a newer reading has taken its place before it could be read twice."""
        if answer.group("unit") not in (None, unit):
            return Sample(None, sample.raw, ("wrong-unit",))
        is_questionable = await self.holds("questionable")
        # Its numbers have no fixed length, so only a second copy can show a lost digit.
        again, copy = await self.fetch()
        if copy.match and _stamp(copy) != _stamp(answer):
            self._previous_stamp = _stamp(copy)
            return None
        if again.raw != sample.raw:
            return Sample(None, sample.raw, ("malformed",))
        return Sample(sample.value, sample.raw, ("questionable",) if is_questionable else ())


def _stamp(answer: Answer) -> str:
    return answer.group("time") or answer.text
