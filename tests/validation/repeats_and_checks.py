"""Coverage of calibrations under slow noise, and the control chart's alarms.

    python tests/validation/repeats_and_checks.py [coverage] [chart] [faults]

The noise is the simulator's. A calibration's readings go through the real evaluation, but through
no driver and no store. A check is the mean of its readings, with s/√n.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from ohmd.calibrations.checks.check_standards import Chart, Doubts
from ohmd.calibrations.checks.long_term import long_term_scatter
from ohmd.calibrations.combination import combine
from ohmd.runs.check import CheckStandard
from ohmd_sim.circuit import Imperfections, MeterCircuit
from ohmd_sim.resistor import SimulatedResistor
from support import stations
from support.synthetic_runs import charted, measured, result_of, snapshot_of, stored_check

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
        scatter = long_term_scatter("check", checks, None, checks[-1].day)
        informed = plain.model_copy(update={"long_term": scatter})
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


def history(seed, noise, days):
    """Return a check's value for each day. A random walk adds steps of 0.01 ppm a day."""
    run = bridge(seed, noise.replace("random walk", "day-to-day"))
    ratios = np.array([run(day, 1)[0] for day in range(days)])
    if noise == "random walk":
        ratios += np.random.default_rng([seed, 1]).normal(0, 0.01e-6, days).cumsum()
    return OHMS * ratios


def sigma_of(noise):
    return float(np.hypot.reduce([*NOISES.get(noise, NOISES["day-to-day"]).values(), WHITE]))


def alarms(trials, noise, baseline, watched=150):
    """Return the checks for each false alarm, the share of results with U = 6 σ that they mark,
    and the median checks until shifts of 1, 2 and 4 σ are found."""
    sigma = sigma_of(noise)
    stated = {"value": f"{OHMS} ohm", "standard_deviation": f"{sigma * 1e6} ppm"}
    chart = CheckStandard(**{"baseline": baseline} if baseline else stated)
    false, marked, delays = 0, 0, {1: [], 2: [], 4: []}
    for seed in range(trials):
        values = history(seed, noise, baseline + watched)
        checks = charted(chart, values, OHMS * WHITE)
        doubts = Doubts(list(Chart(checks).spells()))
        false += len(doubts.spells)
        for check in checks[baseline:]:
            result = measured(check.seq - 60, check.seq - 40, 6 * sigma * OHMS, OHMS)
            marked += bool(doubts.about(result))
        for size, found in delays.items():
            moved = checks[: baseline + 10]
            if moved[-1].point.is_out_of_control:
                continue
            while len(moved) < len(values) and not moved[-1].point.is_out_of_control:
                shifted = values[len(moved)] + size * sigma * OHMS * (-1) ** seed
                moved = charted(chart, [shifted], OHMS * WHITE, moved)
            is_found = moved[-1].point.is_out_of_control
            found.append(len(moved) - baseline - 10 if is_found else np.inf)
    medians = [float(np.median(found)) for found in delays.values()]
    return trials * watched / max(false, 1), marked / trials / watched, medians


def print_chart():
    print("noise, baseline: checks for each false alarm; marked; checks to find 1, 2 and 4 σ")
    for noise in (*NOISES, "random walk"):
        for baseline in (0, 20, 60):
            between, marked, delays = alarms(100, noise, baseline)
            row = f"{noise}, {baseline or 'stated'}: {between:.0f}; {marked:.1%}; {delays}"
            print(row, flush=True)


def print_faults(trials=40, good=60, watched=150):
    """A fault begins after `good` checks, the first 30 of which are the baseline."""
    print("fault: median and largest error when first told; in the end, out of control and creep")
    days, keys = np.arange(1, watched + 1), CheckStandard(baseline=30)
    faults = {"none": 0 * days} | {f"step {size}": size + 0 * days for size in (2, 3, 4, 6)}
    faults |= {f"ramp {rate}": rate * days for rate in (0.03, 0.1, 0.3)}
    for name, fault in faults.items():
        told, out, creeping, standing = [], 0, 0, 0
        for seed in range(trials):
            values = history(seed, "day-to-day", good + watched)
            values[good:] += fault * sigma_of("day-to-day") * OHMS * (-1) ** seed
            chart = Chart(charted(keys, values, OHMS * WHITE))
            found = [*chart.spells(), *filter(None, [chart.creep()])]
            runs = [finding.alarm.run for finding in found if finding.alarm.run > good]
            told.append(fault[min(runs) - good - 1] if runs else np.inf)
            out += chart.last.point.is_out_of_control
            creeping += bool(chart.creep())
            standing += chart.last.point.is_out_of_control or bool(chart.creep())
        print(
            f"{name}: {np.median(told):.1f} and {max(told):.1f} σ; "
            f"{out} and {creeping} of {trials}, {standing} either",
            flush=True,
        )


if __name__ == "__main__":
    parts = {"coverage": print_coverage, "chart": print_chart, "faults": print_faults}
    for part in sys.argv[1:] or parts:
        parts[part]()
