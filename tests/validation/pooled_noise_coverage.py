"""How often the 95 % interval holds the truth when earlier runs inform type A.

A channel is measured day after day with its usual noise, and pools the last 20 runs. Beside each
of these runs is one with another noise, which is not kept. The readings are drawn, and go through
the real sampler and evaluation. Every job pools, as with `pooled_noise = true`.

    python tests/validation/pooled_noise_coverage.py [--runs N] [--only PATTERN] [--alone]
"""

import argparse
import math
import re
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.drawn_runs import DrawnChannel, noise

JOBS = {
    "10 readings": {"procedure": "resistor", "readings": 10},
    "25 readings": {"procedure": "resistor"},
    "120 readings": {"procedure": "resistor", "readings": 120},
    "zero power, optimal": {"procedure": "zero-power", "design": "optimal", "readings": 96},
    "resistor to a target": {"procedure": "resistor", "target": "0.25 ppm", "longest": "4 h"},
    "zero power to a target": {"procedure": "zero-power", "target": "0.3 ppm", "longest": "4 h"},
}
# The usual noise, and then the others.
DAYS = {
    "white": {
        "same": noise(),
        "halved": noise(0.5),
        "× 1.3": noise(1.3),
        "doubled": noise(2),
        "now ρ = 0.5": noise(0, 1, 0.5),
        "added wander": noise(1, 0.5, 0.9),
    },
    "white and AR(1)": {
        "same": noise(0.3, 0.3, 0.9),
        "× 1.3": noise(0.39, 0.39, 0.9),
        "doubled": noise(0.6, 0.6, 0.9),
    },
}


def figures(result, readings):
    ratio, steps = result.quantities["ratio"], result.statistics.values()
    is_pooled = any(one.pooled_with for one in steps)
    flags = ("noise-changed" in result.flags, "target-missed" in result.flags)
    return abs(ratio.value - 1) <= ratio.U, is_pooled, *flags, ratio.U * 1e6, readings


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--only", default="", help="a pattern, such as 'white, doubled'")
    parser.add_argument("--alone", action="store_true", help="without earlier runs, to compare")
    options = parser.parse_args()
    print("| Job | Usual noise | Today | Covered | Pooled | Changed | Missed | U, ppm | Readings |")
    print("|---" * 9 + "|")
    for seed, (job, usual) in enumerate((job, usual) for job in JOBS for usual in DAYS):
        channel, days = DrawnChannel(JOBS[job], seed), DAYS[usual]
        found = {day: [] for day in days if re.search(options.only, f"{job}, {usual}, {day}")}
        for run in range(0 if options.alone else -20, options.runs) if found else ():
            for day in days:
                keep = day == "same" and not options.alone
                if keep or (run >= 0 and day in found):
                    outcome = channel.measure(days[day], keep=keep)
                    if run >= 0 and day in found:
                        found[day].append(figures(*outcome))
        for day, rows in found.items():
            *shares, U, readings = np.array(rows).T
            cells = [f"{100 * one.mean():.1f} %" for one in shares]
            cells += [f"{np.median(U):.3f}", f"{readings.mean():.0f}"]
            print(f"| {' | '.join([job, usual, day, *cells])} |", flush=True)
    print(f"\nOne standard error is {100 * math.sqrt(0.95 * 0.05 / options.runs):.1f} %.")


if __name__ == "__main__":
    main()
