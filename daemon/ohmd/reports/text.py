"""Text and numbers as a certificate prints them."""

import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from ohmd.metrology import rounded
from ohmd.notation import figure_digits, scaled, symbol, with_symbol
from ohmd.results import Quantity, is_figure

MISSING = "[not given]"
_JOINERS = "\u200c\u200d"  # some scripts cannot be spelled without them


def visible(text: str) -> str:
    """Spells out what XML cannot hold, and what could hide or reorder the text around it."""
    return "".join(
        each
        if each.isprintable() or each in f"\n{_JOINERS}" or unicodedata.category(each) == "Zs"
        else ascii(each)[1:-1]
        for each in text
    )


def with_unit(value: float, unit: str) -> str:
    """For what was declared, which is not rounded to an uncertainty."""
    return f"{value:.12g} {symbol(unit)}".strip().replace("-", "−")


@dataclass(frozen=True)
class Stated:
    """A quantity, rounded once, so that the PDF and the DCC cannot differ."""

    name: str
    label: str
    quantity: Quantity
    value: Decimal
    U: Decimal | None  # a limit or a statistic has none

    @classmethod
    def of(cls, name: str, label: str, quantity: Quantity, *, in_full: bool = False) -> "Stated":
        value, U = rounded(quantity.value, quantity.U)
        if is_figure(quantity):
            return cls(name, label, quantity, figure_digits(name, quantity.value), None)
        return cls(name, label, quantity, Decimal(f"{quantity.value:.9e}") if in_full else value, U)

    @property
    def k(self) -> str:
        return f"{self.quantity.k:.2f}"

    def printed(self) -> tuple[str, str]:
        """The value and U, with the same power of ten."""
        value, U, power = scaled(self.value, self.U or Decimal(0))
        unit = self.quantity.unit
        return with_symbol(value + power, unit), "" if self.U is None else with_symbol(
            U + power, unit
        )
