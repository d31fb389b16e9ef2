"""Measure how often results and certificates hold the truth, on random benches.

python tests/soak/random_benches.py [--benches N] [--rounds N] [--only TEXT] [--processes N]

A case whose name begins with "order" is taken through an order, to a PDF and a DCC.
"""

import argparse
import asyncio
import logging
import re
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from ohmd.errors import OhmdError
from support.random_benches.everyday import EVERYDAY, judge_item
from support.random_benches.judge import judge_order
from support.random_benches.orders import ORDERS
from support.random_benches.stations import STATIONS
from support.random_benches.truth import errors_in_u

LEAST, MOST = 93.0, 98.0
MOST_MARKED = 5.0  # of the certificates of sound benches
MOST_WRONG_PASSES = 2.5  # an interval of 95 % leaves this much beyond one of its ends
# A true 95 % gives under 93 % on 500 benches one time in 40. So a figure that is out of bounds gets
# more benches, up to this many times as many, and is then judged on all of them.
MOST_ROUNDS = 4
MOST_REFUSED = 0.01  # such as an exchange of two resistors that happen to be equal
FURTHER_ERROR_EVERY = 5  # it doubles the cost of an order
# docs/validation.md says why these err on the safe side.
SAFE_SIDE = {
    "r-group": {"ratio_error_paper"},
    "exchange": {"ratio_error_paper"},
    "linearity": {"error"},
    "temperature-coefficient": {"thermal_lag"},
    "sprt-calibration": {"W", "a", "b", "residual(Ga)", "table from R", "table from W"},
}
# Quantities that are one quantity at another point, or for another channel.
_ALIKE = {r"error .+": "error", r"R[1-4]": "base", r"W\(.*": "W", r"([abc])\d+": r"\1"}
_ALIKE |= {r"(?:ch|second)\.(.*)": r"CHANNEL.\1", r"resistance at .*": "resistance at a point"}


def one_bench(case, seed):
    logging.disable(logging.ERROR)
    memory = Path("/dev/shm")
    with tempfile.TemporaryDirectory(dir=memory if memory.is_dir() else None) as folder:
        try:
            if case in STATIONS:
                return asyncio.run(errors_in_u(case, seed, Path(folder)))
            further = seed % FURTHER_ERROR_EVERY == 0
            own = case.removeprefix("order ")
            if own in EVERYDAY:
                return judge_item(own, seed, Path(folder))
            return judge_order(own, seed, Path(folder), further_error=further)
        except OhmdError as refusal:
            return str(refusal)
        except Exception as error:
            raise RuntimeError(f"{case}, seed {seed}") from error


def kind_of(name):
    found = (re.sub(key, kind, name) for key, kind in _ALIKE.items() if re.fullmatch(key, name))
    return next(found, name)


def percent(outcomes):
    return 100 * sum(outcomes) / max(1, len(outcomes))


def figure(name, outcomes, count, is_in_bounds):
    return f"{name} {percent(outcomes):.1f} % of {count}" + " OUT OF BOUNDS" * (not is_in_bounds)


class JobTally:
    """Counts how often each kind of interval held the truth."""

    def __init__(self, case):
        self.safe_side = SAFE_SIDE.get(case.split()[0], ())
        self.held, self.counts = defaultdict(list), Counter()
        self.faults = []

    def add(self, seed, errors):
        self.add_errors(errors.items())

    def add_errors(self, errors):
        for name, error in errors:
            self.held[kind_of(name)].append(abs(error) <= 1)
        self.counts.update({kind_of(name) for name, _ in errors})

    @property
    def benches(self):
        """Some quantities are only on a part of the benches, so the rarest one counts."""
        return min(self.counts.values(), default=0)

    def covers(self, kind):
        share = percent(self.held[kind])
        return share >= LEAST and (share <= MOST or kind in self.safe_side)

    def figures(self):
        """Return the arguments of `figure` for each."""
        return [
            (kind, own, self.counts[kind], self.covers(kind)) for kind, own in self.held.items()
        ]

    def is_in_bounds(self):
        return all(is_in_bounds for *_, is_in_bounds in self.figures())

    def __str__(self):
        return ", ".join(figure(*own) for own in self.figures())


class OrderTally(JobTally):
    """Also counts the marks, the verdicts and the rules that every certificate must keep."""

    benches = 0

    def __init__(self, case):
        super().__init__(case)
        self.marked, self.wrong_passes, self.checked = [], [], Counter()

    def add(self, seed, findings):
        self.benches += 1
        self.checked.update(findings.checked)
        self.faults += [f"seed {seed}: {fault}" for fault in findings.faults]
        if findings.is_sound:
            self.marked.append(bool(findings.marks))
        elif findings.marks:  # the certificate says that it may not hold
            self.checked["warned of"] += 1
            return
        self.add_errors(findings.errors)
        if findings.pass_is_wrong is not None:
            self.wrong_passes.append(findings.pass_is_wrong)

    def covers(self, kind):
        """A CMC and a higher coverage widen an interval, so there is no upper bound."""
        return percent(self.held[kind]) >= LEAST

    def figures(self):
        rates = [("marked", self.marked, MOST_MARKED)]
        rates += [("wrong passes", self.wrong_passes, MOST_WRONG_PASSES)]
        return super().figures() + [
            (name, own, len(own), percent(own) <= most) for name, own, most in rates if own
        ]

    def __str__(self):
        counts = ", ".join(f"{rule} {count}" for rule, count in self.checked.items())
        return f"{super().__str__()}; {counts}"


def measure(pool, case, benches, rounds):
    tally = (JobTally if case in STATIONS else OrderTally)(case)
    refusals, first = [], 0
    while tally.benches < benches * (1 if tally.is_in_bounds() else rounds):
        seeds = range(first, first := first + max(10, benches // 4))
        outcomes = pool.map(one_bench, [case] * len(seeds), seeds, chunksize=5)
        for seed, outcome in zip(seeds, outcomes, strict=True):
            if isinstance(outcome, str):
                refusals.append(f"refused, seed {seed}: {outcome}")
            else:
                tally.add(seed, outcome)
        if len(refusals) > MOST_REFUSED * max(first, benches):
            break
    print(f"{case}: {tally}", *tally.faults, *refusals, sep="\n  ", flush=True)
    return tally.is_in_bounds() and not tally.faults and len(refusals) <= MOST_REFUSED * first


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=MOST_ROUNDS, help="1 gives no more benches")
    parser.add_argument("--only", default="", help="the cases whose name has this pattern")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    cases = [*STATIONS, *(f"order {case}" for case in (*ORDERS, *EVERYDAY))]
    with ProcessPoolExecutor(options.processes) as pool:
        met = [
            measure(pool, case, options.benches, options.rounds)
            for case in cases
            if re.search(options.only, case)
        ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
