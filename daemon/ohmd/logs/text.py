"""The numbered lines of a text file, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ohmd.errors import InputError

MOST_LINES = 10_000_000
LONGEST_LINE = 100_000
# In characters. It is below the longest line, so only a block's last line can be too long.
BLOCK = 65_536

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive, which cannot be read from a pipe",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save the sheet as CSV or xlsx",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF document, not a table in plain text",
}


def numbered_lines(
    path: Path, encoding: str | None, take_block: Callable[[range, str], bool]
) -> Iterator[tuple[int, str]]:
    """A byte that is not valid becomes U+FFFD, which is harmless outside names and numbers.

    Each block of lines is first offered to `take_block`, and its lines follow only if it declines.
    """
    try:
        with path.open("rb") as file:
            encoding = _encoding(path, file.peek(512)[:512], encoding)
            if file.seekable():
                _refuse_too_many_lines(path, file)
            text = io.TextIOWrapper(file, encoding, errors="replace")
            numbers = range(1, 1)
            while block := text.read(BLOCK):
                block = (block + text.readline(LONGEST_LINE)).removesuffix("\n")
                numbers = range(numbers.stop, numbers.stop + block.count("\n") + 1)
                if numbers[-1] > MOST_LINES:
                    raise _too_long(path)
                if len(block.rpartition("\n")[2]) < LONGEST_LINE and take_block(numbers, block):
                    continue
                for number, line in zip(numbers, block.split("\n"), strict=True):
                    if len(line) >= LONGEST_LINE:
                        cause = f"{LONGEST_LINE:,} characters or more"
                        raise InputError(f"{path}, line {number}: {cause}")
                    # Ctrl-Z ends a file written under DOS.
                    yield number, line.rstrip("\x1a")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (LookupError, UnicodeError):
        raise InputError(f"cannot read {path} as {encoding!r}; try --encoding cp1252") from None


def _encoding(path: Path, start: bytes, given: str | None) -> str:
    for signature, kind in _NOT_TEXT.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {kind}")
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if given is not None:
        return given
    # With no mark, UTF-16 shows by the zero byte beside each digit and Latin letter.
    if re.search(rb"(?:[^\0]\0){8}", start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if b"\0" in start:
        raise InputError(f"{path} is not a text file")
    return "utf-8"


def _refuse_too_many_lines(path: Path, file: BinaryIO) -> None:
    """Counting takes a moment, where parsing up to the limit would take a minute."""
    if path.stat().st_size > MOST_LINES:
        feeds = returns = 0
        while block := file.read(1 << 20):
            codes = np.frombuffer(block, np.uint8)  # numpy counts faster than bytes.count
            feeds += int(np.count_nonzero(codes == ord("\n")))
            returns += int(np.count_nonzero(codes == ord("\r")))
            if max(feeds, returns) > MOST_LINES:
                raise _too_long(path)
        file.seek(0)


def _too_long(path: Path) -> InputError:
    return InputError(f"{path} has more than {MOST_LINES:,} lines; split it")
