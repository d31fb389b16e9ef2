"""The scatter within and between groups of readings, such as days or runs (GUM H.5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ohmd.metrology._error import MetrologyError
from ohmd.metrology._inputs import Input, student_t


@dataclass(frozen=True)
class Scatter:
    """Of the plain mean of several groups' means. Each is a standard deviation of one such mean."""

    count: int
    observed: float  # from the means themselves, with count − 1 degrees of freedom
    within: float  # what the scatter within the groups accounts for
    within_dof: float

    @property
    def between(self) -> float:
        """What is left of the observed scatter."""
        return math.sqrt(max(0.0, self.observed**2 - self.within**2))

    @property
    def error_of_mean(self) -> Input:
        """The observed scatter holds that within, so the two are never added.

        Means that agree better than their readings allow do so by luck, which earns nothing.
        """
        if self.observed > self.within:
            return student_t(0.0, self.observed / math.sqrt(self.count), self.count - 1)
        return student_t(0.0, self.within / math.sqrt(self.count), self.within_dof)


def scatter_of(means: Sequence[Input]) -> Scatter:
    """Each mean has the uncertainty that the scatter within its own group gives it."""
    if len(means) < 2:
        raise MetrologyError(f"a scatter between groups needs 2 or more, not {len(means)}")
    observed = float(np.std([one.value - means[0].value for one in means], ddof=1))
    within = math.hypot(*(one.u for one in means)) / math.sqrt(len(means))
    return Scatter(len(means), observed, within, pooled_dof([(one.u, one.dof) for one in means]))


@dataclass(frozen=True)
class Variances:
    """A one-way analysis of variance. Each figure is a standard deviation."""

    mean: Input  # of the groups' means, each counted once
    of_means: float
    within: float  # of one reading about its group's mean, pooled
    within_dof: int
    between: float  # of the groups' true levels


def analysis_of_variance(groups: Sequence[tuple[float, float, int]]) -> Variances:
    """Each group is its mean, its standard deviation and its number of readings."""
    dof = sum(count - 1 for _, _, count in groups)
    if not dof:
        raise MetrologyError("no group has more than one reading, so none has a scatter within")
    within = math.hypot(*(s * math.sqrt((count - 1) / dof) for _, s, count in groups))
    scatter = scatter_of([student_t(mean, within / math.sqrt(n), dof) for mean, _, n in groups])
    error, first = replace(scatter, within_dof=dof).error_of_mean, groups[0][0]
    mean = first + math.fsum(one - first for one, _, _ in groups) / len(groups)
    return Variances(replace(error, value=mean), scatter.observed, within, dof, scatter.between)


def pooled_dof(terms: Sequence[tuple[float, float]]) -> float:
    """Of the root sum of squares of independent terms, each given as its u and its dof."""
    total = math.hypot(*(u for u, _ in terms))
    spread = sum((u / total) ** 4 / dof for u, dof in terms) if total else 0.0
    # Without the rounding, ten equal terms of 4 may come to 39.999, which counts as 39.
    return max(1.0, round(1 / spread, 9)) if spread else math.inf
