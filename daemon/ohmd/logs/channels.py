"""Notices readings of several channels in one column."""

import re
import shlex
from array import array
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ohmd.logs.blocks import Block
from ohmd.logs.cells import Kind
from ohmd.logs.table import Field, Table

_ITEM = re.compile(
    r"(?<![a-z])(ch|chan|channel|kanal|canal|voie|sensor|probe|input|dut|artefact|resistor|"
    r"item|thermometer|s?prt|rtd|uut|device|f(ü|ue)hler|s/n|serial|"
    r"asset|specimen|pr(ü|ue)fling|serien|sonde|capteur)(?:id|n[or]|number|nummer)?(?![a-z])"
    r"|^(id|sn)$",
    re.I,
)
_NAME = re.compile(
    rf"{_ITEM.pattern}|(?<![a-z])(quantity|function|run|step|job)(?:id|n[or])?(?![a-z])", re.I
)
_CURRENT = re.compile(r"current|strom|courant|excitation|^i(?![a-z])", re.I)
_MOST_CHANNELS = 250
_MOST_CURRENTS = 3
_LONGEST_SCAN = 20
# The F statistic from which a column with another name is taken to sort the readings.
_CLEARLY_APART = 20


@dataclass(frozen=True)
class Labels:
    """A column that was not asked for, and that sorts the rows into groups."""

    codes: NDArray[np.int_]  # each row's group
    names_items: bool  # its name says that the groups are different things
    names_currents: bool
    advice: str


class Channels:
    def __init__(self, table: Table, asked: Collection[int], *, are_points: bool) -> None:
        self._table = table
        self._codes: dict[int, tuple[dict[str, int], array[int]]] = {
            index: ({}, array("B"))
            for index, field in enumerate(table.fields)
            if index not in asked
            if _could_name_channels(field) or (are_points and _holds_set_currents(field))
        }

    def note(self, cells: Sequence[str]) -> None:
        for index, (names, codes) in self._codes.items():
            if len(names) < _MOST_CHANNELS:
                codes.append(names.setdefault(cells[index].strip(), len(names)))

    def note_block(self, block: Block) -> None:
        for index, (names, codes) in self._codes.items():
            if len(names) < _MOST_CHANNELS:
                labels = block.cells(index)
                if self._table.fields[index].labels_blocks:  # then the cells are all empty
                    codes.extend(codes[-1:] * len(labels))
                    continue
                for cell in labels:
                    if len(names) < _MOST_CHANNELS:
                        codes.append(names.setdefault(cell.strip(), len(names)))

    def example(self) -> str:
        """The option that would choose the first channel."""
        for index in sorted(self._codes, key=self._rank):
            if len(set(self._table.fields[index].cells)) > 1:
                return self._option(index)
        return "--where COLUMN=VALUE"

    def labels(self) -> list[Labels]:
        return [self._labels(index) for index in self._sorting()]

    def mixture(self, columns: Sequence[NDArray[np.float64]]) -> str | None:
        """Says which column tells several channels apart, if one does."""
        for index in self._sorting():
            field, labels = self._table.fields[index], self._labels(index)
            sorts = field.kind is not Kind.NUMBER or _take_turns(labels.codes)
            differ = (_differ(x, labels.codes) for x in columns)
            if _NAME.search(field.name) or (sorts and any(differ)):
                return labels.advice
        if period := next(filter(None, map(_period, columns)), None):
            return f"the readings go round {period} levels in turn, and no column tells them apart"
        return None

    def _sorting(self) -> Iterator[int]:
        for index in sorted(self._codes, key=self._rank):
            names, codes = self._codes[index]
            if 1 < len(names) < min(len(codes), _MOST_CHANNELS):
                yield index

    def _labels(self, index: int) -> Labels:
        names, codes = self._codes[index]
        listed = ", ".join(list(names)[:8]) + (", ..." if len(names) > 8 else "")
        advice = (
            f"column {self._table.title(index)} has {listed}, whose readings are taken "
            f"together; choose one with {self._option(index)}"
        )
        name = self._table.fields[index].name
        names_items = bool(_ITEM.search(name)) and not re.search("ref|standard", name, re.I)
        return Labels(np.array(codes, dtype=int), names_items, bool(_CURRENT.search(name)), advice)

    def _rank(self, index: int) -> tuple[bool, bool]:
        name = self._table.fields[index].name
        return not name.lower().startswith("ch"), not _NAME.search(name)

    def _option(self, index: int) -> str:
        value = next(cell for cell in self._table.fields[index].cells if cell)
        return f"--where {shlex.quote(f'{self._table.title(index)}={value}')}"


def _could_name_channels(field: Field) -> bool:
    if (field.is_note and not field.labels_blocks) or field.kind in (Kind.TIME, Kind.EMPTY):
        return False
    values = set(field.cells) - {""}
    if field.kind is Kind.NUMBER:
        # Loggers that write every cell as a float give channel 101 as 1.010000E+02.
        try:
            if not all(float(value).is_integer() for value in values):
                return False
        except ValueError:
            return False
    return bool(_NAME.search(field.name)) or 1 < len(values) <= len(field.cells) / 2


def _holds_set_currents(field: Field) -> bool:
    """Tell whether it has a few chosen currents, such as 1 mA and 1.414 mA."""
    return bool(_CURRENT.search(field.name)) and 1 < len(set(field.cells)) <= _MOST_CURRENTS


def _take_turns(labels: NDArray[np.int_]) -> bool:
    """Whether they come round in a fixed order, as a scanner's do, and a rising count does not."""
    turns = labels[np.flatnonzero(np.diff(labels, prepend=-1))]
    count = labels.max() + 1
    return bool(len(turns) >= 2 * count and np.mean(turns[count:] == turns[:-count]) > 0.8)


def _period(values: NDArray[np.float64]) -> int | None:
    """After how many rows the same channel comes again, going by the readings alone."""
    x = values[:1000]
    for period in range(2, min(len(x) // 4, _LONGEST_SCAN) + 1):
        if _differ(x, np.arange(len(x)) % period, least=25):
            return period
    return None


def _differ(values: NDArray[np.float64], labels: NDArray[np.int_], least: float = 0.25) -> bool:
    """The variance between the groups must be `least` times that within them."""
    x, labels = values - values.mean(), labels[: len(values)]
    sizes = np.bincount(labels)
    means = np.bincount(labels, x) / np.maximum(sizes, 1)
    within, between = np.sum((x - means[labels]) ** 2), np.sum(sizes * means**2)
    groups = len(sizes)
    is_clear = between * (len(x) - groups) > _CLEARLY_APART * within * (groups - 1)
    return bool(is_clear and between > least * within)
