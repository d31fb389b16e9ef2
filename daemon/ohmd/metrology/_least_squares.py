"""Least squares, with coefficients that keep their covariance in whatever uses them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ohmd.metrology._checks import Series, finite, is_finite, positive, series
from ohmd.metrology._dual import Dual, slopes_of, value_of
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._estimate import Estimate
from ohmd.metrology._inputs import Ensemble, Input
from ohmd.metrology._propagation import propagate

MOST_STEPS = 100
# Past this, rounding alone moves the coefficients' uncertainties in their fifth digit.
WORST_CONDITION = 1e11
EPSILON = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Fit:
    """`covariance` is in the order of `coefficients`; `residuals` are y less the model."""

    coefficients: dict[str, Input]
    covariance: Series
    residuals: Series
    dof: int  # points less coefficients
    chi_squared: float | None  # None if no u was given
    flags: tuple[str, ...]
    _model: Callable[..., Series] = field(repr=False)

    def predict(
        self, x: Input | Estimate | ArrayLike, *, coverage: float = 0.95, k: float | None = None
    ) -> Estimate:
        """The fitted curve at x. The scatter of a new observation about it is not included."""
        estimate = propagate(
            lambda x, **coefficients: self._model(x, **coefficients),
            {"x": x, **self.coefficients},
            coverage=coverage,
            k=k,
        )
        return replace(estimate, flags=estimate.flags + self.flags)


def least_squares(
    model: Callable[..., Any],
    x: ArrayLike,
    y: ArrayLike,
    guess: Mapping[str, float],
    *,
    u: ArrayLike | None = None,
) -> Fit:
    """Fits `model(x, **coefficients)` to y. For a linear model any `guess` will do, such as 0.

    Without `u`, the residuals give the uncertainty. With the standard uncertainties `u` of
    independent y, those weight the points and alone give the uncertainty. x is taken as exact.
    """
    points, observed = finite(x, "x"), series(y, at_least=1)
    names = list(guess)
    if not names or "x" in names:
        raise MetrologyError("guess must name the coefficients, and none of them may be 'x'")
    dof = len(observed) - len(names)
    if dof < (u is None):
        needed = len(names) + (u is None)
        raise MetrologyError(f"this fit needs at least {needed} points, not {len(observed)}")
    weights = _one_a_point(1.0 if u is None else 1 / positive(u, "u"), observed, "u")

    def linearised(values: Series) -> tuple[Series, Series]:
        seeds = {name: Dual(value, {name: 1.0}) for name, value in zip(names, values, strict=True)}
        curve = model(points, **seeds)
        fitted = _one_a_point(value_of(curve), observed, "the model")
        slopes = [slopes_of(curve).get(name, 0.0) * weights for name in names]
        return (observed - fitted) * weights, np.column_stack(slopes)

    start = np.array([finite(guess[name], f"the guess for {name!r}") for name in names])
    with np.errstate(all="ignore"):
        values, misfit, factor = _minimise(linearised, start, observed * weights, names)
    chi_squared = float(np.square(misfit).sum())
    lengths = np.linalg.norm(factor, axis=1)
    scale = math.sqrt(chi_squared / dof) if u is None else 1.0
    ensemble = Ensemble(factor / lengths[:, None])
    own_dof, distribution = (float(dof), "t") if u is None else (math.inf, "normal")
    coefficients = {
        name: Input(value, scale * length, own_dof, distribution, _ensemble=ensemble, _row=row)
        for row, (name, value, length) in enumerate(
            zip(names, values.tolist(), lengths.tolist(), strict=True)
        )
    }
    flags: tuple[str, ...] = ()
    if u is not None and _is_improbable(chi_squared, dof):
        flags = ("poor-fit",)
    elif u is None and np.abs(misfit).max() <= 8 * EPSILON * np.abs(observed).max():
        # Coarse readings can fall on the curve exactly. What is left is rounding, and no u.
        flags = ("no-scatter",)
    return Fit(
        coefficients=coefficients,
        covariance=factor @ factor.T * scale**2,
        residuals=misfit / weights,
        dof=dof,
        chi_squared=None if u is None else chi_squared,
        flags=flags,
        _model=model,
    )


def _one_a_point(numbers: Any, observed: Series, what: str) -> Series:
    if np.shape(numbers) not in ((), observed.shape):
        raise MetrologyError(f"{what} gives {np.size(numbers)} values for {len(observed)} points")
    return np.broadcast_to(numbers, observed.shape)


def _minimise(
    linearised: Callable[[Series], tuple[Series, Series]],
    values: Series,
    observed: Series,
    names: list[str],
) -> tuple[Series, Series, Series]:
    """Gauss–Newton: the coefficients, the weighted residuals, and F with F·Fᵀ = (JᵀJ)⁻¹."""
    misfit, jacobian = linearised(values)
    if not (is_finite(misfit) and is_finite(jacobian)):
        raise MetrologyError("the model or its slope is not finite at the first guess")
    for _ in range(MOST_STEPS):
        # Columns of equal length, so that the units of the coefficients do not matter.
        lengths = np.linalg.norm(jacobian, axis=0)
        lengths[lengths == 0] = 1
        left, singular, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
        usable = singular > singular[0] / WORST_CONDITION
        factor = right[usable].T / singular[usable] / lengths[:, None]
        explained = left[:, usable].T @ misfit
        step = factor @ explained
        size = np.linalg.norm(misfit)
        rounding = 4 * EPSILON * np.linalg.norm(abs(observed) + abs(jacobian) @ abs(values))
        if np.linalg.norm(explained) <= 1e-10 * size + rounding:
            if not usable.all():
                _refuse_undetermined(names, right[~usable])
            return values + step, linearised(values + step)[0], factor
        for _ in range(40):
            misfit, jacobian = linearised(values + step)
            if np.linalg.norm(misfit) <= size + rounding and is_finite(jacobian):
                break
            step = step / 2
        else:
            break
        values = values + step
    raise MetrologyError("the fit does not converge: give a closer first guess")


def _refuse_undetermined(names: list[str], directions: Series) -> None:
    involved = np.abs(directions).max(axis=0) > 1e-3
    listed = ", ".join(repr(name) for name, used in zip(names, involved, strict=True) if used)
    raise MetrologyError(
        f"the points do not determine {listed}: add other points, drop a coefficient, "
        "or measure x from the middle of its range"
    )


def _is_improbable(chi_squared: float, dof: int) -> bool:
    from scipy.special import chdtrc

    return dof > 0 and bool(chdtrc(dof, chi_squared) < 0.01)
