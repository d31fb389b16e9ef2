"""How numbers and units are written, alike on the page and on a certificate."""

from collections.abc import Iterable, Mapping
from decimal import MAX_PREC, ROUND_UP, Context, Decimal
from itertools import groupby

_UNIT_SYMBOLS = {"ohm": "Ω", "ohm/K": "Ω/K", "degC": "°C", "1": ""}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Unlike a tolerance limit, these figures are not exact.
_STATISTICS: tuple[str, ...] = ("rms_error", "standard_deviation", "alpha_beta_covariance", "en_")
_STATISTICS += ("within", "between")
_EXACT = Context(prec=MAX_PREC)


def symbol(unit: str) -> str:
    base, _, power = unit.partition("^")
    return _UNIT_SYMBOLS.get(base, base) + power.translate(_SUPERSCRIPTS)


def with_symbol(number: str, unit: str) -> str:
    """Such as '5 Ω', or '5 /K²', where the 1 of 1/K² would pass for a digit."""
    sign = symbol(unit)
    return f"{number} {sign[1:] if sign.startswith('1/') else sign}".rstrip()


def scaled(value: Decimal, u: Decimal = Decimal(0)) -> tuple[str, str, str]:
    """The digits of both, and the power of ten that they share, such as ' × 10⁻⁹', if any."""
    largest = max(abs(value), u)
    size = largest.adjusted() if largest else 0
    exponent = 0 if -3 <= size <= 9 else size // 3 * 3
    if exponent and u and u.adjusted() > exponent + 1:
        exponent += 3  # 0.28, since 280 would claim a third digit
    first, second = (f"{one.scaleb(-exponent, _EXACT):f}".replace("-", "−") for one in (value, u))
    return first, second, power_of_ten(exponent)


def power_of_ten(exponent: int) -> str:
    return f" × 10{str(exponent).translate(_SUPERSCRIPTS)}" if exponent else ""


def scientific(value: float) -> str:
    """Write a declared coefficient with all its digits, such as '−5.775 × 10⁻⁷'."""
    number = Decimal(repr(float(value))).normalize()
    power = number.adjusted() if number and not -2 <= number.adjusted() <= 3 else 0
    return f"{number.scaleb(-power):f}{power_of_ten(power)}".replace("-", "−")


def listed_coefficients(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {scientific(value)}" for name, value in values.items())


def ranges(numbers: Iterable[int]) -> str:
    """Such as '3–7, 9'."""
    places = enumerate(sorted(numbers))
    rows = ([n for _, n in row] for _, row in groupby(places, lambda one: one[1] - one[0]))
    return ", ".join(f"{row[0]}–{row[-1]}" if row[1:] else str(row[0]) for row in rows)


def figure_digits(name: str, value: float) -> Decimal:
    """Those that mean something, alike on a terminal, the page and a certificate."""
    if name.endswith("_limit_error"):  # a bound, so it is never rounded down
        return Context(prec=2, rounding=ROUND_UP).create_decimal(f"{value:.8e}")
    return Decimal(f"{value:.{3 if name.startswith(_STATISTICS) else 9}g}")


def counted(count: int, noun: str) -> str:
    """Such as '1 run' or '3 runs'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def with_unit(value: float, unit: str) -> str:
    """For what was declared, which is not rounded to an uncertainty."""
    return f"{value:.12g} {symbol(unit)}".strip().replace("-", "−")


PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def prefix_power(size: Decimal, unit: str) -> int:
    """That of the prefix which leaves 1 to 999. It is 0 for a unit that takes none."""
    if not size or unit not in ("ohm", "V", "A", "K"):
        return 0
    return max(-12, min(size.adjusted() // 3 * 3, 0 if unit == "K" else 12))


def with_prefix(value: float, unit: str, digits: int = 12) -> str:
    """Such as '8.3 µΩ', for what was declared."""
    number = Decimal(f"{value:.{digits}g}")
    power = prefix_power(number, unit)
    text = f"{number.scaleb(-power).normalize():f} {PREFIXES[power]}{symbol(unit)}"
    return text.strip().replace("-", "−")
