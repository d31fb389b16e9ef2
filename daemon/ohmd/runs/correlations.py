"""The correlations of fitted coefficients, and the digits that they need in print."""

import math

import numpy as np

from ohmd.result_details import Covariances


def correlations(covariances: Covariances) -> dict[str, dict[str, float]]:
    """Return the whole matrix, by row and column. A coefficient with no uncertainty is left out."""
    u = {a: math.sqrt(value) for (a, b), value in covariances.items() if a == b and value}
    pairs = {**covariances, **{(b, a): value for (a, b), value in covariances.items()}}
    return {a: {b: pairs[a, b] / (u[a] * u[b]) for b in u} for a in u}


def decimals_needed(covariances: Covariances) -> int:
    """Return how many decimals keep the matrix valid. Closer correlations need more."""
    rows = [list(row.values()) for row in correlations(covariances).values()]
    least = min(np.linalg.eigvalsh(rows)) if rows else 1.0
    return 3 - math.floor(math.log10(max(least, 1e-13)))
