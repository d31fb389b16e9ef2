"""The resistances in a station's results, which may arrive twice and in any order."""

from dataclasses import dataclass
from datetime import datetime

from ohmd.messages import Description, RunResult
from ohmd.results import Quantity

_MOST_MEASUREMENTS = 1000
_AT_REFERENCE = "resistance_at_reference"


@dataclass(frozen=True)
class Measurement:
    """A resistor's value from the latest result of one run."""

    result: RunResult
    name: str  # of the quantity
    taken: datetime | None  # unknown for a revision by ohmd 0.2.0 whose original was not seen

    @property
    def quantity(self) -> Quantity:
        return self.result.quantities[self.name]

    @property
    def at_reference(self) -> bool:
        return self.name.endswith(_AT_REFERENCE)


class History:
    def __init__(self) -> None:
        self.measurements: dict[tuple[str, int], Measurement] = {}  # by resistor and run

    def take(self, result: RunResult, description: Description | None, *, resent: bool) -> None:
        for resistor, name in _resistances(result, description).items():
            known = self.measurements.get((resistor, result.run))
            taken = result.original_time if result.revision else result.time
            is_old = known and resent and result.seq <= known.result.seq
            if known and known.result.last_seq == result.last_seq:
                taken = taken or known.taken
                known = Measurement(known.result, known.name, taken)
            kept = known if known and is_old else Measurement(result, name, taken)
            self.measurements[resistor, result.run] = kept
        while len(self.measurements) > _MOST_MEASUREMENTS:
            del self.measurements[min(self.measurements, key=lambda key: key[1])]


def _resistances(result: RunResult, description: Description | None) -> dict[str, str]:
    """Each resistor's quantity: at its reference conditions if known, like a certificate's."""
    found = {}
    for resistor, name in _as_measured(result, description).items():
        corrected = name.removesuffix("resistance") + _AT_REFERENCE
        found[resistor] = corrected if corrected in result.quantities else name
    return found


def _as_measured(result: RunResult, description: Description | None) -> dict[str, str]:
    if len(result.unknowns) == 1:
        names = [n for n in result.quantities if n.rpartition(".")[2] == "resistance"]
        return {result.unknowns[0]: names[0]} if len(names) == 1 else {}
    channels = description.channels if description else {}
    return {
        channel.unknown: f"{name}.resistance"
        for name, channel in channels.items()
        if f"{name}.resistance" in result.quantities and channel.unknown in result.unknowns
    }
