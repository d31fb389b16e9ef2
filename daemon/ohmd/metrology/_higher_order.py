"""The terms that first-order propagation leaves out (GUM 5.1.2), such as α·Δt where both are 0.

They are found from how the exact sensitivities change when an input moves by its own u.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ohmd.metrology._checks import Series
from ohmd.metrology._covariance import find_clusters
from ohmd.metrology._dual import Dual, slopes_of
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._estimate import Estimate, Origin
from ohmd.metrology._inputs import Input, Product
from ohmd.metrology._shapes import elementary, even_moment, product_name

# As parts of u. A term below the first would change u by under 0.05 %.
_WORTH_A_LINE, _WORTH_A_LOOK = 0.03, 0.002
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class _Error:
    """An independent error with u = 1, and how far it moves each input."""

    source: Input  # that it is named after
    moves: Mapping[Input, float]

    def moment(self, power: int) -> float:
        return even_moment(self.source.distribution if len(self.moves) == 1 else "normal", power)


@dataclass(frozen=True)
class _Term:
    """A coefficient times powers of errors."""

    coefficient: float
    factors: list[tuple[_Error, int]]
    overlap: float = 0.0  # the mean of those powers times the first-order error

    @property
    def _rms_of_factors(self) -> float:
        return math.sqrt(math.prod(error.moment(2 * power) for error, power in self.factors))

    @property
    def contribution(self) -> float:
        """With its covariance with the first-order terms, unless that would lower u."""
        own = (self.coefficient * self._rms_of_factors) ** 2
        return math.sqrt(max(0.0, own + 2 * self.coefficient * self.overlap))

    def as_input(self) -> Product:
        sources = tuple((error.source, power) for error, power in self.factors)
        doubt = sum(power**2 / source.dof for source, power in sources)
        return Product(
            value=0.0,
            u=self._rms_of_factors * math.prod(source.u**power for source, power in sources),
            dof=max(1.0, 1 / doubt) if doubt else math.inf,
            distribution=product_name([(elementary(one.distribution), n) for one, n in sources]),
            factors=sources,
            own_part=abs(self.coefficient) * self._rms_of_factors / self.contribution,
        )


def higher_order_terms(estimate: Estimate) -> dict[Product, float]:
    """Each with its sensitivity. The value is not corrected, so a square counts with its rms."""
    errors = _independent_errors(estimate)
    at_estimates = _along(estimate._sensitivities, errors)
    floor = 1e-14 * abs(estimate.value)  # below this it is rounding
    # One look with every error moved at once shows which sensitivities change at all. The sizes
    # are unequal, so that the changes do not cancel.
    everything = {index: 0.6 + 0.4 * (index * _GOLDEN % 1) for index in range(len(errors))}
    moved = _sensitivities_at(estimate, errors, everything)
    change = np.full(len(errors), np.inf) if moved is None else np.abs(moved - at_estimates)
    changing = np.flatnonzero(change > max(_WORTH_A_LOOK * estimate.u, floor)).tolist()
    found = list(_terms(estimate, errors, at_estimates, changing))
    u = math.hypot(estimate.u, *(term.contribution for term in found))
    terms = {}
    for term in found:
        if term.contribution > max(_WORTH_A_LINE * u, floor):
            product = term.as_input()
            terms[product] = math.copysign(term.contribution / product.u, term.coefficient)
    return terms


def _terms(
    estimate: Estimate, errors: list[_Error], slopes: Series, changing: list[int]
) -> Iterator[_Term]:
    done = set[int]()
    for j in changing:
        up, down = (_sensitivities_at(estimate, errors, {j: sign}) for sign in (1.0, -1.0))
        if up is None or down is None:  # the model ends within u, which only Monte Carlo can judge
            continue
        second, third = (up - down) / 2, up + down - 2 * slopes
        moved = errors[j]
        yield _Term(second[j] / 2, [(moved, 2)])
        yield _Term(third[j] / 6, [(moved, 3)], slopes[j] * moved.moment(4))
        for i in np.flatnonzero((second != 0) | (third != 0)).tolist():
            if i != j:
                yield _Term(third[i] / 2, [(errors[i], 1), (moved, 2)], slopes[i])
            if i != j and i not in done:
                yield _Term(second[i], [(errors[min(i, j)], 1), (errors[max(i, j)], 1)])
        done.add(j)


def _independent_errors(estimate: Estimate) -> list[_Error]:
    origin = estimate._origin
    alone = {
        source: name
        for source, name in origin.names.items()
        if source in estimate._sensitivities and source.u > 0 and not isinstance(source, Product)
    }
    errors = []
    for cluster in find_clusters(alone, origin.links):
        factor = cluster.factor
        if factor is None:
            variances, directions = np.linalg.eigh(cluster.correlation)
            factor = directions * np.sqrt(np.maximum(variances, 0.0))
        for column in factor.T.tolist():
            moves = {one: one.u * part for one, part in zip(cluster.members, column, strict=True)}
            errors.append(_Error(cluster.members[int(np.argmax(np.abs(column)))], moves))
        for member in cluster.members:
            del alone[member]
    return errors + [_Error(source, {source: source.u}) for source in alone]


def _along(slopes: Mapping[Input, Any], errors: list[_Error]) -> Series:
    """The change of the output for each error."""
    return np.array(
        [sum(slopes.get(one, 0.0) * size for one, size in error.moves.items()) for error in errors],
        dtype=float,
    )


def _sensitivities_at(
    estimate: Estimate, errors: list[_Error], sizes: Mapping[int, float]
) -> Series | None:
    """With these errors moved by these many u. None where the model has no finite ones."""
    shifts: dict[Input, float] = {}
    for index, size in sizes.items():
        for source, move in errors[index].moves.items():
            shifts[source] = shifts.get(source, 0.0) + size * move
    with suppress(MetrologyError, ArithmeticError), np.errstate(all="ignore"):
        found = _along(slopes_of(_evaluate(estimate, shifts, {})), errors)
        if np.isfinite(found).all():
            return found
    return None


def _evaluate(given: Any, shifts: Mapping[Input, float], done: dict[Origin, Any]) -> Any:
    if isinstance(given, Input):
        return Dual.at(given.value + shifts.get(given, 0.0), {given: 1.0})
    if not isinstance(given, Estimate):
        return np.float64(given) if isinstance(given, float) else given
    origin = given._origin
    if origin not in done:
        arguments = {name: _evaluate(one, shifts, done) for name, one in origin.arguments.items()}
        done[origin] = origin.model(**arguments)
    return done[origin] if given._output is None else done[origin][given._output]
