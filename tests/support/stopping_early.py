"""How often the U of a resistor covers its true value, on drawn noise of 1 ppm a reading."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from support.drawn_runs import DrawnChannel, noise


class Coverage(NamedTuple):
    covered: float
    U: float
    readings: float


def coverage_of(runs, standard, *, stop_early, draw=None, **keys):
    """`standard` is the standard's U in ppm.

    Its error is normal, and has no part in when a run stops. So the chance that it stays within
    what the readings' error leaves of U is computed, which scatters far less than drawing it.
    """
    job = {"procedure": "resistor", "readings": 50, "discard": 0, "stop_early": stop_early}
    channel, found = DrawnChannel(job | keys, standard_U=f"{standard} ppm"), []
    for _ in range(runs):
        result, count = channel.measure(draw or noise(), pooled=False)
        resistance, ratio = result.quantities["resistance"], result.quantities["ratio"]
        error, U, u = (ratio.value - 1) * 1e6, resistance.U / resistance.value * 1e6, standard / 2
        found.append((ndtr((U - error) / u) - ndtr((-U - error) / u), U, count))
    return Coverage(*np.mean(found, axis=0))
