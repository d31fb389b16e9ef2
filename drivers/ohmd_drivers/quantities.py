"""The one parser of numbers and units, for station files, budgets, logs and the command line.

A base unit is what ohmd computes in. "degC" is a temperature and "K" is a difference of two, so
296.15 K is 23 as "degC", and 0.02 °C is 0.02 as "K".
"""

import math
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ohmd_drivers.markings import without_letter_code

EXAMPLES = {
    "ohm": "10 kohm",
    "A": "0.5 mA",
    "V": "10 mV",
    "W": "10 mW",
    "s": "12 s",
    "degC": "23 degC",
    "K": "5 mK",
    "Pa": "101.3 kPa",
    "m": "180 mm",
    "1": "0.1 ppm",
    "%RH": "40 %RH",
    "1/K": "2.1 ppm/K",
    "1/K^2": "-0.5 ppm/K^2",
    "1/K^3": "9.7e-11 /K^3",
    "1/K^4": "-4.183e-12 /K^4",
    "1/W": "5 ppm/W",
    "1/kPa": "0.002 ppm/kPa",
}


class Conversion(NamedTuple):
    """A value in the base unit is (value - zero) * scale."""

    scale: Decimal
    zero: Decimal = Decimal(0)


SAME = Conversion(Decimal(1))

# Symbols are in NFKC form, which folds the micro sign into mu and the ohm sign into omega.
_POWERS = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_FAHRENHEIT = Decimal(5) / 9
# Spellings of the same unit. Case is free only where it cannot change the value.
_SPELLINGS = {
    r"(?i:ohms?(?: ?(?:[24]w|dc))?)|^ω$|(?<=^k)ω$": "Ω",
    r"^(?:K|(?i:kilo?))[- ]?(?=Ω)": "k",
    r"^(?i:mega?)[- ]?(?=Ω)": "M",
    r"^(?i:milli)[- ]?(?=Ω)": "m",
    r"^(?i:micro?)[- ]?(?=Ω)": "μ",
    r"(?i:(?:[°o\ufffd]| ?\u030a|deg(?:rees?|\.)?|grad)[ _]?c\b|(?:deg\w* )?celsius|^cel$)": "°C",
    r"(?i:(?:[°o\ufffd]|deg(?:rees?|\.)?)[ _]?f\b|(?:deg\w* )?fahrenheit|^far$)": "°F",
    r"(?i:(?:°|deg) ?k\b|kelvins?)": "K",
    r"(?i:volts?)|V ?DC": "V",
    r"(?i:amp(?:ere)?s?\b)": "A",
    r"(?i:sec(?:ond)?s?\b)|^S$": "s",
    r"^(?i:millis?)$": "ms",
    r"^(?i:min(?:ute)?s?)$": "min",
    r"^(?i:h(?:ou)?rs?|h)$": "h",
    r"^(?i:days?)$": "d",
    r"^(?i:inch(?:es)?)$": "in",
    r"^(?i:f(?:oo|ee)t)$": "ft",
    r"^(?i:% ?r\.? ?[hf]\.?)$": "%RH",
    r"(?i:ppm)": "ppm",
}


def _prefixed(symbol: str, prefixes: str) -> dict[str, Conversion]:
    return {p + symbol: Conversion(Decimal(10) ** _POWERS[p]) for p in ("", *prefixes)}


def _scaled(scales: dict[str, str]) -> dict[str, Conversion]:
    return {symbol: Conversion(Decimal(scale)) for symbol, scale in scales.items()}


_SYMBOLS = {
    "ohm": _prefixed("Ω", "nuμmkMGT"),
    "A": _prefixed("A", "pnuμm"),
    "V": _prefixed("V", "pnuμmk"),
    "W": _prefixed("W", "uμm"),
    "s": _prefixed("s", "nuμm") | _scaled({"min": "60", "h": "3600", "d": "86400"}),
    "degC": _scaled({"°C": "1", "C": "1"})
    | {"K": Conversion(Decimal(1), Decimal("273.15"))}
    | dict.fromkeys(("°F", "F"), Conversion(_FAHRENHEIT, Decimal(32))),
    "K": _prefixed("K", "uμm") | _prefixed("°C", "m") | {"°F": Conversion(_FAHRENHEIT)},
    "Pa": _prefixed("Pa", "kM") | _scaled({"hPa": "100", "mbar": "100", "bar": "1e5"}),
    "m": _prefixed("m", "m") | _scaled({"cm": "0.01", "in": "0.0254", "ft": "0.3048"}),
    "1": _scaled({"1": "1", "%": "1e-2", "ppm": "1e-6", "ppb": "1e-9"})
    | _prefixed("Ω/Ω", "nuμm")
    | _prefixed("V/V", "nuμm"),
    "%RH": _scaled({"%RH": "1e-2", "%": "1e-2"}),
}
# Of a coefficient's unit: the base of what it is divided by, that divisor's size, and its power.
_DIVISORS = {
    "1/K": ("K", 1, 1),
    "1/K^2": ("K", 1, 2),
    "1/K^3": ("K", 1, 3),
    "1/K^4": ("K", 1, 4),
    "1/W": ("W", 1, 1),
    "1/kPa": ("Pa", 1000, 1),
}
_QUOTIENT = (
    re.compile(r"(?P<above>.*?) ?(?:/|\bper )\(?(?P<below>[^/^\d()]+)\)?\^?(?P<power>\d?)"),
    re.compile(r"(?P<above>.*?)[ ·*]?(?P<below>[^/^\d ·*]+)\^?-(?P<power>\d)"),
)
# Digits may stand in groups of three, counted from the point. The 1 of "1/K" is no such group.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?=\.?\d)(?:\d{1,3}(?: \d{3})+(?!\d)|\d*)"
    r"(?:\.(?:\d{3}(?: \d{3})*(?: (?!1/)\d{1,4})(?!\d)|\d*))?)"
    r"(?:[eE](?P<e>[-+]?\d{1,3})"
    r"| ?[×x·⋅*] ?10(?:(?:\^|(?=-))(?P<caret>[-+]?\d{1,3})|(?P<raised>[⁻⁺]?[⁰¹²³⁴-⁹]{1,3})))?"
    r" ?(?P<symbol>(?:1/|[^\d .,]).*)?",
    re.ASCII,
)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-")


