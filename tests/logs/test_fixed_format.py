"""Numbers that are read as whole arrays must have the very bits that float() gives."""

import random

import numpy as np
import pytest

from ohmd.logs.fixed_format import fixed_format_values


def values(cells, decimal="."):
    characters = np.frombuffer("".join(cells).encode(), np.uint8).reshape(len(cells), -1)
    return fixed_format_values(characters, decimal)


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize(
    "form",
    ["0", "±000.", "0.00000000000000", "±0.00000000E±00", " 000000000.000000 ", "00e0", "0.0e±0"],
)
def test_each_format_reads_as_float_does(form, decimal):
    rng = random.Random(1)
    choices = {"0": "0123456789", "±": "+-"}
    cells = ["".join(rng.choice(choices.get(one, one)) for one in form) for _ in range(3000)]
    cells = [cell for cell in cells if "E" not in cell or -14 <= int(cell[-3:]) <= 30]
    found = values([cell.replace(".", decimal) for cell in cells], decimal)
    assert found.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize(
    "cells",
    [
        ["9.007199254740993"],  # too many digits to be exact
        ["1.0E-22"],
        ["1E23"],
        ["1,5"],
        ["1.25", "12.5"],
        [" 1.5", "-1.5"],
        ["1.5", "1.e"],
        ["1 000"],
        ["-"],
    ],
)
def test_any_other_column_is_left_to_the_general_way(cells):
    assert values(cells) is None
