"""How often a result's 95 % interval holds the simulator's hidden truth.

Every run has a bench of its own, whose true errors are drawn from the type B distributions that
its station declares. It goes through the drivers, the store and the procedure.

    python tests/validation/end_to_end_coverage.py [--runs N]
"""

import argparse
import asyncio
import logging
import math
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from ohmd.rehearsal.session import open_rehearsal
from ohmd.runs.snapshot import Snapshot
from ohmd.store.database import FILE_NAME
from support import stations

# In memory where there is such a folder, as flushing a disk would take most of the time.
SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None
ZERO_POWER = {"procedure": "zero-power", "channel": "ch"}
RESISTOR = {"procedure": "resistor", "channel": "ch"}
SETTLING = {"settling_error": 1e-6, "settling_time_constant": 40.0}


def aim(ppm):
    return {"target": f"{ppm} ppm", "longest": "3 h"}


# Type B is kept near type A in size: were it to dominate, any type A evaluation would pass.
CASES = {
    "resistor, bridge, white noise": ("mi-6010", RESISTOR, {}, 0.005),
    "resistor, bridge, correlated noise": (
        "mi-6010",
        RESISTOR,
        {"correlated_noise": 0.03e-6, "correlation_time": 20.0},
        0.01,
    ),
    "zero-power, readout, white noise": ("isotech-microk", ZERO_POWER, {}, 0.1),
    "zero-power, readout, correlated noise": (
        "isotech-microk",
        ZERO_POWER,
        {"correlated_noise": 0.7e-6, "correlation_time": 6.0},
        0.2,
    ),
    "resistor to a target, bridge, settling": ("mi-6010", RESISTOR | aim(0.014), SETTLING, 0.003),
    "resistor to a target, bridge, settling, correlated noise": (
        "mi-6010",
        RESISTOR | aim(0.04),
        SETTLING | {"correlated_noise": 0.04e-6, "correlation_time": 25.0},
        0.005,
    ),
    "zero-power to a target, readout, white noise": (
        "isotech-microk",
        ZERO_POWER | aim(0.35),
        {},
        0.05,
    ),
    "zero-power to a target, readout, correlated noise": (
        "isotech-microk",
        ZERO_POWER | aim(0.9),
        {"correlated_noise": 1.5e-6, "correlation_time": 4.0},
        0.1,
    ),
    "zero-power to a target, readout, slow self-heating": (
        "isotech-microk",
        ZERO_POWER | aim(0.45),
        {},
        0.05,
    ),
    "zero-power to a target, readout, faint and slower self-heating": (
        "isotech-microk",
        ZERO_POWER | aim(0.5),
        {},
        0.05,
    ),
    "zero-power to a target, readout, after earlier runs": (
        "isotech-microk",
        ZERO_POWER | aim(0.35),
        {},
        0.05,
    ),
    "zero-power to a target, readout, after earlier runs with half the noise": (
        "isotech-microk",
        ZERO_POWER | aim(0.35),
        {},
        0.05,
    ),
    "resistor to a target, bridge, correlated noise, after earlier runs": (
        "mi-6010",
        RESISTOR | aim(0.04) | {"pooled_noise": True},
        {"correlated_noise": 0.04e-6, "correlation_time": 25.0},
        0.005,
    ),
}
# How the noise of the channel's earlier runs differed. So many trials start from the same store.
EARLIER = {
    "after earlier runs": {},
    "after earlier runs with half the noise": {"readout_noise": 0.475e-6},
}
EARLIER_RUNS, TRIALS_TO_A_STORE = 10, 100
# The relative rise for each watt, and its time constant, where they are not 0.05 and 3 s.
HEATING = {"slow self-heating": (0.05, "20 s"), "faint and slower self-heating": (0.01, "60 s")}


def station(case, seed, other_noise=None):
    meter, job, noise, ppm = CASES[case]
    noise = noise | (other_noise or {})
    random = np.random.default_rng([seed, list(CASES).index(case)])
    standard = stations.TRUE_STANDARD * (1 + 1e-6 * ppm * (random.normal() + random.uniform(-1, 1)))
    heating, time_constant = HEATING.get(case.split(", ")[-1], (0.05, "3 s"))
    changes = {
        "jobs.job": job,
        "standards.RS.U": f"{2 * ppm} ppm",
        "standards.RS.uncertainty.drift.half_width": f"{ppm} ppm",
        "instruments.meter.uncertainty.ratio": {"half_width": f"{2 * ppm} ppm"},
        "simulation.seed": seed,
        "simulation.resistors.RS.value": f"{standard!r} ohm",
        "simulation.resistors.RX.self_heating": heating * (job["procedure"] == "zero-power"),
        "simulation.resistors.RX.time_constant": time_constant,
        "simulation.instruments.meter": noise | {"ratio_error": 2e-6 * ppm * random.uniform(-1, 1)},
    }
    return stations.document(meter, changes)


async def measured(document, folder):
    async with open_rehearsal(stations.station(document, folder), kept=False) as rehearsal:
        (result,) = [one.result async for one in rehearsal.run("job")]
        text, readings = await rehearsal.journal.store.read(
            lambda store: (store.snapshot(result.run), store.readings_behind(result))
        )
    return result, Snapshot.from_json(text), readings


@cache
def store_with_earlier_runs(case, number):
    async def measure(folder):
        for run in range(EARLIER_RUNS):
            seed = 10**6 + number * EARLIER_RUNS + run
            await measured(station(case, seed, EARLIER[case.split(", ")[-1]]), folder)
        return (folder / "data" / FILE_NAME).read_bytes()

    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        return asyncio.run(measure(Path(folder)))


def errors(case, seed):
    """The error of one run in units of its U: as published, and with plain s/√n.

    Then whether it met its target.
    """
    has_earlier = case.split(", ")[-1] in EARLIER
    store = has_earlier and store_with_earlier_runs(case, seed // TRIALS_TO_A_STORE)

    async def measure(folder):
        if store:
            (folder / "data").mkdir()
            (folder / "data" / FILE_NAME).write_bytes(store)
        result, snapshot, readings = await measured(station(case, seed), folder)
        assert bool(snapshot.noise and snapshot.noise.steps) == has_earlier
        plain = snapshot.job.model_copy(update={"type_a": "independent"})
        return result, plain.evaluate(snapshot, readings)

    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        results = asyncio.run(measure(Path(folder)))
    quantities = (result.quantities["resistance"] for result in results)
    found = [(one.value - stations.TRUE_UNKNOWN) / one.U for one in quantities]
    return [*found, "target-missed" not in results[0].flags]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--only", default="", help="the cases whose name has this text")
    options = parser.parse_args()
    runs = options.runs
    logging.disable(logging.WARNING)  # of single runs
    print("| Case | Runs | Covered | With s/√n | Target met |\n|---|---|---|---|---|")
    met = True
    with ProcessPoolExecutor() as pool:
        for case in (case for case in CASES if options.only in case):
            found = np.array(list(pool.map(errors, [case] * runs, range(runs), chunksize=10)))
            published, plain = 100 * np.mean(np.abs(found[:, :2]) <= 1, axis=0)
            reached = f"{100 * found[:, 2].mean():.1f} %" if "target" in case else ""
            figures = f"{published:.1f} % | {plain:.1f} % | {reached}"
            print(f"| {case} | {runs} | {figures} |", flush=True)
            met &= published >= 93 and ("target" in case or published <= 97)
    print(f"\nOne standard error is {100 * math.sqrt(0.95 * 0.05 / runs):.1f} %.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
