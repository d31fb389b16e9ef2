"""Coverage factors from Student's t."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ohmd.metrology._checks import Numbers
from ohmd.metrology._error import MetrologyError


def check_coverage(coverage: float) -> None:
    if not 0.5 <= coverage < 1:
        raise MetrologyError(
            f"coverage must be a probability from 0.5 to below 1, such as 0.95, not {coverage}"
        )


def coverage_factor(dof: Numbers, coverage: float) -> Numbers:
    """Student's t at the whole number below `dof`, as in the GUM's example H.1."""
    whole = np.floor(dof)
    if not isinstance(whole, np.ndarray):
        return _quantile(float(whole), coverage)
    distinct, positions = np.unique(whole, return_inverse=True)
    return np.array([_quantile(each, coverage) for each in distinct.tolist()])[positions]


@lru_cache(maxsize=1024)
def _quantile(dof: float, coverage: float) -> float:
    if dof == math.inf:
        return NormalDist().inv_cdf((1 + coverage) / 2)
    from scipy.special import stdtrit  # takes 0.4 s, which a type B budget need not pay

    return float(stdtrit(dof, (1 + coverage) / 2))


def coverage_of(k: float, dof: float) -> float:
    """The probability that a fixed k covers, by Student's t."""
    if dof == math.inf:
        return 2 * NormalDist().cdf(k) - 1
    from scipy.special import stdtr

    return 2 * float(stdtr(math.floor(dof), k)) - 1
