"""Draws inputs from their distributions, alone or correlated."""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from ohmd.metrology._checks import Series
from ohmd.metrology._covariance import Cluster, Links, find_clusters
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._inputs import HALF_WIDTH_OVER_U, Input

# Each turns a probability into a value within ±1.
QUANTILES: dict[str, Callable[[Series], Series]] = {
    "rectangular": lambda p: 2 * p - 1,
    "triangular": lambda p: np.copysign(1 - np.sqrt(1 - abs(2 * p - 1)), p - 0.5),
    "arcsine": lambda p: np.sin(np.pi * (p - 0.5)),
}


class Sampler:
    def __init__(self, names: Mapping[Input, str], links: Links) -> None:
        clusters = find_clusters(names, links)
        correlated = {member for cluster in clusters for member in cluster.members}
        self._alone = [source for source in names if source not in correlated]
        self._together = [(cluster.members, _factor(cluster, names)) for cluster in clusters]

    def draw(self, random: np.random.Generator, count: int) -> dict[Input, Series]:
        draws = {source: _alone(source, random, count) for source in self._alone}
        for members, factor in self._together:
            draws.update(_together(members, factor, random, count))
        for source, values in draws.items():
            values *= source.u * HALF_WIDTH_OVER_U.get(source.distribution, 1.0)
            values += source.value
            # Several models may be given this array; `x += 1` in one must not reach the others.
            values.flags.writeable = False
        return draws


def is_t(source: Input) -> bool:
    """A normal input with finite dof is drawn from t too."""
    return source.distribution not in QUANTILES and source.dof < math.inf


def _alone(source: Input, random: np.random.Generator, count: int) -> Series:
    if source.distribution in QUANTILES:
        return QUANTILES[source.distribution](random.random(count))
    return random.standard_t(source.dof, count) if is_t(source) else random.standard_normal(count)


def _together(
    members: list[Input], factor: Series, random: np.random.Generator, count: int
) -> dict[Input, Series]:
    independent = random.standard_normal((factor.shape[1], count))
    # t inputs with equal dof share one estimate of scale, which makes them multivariate t.
    scales = {
        dof: np.sqrt(dof / random.chisquare(dof, count))
        for dof in dict.fromkeys(member.dof for member in members if is_t(member))
    }
    draws = {}
    for member, row in zip(members, factor, strict=True):
        values = _from_normal(member.distribution, (row[:, None] * independent).sum(axis=0))
        draws[member] = values * scales[member.dof] if is_t(member) else values
    return draws


def _from_normal(distribution: str, scores: Series) -> Series:
    if distribution not in QUANTILES:
        return scores
    from scipy.special import ndtr

    return QUANTILES[distribution](ndtr(scores))


def _factor(cluster: Cluster, names: Mapping[Input, str]) -> Series:
    """Of a Gaussian copula, set so that the inputs themselves get the declared correlations."""
    if cluster.factor is not None:
        return cluster.factor
    members, matrix = cluster.members, cluster.correlation.copy()
    for i, j in zip(*np.nonzero(np.triu(matrix, 1)), strict=True):
        r = _normal_correlation(members[i].distribution, members[j].distribution, matrix[i, j])
        if r is None:
            raise MetrologyError(
                f"{names[members[i]]!r} ({members[i].distribution}) and {names[members[j]]!r} "
                f"({members[j].distribution}) cannot be drawn with a correlation of "
                f"{matrix[i, j]}: distributions of different shape are never that close"
            )
        matrix[i, j] = matrix[j, i] = r
    variances, directions = np.linalg.eigh(matrix)
    if variances[0] < -1e-9:
        listed = ", ".join(repr(names[member]) for member in members)
        raise MetrologyError(f"{listed} cannot be drawn with these distributions and correlations")
    factor: Series = directions * np.sqrt(np.where(variances > 1e-14, variances, 0))
    return factor


def _normal_correlation(first: str, second: str, wanted: float) -> float | None:
    if not {first, second} & QUANTILES.keys() or (first == second and abs(wanted) == 1):
        return wanted
    # By Mehler's formula, the correlation after reshaping is a power series in the one before.
    candidates = np.linspace(0, 1, 2001)
    reached = np.polynomial.polynomial.polyval(candidates, _hermite(first) * _hermite(second))
    if abs(wanted) > reached[-1] + 1e-9:
        return None
    return math.copysign(float(np.interp(abs(wanted), reached, candidates)), wanted)


@cache
def _hermite(distribution: str) -> Series:
    """The distribution, as a function of a normal score, in orthonormal Hermite polynomials."""
    degree = 40
    scores = np.linspace(-12, 12, 4801)
    weighted = _from_normal(distribution, scores) * np.exp(-(scores**2) / 2)
    norms = np.sqrt([float(math.factorial(order)) for order in range(degree + 1)])
    coefficients: Series = weighted @ np.polynomial.hermite_e.hermevander(scores, degree) / norms
    return coefficients / np.linalg.norm(coefficients)
