"""Prints how often the 95 % interval of `type_a` covers the true mean, for several noises.

Run it as `python tests/validation/type_a_coverage.py`. docs/uncertainty.md carries the table.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import stdtrit

from ohmd.metrology import type_a

SERIES = 4000
SHAPE_FLAGS = {"drift", "step", "unsettled", "outliers"}


def first_order(rho, random, count, n):
    """Stationary AR(1) noise of unit variance, one series a row."""
    noise = random.standard_normal((count, n))
    for i in range(1, n):
        noise[:, i] = rho * noise[:, i - 1] + np.sqrt(1 - rho**2) * noise[:, i]
    return noise


def moving_average(length, random, count, n):
    noise = random.standard_normal((count, n + length - 1))
    return np.lib.stride_tricks.sliding_window_view(noise, length, axis=1).mean(axis=2)


def flicker(random, count, n):
    """1/f noise of unit variance: the start of a record 16 times as long, whose mean is 0."""
    frequencies = np.fft.rfftfreq(16 * n)
    amplitudes = np.concatenate(([0], frequencies[1:] ** -0.5))
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal((count, 16 * n))) * amplitudes)
    return noise[:, :n] / noise.std()


def white_and(other, size, random, count, n):
    return random.standard_normal((count, n)) + size * other(random, count, n)


def ramp(start, random, count, n):
    return np.linspace(start, start + 1, n)


NOISES = {
    "white": partial(first_order, 0.0),
    "AR(1), ρ = 0.2": partial(first_order, 0.2),
    "AR(1), ρ = 0.5": partial(first_order, 0.5),
    "AR(1), ρ = 0.8": partial(first_order, 0.8),
    "AR(1), ρ = 0.95": partial(first_order, 0.95),
    "moving average of 4": partial(moving_average, 4),
    "white + half as much AR(1), ρ = 0.9": partial(white_and, partial(first_order, 0.9), 0.5),
    "white + half as much flicker": partial(white_and, flicker, 0.5),
    "flicker": flicker,
    "white + drift of 2σ, truth at the middle": partial(white_and, partial(ramp, -0.5), 2),
    "white + drift of 2σ, truth at the start": partial(white_and, partial(ramp, 0.0), 2),
    "white + as much AR(1), ρ = 0.6": partial(white_and, partial(first_order, 0.6), 1),
    "white + as much AR(1), ρ = 0.9": partial(white_and, partial(first_order, 0.9), 1),
}


@dataclass
class Coverage:
    covered: float
    covered_by_plain: float
    median_u_over_plain: float
    shape_flagged: float
    flagged: float
    missed_unflagged: float


def measure(noise, n, count=SERIES):
    """The true mean is 0. Shares are in per cent."""
    rows = NOISES[noise](np.random.default_rng([n, list(NOISES).index(noise)]), count, n)
    results = [type_a(row) for row in rows]
    error, u, dof = np.array([(abs(each.value), each.u, each.dof) for each in results]).T
    plain = rows.std(axis=1, ddof=1) / np.sqrt(n)
    covered = error <= stdtrit(dof, 0.975) * u
    flagged = np.array([bool(each.flags) for each in results])
    return Coverage(
        covered=100 * np.mean(covered),
        covered_by_plain=100 * np.mean(error <= stdtrit(n - 1, 0.975) * plain),
        median_u_over_plain=np.median(u / plain),
        shape_flagged=100 * np.mean([bool(SHAPE_FLAGS & set(each.flags)) for each in results]),
        flagged=100 * np.mean(flagged),
        missed_unflagged=100 * np.mean(~covered & ~flagged),
    )


def main():
    print(
        "| Noise | n | `type_a` covers | s/√n covers | Median u over s/√n | Any flag "
        "| Missed, no flag |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for n in (120, 25):
        for noise in NOISES:
            found = measure(noise, n)
            print(
                f"| {noise} | {n} | {found.covered:.1f} % | {found.covered_by_plain:.1f} % "
                f"| {found.median_u_over_plain:.2f} | {found.flagged:.0f} % "
                f"| {found.missed_unflagged:.0f} % |"
            )


if __name__ == "__main__":
    main()
