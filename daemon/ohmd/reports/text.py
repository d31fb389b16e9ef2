"""Text and numbers as a certificate prints them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self

from ohmd.metrology.coverage import coverage_of
from ohmd.notation import PREFIXES, figure_digits, power_of_ten, prefix_power, symbol, with_symbol
from ohmd.results import Quantity, as_printed, is_figure
from ohmd.runs.description import Column
from ohmd.runs.labels import Label

MISSING = "[not given]"
_THIN = "\u202f"  # a line is never broken at this space
_JOINERS = "\u200c\u200d"  # some scripts cannot be spelled without them


def visible(text: str) -> str:
    """Spells out what XML cannot hold, and what could hide or reorder the text around it."""
    return "".join(
        each
        if each.isprintable() or each in f"\n{_JOINERS}" or unicodedata.category(each) == "Zs"
        else ascii(each)[1:-1]
        for each in text
    )


def with_minus_signs(text: str) -> str:
    """Names and stored texts have a hyphen before a negative temperature."""
    return re.sub(r"(?<= )-(?=[\d.]+ °C)", "−", text)


def grouped(number: Decimal) -> str:
    """In threes from the decimal point, as the SI Brochure has it. Four digits stay together."""
    whole, point, part = f"{number.copy_abs():f}".partition(".")
    if len(whole) > 4:
        whole = f"{int(whole):,}".replace(",", _THIN)
    if len(part) > 4:
        part = _THIN.join(part[start : start + 3] for start in range(0, len(part), 3))
    return f"{'−' if number < 0 else ''}{whole}{point}{part}"


def with_power(number: Decimal, power: int, unit: str) -> str:
    """With the prefix of that power of ten."""
    return f"{grouped(number.scaleb(-power))} {PREFIXES[power]}{unit}"


@dataclass(frozen=True)
class PrintedQuantity:
    """A quantity, rounded once, so that the PDF and the DCC cannot differ."""

    name: str
    label: str
    quantity: Quantity
    value: Decimal
    U: Decimal | None  # a limit or a statistic has none
    annex_only: bool
    per: str | None = None  # the unit of which it is a fraction, as in µΩ/Ω
    all_digits: bool = False
    symbol: str = ""  # as a table of coefficients calls it

    @classmethod
    def of(cls, name: str, label: Label, quantity: Quantity) -> Self:
        value, U = as_printed(quantity)
        if is_figure(quantity):
            value = figure_digits(name, quantity.value)
        elif label.all_digits:
            value = Decimal(f"{quantity.value:.9e}")
        stated = None if is_figure(quantity) else U
        printed = cls(name, label.text, quantity, value, stated, label.annex_only)
        return replace(printed, all_digits=label.all_digits, symbol=label.symbol or name)

    def rounded_to_U(self) -> Self:
        return replace(self, value=as_printed(self.quantity)[0], all_digits=False)

    @property
    def k(self) -> str:
        return f"{self.quantity.k:.2f}"

    @property
    def coverage(self) -> float:
        """For a fixed k it is only approximate."""
        quantity = self.quantity
        return quantity.coverage or round(coverage_of(quantity.k, quantity.dof or math.inf), 3)

    @property
    def is_raised(self) -> bool:
        return self.quantity.U_evaluated is not None

    @property
    def p(self) -> str:
        sign = ">" if self.is_raised else "" if self.quantity.coverage else "≈"
        return f"{sign} {self.coverage * 100:.6g} %".strip()

    def relative_to(self, whole: float, less: float = 0.0, label: str = "") -> "PrintedQuantity":
        """As a fraction of `whole`, once `less` has been taken off."""
        own = self.quantity
        changes = {"value": (own.value - less) / whole, "unit": "1", "budget": []}
        changes |= {
            key: one / abs(whole) for key in ("u", "U", "U_evaluated") if (one := getattr(own, key))
        }
        found = self.of("relative_deviation", Label(label), own.model_copy(update=changes))
        return replace(found, per=own.unit)

    @property
    def has_prefix(self) -> bool:
        if self.all_digits and self.quantity.unit == "K":
            return False  # A readout takes such a coefficient in kelvins, and never in kK or mK.
        return bool(self.per) or self.quantity.unit in ("ohm", "V", "A", "K", "degC")

    @property
    def unit_of_U(self) -> str:
        if self.per:
            return f"{symbol(self.per)}/{symbol(self.per)}"
        return "K" if self.quantity.unit == "degC" else symbol(self.quantity.unit)

    @property
    def powers(self) -> tuple[int, int]:
        """Those of the prefixes of the value and of U."""
        unit, U = self.per or self.quantity.unit, self.U or Decimal(0)
        # Ten times U gives 0.28 mK, where 280 µK would claim a third digit.
        of_U = prefix_power(U * 10, "K" if unit == "degC" else unit)
        if self.per:
            return max(of_U, -6), max(of_U, -6)
        if unit == "K" and U:
            of_U = max(of_U, -3)  # thermometry is read in millikelvins
        of_value = prefix_power(max(abs(self.value), U), unit)
        return (max(of_value, of_U) if U and unit != "degC" else of_value), of_U

    def times_ten(self, power: int) -> str:
        """What follows the digits of a quantity that takes no prefix."""
        return with_symbol(power_of_ten(power), self.quantity.unit)

    def printed(self, powers: tuple[int, int] | None = None) -> tuple[str, str]:
        """The value and U, each with its unit."""
        U = self.U or Decimal(0)
        if self.has_prefix:
            of_value, of_U = powers or self.powers
            unit = self.unit_of_U if self.per else symbol(self.quantity.unit)
            texts = with_power(self.value, of_value, unit), with_power(U, of_U, self.unit_of_U)
        else:
            largest = max(abs(self.value), U)
            size = largest.adjusted() if largest else 0
            of_U = (U.adjusted() + 1) // 3 * 3 if U and U.adjusted() < -3 else 0
            of_value = 0 if size >= -2 else max(size // 3 * 3, of_U if U else size - 3)
            if of_value and len(self.value.as_tuple().digits) > 9:
                of_value = (
                    self.value.adjusted()
                )  # a coefficient, which is keyed in as 3.9083 × 10⁻³
            pairs = ((self.value, of_value), (U, of_U))
            first, second = (grouped(one.scaleb(-n)) + self.times_ten(n) for one, n in pairs)
            texts = first, second
        return texts[0], "" if self.U is None else texts[1]

    def marked_U(self, powers: tuple[int, int] | None = None) -> str:
        U = self.printed(powers)[1]
        return f"{U} (CMC)" if self.is_raised else U

    def printed_u(self, digits: int) -> str:
        """Return the standard uncertainty, with the prefix or the power of ten of U."""
        return replace(self, U=Decimal(f"{self.quantity.u:.{digits - 1}e}")).printed(self.powers)[1]


def column_numbers(rows: Sequence[Mapping[str, float]], name: str, column: Column) -> list[str]:
    """Return the digits of one column of a result's table."""
    values = [row[name] if column.least is None else max(row[name], column.least) for row in rows]
    sizes = [row.get(column.uncertainty or "", 0.0) for row in rows]
    if not all(sizes):
        return [f"{Decimal(format(value, column.format)):f}" for value in values]
    places = [Decimal(f"{U:.1e}").adjusted() - 1 for U in sizes]
    # The decimals of a column line up, as long as that gives no row more than one spare digit.
    steps = (Decimal(1).scaleb(max(min(places), place - 1)) for place in places)
    pairs = zip(values, steps, strict=True)
    return [f"{Decimal(repr(value)).quantize(step):zf}" for value, step in pairs]
