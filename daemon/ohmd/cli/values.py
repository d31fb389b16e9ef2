"""Reads the values of options. It imports little, so that every command can use it."""

import argparse
import math
import re
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_LARGEST_WHOLE = 2**63 - 1  # of SQLite and numpy


def whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    if len(text) > len(str(_LARGEST_WHOLE)) or int(text) > _LARGEST_WHOLE:
        raise argparse.ArgumentTypeError(f"{text:.40} is too large")
    return int(text)


def finite_number(text: str) -> float:
    written = text.strip().replace("−", "-")
    if not _DECIMAL.fullmatch(written):
        hint = "with a decimal point" if "," in text else "such as 25.5 or -1.2e-4"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number {hint}")
    if math.isinf(number := float(written)):
        raise argparse.ArgumentTypeError(f"{text:.40} is too large")
    return number


def positive_number(text: str) -> float:
    number = finite_number(text)
    if number <= 0:
        raise argparse.ArgumentTypeError(f"{text} is not above 0")
    return number


def read_by(read: Callable[[str], Value]) -> Callable[[str], Value]:
    """Keeps the cause that `read` gives in its ValueError, which argparse would drop."""

    def convert(text: str) -> Value:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert
