"""The keys of a bath whose commands are a table, and the checks of that table."""

from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from ohmd_drivers.bath_commands import check_command, sets_the_set_point
from ohmd_drivers.command_table import CommandTable, TableSettings, Written
from ohmd_drivers.commands import Query, compiled, sent_by
from ohmd_drivers.links import Port
from ohmd_drivers.temperature_source import BathSettings
from ohmd_drivers.units import Celsius

_NUMBER_STEPS = ("set_point", "lowest", "highest")
_SAFETY_STEPS = ("remote", "unit", "panel", "select", "stop", "stopped")


class TableBathSettings(BathSettings, TableSettings):
    placeholders = ("set_point",)
    required_steps = ("set", "set_point", "fetch")
    is_for_one_make: ClassVar[bool] = True

    idle_temperature: Celsius
    panel_unit: Literal["degC"] | None = None  # for a model that cannot say its unit

    def port(self, write_end: bytes, read_end: bytes, *, spi: bool = False) -> Port:
        return replace(super().port(write_end, read_end), pause=self.command_table().pause)

    def commands_in_use(self) -> Written:
        """Add the driver's safety steps to a lab's copy of its table that leaves them out.

        A table that sends its set point in another way is for another make, and gets none.
        """
        written, own = super().commands_in_use(), self.own_table({})
        if self.is_for_one_make and _set_commands(written) & _set_commands(own):
            return {step: own[step] for step in _SAFETY_STEPS} | written
        return written

    @property
    def answers_for_the_unit(self) -> bool:
        """Say whether the station file declares the unit, or sets it with commands of its own."""
        asks_for_it = (self.table | self.commands).get("unit")
        return bool(self.panel_unit or "setup" in self.commands or not asks_for_it)

    @classmethod
    def _check_key(cls, key: str, value: Any) -> None:
        super()._check_key(key, value)
        table = CommandTable.parse({key: value})
        for entry in table[key]:
            check_command(key, sent_by(entry))
        if key in _NUMBER_STEPS and (query := table.question(key)):
            if not gives_a_number(query):
                raise ValueError("it needs {value} in expect")
            if query.optional and key == "set_point":
                raise ValueError("it cannot be optional, as every set point is read back")

    @model_validator(mode="after")
    def _sets_and_reads_back(self) -> Self:
        table = self.command_table()
        if not any(sets_the_set_point(sent_by(entry)) for entry in table["set"]):
            raise ValueError("the step `set` of its commands must send {set_point}")
        return self


def _set_commands(written: Written) -> set[str]:
    """Return how each plain command of the step `set` begins."""
    commands = CommandTable.parse({"set": written.get("set")}).commands("set")
    return {command.partition("{")[0].upper() for command in commands}


def gives_a_number(query: Query) -> bool:
    return bool(query.expect) and all("value" in compiled(e).groupindex for e in query.expect)
