"""The variance of the mean of noise whose readings may resemble their neighbours.

No one model is chosen. White noise, AR(1) noise and their sums each count by how well they fit,
so a wander that the readings can neither prove nor rule out still widens the interval.

1. It takes the readings' cosine transform (DCT-II) without the mean, and keeps the 255 slowest
   terms at most. These are close to independent.
2. It fits the scale of 385 models to them by maximum likelihood: white noise; first-order
   autoregressive, AR(1), noise with 32 correlation times, up to eight times the length of the
   series; and each of those beneath white noise, in 11 proportions.
3. Each model gives a variance V of the mean, and counts by its likelihood times a prior. White
   noise has a prior of 1/2 (n/50 under 25 readings), and the sums have two thirds of the rest. The
   priors were chosen by simulation, on noises like those of the manual, with other seeds.
4. 1/u² is the weighted mean of 1/V. The degrees of freedom are 2 over the relative variance of 1/V,
   so they count the doubt about the model too. Under 2 they are reported as 2, and u is raised to
   make up for it, by up to 74 %.
5. If the means of 6, 24 or 96 batches scatter more than the autocorrelation at lag 1 explains (p <
   0.005), steps 1 to 4 are applied to those means too, and the larger u is taken.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ohmd.metrology._checks import Series
from ohmd.metrology._cosines import cosine_powers

# Only the slowest cosines are fitted: faster ones say next to nothing about the mean.
_MOST_COSINES = 255
_CORRELATION_TIMES = 32
# The wander's share of the variance, evenly spaced in its log odds.
_SHARES = 1 / (1 + np.exp(-np.arange(-4.0, 7.0)))
# These four were chosen by simulation, so that no kind of noise is covered too seldom or too often.
_PRIOR_WHITE = 1 / 2
_SHOWS_AS_WHITE = 25  # fewer readings look white too easily, and its prior falls in proportion
_PRIOR_SUM = 2 / 3  # of the rest; AR(1) alone has what is left
_FEWEST_DOF = 1.3
# How often noise that is truly AR(1) may be taken for something slower, at each time scale.
_SLOW_NOISE_RISK = 0.005


@dataclass(frozen=True)
class Models:
    """One model a row. Each has the same scale, which the readings then set."""

    precisions: Series  # 1/variance of each cosine's amplitude
    variance_of_mean: Series
    log_weights: Series  # the prior, and the part of the likelihood that no reading changes
    log_prior: Series
    rho: Series  # of each AR(1) noise
    size: Series  # the mean power of its cosines

    @property
    def count(self) -> int:
        """Of the cosines that are fitted."""
        return int(self.precisions.shape[1])

    def scales(self, values: Series) -> Series:
        """Each model's best fit to these readings."""
        powers = cosine_powers(values, self.count)
        return np.asarray(np.einsum("mk,k->m", self.precisions, powers) / self.count)

    def expected(self, n: NDArray[np.int_], k: NDArray[np.int_]) -> Series:
        """Each model's mean power in each row of cosines k, of series of other lengths n."""
        powers = _first_order_powers(n, k, self.rho[:, None, None]).mean(axis=2)
        return _with_white(powers / self.size[:, None])


def variance_of_mean(scores: Series) -> tuple[float, int, bool]:
    """In units of s², with its degrees of freedom, and whether the noise has a slow part."""
    variance, dof = _averaged_over_models(scores)
    means = _wandering_batch_means(scores)
    if means is None:
        return variance, dof, False
    # The fit follows the many fast cosines, and can miss a wander beneath filtered noise.
    slower, slower_dof = _averaged_over_models(means)
    return (slower, min(slower_dof, dof), True) if slower > variance else (variance, dof, True)


def lag_one(scores: Series) -> float:
    """From von Neumann's ratio, less its bias of about −2ρ/n."""
    n = len(scores)
    biased = 1 - float(np.square(np.diff(scores)).sum()) / (2 * (n - 1))
    return max(-1.0, min(biased * n / (n - 2), 1.0))


