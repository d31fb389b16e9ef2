"""The copper leads of a thermometer that has only two or three."""

from collections.abc import Sequence
from dataclasses import dataclass

_COPPER = 1 / 257.5  # for each kelvin, at 23 °C
_ROOM = 23.0


@dataclass
class Leads:
    # At 23 °C. The first is on one end of the element, and any others are on its other end.
    ohms: Sequence[float]
    in_bath: float = 0.0  # the share of their length that is as warm as the element
    room_offset: float = 0.0  # in kelvins, of the rest
    is_looped: bool = False  # the meter is on the two leads of one end

    def seen(self, element: float, celsius: float) -> float:
        """Return what a four-terminal meter reads at their free ends."""
        warmer = self.in_bath * (celsius - _ROOM) + (1 - self.in_bath) * self.room_offset
        first, *others = (ohms * (1 + _COPPER * warmer) for ohms in self.ohms)
        if self.is_looped:
            return sum(others)
        # Of two leads on one end, one carries the current and the other senses the voltage.
        return element + first + (others[0] if len(others) == 1 else 0.0)
