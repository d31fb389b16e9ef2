"""Completes a first-order estimate, where its model is not linear or its error is not normal."""

import math
from dataclasses import replace

import numpy as np

from ohmd.metrology._covariance import combine, find_clusters
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._estimate import Estimate
from ohmd.metrology._higher_order import higher_order_terms
from ohmd.metrology._inputs import HALF_WIDTH_OVER_U, Input, Product
from ohmd.metrology._shapes import Term, product_name, shape_correction
from ohmd.metrology.coverage import coverage_factor


def refine(estimate: Estimate) -> Estimate:
    """The estimate with the higher-order terms that matter, and k from its real distribution.

    Each such term is a line of the budget. A fixed k stays as it is. The model is called again,
    so whatever it refers to must not have changed since `propagate`.
    """
    if np.ndim(estimate.value):
        raise MetrologyError("refine takes one point at a time, not arrays")
    terms = higher_order_terms(estimate)
    names = estimate._origin.names.copy()
    for product in terms:
        names[product] = product_name([(names[one], power) for one, power in product.factors])
    # Those of an earlier refinement have just been found again.
    sensitivities: dict[Input, float] = {
        source: slope
        for source, slope in estimate._sensitivities.items()
        if not isinstance(source, Product)
    }
    sensitivities.update(terms.items())
    signed = {source: slope * source.u for source, slope in sensitivities.items()}
    clusters = [
        cluster.among(signed)
        for cluster in find_clusters(names, estimate._origin.links)
        if any(member in signed for member in cluster.members)
    ]
    with np.errstate(all="ignore"):
        combination = combine(signed, clusters)
    u, dof, k = math.sqrt(combination.variance), float(combination.dof), estimate.k
    if estimate.coverage is not None:
        k = coverage_factor(dof, estimate.coverage)
        correlated = {member for cluster in clusters for member in cluster.members}
        shapes = {
            source: term
            for source, size in signed.items()
            if u and source not in correlated and (term := Term.of(source, size / u))
        }
        rest = math.sqrt(max(0.0, 1 - sum((signed[source] / u) ** 2 for source in shapes)))
        k *= shape_correction(list(shapes.values()), rest, estimate.coverage)
        if u and all(map(_has_sure_limits, signed)):
            k = min(k, estimate.limit_error() / u)  # also where they are correlated
    return replace(
        estimate,
        u=u,
        dof=dof,
        k=k,
        U=k * u,
        _sensitivities=sensitivities,
        _parts=combination.parts,
        _origin=replace(estimate._origin, names=names),
    )


def _has_sure_limits(source: Input) -> bool:
    return source.distribution in HALF_WIDTH_OVER_U and source.dof == math.inf
