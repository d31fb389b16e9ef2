"""Splits many lines at once, where they differ in nothing but the digits of their cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ohmd.logs.cells import IN_NUMBERS, SPACES


@dataclass(frozen=True)
class Block:
    """Making a string of every cell is slow, so that is done only when `cells` is called."""

    text: str
    delimiter: str
    encoded: NDArray[np.uint8]
    # Where each cell ends in `encoded`, and its length there. Both have a row for each line.
    ends: NDArray[np.intp]
    lengths: NDArray[np.intp]

    @property
    def first_line(self) -> str:
        return self.text.partition("\n")[0]

    def last_rows(self, count: int) -> list[list[str]]:
        return [line.split(self.delimiter) for line in self.text.rsplit("\n", count)[-count:]]

    def cells(self, index: int) -> list[str]:
        return self._every_cell[index :: self.ends.shape[1]]

    def characters(self, index: int) -> NDArray[np.uint8] | None:
        """A row of bytes for each cell of a column, if all its cells are equally long."""
        length = int(self.lengths[0, index])
        if not length or (self.lengths[:, index] != length).any():
            return None
        return sliding_window_view(self.encoded, length)[self.ends[:, index] - length]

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
    lengths = np.diff(ends, prepend=-1) - 1
    is_empty = lengths == 0
    if (is_empty[width:] != is_empty[:-width]).any():
        return None
    return Block(text, delimiter, codes, ends.reshape(-1, width), lengths.reshape(-1, width))
