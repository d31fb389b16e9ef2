"""Simulated bench time for the twelve items of the example laboratory, as one order."""

import asyncio
import logging
import math
import tempfile
from collections import Counter
from itertools import permutations
from pathlib import Path

import numpy as np

from bench.rack_time import true_settling
from ohmd.rehearsal.session import open_rehearsal
from ohmd.rehearsal.simulated_copy import simulated_copy
from ohmd.station.order_file import read_order
from ohmd.toml_file import read_toml
from support.twelve_items import EXAMPLE

BAND = 0.01  # the methods' stability, in kelvins
RACKS = {"pt100": (0, 50, 100, 140, 50), "thermistor": (0, 25, 50, 75, 25)}
# The thermistor would leave at the second 25 °C, before the bath is too hot for it.
SHARED_ROUTE = (0, 25, 50, 75, 25, 100, 140, 50)
BRIDGE_DISCARDS = 10  # they let the bridge settle, so no number of readings replaces them


def readings_needed(result, prefixes):
    """Return so many that their scatter adds under 5 % to the u of each of those quantities."""
    taken = sum(statistics.n for statistics in result.statistics.values())
    wanted = (found for name, found in result.quantities.items() if name.startswith(prefixes))
    share = max(
        sum(line.share for line in found.budget if line.distribution == "t") for found in wanted
    )
    return math.ceil(taken * share / (1 - share) / (1.05**2 - 1))


def seconds_of_readings(reader, calibrations):
    """Return the time that each meter needs for its readings alone."""
    seconds = Counter()
    runs = {run: done.instrument for done in calibrations for run in done.runs}
    for run, meter in runs.items():
        result = reader.newest_result(run)
        ratios = [read for read in reader.readings_behind(result) if read.kind == "ratio"]
        pace = float(np.median(np.diff([read.elapsed for read in ratios])))
        if meter == "bridge":
            count = BRIDGE_DISCARDS + max(2, readings_needed(result, "resistance"))
        else:
            # At each point, each thermometer is read on the way there and on the way back.
            least = 2 * len({read.channel for read in ratios}) * len(RACKS["pt100"])
            rack = (done for done in calibrations if run in done.runs and done.statistics)
            needed = (readings_needed(done, ("error at", "resistance at")) for done in rack)
            count = max(least, *needed)
        seconds[meter] += count * pace
    return seconds


async def rehearsed(data):
    logging.getLogger("ohmd").addHandler(logging.NullHandler())  # it would print each prompt
    path = EXAMPLE / "station.toml"
    station = simulated_copy(read_toml(path), path, data, seed=1)
    async with open_rehearsal(station, kept=False) as rehearsal:
        done = await rehearsal.calibrate(read_order(EXAMPLE / "order.toml"), "order")
        assert len(done.calibrations) == 12
        store = rehearsal.journal.store
        readings = await store.read(lambda reader: seconds_of_readings(reader, done.calibrations))
    return done.seconds, readings, rehearsal.bench.simulator.baths["bath"]


def rows():
    with tempfile.TemporaryDirectory() as folder:
        seconds, readings, bath = asyncio.run(rehearsed(Path(folder)))
    in_turn = [sum(order, ()) for order in permutations(RACKS.values())]
    for name, routes in (("racks in turn", in_turn), ("racks sharing visits", [SHARED_ROUTE])):
        settling = min(true_settling(bath, BAND, route) for route in routes)
        # The bridge works beside the bath, so its readings count only if they take longer.
        ratio = seconds / max(readings["bridge"], readings["readout"] + settling)
        is_allowed = routes is in_turn
        yield (
            f"Twelve items as one order: bench time, beside {name}",
            f"{seconds:.0f} s",
            f"settling {settling:.0f} s, readout {readings['readout']:.0f} s, "
            f"bridge {readings['bridge']:.0f} s",
            f"{ratio:.3f}×",
            "≤ 1.2×" if is_allowed else "",
            ratio <= 1.2 if is_allowed else None,
        )
