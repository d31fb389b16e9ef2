"""The questions of a commissioning, and the reading of their answers."""

import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from ohmd_drivers.replies import NUMBER
from ohmd_drivers.units import parse_quantity

Kind = Literal[
    "ready", "identity", "ammeter", "ratio", "voltage", "temperature", "humidity", "relays"
]
_UNITS = {"ammeter": "A", "ratio": "ohm", "voltage": "V", "temperature": "degC"}
_UNITS["humidity"] = "1"
_EXAMPLES = {"ammeter": "0.5 mA or 0", "ratio": "1.0002 or 100.02 ohm", "voltage": "0.1 mV"}
_EXAMPLES["humidity"] = "45.2"


@dataclass(frozen=True)
class Question:
    kind: Kind
    text: str
    instrument: str = ""  # whose display or relays it is about


# Puts a question to whoever is at the bench, and gives what they typed.
Operator = Callable[[Question], Awaitable[str]]


@dataclass(frozen=True)
class Shown:
    """A number that the operator read from a display."""

    value: float
    resolution: float
    has_unit: bool


async def yes_or_no(operator: Operator, question: Question) -> bool | None:
    """None if the operator cannot tell."""
    text = f"{question.text} (yes or no)"
    while True:
        answer = (await operator(Question(question.kind, text, question.instrument))).lower()
        if answer in ("", "y", "yes", "n", "no"):
            return answer.startswith("y") if answer else None
        text = "Please type yes or no."


async def shown(operator: Operator, question: Question) -> Shown | None:
    """None if the operator cannot tell."""
    example = _EXAMPLES.get(question.kind, "23.01")
    text = f"{question.text} (like {example}; Enter if you cannot tell)"
    while answer := await operator(Question(question.kind, text, question.instrument)):
        with suppress(ValueError, ArithmeticError):
            return _parsed(answer, question.kind)
        text = f"{answer[:40]!r} cannot be read. Please type it like {example}."
    return None


def _parsed(answer: str, kind: Kind) -> Shown:
    answer = answer.partition("%")[0].strip() if kind == "humidity" else answer
    digits = re.match(NUMBER, answer)
    if digits is None:
        raise ValueError
    number, has_unit = Decimal(digits[0]), digits[0] != answer
    # A bare current or voltage could be in any unit, unless it is 0.
    needs_unit = kind in ("ammeter", "voltage") and number != 0
    value = parse_quantity(answer, _UNITS[kind])[0] if has_unit or needs_unit else float(number)
    last_digit = Decimal(1).scaleb(int(number.as_tuple().exponent))
    scale = abs(value / float(number)) if number else 1.0
    return Shown(value, float(last_digit) * scale, has_unit)
