"""How far a bath's own display may be from the reference thermometer that stands in it.

An offset is the display less the reference, in kelvin. A display has an honest offset of its own,
so the first limit is wide. The offset is steady, so earlier runs give a much narrower one.
"""

from collections.abc import Iterable
from statistics import median
from typing import Self

import numpy as np
from pydantic import Field

from ohmd_drivers.roles import Settings
from ohmd_drivers.temperature_source import BathSettings

DISAGREES = "reference-and-bath-disagree"
_USUAL_TOLERANCE, _PER_DEGREE = 1.0, 0.004  # a dry-well's display is worse when it is hot
_CHANGE = 0.25  # of the tolerance
# The offset depends on the temperature, so an earlier point speaks only for those near it.
_NEAR, _WIDEST_GAP = 10.0, 100.0


class BathOffset(Settings):
    """What is known of one bath's display when a run starts."""

    place: str  # its driver and its address, as its name may change
    declared: float | None = None
    tolerance: float | None = None
    # For each earlier run that was not flagged, its temperatures in rising order and their offsets.
    earlier: dict[str, list[list[float]]] = Field(default_factory=dict)

    @classmethod
    def of(cls, driver: str, bath: BathSettings) -> Self:
        """Return what the station file says, with no earlier runs."""
        address = (getattr(bath, key, None) for key in ("prologix", "resource"))
        place = " ".join(filter(None, [driver, *address]))
        return cls(place=place, declared=bath.display_offset, tolerance=bath.display_tolerance)

    def redeclared(self, baths: Iterable[Self]) -> Self:
        """Take up what is declared of this bath today. A new offset outdates the earlier runs."""
        today = next((bath for bath in baths if bath.place == self.place), self)
        earlier = self.earlier if today.declared == self.declared else {}
        return today.model_copy(update={"earlier": earlier})

    def objection(self, celsius: float, offset: float) -> str | None:
        """Return why this offset is not to be believed at this temperature, if it is not."""
        tolerance = self.tolerance or max(_USUAL_TOLERANCE, _PER_DEGREE * abs(celsius))
        before = [
            found for run in self.earlier.values() if (found := _at(run, celsius)) is not None
        ]
        if before:
            if abs(offset - median(before)) > _CHANGE * tolerance:
                return f"in earlier runs that was {median(before):+.2f} K"
            tolerance *= 1 + _CHANGE  # an offset at the limit must not be flagged every other run
        if abs(offset - (self.declared or 0.0)) > tolerance:
            return f"it should be within {tolerance:.3g} K of {self.declared or 0.0:+.2f} K"
        return None


def _at(points: list[list[float]], celsius: float) -> float | None:
    temperatures, offsets = np.transpose(points)
    below, above = temperatures[temperatures <= celsius], temperatures[temperatures >= celsius]
    is_between = below.size and above.size and above[0] - below[-1] <= _WIDEST_GAP
    if is_between or np.abs(temperatures - celsius).min() <= _NEAR:
        return float(np.interp(celsius, temperatures, offsets))
    return None
