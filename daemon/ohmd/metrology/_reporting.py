"""Comparison of two results, and conformity with a specification."""

import math
from typing import Literal

import numpy as np

from ohmd.metrology._checks import Numbers, everywhere, not_negative, plain, positive
from ohmd.metrology._covariance import combine, find_clusters
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._estimate import Estimate
from ohmd.metrology._inputs import Input
from ohmd.metrology._propagation import propagate


def covariance(first: Input | Estimate, second: Input | Estimate) -> Numbers:
    """Of two inputs or results, from the sources that they share and their correlations."""
    pair = propagate(lambda a, b: {"a": a, "b": b}, {"a": first, "b": second}, k=1)
    a, b = pair["a"], pair["b"]
    clusters = find_clusters(a._origin.names, a._origin.links)
    # Scaled to u = 1, neither is lost beside the other: 4·r = var(a + b) − var(a − b).
    scale_a, scale_b = (np.where(each.u > 0, each.u, np.inf) for each in (a, b))

    def variance(sign: int) -> Numbers:
        signed = {
            source: source.u * a._sensitivities.get(source, 0.0) / scale_a
            + source.u * b._sensitivities.get(source, 0.0) / scale_b * sign
            for source in a._origin.names
        }
        with np.errstate(all="ignore"):
            return combine(signed, clusters).variance

    return plain(np.clip((variance(1) - variance(-1)) / 4, -1, 1) * a.u * b.u)


def correlation(first: Input | Estimate, second: Input | Estimate) -> Numbers:
    if not everywhere((first.u > 0) & (second.u > 0)):
        raise MetrologyError("a quantity with no uncertainty has no correlation")
    return plain(np.clip(covariance(first, second) / first.u / second.u, -1, 1))


def en(first: Input | Estimate, second: Input | Estimate, *, k: float = 2) -> Numbers:
    """(first − second) over k times the u of that difference, in which shared sources cancel."""
    difference = propagate(lambda a, b: a - b, {"a": first, "b": second}, k=positive(k, "k"))
    # What is left of two uncertainties that cancel is rounding, and no measure of agreement.
    if not everywhere(difference.u > 1e-12 * (first.u + second.u)):
        raise MetrologyError("En is undefined: the difference has no uncertainty")
    return difference.value / difference.U


def conformity(
    estimate: Estimate, low: float = -math.inf, high: float = math.inf, *, guard: float = 1
) -> Literal["pass", "fail", "undecided"]:
    """Passes if value ± guard·U is within the limits, and fails if it is wholly outside them."""
    if np.ndim(estimate.value):
        raise MetrologyError("conformity is decided for one point at a time")
    if not low < high or (math.isinf(low) and math.isinf(high)):
        raise MetrologyError(f"give one limit, or two with low below high, not {low} and {high}")
    band = not_negative(guard, "guard") * estimate.U
    margin = min(estimate.value - low, high - estimate.value)
    if margin >= band:
        return "pass"
    return "fail" if margin < -band else "undecided"
