"""Simulated bench time of the example resistors, with and without `stop_early`."""

import asyncio
import tempfile
import tomllib
from importlib.resources import files
from pathlib import Path

import numpy as np

from ohmd.rehearsal.session import open_rehearsal
from support import stations
from support.drawn_runs import noise
from support.stopping_early import coverage_of

TEMPLATES = files("ohmd") / "templates"
SEEDS = 10
DRAWN_RUNS = 500
# With these U of the standard, in ppm, the runs stop late, midway and early.
CASES = [("white noise", noise(), standard) for standard in (0.5, 1.5, 3.0)]
CASES.append(("correlated noise", noise(wander=0.7, rho=0.7), 3.0))


async def calibrated(seed, *, stop_early):
    """Return the order's seconds, and the U of each of its resistors."""
    document = tomllib.loads((TEMPLATES / "simulated.toml").read_text("utf-8"))
    changes = {"simulation.time": "fast", "simulation.seed": seed}
    changes["methods.resistor-100.stop_early"] = stop_early
    order = (TEMPLATES / "orders" / "resistors.toml").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        station = stations.station(stations.changed(document, changes), Path(folder))
        async with open_rehearsal(station, kept=False) as rehearsal:
            done = await rehearsal.calibrate(order, "order")
    return done.seconds, np.mean([item.quantities["resistance"].U for item in done.calibrations])


def rows():
    (seconds, U), (fixed_seconds, fixed_U) = (
        np.mean([asyncio.run(calibrated(seed, stop_early=stops)) for seed in range(SEEDS)], axis=0)
        for stops in (True, False)
    )
    yield (
        "Two resistors with stop_early: bench time and U",
        f"{seconds:.0f} s, {U * 1e4:.4f} ppm",
        f"fixed counts: {fixed_seconds:.0f} s, {fixed_U * 1e4:.4f} ppm",
        f"{seconds / fixed_seconds:.3f}×, U {U / fixed_U:.3f}×",
        "≤ 0.75×, U ≤ 1.02×",
        seconds <= 0.75 * fixed_seconds and 1.02 * fixed_U >= U,
    )
    for name, draw, standard in CASES:
        early, fixed = (
            coverage_of(DRAWN_RUNS, standard, stop_early=s, draw=draw) for s in (True, False)
        )
        yield (
            f"stop_early on {name}, beside a standard of {standard:g} ppm: coverage and U",
            f"{early.covered:.1%}, {early.readings:.1f} readings",
            f"fixed counts: {fixed.covered:.1%}, {fixed.readings:.0f} readings",
            f"{(early.covered - fixed.covered) * 100:+.2f} points, U {early.U / fixed.U:.3f}×",
            "≥ −0.5 points, U ≤ 1.02×",
            early.covered >= fixed.covered - 0.005 and early.U <= 1.02 * fixed.U,
        )
