"""How often each quantity's 95 % interval holds the truth, on random benches.

python tests/soak/random_benches.py [--benches N] [--only TEXT] [--processes N]
"""

import argparse
import asyncio
import logging
import re
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from ohmd.errors import OhmdError
from support.random_benches.stations import STATIONS
from support.random_benches.truth import errors_in_u

LEAST, MOST = 93.0, 98.0
# A true 95 % gives under 93 % on 500 benches one time in 40. So a figure that is out of bounds gets
# more benches, up to this many times as many, and is then judged on all of them.
MOST_ROUNDS = 4
MOST_REFUSED = 0.01  # such as an exchange of two resistors that happen to be equal
# docs/validation.md says why these err on the safe side.
_OF_AN_SPRT = {"W", "a", "b", "residual(Ga)", "table from R", "table from W"}
_OF_A_PROBE = {"table at a point", "table between the points", "resistance at a point", "error"}
SAFE_SIDE = {
    "r-group": {"ratio_error_paper"},
    "exchange": {"ratio_error_paper"},
    "linearity": {"error"},
    "temperature-coefficient": {"thermal_lag"},
    "sprt-calibration": _OF_AN_SPRT,
    "thermometer-calibration": _OF_A_PROBE,
}
# Quantities that are one quantity at another point, or for another channel.
_ALIKE = {r"error .+": "error", r"R[1-4]": "base", r"W\(.*": "W", r"([ab])\d+": r"\1"}
_ALIKE |= {r"(?:ch|second)\.(.*)": r"CHANNEL.\1"}
_ALIKE |= {r"(table .*), .*": r"\1", r"resistance at .*degC.*": "resistance at a point"}


def one_bench(case, seed):
    logging.disable(logging.ERROR)
    memory = Path("/dev/shm")
    with tempfile.TemporaryDirectory(dir=memory if memory.is_dir() else None) as folder:
        try:
            return asyncio.run(errors_in_u(case, seed, Path(folder)))
        except OhmdError as refusal:
            return f"seed {seed}: {refusal}"
        except Exception as error:
            raise RuntimeError(f"{case}, seed {seed}") from error


def kind_of(name):
    found = (re.sub(key, kind, name) for key, kind in _ALIKE.items() if re.fullmatch(key, name))
    return next(found, name)


def is_in_bounds(case, kind, held):
    share = 100 * sum(held) / len(held)
    return share >= LEAST and (share <= MOST or kind in SAFE_SIDE.get(case.split()[0], ()))


def measure(pool, case, benches):
    """Goes on until every quantity has been on that many benches, as some are only on a part."""
    held, counts, first = defaultdict(list), defaultdict(int), 0
    refusals = []

    def is_done():
        fewest = min(counts.values(), default=0)
        sound = all(is_in_bounds(case, *one) for one in held.items())
        return fewest >= benches * (1 if sound else MOST_ROUNDS)

    while not is_done() and len(refusals) <= MOST_REFUSED * first:
        seeds = range(first, first := first + max(10, benches // 4))
        for errors in pool.map(one_bench, [case] * len(seeds), seeds, chunksize=5):
            if isinstance(errors, str):
                refusals.append(errors)
                continue
            for name, error in errors.items():
                held[kind_of(name)].append(abs(error) <= 1)
            for kind in set(map(kind_of, errors)):
                counts[kind] += 1
    return held, counts, refusals


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=500)
    parser.add_argument("--only", default="", help="the cases whose name has this pattern")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    met = True
    with ProcessPoolExecutor(options.processes) as pool:
        for case in (case for case in STATIONS if re.search(options.only, case)):
            held, counts, refusals = measure(pool, case, options.benches)
            figures = [
                f"{kind} {100 * sum(each) / len(each):.1f} % of {counts[kind]}"
                + " OUT OF BOUNDS" * (not is_in_bounds(case, kind, each))
                for kind, each in held.items()
            ]
            print(f"{case}: {', '.join(figures)}", *refusals, sep="\n  refused, ", flush=True)
            met &= len(refusals) <= MOST_REFUSED * max(counts.values(), default=0)
            met &= all(is_in_bounds(case, *one) for one in held.items())
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
