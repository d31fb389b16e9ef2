"""Lets a model name its inputs where it uses them, and draw on earlier results.

A model is a function of `x`, and `x(name, input)` is that input's value. An input with an identity
is the same error wherever that identity stands, in this result and in any that builds on it.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from ohmd import metrology
from ohmd.messages import RunResult
from ohmd.metrology.coverage import coverage_factor
from ohmd.results import BudgetLine, ErrorIdentity, Quantity
from ohmd.runs.shared_errors import combine_doubtful, identity_in, identity_of_product
from ohmd.runs.shared_factors import widest_k

Correlations = Mapping[tuple[str, str], float]


class Line(Protocol):
    """Of the engine's budget or of a result's."""

    @property
    def name(self) -> str: ...
    @property
    def value(self) -> Any: ...
    @property
    def u(self) -> Any: ...
    @property
    def dof(self) -> float | None: ...
    @property
    def distribution(self) -> str: ...
    @property
    def sensitivity(self) -> Any: ...


class Inputs:
    """What a model is given. This one answers with the plain estimates."""

    def __call__(
        self, name: str, given: metrology.Input, identity: ErrorIdentity | None = None
    ) -> Any:
        return given.value

    def doubt(self, flag: str, size: float) -> Any:
        """An error that is not in the budget, but may be this large. Its estimate is 0.

        The flag is a warning if an error of this size would matter to the quantity.
        """
        return 0.0


Model = Callable[[Inputs], Any]
ESTIMATES = Inputs()


@dataclass(frozen=True)
class Budget:
    quantity: Quantity
    flags: tuple[str, ...]  # of the engine
    doubts: list[tuple[str, float]]  # each flag, and how far it could move the value


class _Collector(Inputs):
    """Notes what a model asks for. Then it answers with the values that the engine gives."""

    def __init__(self) -> None:
        self.inputs: dict[str, metrology.Input] = {}
        self.identities: dict[str, ErrorIdentity | None] = {}
        self.doubts: dict[str, tuple[str, float]] = {}
        self.values: Mapping[str, Any] = {}
        self._labels: dict[Hashable, str] = {}

    def __call__(
        self, name: str, given: metrology.Input, identity: ErrorIdentity | None = None
    ) -> Any:
        key = (identity, given.value, given.u) if identity else name
        label = self._labels.get(key)
        if label is None:
            label = self._labels[key] = self._unused(name, identity)
            self.inputs[label], self.identities[label] = given, identity
        elif (self.inputs[label].value, self.inputs[label].u) != (given.value, given.u):
            raise ValueError(f"two inputs are called {name!r}, and would pass for one")
        return self.values.get(label, given.value)

    def doubt(self, flag: str, size: float) -> Any:
        name = f"{flag} of {size!r}"
        self.doubts[name] = flag, size
        return self(name, metrology.normal(0.0, 0.0))

    def _unused(self, name: str, identity: ErrorIdentity | None) -> str:
        """A second error of this name says what sets it apart."""
        if name in self.inputs and identity and identity.ratio is not None:
            name = f"{name} at {identity.ratio:.4g} on {identity.standard}"
        elif name in self.inputs and identity and identity.owner not in name:
            name = f"{name} {identity.owner}"
        candidates = (f"{name} #{n}" if n > 1 else name for n in itertools.count(1))
        return next(one for one in candidates if one not in self.inputs)


def evaluate(model: Model, unit: str, correlations: Correlations | None = None) -> Budget:
    x = _Collector()
    model(x)

    def with_values(**values: Any) -> Any:
        x.values = values
        return model(x)

    first_order = metrology.propagate(with_values, x.inputs, correlations=correlations)
    estimate = metrology.refine(first_order)
    lines, doubts = [], []
    for line in estimate.budget:
        if line.name in x.doubts:
            flag, size = x.doubts[line.name]
            doubts.append((flag, abs(line.sensitivity * size)))
            continue
        factors = [x.identities[name] for name in line.factors]
        identity = identity_of_product(factors) if factors else x.identities[line.name]
        lines.append(BudgetLine(**vars(line), identity=identity))
    if (combined := combine_doubtful(lines)) is not None:
        estimate, lines = sum_of(estimate.value, combined, correlations)
    named = [line.model_copy(update={"source": line.shared_source}) for line in lines]
    quantity = Quantity.with_budget(estimate, unit, named)
    if not correlations and (k := widest_k(quantity.k, named, 0.95)) != quantity.k:
        quantity = quantity.model_copy(update={"k": k, "U": k * quantity.u})
    return Budget(quantity, tuple(estimate.flags), doubts)


def sum_of(
    value: float, lines: list[BudgetLine], correlations: Correlations | None, coverage: float = 0.95
) -> tuple[metrology.Estimate, list[BudgetLine]]:
    """The estimate that has these lines, and the lines with their shares of it."""

    def total(**given: Any) -> Any:
        return value + sum(line.sensitivity * (given[line.name] - line.value) for line in lines)

    inputs = {line.name: as_input(line) for line in lines}
    first_order = metrology.propagate(total, inputs, correlations=correlations, coverage=coverage)
    estimate = metrology.refine(first_order)
    shares = {line.name: line.share for line in estimate.budget}
    return estimate, [line.model_copy(update={"share": shares[line.name]}) for line in lines]


def with_coverage(quantity: Quantity, coverage: float) -> Quantity:
    """With the k of another coverage probability, from the shapes of its lines where it can."""
    k = coverage_factor(quantity.dof or math.inf, coverage)
    if quantity.u and has_independent_lines(quantity):
        k = sum_of(quantity.value, quantity.budget, None, coverage)[0].k
        k = widest_k(k, quantity.budget, coverage)
    return quantity.model_copy(update={"k": k, "U": k * quantity.u, "coverage": coverage})


def linear(x: Inputs, value: float, lines: Iterable[Line]) -> Any:
    """A method's own estimate as a model. Its lines must be independent."""
    return value + sum(
        line.sensitivity * (x(line.name, as_input(line)) - line.value) for line in lines
    )


def as_input(term: Line) -> metrology.Input:
    return metrology.Input(term.value, term.u, term.dof or math.inf, term.distribution)


def has_independent_lines(quantity: Quantity) -> bool:
    return math.isclose(math.hypot(*(one.contribution for one in quantity.budget)), quantity.u)


def inherit(x: Inputs, result: RunResult, name: str) -> Any:
    """A quantity of an earlier result, as the linear function of its budget's lines that it is."""
    quantity, run = result.quantities[name], f"run {result.run}"
    if not has_independent_lines(quantity):
        # Its lines are correlated, and the budget does not say how.
        whole = metrology.normal(quantity.value, quantity.u, quantity.dof or math.inf)
        return x(f"{name} ({run})", whole, ErrorIdentity(owner=run, term=name))
    value = quantity.value
    for line in quantity.budget:
        for term in line.parts or [line]:
            label = term.name if "(run " in term.name else f"{term.name} ({run})"
            error = x(label, as_input(term), identity_in(result, term)) - term.value
            value = value + term.sensitivity * error
    return value
