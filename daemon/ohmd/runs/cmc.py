"""A laboratory's CMC: the least U that it may state for a quantity."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from ohmd.results import OperatingPoint, Quantity, Result
from ohmd.runs.sizes import OF_RESISTANCE, OF_TEMPERATURE, SLOPE, Entry, Place, Size

_MEASURED = ("resistance", "t90")


def _parse(written: Any) -> list[Size]:
    """Return a size for the entries in kelvins and one for the others, as each has its ranges."""
    texts = written if isinstance(written, list) else [written]
    entries = [Entry.parse(text, OF_RESISTANCE + OF_TEMPERATURE) for text in texts]
    kinds = dict.fromkeys(entry.is_in_kelvin for entry in entries)
    return [Size(tuple(e for e in entries if e.is_in_kelvin == kind)) for kind in kinds]


def _written(cmc: Sequence[Size]) -> list[str]:
    return [str(entry) for size in cmc for entry in size.entries]


Cmc = Annotated[list[Size], PlainValidator(_parse), PlainSerializer(_written)]


def least_for(cmc: Sequence[Size], quantity: Quantity, place: Place, *, is_relative: bool) -> float:
    """Return the CMC in the quantity's unit. `place` is where its channel was measured."""
    if points := quantity.operating_points:
        # A coefficient rests on several points, and each may err by the CMC on its own.
        return math.hypot(*(_in_kelvin(cmc, at) * at.change_of(quantity) for at in points))
    scales = {}
    if quantity.unit in ("K", "degC"):
        scales = {"K": 1.0, SLOPE: abs(place.celsius or 0.0)}
    elif quantity.unit == "ohm":
        scales = {"ohm": 1.0, "1": abs(quantity.value)}
    elif quantity.unit == "1":
        # A ratio gives the resistance away, so ohms bound it as the same fraction.
        whole = 1.0 if is_relative else abs(quantity.value)
        scales = {"1": whole, "ohm": whole / abs(place.ohms) if place.ohms else 0.0}
    return _largest(cmc, place, scales)


def _in_kelvin(cmc: Sequence[Size], point: OperatingPoint) -> float:
    scales = {unit: point.kelvins_in(1.0, unit) for unit in ("K", "ohm", "1")}
    return _largest(cmc, Place(point.resistance, point.t90), scales | {SLOPE: abs(point.t90)})


def _largest(cmc: Sequence[Size], place: Place, scales: dict[str, float]) -> float:
    entries = (entry for size in cmc for entry in size.entries_at(place))
    totals = (sum(value * scales.get(unit, 0.0) for value, unit in e.parts) for e in entries)
    return max(totals, default=0.0)


def place_of(result: Result, name: str) -> Place:
    """Return the resistance and the temperature of the channel that this quantity belongs to."""
    prefix = name[: name.rfind(".") + 1]

    def value(*names: str) -> float | None:
        return next((result.quantities[n].value for n in names if n in result.quantities), None)

    ohms = value(f"{prefix}resistance")
    if ohms is None and "range_ohm" in result.details:
        ohms = float(result.details["range_ohm"])
    return Place(ohms, value(f"{prefix}t90", "t90", f"{prefix}temperature"))


def covers(cmc: Sequence[Size], result: Result) -> bool:
    """Tell whether the CMC is declared for each resistance and temperature that was measured."""
    measured = [name for name in result.quantities if name.rpartition(".")[2] in _MEASURED]
    return all(size.covers(place_of(result, name)) for size in cmc for name in measured)
