"""A temperature that the operator reads from a display, and types at a prompt."""

import re
from dataclasses import dataclass

from ohmd.errors import InputError
from ohmd.messages import Person
from ohmd_drivers.roles import Sample

QUESTIONED, UNREADABLE = "questioned", "unreadable"  # flags of a reading
NOTHING = "none"  # what is typed if the display shows no temperature
_TEMPERATURE = re.compile(r"([-+]?\d{1,4}(?:\.\d{1,6})?)\s*(?:°\s?C|degC|C)?", re.ASCII)


@dataclass(frozen=True)
class Typed(Sample):
    by: Person | None = None

    @classmethod
    def parse(cls, text: str, by: Person | None) -> "Typed":
        if text.strip().lower() == NOTHING:
            return cls(None, text, (UNREADABLE,), by)
        if found := _TEMPERATURE.fullmatch(text.strip().replace("−", "-").replace(",", ".")):
            return cls(float(found[1]), text, (), by)
        raise InputError(
            f"{text!r:.40} is no temperature. Type what the display shows in °C, such as 23.45, "
            f"or {NOTHING} if it shows no temperature"
        )
