"""What earlier checks tell a new run: the limits of its chart, and the scatter for its budget."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from itertools import chain
from statistics import median
from typing import Any

import numpy as np

from ohmd.calibrations.checks.check_standards import charts
from ohmd.calibrations.checks.long_term import long_term_scatter, wander_of
from ohmd.calibrations.same_job import Today
from ohmd.metrology.control_chart import JUMP_LIMIT
from ohmd.metrology.trend import fit_trend
from ohmd.runs.channels import Connection
from ohmd.runs.check import YEAR, CheckStandard, Limits
from ohmd.runs.job import Job
from ohmd.runs.snapshot import Snapshot
from ohmd.store.checks import StoredCheck

_LIKE = 5.0  # the factor within which two resistances, or two voltages, are alike
_BLUNDER = 5.0  # standard deviations
_DAYS_TO_ACT = 30


def evidence(
    register: Today, name: str, connections: Mapping[str, Connection], today: date
) -> dict[str, Any]:
    """Return the fields of a new run's snapshot that come from earlier checks."""
    reader, jobs = register.store, register.station.jobs
    stored = cache(lambda: charts(reader, register))

    def counted(job: str, chart: CheckStandard) -> list[StoredCheck]:
        checks = (check for own in stored() if own.job_today == job for check in own.checks)
        return [check for check in checks if check.day >= (chart.since or date.min)]

    def on_any_meter(job: str, standard: str) -> list[StoredCheck]:
        own = (
            chart.checks
            for chart in stored()
            if job in (chart.job_today, chart.last.job)
            and chart.last.unknown_number == register.numbers[standard]
        )
        return sorted(chain.from_iterable(own), key=lambda check: check.seq)

    job, found = jobs[name], dict[str, Any]()
    if chart := job.check_standard:
        found["limits"] = limits(chart, counted(name, chart), today)
    if (
        (source := job.long_term_scatter)
        and (chart := jobs[source].check_standard)
        and (scatter := long_term_scatter(source, counted(source, chart), chart.drift, today))
    ):
        checked = Snapshot.from_json(reader.snapshot(scatter.last_run) or "")
        is_like = _is_like(_loads(job, connections), _loads(checked.job, checked.connections))
        found["long_term"] = scatter.model_copy(update={"is_like_item": is_like})
    for connection in connections.values():
        if (source := connection.standard.check_job()) and (
            seen := wander_of(on_any_meter(source, connection.channel.standard))
        ):
            found.setdefault("wander", {})[connection.channel.standard] = seen
    return found


def _loads(job: Job, connections: Mapping[str, Connection]) -> list[tuple[float, float]]:
    """Return the nominal resistance of each unknown of the job, and the largest voltage on it."""
    currents: dict[str, float] = {}
    for step in job.steps(connections):
        currents[step.channel] = max(step.current, currents.get(step.channel, 0.0))
    nominal = {channel: connections[channel].unknown.nominal for channel in currents}
    return [(nominal[channel], nominal[channel] * current) for channel, current in currents.items()]


def _is_like(items: list[tuple[float, float]], checked: list[tuple[float, float]]) -> bool:
    """Leakage grows with the resistance, and thermal voltages count for more at a low voltage."""
    ohms, volts = checked[0]
    return all(
        1 / _LIKE < item_ohms / ohms < _LIKE and item_volts > volts / _LIKE
        for item_ohms, item_volts in items
    )


def limits(chart: CheckStandard, checks: Sequence[StoredCheck], today: date) -> Limits | None:
    """Return the limits for a check that is made today, or None while the baseline is short."""
    last = checks[-1].point if checks else None
    if chart.value and chart.standard_deviation:
        years = (today - (chart.since or today)).days / YEAR
        spread = chart.standard_deviation * chart.value
        centre = chart.value * (1 + (chart.drift or 0.0) * years)
        found: Limits | None = Limits(centre=centre, standard_deviation=spread)
        if last and not math.isclose(last.standard_deviation or 0.0, spread, rel_tol=1e-3):
            last = None  # its sums belong to other limits
    elif len(checks) < (chart.baseline or 0):
        return None
    else:
        found = _learnt_limits(chart, checks, today)
    if not (found and last):
        return found
    sums = {"above": last.above, "below": last.below, "shifted": last.state == "shift"}
    return found.model_copy(update=sums)


def _learnt_limits(
    chart: CheckStandard, checks: Sequence[StoredCheck], today: date
) -> Limits | None:
    taught = [*checks[: chart.baseline], *_instructive(checks[chart.baseline :], today)]
    days = np.array([(check.day - today).days for check in taught], dtype=float)
    values = np.array([check.point.value for check in taught])
    values *= 1 - (chart.drift or 0.0) * days / YEAR
    # Checks cannot scatter less than their readings allow.
    within = math.sqrt(sum(check.point.u**2 for check in taught) / len(taught))
    is_learnt = chart.drift is None
    trend = fit_trend(days, values, within, may_drift=is_learnt)
    if not trend.s:
        return None
    return Limits(
        centre=trend.at(0),
        standard_deviation=math.hypot(trend.s, trend.u_at(0)),
        dof=trend.dof,
        moved=trend.at(0) / float(values[: chart.baseline].mean()) - 1,
        drift=trend.slope * YEAR / trend.level if is_learnt else None,
    )


def _instructive(checks: Sequence[StoredCheck], today: date) -> Iterator[StoredCheck]:
    """Yield the checks that the chart may learn from.

    A shift as large as a jump is a fault, and is never learnt. A smaller one may be the wander of
    a real standard. It is learnt when it has ended, or when the laboratory has had time to act.
    """
    for excursion in _excursions(checks):
        distances = list(map(_distance, excursion))
        if abs(median(distances)) > JUMP_LIMIT:
            continue
        is_over = _is_at_rest(excursion[-1])
        for check, distance in zip(excursion, distances, strict=True):
            if abs(distance) < _BLUNDER and (is_over or (today - check.day).days > _DAYS_TO_ACT):
                yield check


def _excursions(checks: Sequence[StoredCheck]) -> Iterator[Sequence[StoredCheck]]:
    """Cut the checks after each one at which both sums were zero."""
    start = 0
    for end, check in enumerate(checks, 1):
        if _is_at_rest(check) or end == len(checks):
            yield checks[start:end]
            start = end


def _is_at_rest(check: StoredCheck) -> bool:
    return not (check.point.above or check.point.below)


def _distance(check: StoredCheck) -> float:
    """Return how many standard deviations the check lay from the centre of its day."""
    point = check.point
    if point.centre is None or not point.standard_deviation:
        return 0.0
    return (point.value - point.centre) / point.standard_deviation
