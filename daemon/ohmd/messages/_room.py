"""The conditions in the room while a result was measured."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field

from ohmd.messages._base import Model

Extremes = Annotated[list[float], Field(min_length=2, max_length=2)]


class RoomConditions(Model):
    instrument: str
    identity: str
    readings: int
    temperature: Extremes = Field(description="the lowest and the highest, in degC")
    humidity: Extremes | None = Field(description="the lowest and the highest, as fractions")

    @classmethod
    def covering(cls, parts: Sequence[Self | None]) -> Self | None:
        """Return the conditions over several runs, or None unless each run has its own."""
        known = [part for part in parts if part]
        if not known or len(known) < len(parts):
            return None
        temperatures = [celsius for part in known for celsius in part.temperature]
        humidities = [fraction for part in known for fraction in part.humidity or ()]
        has_humidity = all(part.humidity for part in known)
        return cls(
            instrument=known[-1].instrument,
            identity=known[-1].identity,
            readings=sum(part.readings for part in known),
            temperature=[min(temperatures), max(temperatures)],
            humidity=[min(humidities), max(humidities)] if has_humidity else None,
        )
