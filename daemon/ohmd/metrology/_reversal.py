"""Differences between the two directions of a reversed current."""

from numpy.typing import ArrayLike

from ohmd.metrology._checks import Series, series
from ohmd.metrology._error import MetrologyError


def reversal_differences(samples: ArrayLike, half_cycle: int, drop: int = 0) -> Series:
    """B − A for half-cycles A, B, A, B, …, A, free of a constant offset and a linear drift.

    The first `drop` samples of each half-cycle are its transient. Each B is compared with the
    nearer halves of the A before and the A after, so neighbouring differences share no sample,
    bar the middle one of an odd number. The difference is twice the signal that reverses.
    """
    if not 0 <= drop < half_cycle:
        raise MetrologyError(
            f"half-cycles of {half_cycle} samples, with {drop} dropped, leave nothing to average"
        )
    values = series(samples, at_least=3 * half_cycle)
    spare = (len(values) - half_cycle) % (2 * half_cycle)
    if spare:
        raise MetrologyError(
            f"{len(values)} samples are not half-cycles A, B, …, A of {half_cycle} each: "
            f"the last {spare} would be left over"
        )
    settled = (values - values[drop]).reshape(-1, half_cycle)[:, drop:]
    a, b = settled[0::2], settled[1::2]
    half = (half_cycle - drop + 1) // 2
    around = (a[:-1, -half:].mean(axis=1) + a[1:, :half].mean(axis=1)) / 2
    differences: Series = b.mean(axis=1) - around
    return differences
