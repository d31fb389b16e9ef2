"""Coverage of calibrations under slow noise, and the control chart's alarms.

    python tests/validation/repeats_and_checks.py [coverage] [chart]

The noise is the simulator's. A calibration's readings go through the real evaluation, but through
no driver and no store. A check is the mean of its readings, with s/√n.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from ohmd.calibrations.check_standards import Chart
from ohmd.calibrations.combination import combine
from ohmd.calibrations.long_term import long_term_scatter
from ohmd.runs.check import CheckStandard
from ohmd_sim.circuit import Imperfections, MeterCircuit
from ohmd_sim.resistor import SimulatedResistor
from support import stations
from support.synthetic_runs import charted, result_of, snapshot_of, stored_check

OHMS, DAY, READINGS, HISTORY = stations.TRUE_STANDARD, 86400, 12, 60
WHITE = 0.03e-6  # of a reading, or 0.009 ppm of a run
NOISES = {
    "day-to-day": {"day_to_day_noise": 0.04e-6},
    "both": {"flicker_noise": 0.03e-6, "day_to_day_noise": 0.03e-6},
    "flicker": {"flicker_noise": 0.04e-6},
}
# With no type B terms, nothing can hide a type A uncertainty that is too small.
NO_TYPE_B = {"standards.RS.U": "1e-6 ppm", "instruments.meter.uncertainty.ratio.u": "0 ppm"}


def bridge(seed, noise):
    pair = {name: SimulatedResistor(OHMS) for name in ("unknown", "standard")}
    flaws = Imperfections(bridge_noise=WHITE, **NOISES[noise])
    circuit = MeterCircuit(pair, flaws, np.random.default_rng(seed))

    def run(day, count=READINGS):
        start = (day + 0.25) * DAY
        return np.array([circuit.bridge_ratio(start + 24 * n, 0) for n in range(count)])

    return run


def calibrations(trials, noise, hours):
    """The error and U of each calibration of five repeats: with the history, and without."""
    plain = snapshot_of(stations.document(changes=NO_TYPE_B))
    days, found = HISTORY + np.arange(5) * hours / 24, []
    for seed in range(trials):
        run = bridge(seed, noise)
        checks = [
            stored_check(OHMS * ratios.mean(), OHMS * ratios.std(ddof=1) / READINGS**0.5, day)
            for day, ratios in enumerate(map(run, range(HISTORY)))
        ]
        informed = plain.model_copy(update={"long_term": long_term_scatter("check", checks, 0)})
        readings = {day: run(day) for day in days.tolist()}
        for snapshot in (informed, plain):
            runs = [result_of(snapshot, readings[day], n, day) for n, day in enumerate(readings, 1)]
            for result in (combine(snapshot.job, runs), runs[0]):
                quantity = result.quantities["resistance"]
                found.append((quantity.value - OHMS, quantity.U))
    return np.array(found).reshape(trials, 4, 2).transpose(1, 2, 0)


def print_coverage():
    print("noise, spacing: % covered and median U over the ideal (1.96 times the rms error)")
    cases = ("5 with history", "1 with history", "5 without", "1 without")
    for noise, hours in (("both", 12), ("both", 24), ("flicker", 24)):
        cells = [
            f"{case} {np.mean(abs(errors) <= U) * 100:.1f} "
            f"{np.median(U) / 1.96 / np.sqrt(np.mean(errors**2)):.2f}"
            for case, (errors, U) in zip(cases, calibrations(1000, noise, hours), strict=True)
        ]
        print(f"{noise}, {hours} h:", " | ".join(cells), flush=True)


def alarms(trials, noise, baseline, watched=150):
    """Checks for each false alarm, and the median checks until shifts of 1, 2 and 4 σ are found."""
    sigma = float(np.hypot.reduce([*NOISES[noise].values(), WHITE]))
    stated = {"value": f"{OHMS} ohm", "standard_deviation": f"{sigma * 1e6} ppm"}
    chart = CheckStandard(**{"baseline": baseline} if baseline else stated)
    false, delays = 0, {1: [], 2: [], 4: []}
    for seed in range(trials):
        run = bridge(seed, noise)
        values = OHMS * np.array([run(day, 1)[0] for day in range(baseline + watched)])
        checks = charted(chart, values, OHMS * WHITE)
        false += len(list(Chart(checks).spells()))
        for size, found in delays.items():
            moved = checks[: baseline + 10]
            while len(moved) < len(values) and not moved[-1].point.is_out_of_control:
                shifted = values[len(moved)] + size * sigma * OHMS * (-1) ** seed
                moved = charted(chart, [shifted], OHMS * WHITE, moved)
            if len(moved) > baseline + 10:  # or else it was in a false alarm already
                found.append(len(moved) - baseline - 10)
    return trials * watched / max(false, 1), [float(np.median(one)) for one in delays.values()]


def print_chart():
    print("noise, baseline: checks for each false alarm; checks to find 1, 2 and 4 σ")
    for noise in NOISES:
        for baseline in (0, 20, 60):
            between, delays = alarms(150, noise, baseline)
            print(f"{noise}, {baseline or 'stated'}: {between:.0f}; {delays}", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("coverage", "chart"):
        {"coverage": print_coverage, "chart": print_chart}[part]()
