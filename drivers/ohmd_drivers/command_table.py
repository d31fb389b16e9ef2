"""The data file that tells `scpi-bridge` what to send. tables/scpi-bridge.toml explains it."""

import re
import tomllib
from importlib.resources import files
from typing import Annotated

from pydantic import AfterValidator, Field

from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Current
from ohmd_drivers.written_commands import Check, Command, check_command

_TABLES = files("ohmd_drivers") / "tables"
TEMPLATE = _TABLES / "scpi-bridge.toml"
_PLACEHOLDERS = ("current_A", "current_mA", "standard_ohm", "unknown_ohm", "reversal_s")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


def fill(command: str, values: dict[str, float]) -> str:
    return _PLACEHOLDER.sub(lambda match: f"{values[match[1]]:.12g}", command)


def _with_placeholders(command: str) -> str:
    for name in _PLACEHOLDER.findall(command):
        if name not in _PLACEHOLDERS:
            raise ValueError(
                f"{{{name}}} is no placeholder; choose from {', '.join(_PLACEHOLDERS)}"
            )
    check_command(_PLACEHOLDER.sub("0", command))
    return command


LineEnd = Annotated[str, Field(pattern=r"^(\r|\n|\r\n)$")]


class ReadBack(Settings):
    query: Command
    expect: Annotated[str, Field(pattern=r"^\{current_m?A\}$")]


class Ready(Settings):
    query: Command
    mask: Annotated[int, Field(gt=0)]


class Limits(Settings):
    current_step: Current
    highest_current: Current
    shortest_reversal_s: Annotated[int, Field(gt=0)]
    longest_reversal_s: Annotated[int, Field(gt=0)]
    highest_ratio: Annotated[float, Field(gt=0)]


class CommandTable(Settings):
    write_end: LineEnd
    read_end: LineEnd
    identity: Check
    setup: list[Annotated[str, AfterValidator(_with_placeholders)]]
    no_error: Check | None = None
    current: ReadBack | None = None
    start: Annotated[list[Command], Field(min_length=1)]
    ready: Ready
    fetch: Command
    stop: Annotated[list[Command], Field(min_length=1)]
    stopped: Check
    limits: Limits

    @property
    def sets_the_current(self) -> bool:
        return any("{current_" in command for command in self.setup)


def bundled_table(name: str) -> CommandTable:
    text = (_TABLES / f"{name}.toml").read_text(encoding="utf-8")
    return CommandTable.model_validate(tomllib.loads(text))
