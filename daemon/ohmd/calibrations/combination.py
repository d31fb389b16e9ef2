"""Combines the runs of a calibration into its one result.

The value is the plain mean of the runs. Errors that the runs share, or may share, do not average
down. What is new in each run does, and is judged by how the runs really scatter (GUM H.5).
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ohmd import metrology
from ohmd.calibrations.checks.long_term import left_in_mean
from ohmd.errors import OhmdError
from ohmd.messages import RunResult
from ohmd.metrology.coverage import coverage_factor
from ohmd.metrology.groups import pooled_dof, scatter_of
from ohmd.results import THIS_RUN, BudgetTerm, ErrorIdentity, Quantity, Result, figure, is_figure
from ohmd.runs import budget
from ohmd.runs.check import LONG_TERM
from ohmd.runs.job import Job
from ohmd.runs.shared_errors import identity_in, is_scatter
from ohmd.runs.statement import RAISED, SMALL_K
from ohmd.severity import MATTERS

BETWEEN, WITHIN = "scatter between runs", "scatter within runs"
DRIFT, DISAGREE = "drift-between-runs", "repeats-disagree"
# Three runs leave a line one degree of freedom, and 99 % would then ask for a slope of 64 u.
_STEEP_ENOUGH = 10.0
# In units of the u of a difference of two runs. The second is for very few degrees of freedom.
_FAR_APART, _SURELY_APART = 5.0, 30.0


def combine(job: Job, runs: Sequence[RunResult]) -> Result:
    """A pure function of the job and of the results of the runs that count."""
    if not runs:
        raise OhmdError("a calibration needs at least one run with a result")
    if len({one.run for one in runs}) < len(runs):
        raise OhmdError("a calibration cannot count one run twice")
    runs = sorted(runs, key=lambda one: one.run)
    if len(runs) == 1:
        return Result(
            **{name: getattr(runs[0], name) for name in _FIELDS}, warnings=runs[0].warnings
        )
    flags = {flag for one in runs for flag in one.flags} - {RAISED, SMALL_K}
    warnings = {flag for one in runs for flag in one.warnings}
    quantities = {}
    judged = _must_hold_still(runs[0].quantities)
    for name in runs[0].quantities:
        if not all(name in one.quantities for one in runs):
            continue
        each = [one.quantities[name] for one in runs]
        if all(map(is_figure, each)):
            quantities[name] = figure(_mean(each), each[0].unit)
            continue
        quantities[name] = combine_quantity(runs, each)
        if name in judged and (change := _drift(runs, each)):
            flags.add(DRIFT)
            if change / 2 > MATTERS * quantities[name].U:
                warnings.add(DRIFT)
        if name in judged and (spread := _unexplained_spread(runs, each)):
            flags.add(DISAGREE)
            if spread > min(quantity.u for quantity in each) * 2:
                warnings.add(DISAGREE)
    agreed = {
        key: value
        for key, value in runs[0].details.items()
        if all(one.details.get(key) == value for one in runs)
    }
    result = Result(
        procedure=runs[0].procedure,
        flags=sorted(flags),
        warnings=sorted(warnings),
        quantities=quantities,
        details=agreed,
        long_term=runs[-1].long_term,
    )
    return job.completed(job.stated_result(result), runs)


_FIELDS = [name for name in Result.model_fields if name not in ("schema_version", "warnings")]


@dataclass(frozen=True)
class _Split:
    """One run's quantity, as the errors that are new in each run and those that may not be."""

    fresh: metrology.Input  # the run's value, with the uncertainty of the former
    shared: list[BudgetTerm]  # each with its identity
    long_term: float  # the contribution of a check standard's scatter, which is in neither

    @classmethod
    def of(cls, run: RunResult, quantity: Quantity) -> "_Split":
        terms = [term for line in quantity.budget for term in line.parts or [line]]
        fresh = [(one.contribution, one.dof or math.inf) for one in terms if is_scatter(one)]
        u = math.hypot(*(size for size, _ in fresh))
        shared = [one for one in terms if not (is_scatter(one) or _is_long_term(one))]
        long_term = sum(one.contribution for one in terms if _is_long_term(one))
        if not budget.has_independent_lines(quantity):
            # The budget does not say how its lines are correlated, but their shares allow for it.
            share = min(1.0, max(0.0, sum(one.share or 0.0 for one in terms if is_scatter(one))))
            u, rest = quantity.u * math.sqrt(share), quantity.u * math.sqrt(1 - share)
            whole = {"name": "other errors", "distribution": "normal", "dof": quantity.dof}
            shared = [BudgetTerm(value=0, u=rest, sensitivity=1, contribution=rest, **whole)]
            long_term = 0.0
        known = [one.model_copy(update={"identity": _identity(run, one)}) for one in shared]
        return cls(metrology.student_t(quantity.value, u, pooled_dof(fresh)), known, long_term)


def _is_long_term(term: BudgetTerm) -> bool:
    identity = term.identity
    return identity is not None and (identity.term, identity.run) == (LONG_TERM, THIS_RUN)


def _long_term_u(parts: Sequence[_Split]) -> float:
    """The newest run knew the most checks."""
    return parts[-1].long_term


def _identity(run: RunResult, term: BudgetTerm) -> ErrorIdentity:
    """A type B line that does not say whose error it is may well be the same in each repeat."""
    if not term.contribution:  # one empty line is enough for all the runs
        return ErrorIdentity(owner=run.procedure, term=term.name)
    if term.identity or term.source:
        return identity_in(run, term)
    return ErrorIdentity(owner=run.procedure, term=term.name, run=run.run)


