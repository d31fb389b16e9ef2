"""Measures each row beside its peer, and prints a table. Give a module's name to run only that."""

import importlib
import platform
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

MODULES = (
    "bench_time",
    "delivery_time",
    "time_left",
    "stopping_early",
    "throughput",
    "long_runs",
    "engine",
    "commands",
    "calibrations",
    "chain",
)

if __name__ == "__main__":
    print(f"Python {platform.python_version()}, {platform.machine()}\n")
    print("| Work | ohmd | Beside | Reached | Target | Met |\n|---|---|---|---|---|---|")
    missed = 0
    for name in sys.argv[1:] or MODULES:
        for *cells, met in importlib.import_module(f"bench.{name}").rows():
            verdict = "" if met is None else "yes" if met else "NO"
            print(f"| {' | '.join(cells)} | {verdict} |", flush=True)
            missed += verdict == "NO"
    sys.exit(bool(missed))
