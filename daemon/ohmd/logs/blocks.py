"""Splits many lines at once, where they differ in nothing but the digits of their cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ohmd.logs.cells import IN_NUMBERS, SPACES


@dataclass(frozen=True)
class Block:
    """Making a string of every cell is slow, so that is done only when `cells` is called."""

    text: str
    delimiter: str
    width: int

    @property
    def first_line(self) -> str:
        return self.text.partition("\n")[0]

    def last_rows(self, count: int) -> list[list[str]]:
        return [line.split(self.delimiter) for line in self.text.rsplit("\n", count)[-count:]]

    def cells(self, index: int) -> list[str]:
        return self._every_cell[index :: self.width]

    @cached_property
    def _every_cell(self) -> list[str]:
        return self.text.replace("\n", self.delimiter).split(self.delimiter)


def regular_block(text: str, delimiter: str, width: int) -> Block | None:
    """None unless all lines have `width` cells and look like the first."""
    mark, encoded = delimiter.encode(), (text + "\n").encode()
    if delimiter == SPACES or len(mark) != 1:
        return None
    shapes = encoded.translate(None, IN_NUMBERS.replace(mark, b""))
    first = shapes[: shapes.index(b"\n") + 1]
    if first.count(mark) != width - 1 or shapes != first * (len(shapes) // len(first)):
        return None
    # A date has slashes too, so only the text itself can show whether two of them meet.
    if any(one in first for one in b'"#\x1a') or (b"/" in first and "//" in text):
        return None
    codes = np.frombuffer(encoded, np.uint8)
    ends = np.flatnonzero((codes == mark[0]) | (codes == ord("\n")))
    is_empty = np.diff(ends, prepend=-1) == 1
    if (is_empty[width:] != is_empty[:-width]).any():
        return None
    return Block(text, delimiter, width)
