"""The checks that every number passes on its way in."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ohmd.metrology._error import MetrologyError

# A float, or an array of floats with one element for each point of a sweep.
Numbers: TypeAlias = Any
Series: TypeAlias = NDArray[np.float64]

# SCPI instruments send 9.9E37 for an overload and 9.91E37 for "not a number".
OVERLOAD = 9.9e37


def everywhere(condition: Numbers) -> bool:
    """`np.all`, without its microseconds when there is only one point."""
    return bool(condition.all() if isinstance(condition, np.ndarray) else condition)


def is_finite(numbers: Numbers) -> bool:
    if isinstance(numbers, float):
        return math.isfinite(numbers)
    return bool(np.isfinite(numbers).all())


def plain(numbers: Numbers) -> Numbers:
    """One point as a Python float; several as they are."""
    return numbers if isinstance(numbers, np.ndarray) and numbers.ndim else float(numbers)


def finite(numbers: ArrayLike, what: str) -> Numbers:
    """A float or a read-only copy of an array, so that the caller cannot alter a result later."""
    checked = float(numbers) if isinstance(numbers, float) else plain(_floats(numbers, what))
    if not is_finite(checked):
        raise MetrologyError(f"{what} must be finite, not {_first(checked, ~np.isfinite(checked))}")
    return checked


def not_negative(numbers: ArrayLike, what: str) -> Numbers:
    checked = finite(numbers, what)
    if not everywhere(checked >= 0):
        raise MetrologyError(f"{what} must not be negative, but is {_first(checked, checked < 0)}")
    return checked


def positive(numbers: ArrayLike, what: str) -> Numbers:
    checked = finite(numbers, what)
    if not everywhere(checked > 0):
        raise MetrologyError(f"{what} must be above 0, but is {_first(checked, checked <= 0)}")
    return checked


def series(readings: ArrayLike, at_least: int = 2) -> Series:
    """Readings in the order taken. A bad one is refused by its position, never left out."""
    values = _floats(readings, "the readings")
    if values.ndim != 1:
        raise MetrologyError("the readings must be a flat list of numbers")
    if len(values) < at_least:
        raise MetrologyError(f"at least {at_least} readings are needed, not {len(values)}")
    # The margin admits 9.9E37 after a trip through single precision.
    bad = np.flatnonzero(~(np.abs(values) < 0.999 * OVERLOAD))
    if bad.size:
        kind = "an overload value" if np.isfinite(values[bad[0]]) else "not a finite number"
        raise MetrologyError(f"reading {bad[0] + 1} is {values[bad[0]]}, {kind}")
    return values


def _floats(numbers: ArrayLike, what: str) -> Series:
    if isinstance(numbers, np.ndarray) and hasattr(numbers, "mask"):
        raise MetrologyError(f"{what} must not be a masked array: its mask would be ignored")
    try:
        values = np.asarray(numbers).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise MetrologyError(f"{what} must be real and numeric, not {numbers!r:.40}") from None
    values.flags.writeable = False
    return values


def _first(numbers: Numbers, where: Numbers) -> float:
    return float(np.extract(where, numbers)[0])