def _scatter_lines(
    runs: Sequence[RunResult], parts: Sequence[_Split]
) -> dict[str, metrology.Input]:
    scatter, count = scatter_of([one.fresh for one in parts]), len(runs)
    history, long_term = runs[-1].long_term, _long_term_u(parts)
    if not (history and long_term) and scatter.between:
        return {BETWEEN: scatter.error_of_mean}
    within = metrology.student_t(0.0, scatter.within / math.sqrt(count), scatter.within_dof)
    lines, unexplained = {WITHIN: within}, scatter.between**2
    if history and long_term:
        left, dof = left_in_mean(history, [one.measured for one in runs])
        lines[LONG_TERM] = metrology.student_t(0.0, left * long_term, dof)
        # The rest of it shows as scatter between these runs, and must not count again there.
        unexplained -= long_term**2 * (1 - left**2) * count / (count - 1)
    between = math.sqrt(max(0.0, unexplained) / count)
    return lines | {BETWEEN: metrology.student_t(0.0, between, count - 1)}


def combine_quantity(runs: Sequence[RunResult], each: Sequence[Quantity]) -> Quantity:
    """The mean of one quantity of each of two or more runs, for a coverage of 95 %."""
    mean, parts = _mean(each), list(map(_Split.of, runs, each))
    lines = _scatter_lines(runs, parts)
    # It is the same meter's wander, so a result that builds on this one may share it.
    wander = ErrorIdentity(owner="method", term=LONG_TERM, run=runs[-1].run)

    def model(x: budget.Inputs) -> Any:
        error = sum(
            x(name, one, wander if name == LONG_TERM else None) for name, one in lines.items()
        )
        for part in parts:
            for term in part.shared:
                off = x(term.name, budget.as_input(term), term.identity) - term.value
                error = error + term.sensitivity / len(runs) * off
        return mean + error

    combined = _with_plain_names(budget.evaluate(model, each[0].unit).quantity, parts)
    return combined.model_copy(update={"operating_points": each[-1].operating_points})


def _with_plain_names(quantity: Quantity, parts: Sequence[_Split]) -> Quantity:
    """A line that holds the same term of every run is called as it is in one run."""
    names = {one.identity: one.name for part in parts for one in part.shared}
    lines, taken = [], {one.name for one in quantity.budget if not one.parts}
    for line in quantity.budget:
        own = (re.sub(r" #\d+$", "", names.get(one.identity, one.name)) for one in line.parts)
        name = " + ".join(dict.fromkeys(own))
        lines.append(line.model_copy(update={"name": name}) if name and name not in taken else line)
        taken.add(name)
    return quantity.model_copy(update={"budget": lines})


def _mean(quantities: Sequence[Quantity]) -> float:
    first = quantities[0].value
    return first + math.fsum(one.value - first for one in quantities) / len(quantities)


def _must_hold_still(names: Collection[str]) -> set[str]:
    """A resistor may well follow the room, and so may the standard. What is calibrated must not."""
    following = {"temperature", "ratio"} if "resistance" in names else {"temperature"}
    if "resistance_at_reference" in names:
        following.add("resistance")
    following.add("self_heating")  # it depends on how well the item is cooled in that run
    return set(names) - following


def _unexplained_spread(runs: Sequence[RunResult], each: Sequence[Quantity]) -> float:
    """Return how far apart the runs lie, or 0 if their budgets allow for that."""
    allowed, dof = _allowed_scatter(runs, each)
    factor = min(max(coverage_factor(dof, 0.999), _FAR_APART), _SURELY_APART)
    spread = float(np.ptp([quantity.value for quantity in each]))
    return spread if spread > factor * math.sqrt(2) * allowed else 0.0


def _allowed_scatter(runs: Sequence[RunResult], each: Sequence[Quantity]) -> tuple[float, float]:
    """Return the standard deviation of one run that the budgets allow, and its dof.

    They allow for the readings, the check standard's scatter, and any declared error that may be
    another in each run.
    """
    parts = list(map(_Split.of, runs, each))
    common = set.intersection(*({_whatever_the_ratio(t) for t in part.shared} for part in parts))
    sizes = [(part.fresh.u, part.fresh.dof) for part in parts] + [
        (term.contribution, term.dof or math.inf)
        for part in parts
        for term in part.shared
        if _whatever_the_ratio(term) not in common
    ]
    of_one_run = math.hypot(*(u for u, _ in sizes)) / math.sqrt(len(runs))
    return math.hypot(of_one_run, _long_term_u(parts)), pooled_dof(sizes)


def _whatever_the_ratio(term: BudgetTerm) -> ErrorIdentity | None:
    """A meter errs alike in repeats, though it never shows quite the same ratio twice."""
    return term.identity and term.identity.model_copy(update={"ratio": None})


def _drift(runs: Sequence[RunResult], each: Sequence[Quantity]) -> float:
    """The change from the first run to the last along a line, or 0 if chance could explain it."""
    times = np.array([(one.measured - runs[0].measured).total_seconds() for one in runs])
    if len(runs) < 3 or not np.ptp(times):
        return 0.0
    values = np.array([one.value for one in each])
    times, values = times - times.mean(), values - values[0]
    slope = float(times @ values / (times @ times))
    residuals = values - values.mean() - slope * times
    known, _ = _allowed_scatter(runs, each)
    off_line = max(math.sqrt(residuals @ residuals / (len(runs) - 2)), known)
    needed = min(coverage_factor(len(runs) - 2, 0.99), _STEEP_ENOUGH)
    is_real = abs(slope) * math.sqrt(times @ times) > needed * off_line
    return abs(slope) * float(np.ptp(times)) if is_real else 0.0
