"""Notices an instrument that has frozen, and gives its last reading again and again."""

import math
import re
from decimal import Decimal
from functools import lru_cache

# No real ratio is quiet to this many digits, or to this many decimals.
_TOO_MANY_DIGITS_TO_REPEAT = 11
_TOO_MANY_DECIMALS_TO_REPEAT = 9
_ENOUGH_TO_JUDGE = 5
_MOSTLY = 0.8
# Two changes are enough to judge by if each was this many of the last digit.
_LARGE_CHANGE = 10
_TEMPERATURE_DECIMALS = 5
_NUMBER = re.compile(r"[0-9]*\.[0-9]+(?:[eE][+-]?[0-9]{1,3})?")


class Repeats:
    """Detects a frozen meter by its repeated readings. A coarse or very quiet instrument repeats
    its readings without being frozen, and is not flagged."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._frozen_at: float | None = None  # outlasts one garbled reply in between
        self._stale = 0  # readings in a row
        self._readings = self._changes = 0
        self._large_changes = 0  # in a row, since the current was switched on
        self._is_first = True

    def begin_step(self) -> None:
        """The change from one resistor or current to the next says nothing of the scatter."""
        self._is_first, self._large_changes = True, 0

    def is_stale(self, value: float, raw: str = "") -> bool:
        last, self._last = self._last, value
        is_first, self._is_first = self._is_first, False
        is_repeat = value in (last, self._frozen_at)
        if is_repeat and (self._scatters() or _is_too_fine_to_repeat(value, raw)):
            self._stale += 1
            if self._stale > 1:  # one repeat may be chance
                self._frozen_at = value
            return True
        self._stale = 0
        if last != self._frozen_at:
            self._frozen_at = None
        self._readings += 1
        self._changes += value != last
        if last is not None and not is_first:
            digit = min(last_digit(value), last_digit(last))
            is_large = abs(value - last) >= _LARGE_CHANGE * digit
            self._large_changes = self._large_changes + 1 if is_large else 0
        return False

    def _scatters(self) -> bool:
        if self._large_changes >= 2 and self._changes == self._readings:
            return True
        return self._changes >= max(_ENOUGH_TO_JUDGE, _MOSTLY * self._readings)


class TemperatureRepeats:
    """A thermometer in a steady bath may rightly repeat itself for hours. It has frozen if it
    stops dead after a row of large changes, which neither a bath nor noise does."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._large_changes = 0  # in a row, before the repeats
        self._repeats = 0

    def is_stale(self, celsius: float) -> bool:
        # A conversion from another unit leaves digits that the instrument never gave.
        value = round(celsius, _TEMPERATURE_DECIMALS)
        last, self._last = self._last, value
        if value == last:
            self._repeats += 1
            return self._repeats > 1 and self._large_changes >= _ENOUGH_TO_JUDGE
        if last is not None:
            digit = min(last_digit(value), last_digit(last))
            is_large = abs(value - last) >= _LARGE_CHANGE * digit and not self._repeats
            self._large_changes = self._large_changes + 1 if is_large else 0
        self._repeats = 0
        return False


@lru_cache(maxsize=64)  # each reading is compared with the one before and the one after
def last_digit(value: float) -> float:
    """The worth of the last digit that is needed to write it, such as 0.01 for 2.50001e3."""
    return math.pow(10, -_decimals(Decimal(repr(float(value)))))


def _is_too_fine_to_repeat(value: float, raw: str) -> bool:
    number = Decimal(repr(value)).normalize()
    if len(number.as_tuple().digits) >= _TOO_MANY_DIGITS_TO_REPEAT:
        return True
    # The reply's last digit may be 0 by chance. More zeros may be the padding of a coarse meter.
    written = [Decimal(one) for one in _NUMBER.findall(raw) if float(one) == abs(value)]
    has_one_more = any(_decimals(one) > _decimals(number) for one in written)
    return _decimals(number) + has_one_more >= _TOO_MANY_DECIMALS_TO_REPEAT


def _decimals(number: Decimal) -> int:
    return -int(number.as_tuple().exponent)
