"""A linear fit to readings in time order, whose residuals may resemble their neighbours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ohmd.metrology import Fit, Input, TypeA, least_squares, type_a

Series = NDArray[np.float64]

# Means of batches this many correlation lengths long are close to independent.
BATCH_LENGTHS = 4
FEWEST_DOF = 4
# For fewer readings `type_a` allows for a wander they do not show, which would flag every fit.
FEWEST_FOR_WANDER = 25


@dataclass(frozen=True, eq=False)
class SerialFit:
    coefficients: dict[str, Input]
    residuals: TypeA  # of every reading
    flags: tuple[str, ...]


def serial_fit(columns: Mapping[str, Series], y: Series) -> SerialFit:
    """Fits the means of batches, long enough that their scatter gives an honest uncertainty."""
    fit = _linear_fit(columns, y)
    residuals = type_a(fit.residuals)
    length = _correlation_length(fit.residuals)
    # A batch grows from one reading as the correlation length does.
    wanted = math.floor(len(y) / (1 + BATCH_LENGTHS * (length - 1)))
    fewest = len(columns) + FEWEST_DOF
    count = min(max(wanted, fewest), len(y))
    flags = ("correlated-residuals",) if wanted < count else ()
    if count == len(y):
        return SerialFit(fit.coefficients, residuals, flags)
    edges = np.linspace(0, len(y), count + 1).round().astype(int)

    def batched(series: Series) -> Series:
        # Sums over the root of their number: batches of unequal size get their due weight.
        return np.asarray(np.add.reduceat(series, edges[:-1]) / np.sqrt(np.diff(edges)))

    columns, sums = {name: batched(column) for name, column in columns.items()}, batched(y)
    # Widened residuals leave the coefficients as they are, and widen only their uncertainty.
    widening = (_shortfall(length, len(y) / count) - 1) * _linear_fit(columns, sums).residuals
    return SerialFit(_linear_fit(columns, sums + widening).coefficients, residuals, flags)


def _correlation_length(residuals: Series) -> float:
    """How many readings are worth one that is independent."""
    # One wild reading would make the others look independent, so it is reined in for this.
    middle = np.median(residuals)
    limit = 5 * np.median(np.abs(residuals - middle))
    tamed = type_a(np.clip(residuals - middle, -limit, limit))
    if tamed.autocorrelation is None:
        return 1.0
    if tamed.n >= FEWEST_FOR_WANDER:
        return float(tamed.u / tamed.u_independent) ** 2
    rho = min(max(tamed.autocorrelation, 0.0), 0.9)
    return (1 + rho) / (1 - rho)


def _shortfall(length: float, size: float) -> float:
    """By what factor batches of this size understate AR(1) noise, being still a little alike."""
    rho = max(length - 1, 0.0) / (length + 1)
    return math.sqrt(length / (length - 2 * rho * (1 - rho**size) / (size * (1 - rho) ** 2)))


def _linear_fit(columns: Mapping[str, Series], y: Series) -> Fit:
    return least_squares(
        lambda x, **coefficients: sum(coefficients[name] * columns[name] for name in columns),
        0.0,
        y,
        dict.fromkeys(columns, 0.0),
    )
