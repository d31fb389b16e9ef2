"""Rounds a result for print. It uses no numpy, which is slow to import."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

from ohmd.metrology._error import MetrologyError

# Enough digits for any two floats, however far apart.
_EXACT = Context(prec=700, rounding=ROUND_HALF_UP)


def rounded(value: float, U: float) -> tuple[Decimal, Decimal]:
    """U to two significant digits, and the value to the same place."""
    exact_value, exact_U = _as_decimal(value, "value"), _as_decimal(U, "U")
    if exact_U < 0:
        raise MetrologyError(f"U must not be negative, but is {float(U)}")
    if not exact_U:
        return exact_value, Decimal(0)
    # Rounded first, because 0.0996 becomes 0.10 and so moves the place.
    leading = Context(prec=2, rounding=ROUND_HALF_UP).plus(exact_U).adjusted()
    place = Decimal((0, (1,), leading - 1))
    return _EXACT.plus(_EXACT.quantize(exact_value, place)), _EXACT.quantize(exact_U, place)


def _as_decimal(number: float, what: str) -> Decimal:
    try:
        is_finite = math.isfinite(number)
    except (TypeError, OverflowError):
        raise MetrologyError(f"{what} must be real and numeric, not {number!r:.40}") from None
    if not is_finite:
        raise MetrologyError(f"{what} must be finite, not {float(number)}")
    return Decimal(repr(float(number)))
