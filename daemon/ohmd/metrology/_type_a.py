"""The mean of a series of readings and its standard uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ohmd.metrology._checks import Series, series
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._inputs import Ensemble, Input
from ohmd.metrology._screening import screen
from ohmd.metrology._serial_noise import lag_one, variance_of_mean

# With fewer readings their autocorrelation cannot be estimated to any use.
FEWEST_FOR_AUTOCORRELATION = 10
# A short series of white noise often has few degrees of freedom by chance, and its wide interval
# then holds. The interval begins to fail where the correlation at lag 1 is this high.
_SLOW_WANDER = 0.8
# In fewer readings, chance raises few-independent so often that it confirms no other flag.
_FEWEST_TO_CONFIRM = 20


@dataclass(frozen=True, eq=False)
class TypeA(Input):
    """The mean of readings, as an input, with the statistics behind its uncertainty."""

    method: str  # the one that was used
    n: int
    s: float
    u_independent: float  # s/√n
    autocorrelation: float | None  # at lag 1; None for too few readings or no scatter
    flags: tuple[str, ...]
    outliers: tuple[int, ...]  # indices from 0; these readings are in the mean like any other
    marginal_flags: tuple[str, ...] = ()  # those of the flags that chance could well have raised


def type_a(
    readings: ArrayLike, method: Literal["autocorrelated", "independent"] = "autocorrelated"
) -> TypeA:
    """Evaluates evenly spaced readings, in the order taken. None is ever left out.

    "independent" gives s/√n with n − 1 degrees of freedom.
    "autocorrelated" allows for readings that resemble their neighbours, and never gives less.
    """
    if method not in ("autocorrelated", "independent"):
        raise MetrologyError(f"method must be 'autocorrelated' or 'independent', not {method!r}")
    values = series(readings)
    n = len(values)
    mean, s, scores = _standardised(values)
    u = u_independent = s / math.sqrt(n)
    dof, rho = n - 1, None
    flags: list[str] = []
    marginal: list[str] = []
    outliers: tuple[int, ...] = ()
    if s == 0:
        flags.append("no-scatter")
    elif n >= FEWEST_FOR_AUTOCORRELATION:
        rho = lag_one(scores)
        flags, marginal, outliers = screen(scores)
        if method == "autocorrelated":
            variance, dof, slow = variance_of_mean(scores)
            u = max(s * math.sqrt(variance), u_independent)
            if slow:
                flags.append("slow-noise")
            if dof < 3:
                flags.append("few-independent")
                if rho < max(_SLOW_WANDER, 3 / math.sqrt(n)):
                    marginal.append("few-independent")
        elif rho > 3 / math.sqrt(n):
            flags.append("autocorrelated")
    elif method == "autocorrelated":
        method = "independent"
        flags.append("few-readings")
    if len(flags) > 1 and n >= _FEWEST_TO_CONFIRM:  # chance seldom raises two at once
        marginal = []
    screened = tuple(flags), outliers, tuple(marginal)
    return TypeA(mean, u, float(dof), "t", method, n, s, u_independent, rho, *screened)


def type_a_joint(readings: Mapping[str, ArrayLike]) -> dict[str, Input]:
    """Means of quantities read together in independent sets, with their covariance (GUM H.2)."""
    columns = {}
    for name, column in readings.items():
        try:
            columns[name] = _standardised(series(column))
        except MetrologyError as error:
            raise MetrologyError(f"{name!r}: {error}") from None
    counts = {name: len(scores) for name, (_, _, scores) in columns.items()}
    if len(set(counts.values())) != 1:
        raise MetrologyError(f"every quantity needs the same number of readings, not {counts}")
    n = max(counts.values())
    table = np.column_stack([scores for _, _, scores in columns.values()])
    ensemble = Ensemble(np.linalg.qr(table).R.T / math.sqrt(n - 1))
    return {
        name: Input(mean, s / math.sqrt(n), n - 1.0, "t", _ensemble=ensemble, _row=row)
        for row, (name, (mean, s, _)) in enumerate(columns.items())
    }


def _standardised(values: Series) -> tuple[float, float, Series]:
    """The mean, s, and the deviations from the mean in units of s."""
    # Differences from one of the readings are exact, however many digits all of them share.
    offsets = values - values[len(values) // 2]
    shift = float(offsets.mean())
    mean = float(values[len(values) // 2]) + shift
    deviations = np.subtract(offsets, shift, out=offsets)
    largest = float(max(deviations.max(), -deviations.min()))
    if largest == 0:
        return mean, 0.0, deviations
    s = largest * math.sqrt(((deviations / largest) ** 2).sum() / (len(values) - 1))
    deviations /= s
    return mean, s, deviations
