"""Numbers as the page shows them. The browser rounds nothing but the ticks of an axis."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from ohmd.metrology import rounded
from ohmd.notation import figure_digits, scaled, with_symbol
from ohmd.results import Quantity, as_printed
from ohmd.terminal.bath_text import duration as duration

View = dict[str, Any]


def plus_minus(value: float, U: float, unit: str) -> str:
    """Such as '(100.0003100 ± 0.0000082) Ω', or '(14.2 ± 4.5) × 10⁻⁹ V'."""
    return _pair(*rounded(value, abs(U)), unit)


def with_uncertainty(quantity: Quantity) -> str:
    """With the digits that its certificate has."""
    return _pair(*as_printed(quantity), quantity.unit)


def _pair(value: Decimal, U: Decimal, unit: str) -> str:
    *numbers, power = scaled(value, U)
    pair, after = " ± ".join(numbers), with_symbol(power, unit)
    return f"({pair}){after}" if after else pair


def to_place_of(value: float, u: float) -> str:
    """The value, to the second digit of `u`."""
    number, _, power = scaled(*rounded(value, abs(u)))
    return number + power


def figure(name: str, value: float) -> str:
    """A quantity with no uncertainty of its own, to the digits that a certificate gives it."""
    number, _, power = scaled(figure_digits(name, value))
    return number + power


def two_digits(u: float) -> str:
    return to_place_of(u, u)


def utc(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
