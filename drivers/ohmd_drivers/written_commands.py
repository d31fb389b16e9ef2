"""Commands, and checks of their replies, as a lab writes them in a file."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from ohmd_drivers.roles import Settings


def check_command(command: str) -> str:
    if not (command and command.isascii() and command.isprintable()):
        raise ValueError(f"{command!r} is not one line of ASCII text")
    if "{" in command or "}" in command:
        raise ValueError(f"{command!r} has a brace; only whole placeholders in `setup` may")
    return command


def _regular_expression(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None
    return pattern


Command = Annotated[str, AfterValidator(check_command)]
Pattern = Annotated[str, Field(min_length=1), AfterValidator(_regular_expression)]


class Check(Settings):
    query: Command
    expect: Pattern


ANY_SCPI_IDENTITY = Check(query="*IDN?", expect="^[^,]+,[^,]+,")
