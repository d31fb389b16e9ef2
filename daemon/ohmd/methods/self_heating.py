"""How a sensor's own heating settles in each of several steps of current."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ohmd.methods.settling import Transient
from ohmd.metrology import type_a

Series = NDArray[np.float64]

_SIGNIFICANT = 2.0  # standard uncertainties


def heating_transients(steps: Sequence[tuple[float, Sequence[float]]]) -> list[Transient] | None:
    """From each step's current and readings, in order and from cold. None if no heating shows.

    Within one step a slow transient hides in the noise. But its height follows from the levels of
    the steps, and its time constant is the same in all, so together they show it.
    """
    if len(steps) < 2:
        return None
    series = [np.asarray(readings, dtype=float) for _, readings in steps]
    powers, counts = [current**2 for current, _ in steps], [len(one) for one in series]
    noises = np.array([np.std(np.diff(one)) for one in series])
    weights = np.repeat(noises.min() / noises if noises.all() else np.ones(len(steps)), counts)
    n = sum(counts)
    level_and_drift, _ = np.linalg.qr(np.column_stack((weights, weights * np.arange(n))))

    def beyond_drift(values: Series) -> Series:
        weighted = weights * (values - values[0])
        return np.asarray(weighted - sum(one * (one * weighted).sum() for one in level_and_drift.T))

    y = beyond_drift(np.concatenate(series))

    def fit(constant: float) -> tuple[float, Series]:
        shape = beyond_drift(np.concatenate(_warmth(powers, counts, constant)))
        return float((shape * y).sum() / np.square(shape).sum()), shape

    def explained(constant: float) -> float:
        heating, shape = fit(constant)
        return abs(heating) * math.sqrt(np.square(shape).sum())

    constant = max(np.geomspace(0.5, n / 3, 40).tolist(), key=explained)
    heating, shape = fit(constant)
    if explained(constant) <= _SIGNIFICANT * type_a(y - heating * shape).u * math.sqrt(n):
        return None
    return [
        Transient(abs(heating * (warmth[0] - power)), constant)
        for warmth, power in zip(_warmth(powers, counts, constant), powers, strict=True)
    ]


def _warmth(powers: Sequence[float], counts: Sequence[int], constant: float) -> list[Series]:
    """At each reading of each step: the power, as a first-order lag follows it."""
    steps, last = [], 0.0
    for power, count in zip(powers, counts, strict=True):
        steps.append(power + (last - power) * np.exp(-np.arange(1, count + 1) / constant))
        last = steps[-1][-1]
    return steps
