"""The checks that a bridge's names and numbers pass on their way in."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ohmd.metrology import MetrologyError

# A float, an array of them, or the engine's number inside a model.
Numbers: TypeAlias = Any


def check_choice(what: str, given: str, choices: Sequence[str]) -> None:
    if given not in choices:
        raise MetrologyError(f"there is no {what} {given!r}: choose from {', '.join(choices)}")


def four(values: Numbers, what: str) -> list[Numbers]:
    listed = list(values) if isinstance(values, list | tuple) or np.ndim(values) else [values]
    if len(listed) != 4:
        raise MetrologyError(f"{what} must be four, one for each arm, not {len(listed)}")
    return listed


def floats(values: Numbers, what: str) -> Numbers:
    """One numpy float, or an array of them."""
    try:
        numbers = np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise MetrologyError(f"{what} must be a number, not {values!r:.40}") from None
    refuse(~np.isfinite(numbers), numbers, f"{what} must be finite")
    return numbers[()]


def refuse(wrong: Numbers, numbers: Numbers, rule: str) -> None:
    if np.any(wrong):
        raise MetrologyError(f"{rule}, but is {np.extract(wrong, numbers)[0]:.10g}")
