"""What a caller asks of a column, and the readers that collect its cells."""

from array import array
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ohmd.logs.blocks import Block
from ohmd.logs.cells import IN_NUMBERS, OVERLOAD, is_number, quantity_reader
from ohmd.logs.table import Table
from ohmd_drivers.quantities import (
    SAME,
    base_units,
    between,
    between_differences,
    conversion,
    unit_fault,
)


class Unsettled(ValueError):
    """The fault is not that of one row, so there is no use in reading on."""


class MixedUnits(Unsettled):
    """The rows hold different kinds of quantity."""


@dataclass(frozen=True)
class Place:
    """Where a column is in the table, and how its cells are written."""

    table: Table
    index: int
    joined: tuple[int, ...]  # further cells of the same time
    decimal: str
    certain: bool  # the user has named the decimal mark
    unit: str
    unit_index: int | None
    units_in_cells: bool


class ColumnReader:
    unit: str | None = None
    division = ""  # by which coverage factor the column was divided, in words

    def take(self, cells: list[str]) -> None:
        """Raises ValueError, with the cause, for a row that it refuses."""
        raise NotImplementedError

    def finish(self, count: int) -> Any:
        """The first `count` values."""
        raise NotImplementedError


@dataclass(frozen=True)
class Column:
    """`name` may be a number from 1. An `optional` column is read only if the header has it."""

    name: str
    _: KW_ONLY
    optional: bool = False
    otherwise: tuple[str, ...] = ()  # further names to look for, if it is optional

    @property
    def wanted_unit(self) -> str | None:
        return None

    def reader(self, place: Place) -> ColumnReader:
        raise NotImplementedError

    def recognises(self, cell: str) -> bool:
        """Whether the cell can only be data, so that its row is neither header nor title."""
        return False


@dataclass(frozen=True)
class Numbers(Column):
    """Gives an array of floats in `unit`, or else in the first unit that the file states.

    Where the file states none, the numbers are taken to be in `unit`. A plain ratio has "1".
    """

    unit: str | None = None
    are_differences: bool = False  # so that 0.02 degC is 0.02 K

    @property
    def wanted_unit(self) -> str | None:
        return self.unit

    def reader(self, place: Place) -> ColumnReader:
        return NumberReader(self, place)


class NumberReader(ColumnReader):
    def __init__(self, column: Numbers, place: Place) -> None:
        self.values = array("d")
        self.unit = column.unit
        self._column, self._place = column, place
        self._read = quantity_reader(place.decimal, certain=place.certain)
        self._stated = place.unit
        self._conversions = {"": (1.0, 0.0)}

    def take(self, cells: list[str]) -> None:
        place = self._place
        cell = cells[place.index]
        found = self._read(cell)
        if found is None:
            raise ValueError(_why_no_number(cell.strip(), place.decimal))
        value, symbol = found
        if not -OVERLOAD < value < OVERLOAD:
            raise ValueError(f"{cell.strip():.60} is an overload value, not a reading")
        if place.unit_index is not None:
            self._stated = cells[place.unit_index].strip() or self._stated
        if bool(symbol) != place.units_in_cells and not self._stated:
            has = "a unit, and the other cells have none" if symbol else "no unit, as others do"
            raise ValueError(f"{cell.strip()!r:.60} has {has}")
        symbol = symbol or self._stated
        if symbol not in self._conversions:
            self._conversions[symbol] = self._conversion(symbol)
        scale, zero = self._conversions[symbol]
        self.values.append((value - zero) * scale)

    def plain_values(self, block: Block) -> NDArray[np.float64] | None:
        """What `take` would make of a block of further rows, if its cells are bare numbers."""
        place = self._place
        if place.units_in_cells or place.unit_index is not None:
            return None
        values = _bare_numbers(block.cells(place.index), place.decimal)
        if values is None:
            return None
        scale, zero = self._conversions[self._stated]
        return (values - zero) * scale if np.abs(values).max() < OVERLOAD else None

    def finish(self, count: int) -> Any:
        return np.frombuffer(self.values)[:count].copy()

    def _conversion(self, symbol: str) -> tuple[float, float]:
        asked, name = self._column.unit, self._column.name
        symbol = symbol if symbol.isprintable() else ascii(symbol)
        if " or " in symbol:
            raise Unsettled(f"the file gives column {name!r} in {symbol}; correct one of them")
        if self.unit is None:
            usual = (unit for unit in base_units(symbol)[:1] if conversion(symbol, unit) == SAME)
            self.unit = next(usual, symbol)
        # A unit that ohmd does not know can only be a label.
        if symbol == self.unit or (asked and not base_units(asked) and len(self._conversions) == 1):
            return 1.0, 0.0
        found = between(symbol, self.unit)
        if self._column.are_differences:
            found = between_differences(symbol, self.unit)
        # Ratios in ppm are deviations from something that the file does not give.
        if found and (asked != "1" or found == SAME):
            return float(found.scale), float(found.zero)
        if len(self._conversions) > 1:
            raise MixedUnits(f"this reading is in {symbol}, and those above it are in {self.unit}")
        needed = "plain ratios are" if asked == "1" else f"{self.unit} is"
        if symbol == "1":
            raise Unsettled(f"column {name!r} holds plain ratios, where {needed} needed")
        cause = "" if found else f": {unit_fault(symbol)}"
        raise Unsettled(f"column {name!r} is in {symbol}, where {needed} needed{cause}")


def _bare_numbers(cells: list[str], decimal: str) -> NDArray[np.float64] | None:
    # With these characters alone, float() takes just what counts as a plain number.
    text, other_mark = "\n".join(cells), "," if decimal == "." else "."
    if other_mark in text or text.encode().translate(None, IN_NUMBERS + b"\n"):
        return None
    if decimal == ",":
        cells = text.replace(",", ".").split("\n")
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _why_no_number(cell: str, decimal: str) -> str:
    if cell.startswith("="):
        return f"{cell!r:.60} is a formula that sums up readings or was never calculated"
    if is_number(cell):
        mark = "point" if decimal == "." else "comma"
        return f"{cell!r:.60} does not have a decimal {mark} like the other cells"
    return f"{cell!r:.60} is not a number"


@dataclass(frozen=True)
class Texts(Column):
    """Gives a list of what `parse` makes of each cell. Its ValueError gets the cell's line."""

    parse: Callable[[str], Any] = str

    def reader(self, place: Place) -> ColumnReader:
        return _TextReader(self.parse, place.index)

    def recognises(self, cell: str) -> bool:
        try:
            self.parse(cell)
        except ValueError:
            return False
        return self.parse is not str


class _TextReader(ColumnReader):
    def __init__(self, parse: Callable[[str], Any], index: int) -> None:
        self._parse, self._index = parse, index
        self._values: list[Any] = []

    def take(self, cells: list[str]) -> None:
        cell = cells[self._index].strip()
        if "\ufffd" in cell:
            raise Unsettled("this line is not UTF-8: give --encoding, such as cp1252")
        if not cell:
            raise ValueError
        self._values.append(self._parse(cell))

    def finish(self, count: int) -> Any:
        return self._values[:count]
