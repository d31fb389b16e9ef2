"""What earlier checks tell a new run: the limits of its chart, and the scatter for its budget."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from ohmd import metrology
from ohmd.calibrations.long_term import long_term_scatter, wander_of
from ohmd.runs.channels import Connection
from ohmd.runs.check import YEAR, CheckStandard, Limits
from ohmd.runs.job import Job
from ohmd.store.checks import StoredCheck
from ohmd.store.reader import Reader

_MOST_FOR_SCATTER = 200  # the newest checks


def evidence(
    reader: Reader,
    jobs: Mapping[str, Job],
    name: str,
    connections: Mapping[str, Connection],
    today: date,
) -> dict[str, Any]:
    """The fields of a new run's snapshot that come from earlier checks."""
    meter = next(iter(connections.values())).channel.instrument

    def counted(job: str, chart: CheckStandard) -> list[StoredCheck]:
        since = chart.since or date.min
        return [one for one in reader.checks(job) if one.meter == meter and one.day >= since]

    job, found = jobs[name], dict[str, Any]()
    if chart := job.check_standard:
        found["limits"] = limits(chart, counted(name, chart), today)
    if (source := job.long_term_scatter) and (chart := jobs[source].check_standard):
        checks = counted(source, chart)[-_MOST_FOR_SCATTER:]
        found["long_term"] = long_term_scatter(source, checks, chart.drift)
    for connection in connections.values():
        if (source := connection.standard.check_job()) and (
            seen := wander_of(reader.checks(source))
        ):
            found.setdefault("wander", {})[connection.channel.standard] = seen
    return found


def limits(chart: CheckStandard, checks: Sequence[StoredCheck], today: date) -> Limits | None:
    """For a check that is made today. None while the baseline is not complete."""

    def moved(since: date) -> float:
        return 1 + chart.drift * (today - since).days / YEAR

    dof = None
    if chart.value and chart.standard_deviation:
        centre = chart.value * moved(chart.since or today)
        spread = chart.standard_deviation * chart.value
    else:
        baseline = checks[: chart.baseline]
        if len(baseline) != chart.baseline:
            return None
        mean = metrology.type_a([one.point.value * moved(one.day) for one in baseline])
        within = math.sqrt(float(np.mean([one.point.u**2 for one in baseline])))
        # The centre is uncertain too, and checks cannot scatter less than their readings allow.
        centre, spread, dof = mean.value, math.hypot(max(mean.s, within), mean.u), mean.n - 1.0
        if not spread:
            return None
    last = checks[-1].point if checks else None
    if last and not math.isclose(last.standard_deviation or 0.0, spread, rel_tol=1e-3):
        last = None  # its sums belong to another baseline
    return Limits(
        centre=centre,
        standard_deviation=spread,
        dof=dof,
        above=last.above if last else 0.0,
        below=last.below if last else 0.0,
        shifted=last is not None and last.state == "shift",
    )
