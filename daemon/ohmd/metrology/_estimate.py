"""A result of propagation, which remembers its sources so that it can feed another model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ohmd.metrology._checks import Numbers, everywhere, plain
from ohmd.metrology._covariance import Links
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._inputs import HALF_WIDTH_OVER_U, Input, Product


@dataclass(frozen=True)
class Line:
    """One input's line of a budget."""

    name: str
    value: Numbers
    u: Numbers
    dof: float
    distribution: str
    sensitivity: Numbers
    contribution: Numbers  # |sensitivity| · u
    share: Numbers  # of the variance; they sum to 1, and a correlation can make one negative
    factors: tuple[str, ...] = ()  # of a higher-order term: its inputs, each as often as its power


@dataclass(frozen=True, eq=False)
class Origin:
    """One call of a model: its arguments, and the elementary inputs behind them."""

    model: Callable[..., Any]
    arguments: Mapping[str, Any]
    names: dict[Input, str]
    links: Links


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value with its standard and expanded uncertainty. `coverage` is None if k was fixed."""

    value: Numbers
    u: Numbers
    dof: Numbers
    k: Numbers
    U: Numbers
    coverage: float | None
    flags: tuple[str, ...]
    _sensitivities: dict[Input, Numbers] = field(repr=False)
    _parts: dict[Input, Numbers] = field(repr=False)
    _origin: Origin = field(repr=False)
    _output: str | None = field(repr=False)

    @cached_property
    def budget(self) -> tuple[Line, ...]:
        """A line for each elementary input that the model used, in the order given."""
        variance = self.u * self.u
        divisor = plain(np.where(variance > 0, variance, np.inf))
        return tuple(
            Line(
                name=self._origin.names[source],
                value=source.value,
                u=source.u,
                dof=source.dof,
                distribution=source.distribution,
                sensitivity=shaped(sensitivity, self.value),
                contribution=shaped(abs(sensitivity) * source.u, self.value),
                share=shaped(self._parts[source] / divisor, self.value),
                factors=tuple(
                    self._origin.names[one]
                    for one, power in (source.factors if isinstance(source, Product) else ())
                    for _ in range(power)
                ),
            )
            for source, sensitivity in self._sensitivities.items()
        )

    def limit_error(self) -> Numbers:
        """The worst case to first order, Σ|sensitivity| · half-width, whatever the correlations."""
        total: Numbers = 0.0
        for source, sensitivity in self._sensitivities.items():
            contribution = abs(sensitivity) * source.u
            if source.distribution in HALF_WIDTH_OVER_U:
                total = total + contribution * HALF_WIDTH_OVER_U[source.distribution]
            elif not (isinstance(source, Product) or everywhere(contribution == 0)):
                raise MetrologyError(
                    f"there is no limit error: input {self._origin.names[source]!r} has a "
                    f"{source.distribution} distribution, which has no limits"
                )
        return shaped(total, self.value)


def shaped(numbers: Numbers, like: Numbers) -> Numbers:
    """A float where `like` is one, and otherwise a read-only array of its shape."""
    return np.broadcast_to(numbers, like.shape) if isinstance(like, np.ndarray) else float(numbers)
