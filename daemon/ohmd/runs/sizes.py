"""The size of a term or a CMC, which may be a sum and may depend on a range.

"12 ppm + 5.9 mohm from 1 kohm to 10 kohm" is one entry. A size is one entry, or a list of them.
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

from ohmd.errors import InputError
from ohmd.notation import with_prefix
from ohmd_drivers.units import parse_quantity, write_quantity

OUTSIDE = "outside-declared-range"  # a flag
SLOPE = "K/K"  # kelvins for each kelvin of distance from 0 °C
OF_RESISTANCE, OF_TEMPERATURE = ("1", "ohm"), ("K", SLOPE)

# No resistor has exactly its nominal value, and no bath is exactly at its set point. A value
# this near to the end of a range therefore counts as being at that end.
_NEAR_IN_OHMS, _NEAR_IN_KELVIN = 0.01, 0.5
_RANGE = re.compile(r"\s(from|above|at)\s")
_PLUS = re.compile(r"\s\+\s|(?<=[^\s\deE^])\s*\+")
_PER_KELVIN = re.compile(r"\s*/\s*(?:K|°C|degC)\s*$")
_HOW = 'write "from 1 ohm to 10 kohm", "above 0 degC to 420 degC" or "at 100 ohm"'


@dataclass(frozen=True)
class Place:
    """The resistance and the temperature at which a size is wanted. None is not known."""

    ohms: float | None = None
    celsius: float | None = None

    def rounded(self) -> "Place":
        """Return it without the noise, so that a sum has one size in every run and can cancel."""
        ohms = None if self.ohms is None else float(f"{self.ohms:.4g}")
        return Place(ohms, None if self.celsius is None else round(self.celsius, 2))

    def along(self, unit: str) -> float | None:
        return self.ohms if unit == "ohm" else self.celsius


ANYWHERE = Place()


@dataclass(frozen=True)
class Range:
    unit: str  # ohm or degC
    low: float
    high: float
    excludes_low: bool = False

    @classmethod
    def parse(cls, word: str, text: str) -> Self:
        ends = [parse_quantity(end.strip(), "ohm", "degC") for end in text.split(" to ")]
        (low, unit), (high, other_unit) = ends[0], ends[-1]
        if len(ends) != (1 if word == "at" else 2) or unit != other_unit:
            raise ValueError(f'"{word} {text}" is not a range; {_HOW}')
        if (word != "at" and low >= high) or (unit == "ohm" and low < 0):
            raise ValueError(f'"{word} {text}" is not a range; give the lower end first')
        return cls(unit, low, high, word == "above")

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high and not (self.excludes_low and value == self.low)

    def text(self, *, exact: bool) -> str:
        write = write_quantity if exact else shown
        low, high = (write(end, self.unit) for end in (self.low, self.high))
        if self.low == self.high:
            return f"at {low}"
        return f"{'above' if self.excludes_low else 'from'} {low} to {high}"


@dataclass(frozen=True)
class Entry:
    parts: tuple[tuple[float, str], ...]  # each value and its unit; they are added
    range: Range | None = None  # without one, it holds everywhere

    @classmethod
    def parse(cls, written: object, units: Collection[str]) -> Self:
        if not isinstance(written, str):
            return cls((_part(written, units),))
        total, *where = _RANGE.split(" ".join(written.split()), maxsplit=1)
        parts = tuple(_part(text.strip(), units) for text in _PLUS.split(total))
        if len({unit in OF_TEMPERATURE for _, unit in parts}) > 1:
            raise ValueError(
                f"{written!r} adds kelvins to a resistance or a fraction. For a size that grows "
                'with the distance from 0 °C, write a sum like "5 mK + 0.02 mK/K"'
            )
        return cls(parts, Range.parse(*where) if where else None)

    @property
    def is_in_kelvin(self) -> bool:
        return self.parts[0][1] in OF_TEMPERATURE

    def total(self, place: Place, unit: str) -> float:
        return sum(value * _scale(given, unit, place) for value, given in self.parts)

    def __str__(self) -> str:
        total = " + ".join(write_quantity(*part) for part in self.parts)
        return f"{total} {self.range.text(exact=True)}" if self.range else total


@dataclass(frozen=True)
class Size:
    """The size of a term or a CMC. Its entries are all in kelvins, or none of them is."""

    entries: tuple[Entry, ...]

    def __post_init__(self) -> None:
        if not self.entries:
            raise ValueError("the list is empty; give at least one size")
        if len({entry.is_in_kelvin for entry in self.entries}) > 1:
            raise ValueError("either all of its entries must be in kelvins, or none")
        if len({span.unit for span in self.ranges}) > 1:
            raise ValueError("its ranges must all be of resistance, or all of temperature")
        if self.unit == "K" and any(span.unit == "ohm" for span in self.ranges):
            raise ValueError("a size in kelvins needs ranges of temperature, and not of resistance")

    @classmethod
    def parse(cls, written: object, units: Collection[str]) -> "Size":
        if isinstance(written, Size):
            return written
        entries = written if isinstance(written, list) else [written]
        return cls(tuple(Entry.parse(entry, units) for entry in entries))

    def written(self) -> str | list[str]:
        """Return the text that parses back to exactly this size."""
        texts = [str(entry) for entry in self.entries]
        return texts if len(texts) > 1 else texts[0]

    @property
    def ranges(self) -> list[Range]:
        return [entry.range for entry in self.entries if entry.range]

    @property
    def units(self) -> set[str]:
        return {unit for entry in self.entries for _, unit in entry.parts}

    @property
    def unit(self) -> str:
        """Return the unit in which it is best given: K, ohm or 1."""
        if self.entries[0].is_in_kelvin:
            return "K"
        return "ohm" if self.units == {"ohm"} else "1"

    def needs(self, unit: str) -> set[str]:
        """Return what must be known of a place to give the size in that unit: ohm, degC or both."""
        scaled = {"degC" if other == SLOPE else "ohm" for other in self.units - {unit}}
        return scaled | {span.unit for span in self.ranges}

    def covers(self, place: Place) -> bool:
        return bool(self._holding(place))

    def entries_at(self, place: Place) -> Sequence[Entry]:
        """Return those that hold there. If none does, the ranges on either side stand in."""
        return self._holding(place) or self._neighbours(place)

    def at(self, place: Place, unit: str) -> float:
        return max(entry.total(place, unit) for entry in self.entries_at(place))

    def __float__(self) -> float:
        return self.at(ANYWHERE, self.unit)

    def _holding(self, place: Place) -> Sequence[Entry]:
        # Where the place is not known, any entry may be the one, so the largest will be taken.
        if not self.ranges or place.along(self.ranges[0].unit) is None:
            return self.entries
        value = self._value_at(place)
        holding = [span for span in self.ranges if span.holds(value)]
        # A scope lists a single value because the laboratory does better there than around it.
        chosen = [span for span in holding if span.low == span.high] or holding
        return [entry for entry in self.entries if entry.range in (None, *chosen)]

    def _neighbours(self, place: Place) -> Sequence[Entry]:
        """Return the entries of the next range below the place, and of the next one above."""
        value = self._value_at(place)
        below = max((span.high for span in self.ranges if span.high <= value), default=None)
        above = min((span.low for span in self.ranges if span.low >= value), default=None)
        return [
            entry
            for entry in self.entries
            if entry.range and (entry.range.high == below or entry.range.low == above)
        ]

    def _value_at(self, place: Place) -> float:
        """Return the resistance or the temperature, or the end of a range if it is near one."""
        unit = self.ranges[0].unit
        value = _known(place, unit)

        def distance(end: float) -> float:
            if unit == "degC":
                return abs(value - end)
            return abs(math.log(value / end)) if value > 0 and end else math.inf

        end = min((end for span in self.ranges for end in (span.low, span.high)), key=distance)
        is_at_end = distance(end) <= (_NEAR_IN_OHMS if unit == "ohm" else _NEAR_IN_KELVIN)
        return end if is_at_end else value


def shown(value: float, unit: str) -> str:
    return with_prefix(value, unit, 4) if unit == "ohm" else f"{value:g} °C"


def _part(written: object, units: Collection[str]) -> tuple[float, str]:
    if SLOPE in units and isinstance(written, str) and _PER_KELVIN.search(written):
        value, unit = parse_quantity(_PER_KELVIN.sub("", written), "K")[0], SLOPE
    else:
        value, unit = parse_quantity(written, *(unit for unit in units if unit != SLOPE))
    if value < 0 or (unit == "1" and value >= 1):
        raise ValueError(f"{written!r} must be 0 or more, and a fraction must be below 100 %")
    return value, unit


def _scale(given: str, wanted: str, place: Place) -> float:
    if given == wanted:
        return 1.0
    if given == SLOPE:
        return abs(_known(place, "degC"))
    ohms = _known(place, "ohm")
    if not ohms and wanted == "1":
        raise InputError("a term in ohms cannot be a fraction of a resistance of 0 ohm")
    return ohms if wanted == "ohm" else 1 / ohms


def _known(place: Place, unit: str) -> float:
    if (value := place.along(unit)) is None:
        what = "resistance" if unit == "ohm" else "temperature"
        raise InputError(f"a declared size depends on the {what}, which is not known here")
    return value
