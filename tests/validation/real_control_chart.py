"""The control chart on NIST's 1,000 values of one standard resistor (Dziuba, 1980 to 1985).

    python tests/validation/real_control_chart.py DZIUBA1.DAT

The file's unit is taken as 1 ppm. One result with U = 0.1 ppm lies between each pair of checks.
"""

import sys
from dataclasses import replace
from datetime import date, timedelta
from operator import itemgetter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from ohmd.calibrations.checks.check_standards import Chart, Doubts
from ohmd.calibrations.checks.limits import limits
from ohmd.runs.check import CheckStandard
from support.synthetic_runs import START, measured, stored_check

BASELINE, U = 30, 0.1


def read(path):
    """Return the day and the value of each check, in the order of their dates."""
    rows = np.loadtxt(path, skiprows=25)
    days = [date(1900 + int(y), int(m), 1).toordinal() + int(d) for m, d, y, _ in rows]
    return sorted(
        zip(np.subtract(days, min(days)).tolist(), rows[:, 3], strict=True), key=itemgetter(0)
    )


def charted(keys, rows, checks=()):
    checks = list(checks)
    for day, ppm in rows:
        found = limits(keys, checks, (START + timedelta(days=day)).date())
        check, run = stored_check(1 + ppm * 1e-6, 0.0, day, found), len(checks) + 1
        checks.append(replace(check, run=run, seq=100 * run))
    return checks


def is_marked(doubts, before):
    """Return whether the result that was measured just before that check is marked."""
    return bool(doubts.about(measured(before.seq - 60, before.seq - 40, U * 1e-6, 1.0)))


def shares(checks):
    """Return the share of the checks that are out of control, and that of the marked results."""
    doubts, judged = Doubts(list(Chart(checks).spells())), checks[BASELINE:]
    out = np.mean([check.point.is_out_of_control for check in judged])
    return out, np.mean([is_marked(doubts, check) for check in judged])


def missed_shifts(keys, rows, checks, every=1):
    """Plant a lasting shift of ±U before each check, and look at the results before two checks.

    Return the number of trials, those that marked neither result, and those that marked only one.
    """
    trials = [(n, sign) for n in range(BASELINE, len(rows) - 1, every) for sign in (1, -1)]
    missed, in_part = [], []
    for place, sign in trials:
        shifted = [(day, ppm + sign * U) for day, ppm in rows[place : place + 2]]
        planted = charted(keys, shifted, checks[:place])
        doubts = Doubts(list(Chart(planted).spells()))
        marks = [is_marked(doubts, check) for check in planted[place:]]
        if not all(marks):
            (in_part if any(marks) else missed).append((place, sign))
    return len(trials), missed, in_part


def main(path):
    every_row = read(path)
    cases = [(0, None, 1), (0, "0.041 ppm", 1), *((n, None, 10) for n in range(100, 900, 100))]
    for first, drift, every in cases:
        keys, rows = CheckStandard(baseline=BASELINE, drift=drift), every_row[first:]
        checks = charted(keys, rows)
        out, marked = shares(checks)
        trials, missed, in_part = missed_shifts(keys, rows, checks, every)
        print(
            f"from value {first + 1}, drift {drift or 'learnt'}: {out:.1%} out of control, "
            f"{marked:.1%} marked; "
            f"of {trials} shifts, {len(missed)} missed and {len(in_part)} marked in part",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1])