def _wandering_batch_means(scores: Series) -> Series | None:
    """Those of the longest batches that scatter more than the readings' lag 1 explains."""
    from scipy.special import chdtri

    n, rho = len(scores), min(max(lag_one(scores), 0.0), 0.999)
    for count in (6, 24, 96):
        size = n // count
        if size < 4:
            break
        means = scores[n - count * size :].reshape(count, size).mean(axis=1)
        excess = float(means.var(ddof=1)) * size / _inflation(size, np.array(rho))
        if excess * (count - 1) > chdtri(count - 1, _SLOW_NOISE_RISK):
            return np.asarray(means)
    return None


def _averaged_over_models(values: Series) -> tuple[float, int]:
    models = models_for(len(values))
    scales = models.scales(values)
    if not scales.all():  # as when a last digit only alternates
        return 0.0, models.count
    log_weights = models.log_weights - models.count / 2 * np.log(scales)
    return averaged(scales * models.variance_of_mean, log_weights, models.count)


def averaged(variances: Series, log_weights: Series, count: int) -> tuple[float, int]:
    """One variance and its degrees of freedom, from each model's with `count` of them."""
    from scipy.special import stdtrit

    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    # Student's t is a normal whose 1/variance has a relative variance of 2/dof. So match that.
    inverse = 1 / variances
    mean = float((weights * inverse).sum())
    relative_variance = float((weights * np.square(inverse / mean)).sum()) * (1 + 2 / count) - 1
    dof = 2 / relative_variance
    # Under 2 degrees of freedom are reported as 2, and u makes up for it.
    widening = stdtrit(min(max(dof, _FEWEST_DOF), 2), 0.975) / stdtrit(2, 0.975)
    # The last bits of exp and log differ between processors, and a replay must not.
    return float(f"{widening**2 / mean:.5e}"), max(2, round(dof))


@lru_cache(maxsize=4)
def models_for(n: int) -> Models:
    count = min(n - 1, _MOST_COSINES)
    # In half periods of the fastest cosine: up to eight times the length of the series.
    times = np.geomspace(0.3, 8 * (count + 1), _CORRELATION_TIMES)
    rho = np.exp(-(count + 1) / n / times)
    powers = _first_order_powers(n, np.arange(1, count + 1), rho[:, None])
    size = powers.mean(axis=1)
    shares = np.append(_SHARES, 1.0)[:, None]
    variances = _with_white(powers / size[:, None])
    of_mean = np.append(1.0, 1 - shares + shares * _inflation(n, rho) / size) / n
    log_prior = np.log(_prior(n, times))
    log_weights = log_prior - np.log(variances).sum(axis=1) / 2
    return Models(1 / variances, of_mean, log_weights, log_prior, rho, size)


def _with_white(powers: Series) -> Series:
    """The powers of all the models, from a row for each AR(1) noise."""
    shares, count = np.append(_SHARES, 1.0)[:, None, None], powers.shape[1]
    return np.vstack((np.ones(count), (1 - shares + shares * powers).reshape(-1, count)))


def _prior(n: int, times: Series) -> Series:
    """White noise first, then the sums by share and time, then AR(1) alone by time."""

    def spread(total: float, weights: Series) -> Series:
        return np.ravel(total * weights / weights.sum())

    even_in_rho = np.exp(-1 / times) / times
    # Every share is as likely as another. A wander beneath white noise may well be slow.
    sums = np.outer(_SHARES * (1 - _SHARES), even_in_rho * np.sqrt(times))
    white = _PRIOR_WHITE * min(1, n / _SHOWS_AS_WHITE)
    others = (spread(_PRIOR_SUM, sums), spread(1 - _PRIOR_SUM, even_in_rho))
    return np.append(white, (1 - white) * np.concatenate(others))


def _first_order_powers(n: int | NDArray[np.int_], k: NDArray[np.int_], rho: Series) -> Series:
    """The expected `cosine_powers` of AR(1) noise: its spectrum, less what the two ends take."""
    half_sine = np.square(np.sin(math.pi * k / (2 * n)))
    gap = (1 - rho) ** 2 + 4 * rho * half_sine
    ends = 4 / n * rho * (1 - rho) ** 2 * (1 - half_sine) * (1 - (-1) ** k * rho**n)
    return np.asarray((1 - rho**2) / gap - ends / gap**2)


def _inflation(n: int, rho: Series) -> Series:
    """The variance of the mean of n readings with correlation ρ^lag, over that with none."""
    return np.asarray((1 + rho) / (1 - rho) - 2 * rho * (1 - rho**n) / (n * (1 - rho) ** 2))
