"""Simulated bench time for the example order of five Pt100s, at four points."""

import asyncio
import math
import tempfile
import tomllib
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from ohmd.rehearsal.session import open_rehearsal
from ohmd_drivers.units import parse_quantity
from support import stations

POINTS = (0.0, 50.0, 100.0, 150.0)
THERMOMETERS = 6  # with the reference
TEMPLATES = files("ohmd") / "templates"


def true_settling(bath, band, points=POINTS):
    """The seconds until that bath, without its ripple, stays within `band` of each point."""
    bath, now = replace(bath, ripple=0.0, display_offset=0.0), 0.0
    for point in points:
        bath.set(now, point)
        now += 1 + max(later for later in range(7200) if abs(bath.at(now + later) - point) > band)
    return now


def readings_needed(calibration):
    """Of each thermometer at a point: so many that their scatter adds under 5 % to any point's u.

    It is two at least, one on the way there and one on the way back.
    """
    taken = 2 * next(iter(calibration.statistics.values())).n
    errors = (one for name, one in calibration.quantities.items() if name.startswith("error at"))
    share = max(
        sum(line.share for line in one.budget if line.distribution == "t") for one in errors
    )
    return max(2, math.ceil(taken * share / (1 - share) / (1.05**2 - 1)))


async def rehearsed(folder):
    document = tomllib.loads((TEMPLATES / "simulated.toml").read_text("utf-8"))
    changes = {"simulation.time": "fast", "methods.pt100.points": [f"{one} degC" for one in POINTS]}
    order = (TEMPLATES / "orders" / "thermometers.toml").read_text("utf-8")
    station = stations.station(stations.changed(document, changes), folder)
    async with open_rehearsal(station, kept=False) as rehearsal:
        done = await rehearsal.calibrate(order, "order")
        first = done.calibrations[0]
        readings = await rehearsal.journal.store.read(lambda one: one.readings_behind(first))
    band = station.document["methods"]["pt100"]["stability"]
    settling = true_settling(rehearsal.bench.simulator.baths["bath"], parse_quantity(band, "K")[0])
    return done, settling, float(np.median(np.diff([one.elapsed for one in readings])))


def row():
    with tempfile.TemporaryDirectory() as folder:
        done, settling, pace = asyncio.run(rehearsed(Path(folder)))
    reading = max(map(readings_needed, done.calibrations)) * THERMOMETERS * len(POINTS) * pace
    ratio = done.seconds / (settling + reading)
    return (
        "Five Pt100s at four points: bench time",
        f"{done.seconds:.0f} s",
        f"settling {settling:.0f} s, readings {reading:.0f} s",
        f"{ratio:.3f}×",
        "≤ 1.25×",
        ratio <= 1.25,
    )
