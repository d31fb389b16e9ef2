"""What the front panel of a thermometry readout assigns to each of its inputs."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ohmd_drivers.command_table import TableSettings
from ohmd_drivers.roles import Context, RatioSetup, Settings
from ohmd_drivers.table_meter import TableRatioMeter

# The standard is on one of the two reference inputs, or it is a resistor inside the readout.
ReferenceInput = Literal[1, 2, "internal"]
_BY_STANDARD_INPUT: Mapping[int | None, ReferenceInput] = {0: "internal", 1: 1, 2: 2}


class InputSettings(Settings):
    reference_input: ReferenceInput | None = None


class ReadoutSettings(TableSettings):
    """A key in `inputs.N` holds for that input. Beside `inputs`, it holds for all the others."""

    highest_input: ClassVar[int]

    reference_input: ReferenceInput | None = None
    inputs: Annotated[Mapping[str, InputSettings], Field(default_factory=dict)]

    @model_validator(mode="after")
    def _has_these_inputs(self) -> Self:
        for name in self.inputs:
            if name not in map(str, range(1, self.highest_input + 1)):
                raise ValueError(f"inputs.{name}: its inputs are 1 to {self.highest_input}")
        return self

    def of_input(self, number: int | None, key: str) -> Any:
        """Return the value of that key which holds for the input."""
        own = getattr(self.inputs.get(str(number)), key, None)
        return getattr(self, key) if own is None else own


class Readout(TableRatioMeter):
    """A readout that measures each input against the reference which its front panel assigns."""

    def __init__(self, name: str, settings: ReadoutSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self.panel = settings

    def reference_input(self, setup: RatioSetup) -> int | str | None:
        declared: int | str | None = self.panel.of_input(setup.input, "reference_input")
        return declared or _BY_STANDARD_INPUT.get(setup.standard_input)

    def terminals(self, setup: RatioSetup) -> tuple[str, str]:
        unknown, reference = f"input {setup.input}", self.reference_input(setup)
        if reference == "internal":
            return unknown, f"the internal reference of {unknown}"
        return unknown, f"reference input {reference}" if reference else "its reference"

    def check_reference_input(self, setup: RatioSetup) -> None:
        """Refuse a `standard_input` that the front panel does not assign to this input."""
        if setup.standard_input is None:
            return
        if (wanted := _BY_STANDARD_INPUT.get(setup.standard_input)) is None:
            raise self.refusal(
                "standard_input is one of its reference inputs, 1 or 2, or 0 for an internal one"
            )
        if wanted != self.reference_input(setup):
            raise self.refusal(
                f"input {setup.input} is measured against {self.terminals(setup)[1]}, but "
                f"standard_input is {setup.standard_input}. If the front panel agrees with "
                f"standard_input, correct inputs.{setup.input}.reference_input"
            )
