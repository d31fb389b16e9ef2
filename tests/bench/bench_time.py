"""Simulated bench time for one type A uncertainty: measuring to a target, and the paper's way."""

import asyncio
import tempfile
from pathlib import Path

import numpy as np

from bench import rack_time
from support import stations
from support.lab import unpublished

RUNS = 200
EARLIER = 20  # as many as are pooled
SPRT = {
    "resistors": None,
    "sensors.RX": {"nominal": "25.5 ohm", "max_current": "1.5 mA"},
    "standards.RS.U": "0.001 ppm",
    "instruments.meter.uncertainty.ratio": {"u": "0 ppm"},
    "simulation.resistors.RX": {"value": "25.5 ohm", "self_heating": 0.2, "time_constant": "3 s"},
}


async def runs(job, *, pooled):
    """Of runs on one channel: the mean time, the root mean square of u, and the mean U."""
    keys = {"procedure": "zero-power", "channel": "ch", "pooled_noise": pooled}
    document, found = stations.document("isotech-microk", SPRT | {"jobs.job": keys | job}), []
    with tempfile.TemporaryDirectory() as folder:
        async with unpublished(document, Path(folder)) as lab:
            for _ in range(EARLIER * pooled + RUNS):
                await lab.clock.sleep(600)  # so that each run starts cold
                finished = await lab.measure()
                resistance = finished["resistance"]
                found.append((finished.readings[-1].elapsed, resistance.u, resistance.U))
            assert lab.resistors["RX"].highest_current == 1.414e-3
    seconds, u, U = np.array(found[-RUNS:]).T
    return seconds.mean(), np.sqrt(np.mean(u**2)) / 25.5, U.mean() / 25.5


def zero_power_rows(*, pooled):
    """The paper's sequence has as many earlier runs of its own as the one beside it."""
    paper_seconds, paper_u, paper_U = asyncio.run(runs({}, pooled=pooled))
    for name, job in (
        ("to the paper's U", {"target": f"{paper_U * 1e6:.3f} ppm", "longest": "1 h"}),
        ("optimal counts", {"design": "optimal", "readings": 96}),
    ):
        seconds, u, _ = asyncio.run(runs(job, pooled=pooled))
        # The variance falls as 1/time. A larger u is charged for, and a smaller earns nothing.
        ratio = seconds / paper_seconds * max(1, (u / paper_u) ** 2)
        history = f"after {EARLIER} runs" if pooled else "with no earlier run"
        yield (
            f"Zero power, {name}, {history}: bench time at equal u",
            f"{seconds:.0f} s, {u * 1e6:.3f} ppm",
            f"3 × 120: {paper_seconds:.0f} s, {paper_u * 1e6:.3f} ppm",
            f"{ratio:.3f}×",
            "≤ 0.65×" if pooled else "",
            ratio <= 0.65 if pooled else None,
        )


def rows():
    yield rack_time.row()
    yield from zero_power_rows(pooled=True)
    yield from zero_power_rows(pooled=False)
