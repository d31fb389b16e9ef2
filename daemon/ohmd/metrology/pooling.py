"""The uncertainty of a mean, from its own readings and from earlier series of the same noise.

It extends the pooled standard deviation (GUM 4.2.4) to readings that may be correlated. An earlier
series is known by its variance in each octave of frequency. The models of `_serial_noise` count by
how well they fit all the series, and each gives the variance of a mean of today's length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ohmd.metrology._checks import Series
from ohmd.metrology._cosines import cosine_powers
from ohmd.metrology._serial_noise import Models, averaged, models_for

# No noise is quite as large on two days. So the earlier series count in full for its correlation,
# but for its size only as this many degrees of freedom. A rise that no test finds then does little.
_EARLIER_DOF = 15


class EarlierSeries(Protocol):
    @property
    def n(self) -> int: ...
    @property
    def s(self) -> float: ...
    @property
    def spectrum(self) -> Sequence[float]: ...


@dataclass(frozen=True)
class Pooled:
    u: float
    dof: int
    # Today's readings are so many times likelier with any correlation than with the earlier one.
    log_odds_of_change: float
    variance_ratio: float  # today's over the earlier
    own_dof: int
    earlier_dof: int


def spectrum(values: Series) -> list[float]:
    """The mean power of cosine 1, of 2 and 3, of 4 to 7 and so on, in units of s²."""
    first, widths = _octaves(len(values))
    sums = np.add.reduceat(cosine_powers(values - values.mean(), len(values) - 1), first - 1)
    return [float(f"{one:.2e}") for one in sums / widths / (sums.sum() / widths.sum())]


def pool(values: Series, earlier: Sequence[EarlierSeries]) -> Pooled | None:
    """None if the slow cosines do not scatter, as when a last digit only alternates."""
    n, deviations = len(values), values - values.mean()
    models = models_for(n)
    own, count = models.scales(deviations), models.count
    theirs, log_likelihood, earlier_dof = _fit(models, n, earlier)
    if not (own.all() and theirs.all()):
        return None
    alone = models.log_weights - count / 2 * np.log(own)
    informed = alone + log_likelihood - _log_sum(models.log_prior + log_likelihood)
    best = np.argmax(informed)

    dof = count + _EARLIER_DOF
    scales = (count * own + _EARLIER_DOF * theirs) / dof
    log_fit = (_EARLIER_DOF * np.log(theirs) - dof * np.log(scales)) / 2
    variance, effective_dof = averaged(
        scales * models.variance_of_mean, models.log_weights + log_likelihood + log_fit, dof
    )
    # As for one series, u is never below s/√n, whatever the slow cosines show.
    earlier_s2 = np.average([one.s**2 for one in earlier], weights=[one.n - 1 for one in earlier])
    s2 = (np.square(deviations).sum() + _EARLIER_DOF * earlier_s2) / (n - 1 + _EARLIER_DOF)
    u = math.sqrt(max(variance, float(f"{s2 / n:.5e}")))
    odds = _log_sum(alone) - _log_sum(informed)
    return Pooled(u, effective_dof, odds, float(own[best] / theirs[best]), count, earlier_dof)


def size_test(series: Sequence[Pooled]) -> tuple[float, float]:
    """Today's standard deviation over the earlier one, and the chance of no less (an F test)."""
    from scipy.special import fdtrc

    dof = sum(one.own_dof for one in series)
    ratio = sum(one.own_dof * one.variance_ratio for one in series) / dof
    return math.sqrt(ratio), float(fdtrc(dof, sum(one.earlier_dof for one in series), ratio))


def _fit(models: Models, n: int, earlier: Sequence[EarlierSeries]) -> tuple[Series, Series, int]:
    """Each model's scale and log likelihood, and the number of cosines behind them."""
    octaves = [_octaves(one.n) for one in earlier]
    first, widths = (np.concatenate(column) for column in zip(*octaves, strict=True))
    lengths = np.concatenate([[one.n] * len(one.spectrum) for one in earlier])
    powers = np.concatenate([one.s**2 * np.array(one.spectrum) for one in earlier])
    fitted = first / lengths <= models.count / n  # the models are not meant for faster ones
    first, widths, lengths, powers = (one[fitted] for one in (first, widths, lengths, powers))
    # Four cosines stand for each octave.
    cosines = first[:, None] + widths[:, None] * np.arange(1, 8, 2) // 8
    expected, count = models.expected(lengths[:, None], cosines), int(widths.sum())
    scales = (widths * powers / expected).sum(axis=1) / count
    with np.errstate(divide="ignore"):
        return (
            scales,
            -((widths * np.log(expected)).sum(axis=1) + count * np.log(scales)) / 2,
            count,
        )


def _octaves(n: int) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
    """The first cosine of each, and how many it has."""
    first = 2 ** np.arange((n - 1).bit_length())
    return first, np.minimum(2 * first, n) - first


def _log_sum(logs: Series) -> float:
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))
