"""A result as the daemon, `ohmd analyze` and `ohmd calc` all give it."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ohmd import metrology
from ohmd.result_details import Conformity, Covariances, covariance_details, covariances_in
from ohmd.severity import warnings_among

__all__ = ["AllanPoint", "BudgetLine", "MonteCarlo", "Quantity", "Result", "Statistics"]

POOLED_WITH, NOT_POOLED = "noise pooled with runs", "noise not pooled"  # details of a result

# JSON has no infinity, so infinitely many degrees of freedom are None, here as on the wire.
Dof = Annotated[float | None, BeforeValidator(lambda dof: None if dof == math.inf else dof)]


class _Record(BaseModel):
    # Each model is built on its first use, as a command needs few of them.
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, serialize_by_alias=True, defer_build=True
    )


def _optional(description: str, default: Any = None) -> Any:
    """A field that is left out of the JSON while it has its default."""
    return Field(default, exclude_if=lambda given: given == default, description=description)


THIS_RUN = 0


class ErrorIdentity(_Record):
    """Equal identities are one error. With only owner and term equal, they may or may not be."""

    owner: str = Field(description="the instrument, artefact or cell")
    term: str
    standard: str | None = _optional("that the meter measured against")
    current: float | None = _optional("at which the meter measured, in amperes")
    ratio: float | None = _optional("that the meter showed")
    occasion: str | None = _optional("such as a day or a step, if it may differ on another")
    run: int | None = _optional("if it may differ in another run; 0 is this result's own run")
    varies: bool = _optional("it is declared to be independent in each run", False)

    def __str__(self) -> str:
        where = (f"{key} {value}" for key, value in list(self)[2:-1] if value is not None)
        return ", ".join([f"{self.owner} {self.term}", *where])


class BudgetTerm(_Record):
    name: str
    value: float
    u: float
    dof: Dof = None
    distribution: str
    sensitivity: float
    contribution: float = Field(description="|sensitivity| · u")
    share: float | None = Field(default=None, description="of the variance; the shares sum to 1")
    source: str | None = _optional(
        "lines of different results that have the same source are the same error"
    )
    identity: ErrorIdentity | None = _optional("of an error that other results may share")

    @property
    def shared_source(self) -> str | None:
        """The identity as text, unless it holds for this run alone."""
        return str(self.identity) if self.identity and self.identity.run != THIS_RUN else None


class BudgetLine(BudgetTerm):
    parts: list[BudgetTerm] = _optional(
        "where errors may or may not be one: those that this line combines, for the larger u", []
    )


class MonteCarlo(_Record):
    value: float
    u: float
    low: float
    high: float
    first_order_valid: bool
    coverage: float
    interval: str
    trials: int
    seed: int


class OperatingPoint(_Record):
    """A place on a thermometer's curve, at which a CMC is converted to a quantity's unit."""

    t90: float = Field(description="in °C")
    resistance: float = Field(description="in ohms")
    slope: float = Field(description="dR/dt, in ohm/K")
    per_kelvin: float | None = _optional("the change of a coefficient for an error of 1 K here")

    def kelvins_in(self, amount: float, unit: str) -> float:
        """Convert kelvins, ohms or a fraction of the resistance to kelvins."""
        ohms = {"ohm": 1.0, "1": self.resistance}
        return amount if unit == "K" else amount * ohms[unit] / abs(self.slope)

    def change_of(self, quantity: "Quantity") -> float:
        """Return how far an error of 1 K at this point moves the quantity."""
        if self.per_kelvin is not None:
            return self.per_kelvin
        # A ratio, such as W, is in proportion to the resistance.
        scales = {"ohm": self.slope, "1": self.slope * quantity.value / self.resistance}
        return scales.get(quantity.unit, 1.0)


class Quantity(_Record):
    value: float
    unit: str
    u: float
    dof: Dof
    k: float
    U: float
    coverage: float | None = Field(default=None, description="probability; null if k was fixed")
    U_evaluated: float | None = _optional("k · u, where U was raised to the laboratory's CMC")
    operating_points: list[OperatingPoint] = _optional(
        "of a thermometer's quantity, if its job has a CMC: where that CMC applies", []
    )
    budget: list[BudgetLine] = []
    monte_carlo: MonteCarlo | None = Field(default=None, exclude_if=lambda given: given is None)

    @classmethod
    def from_estimate(cls, estimate: "metrology.Estimate", unit: str) -> Self:
        """With its higher-order terms, and k from its real distribution."""
        return cls.with_budget(metrology.refine(estimate), unit)

    @classmethod
    def with_budget(
        cls, estimate: "metrology.Estimate", unit: str, budget: list[BudgetLine] | None = None
    ) -> Self:
        """The estimate as it is, with its own lines unless others are given."""
        if budget is None:
            budget = [BudgetLine(**vars(line)) for line in estimate.budget]
        return cls(
            value=estimate.value,
            unit=unit,
            u=estimate.u,
            dof=estimate.dof,
            k=estimate.k,
            U=estimate.U,
            coverage=estimate.coverage,
            budget=budget,
        )


class AllanPoint(_Record):
    readings: int = Field(description="how many are averaged")
    plain: float
    overlapping: float
    modified: float


class Statistics(_Record):
    n: int
    mean: float
    s: float
    u: float
    dof: float
    method: str
    u_independent: float = Field(description="s/√n")
    autocorrelation: float | None = Field(description="at lag 1")
    flags: list[str]
    outliers: list[int] = Field(default=[], description="readings, counted from 1; none left out")
    allan: list[AllanPoint] = []
    left_out: list[tuple[int, int]] = _optional(
        "first and last `number` of each stretch of readings that has no flag and was not used", []
    )
    spectrum: list[float] = _optional(
        "for later runs to pool: the noise's power in each octave, slowest first, over s²", []
    )
    pooled_with: list[int] = _optional("the earlier runs whose noise entered u and dof", [])

    @classmethod
    def from_type_a(
        cls, evaluation: "metrology.TypeA", left_out: Iterable[tuple[int, int]] = ()
    ) -> Self:
        return cls(
            left_out=list(left_out),
            n=evaluation.n,
            mean=evaluation.value,
            s=evaluation.s,
            u=evaluation.u,
            dof=evaluation.dof,
            method=evaluation.method,
            u_independent=evaluation.u_independent,
            autocorrelation=evaluation.autocorrelation,
            flags=list(evaluation.flags),
            outliers=[index + 1 for index in evaluation.outliers],
        )


class CheckPoint(_Record):
    """One run of a check standard, as its control chart judged it."""

    meter: str
    state: Literal["baseline", "in-control", "jump", "shift"]
    value: float
    u: float = Field(description="from what is new in each run, such as its own readings")
    centre: float | None = None
    standard_deviation: float | None = Field(default=None, description="of a check")
    moved: float | None = _optional("how far the centre has followed the checks, relative")
    drift: float | None = _optional("relative, in a year, if the chart learns it from the checks")
    score: float | None = Field(default=None, description="off the centre, as a normal deviate")
    above: float = Field(default=0.0, description="the cumulative sum that finds a shift upward")
    below: float = Field(default=0.0, description="the same, downward")

    @property
    def is_out_of_control(self) -> bool:
        return self.state in ("jump", "shift")


class LongTermScatter(_Record):
    """What a check standard showed of the scatter that one run cannot see."""

    job: str
    checks: int = Field(description="how many it rests on")
    last_run: int
    interval: float = Field(description="the usual time between checks, in seconds")
    u: float = Field(description="relative, of one run")
    dof: float
    correlations: list[float] = Field(description="of runs that are 1, 2, ... intervals apart")
    span: int | None = _optional("the days from the first of its checks to the last")
    age: int | None = _optional("the days from the last of its checks to this run")
    is_like_item: bool | None = _optional("whether the checks had a similar resistance and voltage")

    @property
    def is_old(self) -> bool:
        """Checks vouch for no longer than they lasted, and for 90 days at most."""
        return self.age is not None and self.age > min(90, self.span or 0)


class Result(_Record):
    # `schema` itself is a method of every pydantic model.
    schema_version: Literal[1] = Field(default=1, alias="schema")
    procedure: str
    flags: list[str] = []
    quantities: dict[str, Quantity]
    statistics: dict[str, Statistics] = {}
    warnings: list[str] = Field(
        default_factory=lambda own: warnings_among(
            own["flags"], own.get("quantities", {}), own["statistics"]
        ),
        description="the flags that could move a value or U by a tenth of U, or that question "
        "the measurement itself",
    )
    details: dict[str, str | float] = Field(
        default={}, exclude_if=lambda given: not given, description="such as a verdict"
    )
    table: list[dict[str, float]] = Field(default=[], exclude_if=lambda given: not given)
    check: CheckPoint | None = _optional("if its job is a check standard")
    long_term: LongTermScatter | None = _optional("if its budget has a check standard's scatter")

    @property
    def conformity(self) -> Conformity | None:
        return Conformity.read(self.details)

    @property
    def covariances(self) -> Covariances:
        """Return the covariance of each pair of the result's fitted coefficients."""
        return covariances_in(self.details)

    def with_conformity(self, conformity: Conformity | None) -> Self:
        added = conformity.details() if conformity else {}
        return self.model_copy(update={"details": self.details | added})

    def with_covariances(self, covariances: Covariances) -> Self:
        return self.model_copy(update={"details": self.details | covariance_details(covariances)})


def figure(value: float, unit: str = "1") -> Quantity:
    """A statistic or a setting, which has no uncertainty of its own and no budget."""
    return Quantity(value=value, unit=unit, u=0, dof=None, k=1, U=0)


def is_figure(quantity: Quantity) -> bool:
    return not (quantity.u or quantity.budget or quantity.coverage)


def as_printed(quantity: Quantity) -> tuple[Decimal, Decimal]:
    """Its value and U, rounded. A U that was raised to the CMC is not rounded to below it."""
    value, U = metrology.rounded(quantity.value, quantity.U)
    if quantity.U_evaluated is not None and rounds_below(quantity.U, quantity.U):
        return metrology.rounded(quantity.value, float(U + Decimal((0, (1,), U.adjusted() - 1))))
    return value, U


def rounds_below(U: float, cmc: float) -> bool:
    """The allowance lets 0.1 ppm of 100.0003 ohm be printed as 0.000010 ohm."""
    return float(metrology.rounded(0, U)[1]) < cmc * (1 - 1e-4)


def revised_since(runs: Iterable[int]) -> str:
    """The warning for a result that builds on earlier revisions of these runs."""
    named = ", ".join(f"run {run}" for run in runs)
    return f"This result rests on {named}, revised since. It does not include that change."
