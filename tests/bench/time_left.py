"""The time left that an order shows at its start, beside the simulated time that it then takes."""

import asyncio
import tempfile
from pathlib import Path

from support.time_left import shown_and_taken

# The second order has other points than the first, so its legs are not those that were learnt.
OTHER_POINTS = {"methods.pt100.points": ["-20 degC", "30 degC", "140 degC", "80 degC"]}
SLOW_BATH = {"heating_rate": 1.0, "cooling_rate": 0.4, "time_constant": "8 min", "ripple": "2 mK"}
CASES = {
    "the same order again": ({}, {}),
    "other points, twice, in a slow bath that is still hot": (
        {"simulation.baths.bath": SLOW_BATH, "methods.pt100.longest_wait": "6 h"},
        OTHER_POINTS | {"methods.pt100.repeats": 2, "methods.pt100.spacing": "1 h"},
    ),
}


def rows():
    for name, (bench, later) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            _, (shown, taken) = asyncio.run(shown_and_taken(Path(folder), bench, later))
        ratio = shown.seconds_left / taken
        yield (
            f"Time left at the start, after one run of the bath: {name}",
            f"{shown.seconds_left:.0f} s",
            f"it took {taken:.0f} s",
            f"{ratio:.3f}×",
            "0.8× to 1.2×",
            abs(ratio - 1) <= 0.2,
        )
