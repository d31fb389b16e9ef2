"""The coverage factor of a budget whose products of errors may have a factor in common.

Two resistors in one room give the lines α₁ × t and α₂ × t. Whether they share t does not change u.
But if they do, both lines are large together, and the interval must be wider.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ohmd import metrology
from ohmd.results import BudgetLine

_TIMES = " × "
_POWERS = {"²": 2, "³": 3}
# The engine finds k to about 0.3 %, so a smaller gain may be only its rounding.
_LARGER = 1.01


class _Factor(NamedTuple):
    error: str  # its owner and term, or else the name of its line
    shape: str
    power: int


def widest_k(k: float, lines: Sequence[BudgetLine], coverage: float) -> float:
    """Return the k that holds if equal factors are one error, or the given `k` if it is larger."""
    if not any(_TIMES in line.distribution for line in lines):
        return k
    terms: dict[tuple[_Factor, ...], BudgetLine] = {}
    for line in (line for line in lines if line.contribution):
        factors = _factors(line)
        # Two lines of one error were left apart because they must not cancel.
        terms[_on_its_own(line) if factors in terms else factors] = line
    uses = Counter(factor.error for factors in terms for factor in factors)
    if max(uses.values(), default=0) < 2:
        return k
    inputs = {
        factor.error: metrology.Input(0.0, 1.0, line.dof or math.inf, factor.shape)
        for factors, line in terms.items()
        for factor in factors
    }
    sizes = {factors: _coefficient(line, factors) for factors, line in terms.items()}

    def total(**errors: Any) -> Any:
        return sum(size * _product(factors, errors) for factors, size in sizes.items())

    shared = metrology.refine(metrology.propagate(total, inputs, coverage=coverage)).k
    return shared if shared > _LARGER * k else k


def _factors(line: BudgetLine) -> tuple[_Factor, ...]:
    identity = line.parts[0].identity if line.parts else line.identity
    if identity is None or line.dof:
        return _on_its_own(line)
    owners, terms = identity.owner.split(_TIMES), identity.term.split(_TIMES)
    errors = [f"{owner} {term}" for owner, term in zip(owners, terms, strict=False)]
    shapes = line.distribution.split(_TIMES)
    if not len(shapes) == len(errors) == len(set(errors)):
        return _on_its_own(line)
    return tuple(
        _Factor(error, shape.rstrip("".join(_POWERS)), _POWERS.get(shape[-1], 1))
        for error, shape in zip(errors, shapes, strict=True)
    )


def _on_its_own(line: BudgetLine) -> tuple[_Factor, ...]:
    return (_Factor(f"line {line.name}", line.distribution, 1),)


def _product(factors: Sequence[_Factor], errors: dict[str, Any]) -> Any:
    return math.prod(errors[factor.error] for factor in factors for _ in range(factor.power))


def _coefficient(line: BudgetLine, factors: Sequence[_Factor]) -> float:
    """Return what makes the product of errors with u = 1 as large as the line."""
    size = math.copysign(line.contribution, line.sensitivity)
    if all(factor.power == 1 for factor in factors):
        return size
    errors = {f.error: metrology.Input(0.0, 1.0, math.inf, f.shape) for f in factors}
    alone = metrology.propagate(lambda **values: _product(factors, values), errors)
    return size / float(metrology.refine(alone).u)
