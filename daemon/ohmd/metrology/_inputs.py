"""Input quantities and their distributions."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ohmd.metrology._checks import Numbers, Series, finite, not_negative, positive
from ohmd.metrology._error import MetrologyError

HALF_WIDTH_OVER_U = {
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "arcsine": math.sqrt(2),
}


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Inputs estimated from the same data, which share their degrees of freedom.

    Their correlation matrix is `factor @ factor.T`. The factor is kept instead, because the
    coefficients of a fit can be correlated more closely than that product can show.
    """

    factor: Series


@dataclass(frozen=True, eq=False)
class Input:
    """One source of uncertainty. The same object used twice is the same quantity."""

    value: Numbers
    u: Numbers
    dof: float
    distribution: str
    _ensemble: Ensemble | None = field(default=None, repr=False, kw_only=True)
    _row: int = field(default=0, repr=False, kw_only=True)


@dataclass(frozen=True, eq=False)
class Product(Input):
    """A higher-order term: the errors of other inputs, each to its power, multiplied together."""

    factors: tuple[tuple[Input, int], ...]
    own_part: float  # of its contribution; the rest is its covariance with a first-order term


def normal(value: ArrayLike, u: ArrayLike, dof: float = math.inf) -> Input:
    """A value with a standard uncertainty."""
    return _input(value, not_negative(u, "u"), dof, "normal")


def student_t(value: ArrayLike, u: ArrayLike, dof: float) -> Input:
    """A mean whose standard uncertainty `u`, such as s/√n, scales a t distribution."""
    return _input(value, not_negative(u, "u"), dof, "t")


def certificate(value: ArrayLike, U: ArrayLike, k: float, dof: float = math.inf) -> Input:
    """A value with an expanded uncertainty and its coverage factor."""
    return _input(value, not_negative(U, "U") / positive(k, "k"), dof, "normal")


def rectangular(value: ArrayLike, half_width: ArrayLike, dof: float = math.inf) -> Input:
    """Equally likely anywhere within value ± half_width."""
    return _bounded(value, half_width, dof, "rectangular")


def triangular(value: ArrayLike, half_width: ArrayLike, dof: float = math.inf) -> Input:
    """Within value ± half_width, and likelier near the middle."""
    return _bounded(value, half_width, dof, "triangular")


def arcsine(value: ArrayLike, half_width: ArrayLike, dof: float = math.inf) -> Input:
    """Cycling between value ± half_width, as a thermostat does."""
    return _bounded(value, half_width, dof, "arcsine")


def _bounded(value: ArrayLike, half_width: ArrayLike, dof: float, distribution: str) -> Input:
    u = not_negative(half_width, "half_width") / HALF_WIDTH_OVER_U[distribution]
    return _input(value, u, dof, distribution)


def _input(value: ArrayLike, u: Numbers, dof: float, distribution: str) -> Input:
    if not dof >= 1:
        raise MetrologyError(f"dof must be 1 or more, not {dof}")
    checked = finite(value, "value")
    if isinstance(checked, np.ndarray) and isinstance(u, np.ndarray):
        try:
            np.broadcast_shapes(checked.shape, u.shape)
        except ValueError:
            raise MetrologyError(
                f"values of shape {checked.shape} do not match uncertainties of shape {u.shape}"
            ) from None
    return Input(checked, u, float(dof), distribution)
