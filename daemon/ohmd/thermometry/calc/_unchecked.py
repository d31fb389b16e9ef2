"""Where a fitted curve may be further from the thermometer than its U allows for."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ohmd.methods.thermometry import Number, distinct_temperatures
from ohmd.terminal.render import WIDTH
from ohmd.thermometry.shape import (
    Fit,
    MeasuredPoint,
    Stretch,
    check_shape,
    in_words,
    stretches_over,
)
from ohmd.thermometry.stored_curve import UNCHECKED

FIT_UNCHECKED = "fit-unchecked"
# In kelvins. It stands in for the u of points that were given none.
_USUAL_U = 1e-3
_AT_A_POINT = 1.0
_NO_SPARE = "No temperature is spare, so nothing checks the curve between the points."


@dataclass(frozen=True)
class Unchecked:
    """The stretches between the points that the points do not vouch for."""

    stretches: Sequence[Stretch] = ()
    measured: Sequence[float] = ()
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        fit: Fit,
        t90: Sequence[float],
        readings: Sequence[float],
        u: Sequence[float] | None,
        also_at: Sequence[float] = (),
    ) -> Self:
        """Check the fit at these points, each of which has this `u` in kelvins."""
        points = list(map(MeasuredPoint, t90, readings, u or [_USUAL_U] * len(t90)))
        shape, unchecked = check_shape(fit, points, also_at)
        notes = []
        if len(distinct_temperatures(t90)) <= fit(t90, readings).unknowns:
            # The user asked for an exact fit, so only an error that is known to matter is flagged.
            notes, unchecked = [_NO_SPARE], []
            if not u:
                return cls(notes=notes)
        least = min(point.u for point in points)
        if stretches := stretches_over(shape, least, [*t90, *also_at], unchecked):
            where = in_words(stretches)
            note = f"The curve is unchecked {where}. No u here includes its error there."
            notes.append(textwrap.fill(note, WIDTH))
        return cls(stretches, t90, notes)

    @property
    def details(self) -> dict[str, str | float]:
        return {UNCHECKED: in_words(self.stretches)} if self.stretches else {}

    def at(self, t90: Number) -> Any:
        """Tell for each temperature whether it is unchecked."""
        inside = np.any([(t90 >= low) & (t90 <= high) for low, high in self.stretches], axis=0)
        return inside & ~np.any([abs(t90 - t) < _AT_A_POINT for t in self.measured], axis=0)
