"""Models given as equations to be solved."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ohmd.metrology._checks import Numbers, everywhere, is_finite
from ohmd.metrology._dual import Dual, Slopes, slopes_of, value_of
from ohmd.metrology._error import MetrologyError

MOST_STEPS = 100


def solve(equations: Callable[..., Any], *guesses: Any) -> Any:
    """Inside a model: the unknowns, near `guesses`, for which `equations(*unknowns)` is zero.

    One guess gives one root. With several, the function returns as many residuals and the roots
    come as a tuple. A root carries the uncertainty of every input that the function uses.
    For a root below 1, a jump across zero that is narrower than 1e-8 can pass for a root.
    """
    if not guesses:
        raise MetrologyError("solve needs a first guess for each unknown")
    roots = [np.asarray(value_of(guess), dtype=np.float64)[()] for guess in guesses]
    keys = [object() for _ in guesses]
    previous = None
    with np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            residuals = _residuals(equations, roots, keys)
            inverse = _inverse([[slopes_of(r).get(key, 0.0) for key in keys] for r in residuals])
            steps = [_dot(row, [value_of(r) for r in residuals]) for row in inverse]
            if not all(map(is_finite, steps)):
                break
            roots = [root - step for root, step in zip(roots, steps, strict=True)]
            if previous is not None and all(map(_has_settled, roots, steps, inverse, previous)):
                found = [
                    _with_slopes(root, row, residuals, keys)
                    for root, row in zip(roots, inverse, strict=True)
                ]
                return found[0] if len(found) == 1 else tuple(found)
            previous = inverse
    raise MetrologyError("solve found no simple root from its first guess")


def _has_settled(root: Numbers, step: Numbers, row: Any, previous_row: Any) -> bool:
    """Where the slopes no longer change, Newton's step is exact, whatever the root's scale."""
    change = sum(abs(new - old) for new, old in zip(row, previous_row, strict=True))
    straight = change <= 1e-9 * sum(map(abs, row))
    return everywhere(straight & (abs(step) <= 1e-8 * np.maximum(abs(root), 1.0)))


def _residuals(equations: Callable[..., Any], roots: list[Numbers], keys: list[object]) -> Any:
    returned = equations(*(Dual(root, {key: 1.0}) for root, key in zip(roots, keys, strict=True)))
    residuals = list(returned) if isinstance(returned, tuple | list) else [returned]
    if len(residuals) != len(roots):
        raise MetrologyError(f"{len(roots)} unknowns need as many equations, not {len(residuals)}")
    return residuals


def _inverse(jacobian: list[list[Numbers]]) -> Any:
    """Indexed by row and column, with the points last. NaN or infinite where it is singular."""
    size = len(jacobian)
    if size == 1:
        return [[np.divide(1.0, jacobian[0][0])]]
    flat = np.stack(np.broadcast_arrays(*(slope for row in jacobian for slope in row)), axis=-1)
    try:
        inverse = np.linalg.inv(flat.reshape(*flat.shape[:-1], size, size))
    except np.linalg.LinAlgError:
        return np.full((size, size), np.nan)
    return np.moveaxis(inverse, (-2, -1), (0, 1))


def _dot(row: Any, terms: list[Numbers]) -> Numbers:
    return sum(weight * term for weight, term in zip(row, terms, strict=True))


def _with_slopes(root: Numbers, row: Any, residuals: list[Any], keys: list[object]) -> Any:
    """The implicit function theorem: d(root) = −J⁻¹ · d(residuals)."""
    sources = {source: None for r in residuals for source in slopes_of(r) if source not in keys}
    slopes: Slopes = {
        source: -_dot(row, [slopes_of(r).get(source, 0.0) for r in residuals]) for source in sources
    }
    return Dual(root, slopes) if slopes else root
