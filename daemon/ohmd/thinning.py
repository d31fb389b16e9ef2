"""Which points of a long series a plot draws."""

import numpy as np
from numpy.typing import ArrayLike

MOST_DRAWN = 1200


def drawn(values: ArrayLike) -> list[int]:
    """Their indices, in order: both ends, and each stretch's extremes, so no spike is hidden."""
    series = np.asarray(values)
    if len(series) <= MOST_DRAWN:
        return list(range(len(series)))
    kept = {0, len(series) - 1}
    for part in np.array_split(np.arange(len(series)), MOST_DRAWN // 2 - 1):
        kept |= {int(part[series[part].argmin()]), int(part[series[part].argmax()])}
    return sorted(kept)
