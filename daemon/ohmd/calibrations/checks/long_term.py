"""The scatter of a check standard over months, and how much of it a mean of repeats keeps."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from ohmd import metrology
from ohmd.results import LongTermScatter
from ohmd.runs.check import YEAR, Wander
from ohmd.store.checks import StoredCheck

FEWEST_DAYS = 10
_MOST_DAYS = 200  # the newest that have a check
_LONGEST_SPAN = 3 * YEAR
_FEWEST_MONTHS = 6  # that have a check, for a standard's wander
_LONGEST_LAG = 14
_BLUNDER = 7.5  # median absolute deviations, or 5 standard deviations
_VALUES_A_YEAR = 6
_EARLY = 0.25  # of an interval: a run that is so much early still counts as a whole one later


def long_term_scatter(
    job: str, checks: Sequence[StoredCheck], drift: float | None, today: date
) -> LongTermScatter | None:
    """Return the scatter about the stated drift, less what the checks' own readings explain.

    Return None if the checks are from too few days. A drift that is not stated stays in the
    scatter, since it may be the meter's own slow wander.
    """
    checks = _one_a_day(checks)[-_MOST_DAYS:]
    checks = [check for check in checks if (checks[-1].day - check.day).days <= _LONGEST_SPAN]
    if len(checks) < FEWEST_DAYS:
        return None
    seconds = np.array([(check.time - checks[0].time).total_seconds() for check in checks])
    values = np.array([check.point.value for check in checks])
    level = float(np.median(values))
    errors = (values - level) / level - (drift or 0.0) * seconds / 86400 / YEAR
    own = np.array([check.point.u for check in checks]) / level
    # A blunder raises the alarm. It says nothing of a bench that is in order.
    off = np.abs(errors - np.median(errors))
    sound = off <= _BLUNDER * max(np.median(off), np.median(own))
    errors, own, count = errors[sound], own[sound], int(sound.sum())
    if count < FEWEST_DAYS:
        return None
    mean = metrology.type_a(errors)
    errors = errors - mean.value
    # Their own mean hides the slowest part of their wander, which its uncertainty puts back.
    covariances = [
        float(errors[lag:] @ errors[: count - lag]) / count + mean.u**2
        for lag in range(min(_LONGEST_LAG, count // 4) + 1)
    ]
    variance = max(0.0, covariances[0] - float(np.mean(own**2)))
    return LongTermScatter(
        job=job,
        checks=count,
        last_run=checks[-1].run,
        interval=max(1.0, float(np.median(np.diff(seconds)))),
        u=math.sqrt(variance),
        dof=max(1.0, (count - 1) / (1 + 2 * (covariances[1] / (covariances[0] or 1)) ** 2)),
        correlations=[max(-1.0, min(1.0, one / variance)) for one in covariances[1:] if variance],
        span=(checks[-1].day - checks[0].day).days,
        age=(today - checks[-1].day).days,
    )


def _one_a_day(checks: Sequence[StoredCheck]) -> list[StoredCheck]:
    """Checks of one day share that day's error, so only the last of each day counts."""
    return list({check.day: check for check in checks}.values())


def wander_of(checks: Sequence[StoredCheck]) -> Wander | None:
    """Return None from checks that do not spread over a year, as they would miss the seasons."""
    years = np.array([(one.time - checks[0].time).total_seconds() / 86400 / YEAR for one in checks])
    months = {(check.day.year, check.day.month) for check in checks}
    if len(_one_a_day(checks)) < FEWEST_DAYS or len(months) < _FEWEST_MONTHS or np.ptp(years) < 1:
        return None
    errors = np.array([one.point.value / checks[0].point.value - 1 for one in checks])
    residuals = errors - np.polyval(np.polyfit(years, errors, 1), years)
    # However often it is checked, two months are about one independent value. The line takes two.
    values = min(len(checks), _VALUES_A_YEAR * float(np.ptp(years)))
    return Wander(u=math.sqrt(np.mean(residuals**2) * values / (values - 2)), dof=values - 2)


def left_in_mean(scatter: LongTermScatter, times: Sequence[datetime]) -> tuple[float, float]:
    """The part of `scatter.u` that stays in the mean of runs at these times, and its dof.

    Checks say nothing of times shorter than their interval, so runs within one share their error.
    """
    first = min(times)
    slots = Counter(int((one - first).total_seconds() / scatter.interval + _EARLY) for one in times)
    known = [1.0, *scatter.correlations]
    beyond = max(0.0, float(np.mean(known[-3:])))

    def correlation(lag: int) -> float:
        return known[lag] if lag < len(known) else beyond

    total = sum(m * n * correlation(abs(a - b)) for a, m in slots.items() for b, n in slots.items())
    independent = sum(count**2 for count in slots.values())
    # Overlapping stretches of the history count for 1.5 times as many as separate ones.
    dof = min(scatter.dof, max(1.0, 1.5 * (scatter.checks / len(slots) - 1)))
    return math.sqrt(max(total, independent)) / len(times), dof
