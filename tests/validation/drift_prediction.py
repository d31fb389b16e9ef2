"""How well yearly certificates predict a real standard resistor a year ahead.

    python tests/validation/drift_prediction.py DZIUBA1.DAT

The file is NIST's, from the Dataplot collection: 1,000 values of one resistor over five years.
A certificate is the value nearest to its day, with u = 0.005. Each trial starts 15 days later.
"""

import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ohmd.calibrations.checks.long_term import wander_of
from ohmd.methods.resistance import DatedValue, predict
from ohmd.metrology import normal, propagate
from ohmd.results import CheckPoint
from ohmd.store.checks import StoredCheck

DECLARED = 0.014  # the scatter of all five years about one line


def read(path):
    rows = [line.split() for line in path.read_text().split("-----\n")[-1].splitlines()]
    times = [datetime(1900 + int(r[2]), int(r[0]), int(r[1]), tzinfo=UTC) for r in rows if r]
    return times, np.array([float(row[3]) for row in rows if row])


def own_history(times, values):
    checks = [
        StoredCheck(0, 0, "check", time, CheckPoint(meter="", state="baseline", value=value, u=0))
        for time, value in zip(times, values, strict=True)
    ]
    seen = wander_of(checks)
    return seen and normal(0.0, seen.u * values[0], seen.dof)


def trials(times, values, count, knowledge):
    days = np.array([one.toordinal() for one in times])
    for start in range(days.min(), days.max() - 365 * count, 15):
        *known, ahead = (int(np.argmin(abs(days - start - 365 * n))) for n in range(count + 1))
        wander = normal(0.0, DECLARED) if knowledge == "declared stability" else None
        if knowledge == "own checks":  # from the first certificate until a month before the day
            seen = np.flatnonzero((days >= start) & (days < days[ahead] - 30))
            wander = own_history([times[n] for n in seen], values[seen])
        certificates = [DatedValue(days[n], values[n], 0.005) for n in known]
        found = predict(certificates, days[ahead], wander)
        total = propagate(lambda a, b: a + b, {"a": found.certificate, "b": found.drift})
        yield total.value - values[ahead], total.U


if __name__ == "__main__":
    times, values = read(Path(sys.argv[1]))
    for knowledge in ("certificates alone", "declared stability", "own checks"):
        for count in (2, 3, 4):
            errors, U = np.array(list(trials(times, values, count, knowledge))).T
            print(
                f"{knowledge}, {count} certificates, {len(U)} trials: "
                f"{np.mean(abs(errors) <= U) * 100:.0f} % covered, "
                f"median U is {np.median(U) / np.sqrt(np.mean(errors**2)):.1f} times the rms error"
            )
