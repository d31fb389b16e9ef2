"""Which inputs vary together, and the variance and degrees of freedom that follow."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass

import numpy as np

from ohmd.metrology._checks import Numbers, Series, everywhere, is_finite
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._inputs import Ensemble, Input

# Declared correlation coefficients, entered both ways round: links[a][b] == links[b][a].
Links = dict[Input, dict[Input, float]]


@dataclass(frozen=True)
class Cluster:
    """Inputs that are correlated with each other and with no other input."""

    members: list[Input]
    correlation: Series
    factor: Series | None = None  # of an ensemble; None where the correlations were declared

    def among(self, sources: Container[Input]) -> "Cluster":
        rows = [row for row, member in enumerate(self.members) if member in sources]
        return Cluster(
            [self.members[row] for row in rows],
            self.correlation[np.ix_(rows, rows)],
            None if self.factor is None else self.factor[rows],
        )


@dataclass(frozen=True)
class Combination:
    variance: Numbers
    parts: dict[Input, Numbers]  # of the variance: each input takes half of its covariances
    dof: Numbers


def find_clusters(names: Mapping[Input, str], links: Links) -> list[Cluster]:
    ensembles: dict[Ensemble, list[Input]] = {}
    clusters = []
    linked: set[Input] = set()
    for source in names:
        if source._ensemble is not None:
            ensembles.setdefault(source._ensemble, []).append(source)
        elif source in links and source not in linked:
            clusters.append(_declared_cluster(source, names, links))
            linked.update(clusters[-1].members)
    for ensemble, members in ensembles.items():
        factor = ensemble.factor[[member._row for member in members]]
        clusters.append(Cluster(members, factor @ factor.T, factor))
    return clusters


def _declared_cluster(first: Input, names: Mapping[Input, str], links: Links) -> Cluster:
    members = [first]
    for member in members:
        members.extend(each for each in links[member] if each in names and each not in members)
    matrix = np.array([[links[a].get(b, float(a is b)) for b in members] for a in members])
    if np.linalg.eigvalsh(matrix)[0] < -1e-12:
        listed = ", ".join(repr(names[member]) for member in members)
        raise MetrologyError(
            f"the correlations of {listed} are impossible together: their matrix is not "
            "positive semi-definite (a pair that is not listed counts as r = 0)"
        )
    return Cluster(members, matrix)


def combine(signed: Mapping[Input, Numbers], clusters: list[Cluster]) -> Combination:
    """The law of propagation, from each input's sensitivity times u."""
    parts = {source: term * term for source, term in signed.items()}
    _check_range(signed, parts)
    independent = parts.copy()
    variance: Numbers = 0.0
    # Each item is a variance that was estimated on its own, over the root of its dof.
    doubts = []
    for cluster in clusters:
        terms = [signed[member] for member in cluster.members]
        if cluster.factor is None:
            spread = _product(cluster.correlation, terms)
        else:
            # Summed as squares, so that nothing is lost where large terms nearly cancel.
            components = _product(cluster.factor.T, terms)
            spread = _product(cluster.factor, components)
        for member, term, others in zip(cluster.members, terms, spread, strict=True):
            parts[member] = term * others
            del independent[member]
        if cluster.factor is None:
            own = np.maximum(sum(parts[member] for member in cluster.members), 0.0)
            # Nothing says how the estimates of these u depend on each other: take the worst case.
            doubts.append(sum(abs(parts[each]) / math.sqrt(each.dof) for each in cluster.members))
        else:
            own = sum(component * component for component in components)
            doubts.append(own / math.sqrt(cluster.members[0].dof))
        variance = variance + own
    for source, part in independent.items():
        variance = variance + part
        if source.dof < math.inf:
            doubts.append(part / math.sqrt(source.dof))
    fewest = min((source.dof for source in signed), default=math.inf)
    return Combination(variance, parts, _welch_satterthwaite(variance, doubts, fewest))


def _welch_satterthwaite(variance: Numbers, doubts: list[Numbers], fewest: float) -> Numbers:
    if fewest == math.inf:
        return math.inf
    inverse = sum(np.divide(doubt, variance) ** 2 for doubt in doubts)
    dof = np.divide(1.0, inverse)
    # A lone input's 4 must stay 4: as 3.9999999999999996 it would get the k of 3.
    whole = np.rint(dof)
    dof = np.where(abs(dof - whole) < 1e-12 * dof, whole, dof)
    return np.where(variance > 0, np.maximum(dof, fewest), math.inf)


def _product(matrix: Series, terms: list[Numbers]) -> list[Numbers]:
    """Matrix times vector in a fixed order, where each element may be an array of points."""
    return [sum(r * term for r, term in zip(row, terms, strict=True)) for row in matrix.tolist()]


def _check_range(signed: Mapping[Input, Numbers], squares: Mapping[Input, Numbers]) -> None:
    total = sum(squares.values(), 0.0)
    representable = total > 1e-290
    if not is_finite(total) or not (
        everywhere(representable)
        or all(everywhere(representable | (term == 0)) for term in signed.values())
    ):
        raise MetrologyError("the variance is beyond the range of floating point: change the unit")