@lru_cache(maxsize=4096)
def _usual_spelling(symbol: str) -> str:
    symbol = " ".join(_plain(symbol).split())
    for spelling, usual in _SPELLINGS.items():
        symbol = re.sub(spelling, usual, symbol)
    return re.sub(r"(?<=^\w) (?=Ω)", "", symbol)


def conversion(symbol: str, unit: str) -> Conversion | None:
    """From `symbol`, as it was written, to the base `unit`. None if it is not of that kind."""
    if "MOHM" in symbol:  # in capitals throughout, it is written for both milli and mega
        return None
    symbol = _usual_spelling(symbol)
    if unit in _SYMBOLS:
        return _SYMBOLS[unit].get(symbol)
    base, size, power = _DIVISORS[unit]
    for form in _QUOTIENT:
        if (found := form.fullmatch(symbol)) and int(found["power"] or 1) == power:
            above = found["above"].strip("() ")
            upper = _SYMBOLS["1"].get(above or "1")
            if upper and (lower := _SYMBOLS[base].get(found["below"].strip())):
                return Conversion(upper.scale * (size / lower.scale) ** power)
    return None


def base_units(symbol: str) -> list[str]:
    """Those that `symbol` converts to; none if it is not known as a unit."""
    return [unit for unit in EXAMPLES if len(symbol) < 40 and conversion(symbol, unit)]


def between(symbol: str, target: str) -> Conversion | None:
    """From one unit as it was written to another, such as from kΩ to mohm."""
    for unit in base_units(target):
        # Between °C and mK it would be a guess whether a temperature or a difference is meant.
        if unit == "K" and ("°" in _usual_spelling(symbol)) != ("°" in _usual_spelling(target)):
            continue
        if (given := conversion(symbol, unit)) and (wanted := conversion(target, unit)):
            scale = given.scale / wanted.scale
            return Conversion(scale, given.zero - wanted.zero / scale)
    return None


def between_differences(symbol: str, target: str) -> Conversion | None:
    """Do as `between` does for a spread or an uncertainty, where 0.02 °C is 20 mK."""
    given, wanted = conversion(symbol, "K"), conversion(target, "K")
    if given and wanted:
        return Conversion(given.scale / wanted.scale)
    found = between(symbol, target)
    return found and Conversion(found.scale)


def split_quantity(text: str) -> tuple[Decimal, str] | None:
    """The number at the start of `text`, and what follows it, which may be a unit or nothing."""
    found = _NUMBER.fullmatch(" ".join(text.replace("−", "-").replace("–", "-").split()))
    if not found:
        return None
    exponent = found["e"] or found["caret"] or _plain(found["raised"] or "0")
    return Decimal(f"{found['digits'].replace(' ', '')}e{exponent}"), found["symbol"] or ""


def parse_exactly(written: object, *units: str, bare: bool = False) -> tuple[Decimal, str]:
    """In decimal, so that "0.3 mA" and "300 uA" become the same float."""
    like = " or ".join(f'"{EXAMPLES[unit]}"' for unit in units) or "25.5 or -1.2e-4"
    if not isinstance(written, str):
        raise ValueError(f"{written!r} has no unit; write it in quotes, like {like}")
    shown = f"{written!r:.60}"
    if "," in written:
        raise ValueError(f"{shown} has a comma; use a decimal point, like {like}")
    if written.lstrip().startswith(("±", "+/-")):
        raise ValueError(f"{shown} begins with a plus-minus sign; leave that out")
    # A marking has no unit, so it is read only where nothing but a resistance can be meant.
    parts = split_quantity(without_letter_code(written) if units == ("ohm",) else written)
    if parts is None:
        raise ValueError(f"{shown} is not a {'number' if bare else 'quantity'} like {like}")
    number, symbol = parts
    if not (symbol or bare):
        raise ValueError(f"{shown} has no unit; write it like {like}")
    if symbol and not units:
        raise ValueError(f"{shown} is not a number like {like}")
    for unit in units or ("1",):
        if found := conversion(symbol, unit) if symbol else SAME:
            value = (number - found.zero if found.zero else number) * found.scale
            if not math.isfinite(value):
                raise ValueError(f"{shown} is too large; write it like {like}")
            return value, unit
    raise ValueError(f"{shown} is not a quantity like {like}: {unit_fault(symbol)}")


def unit_fault(symbol: str) -> str:
    """Why a symbol that did not convert was refused."""
    if "MOHM" in symbol:
        return f"{symbol} may be milliohms or megohms; write mohm or Mohm"
    if base_units(symbol):
        return f"{symbol} is the unit of another kind of quantity"
    if base_units(symbol[:1] + symbol[1:].swapcase()) or base_units(symbol.swapcase()):
        return f"{symbol!r} is not a known unit; capitals and small letters differ"
    return f"{symbol!r:.40} is not a known unit"


def parse_quantity(written: object, *units: str, bare: bool = False) -> tuple[float, str]:
    """The value, and which of the base `units` it is in.

    A number with no unit is refused, as 1 may mean 1 mA, unless `bare` takes it in the first.
    """
    value, unit = parse_exactly(written, *units, bare=bare)
    return float(value), unit
