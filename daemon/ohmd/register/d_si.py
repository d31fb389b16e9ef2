r"""Converts a number with a D-SI unit, such as \kilo\ohm, to one of ohmd's units."""

import re
from decimal import Decimal

# A dimension has the powers of the kilogram, the metre, the second, the ampere and the kelvin.
Dimension = tuple[int, ...]

_PREFIXES = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1}
_PREFIXES |= {"deca": 1, "hecto": 2, "kilo": 3, "mega": 6, "giga": 9, "tera": 12, "peta": 15}
_DIMENSIONS: dict[str, Dimension] = {
    "one": (0, 0, 0, 0, 0),
    "kilogram": (1, 0, 0, 0, 0),
    "metre": (0, 1, 0, 0, 0),
    "second": (0, 0, 1, 0, 0),
    "ampere": (0, 0, 0, 1, 0),
    "kelvin": (0, 0, 0, 0, 1),
    "degreecelsius": (0, 0, 0, 0, 1),
    "volt": (1, 2, -3, -1, 0),
    "ohm": (1, 2, -3, -2, 0),
}
_WANTED: dict[str, Dimension] = {
    "ohm": _DIMENSIONS["ohm"],
    "A": _DIMENSIONS["ampere"],
    "degC": _DIMENSIONS["kelvin"],
    "1/K": (0, 0, 0, 0, -1),
    "1/K^2": (0, 0, 0, 0, -2),
    "1/K^4": (0, 0, 0, 0, -4),
}
_FACTOR = re.compile(
    rf"(?P<per>\\per)?(?:\\(?P<prefix>{'|'.join(_PREFIXES)}))?\\(?P<name>{'|'.join(_DIMENSIONS)})"
    r"(?:\\tothe\{(?P<power>[-+]?[0-9])\})?"
)
_NUMBER = re.compile(r"[-+]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][-+]?0*[0-9]{1,2})?")
_ICE_POINT = Decimal("273.15")


def number(text: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"it has {text!r:.40} in the place of a number")
    return Decimal(text)


def scale_of(written: str, unit: str) -> Decimal | None:
    """Return how many of `unit` the written unit is, or None if it is of another kind."""
    factors = list(_FACTOR.finditer(written[:200]))
    if "".join(factor[0] for factor in factors) != written:
        return None
    exponent, dimension, sign = 0, _DIMENSIONS["one"], 1
    for factor in factors:
        sign = -1 if factor["per"] else sign  # all that follows \per is in the denominator
        power = sign * int(factor["power"] or 1)
        exponent += _PREFIXES.get(factor["prefix"], 0) * power
        pairs = zip(dimension, _DIMENSIONS[factor["name"]], strict=True)
        dimension = tuple(so_far + own * power for so_far, own in pairs)
    return Decimal(10) ** exponent if dimension == _WANTED[unit] else None


def converted(text: str, written: str, unit: str) -> float:
    """Convert in decimal, so that the float is the one that typing the value would give."""
    value = number(text) * (scale_of(written, unit) or Decimal("NaN"))
    return float(value - _ICE_POINT if unit == "degC" and "celsius" not in written else value)
