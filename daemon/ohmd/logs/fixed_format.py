"""Reads a column of numbers that all have one format, such as +1.00000012E+00, as whole arrays.

The values are those of float(), bit for bit. Up to 15 digits make an exact float, and so does a
power of ten up to 1e22, so their product or quotient is rounded only once (Clinger, 1990).
"""

import re

import numpy as np
from numpy.typing import NDArray

_MOST_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(23)])
_AS_FORMAT = bytes.maketrans(b"123456789-", b"000000000+")
_FORMAT = re.compile(
    rb" *(?P<sign>\+?)(?P<whole>0+)(?P<mark>[.,]?)(?P<fraction>0*)"
    rb"(?:[eE](?P<exponent_sign>\+?)(?P<exponent>0{1,3}))? *"
)


def fixed_format_values(characters: NDArray[np.uint8], decimal: str) -> NDArray[np.float64] | None:
    """Each row of `characters` is a cell. None if they must be read in the general way."""
    formats = characters.tobytes().translate(_AS_FORMAT)
    parts = _FORMAT.fullmatch(formats[: characters.shape[1]])
    if not parts or formats != parts[0] * len(characters):
        return None
    digits = len(parts["whole"]) + len(parts["fraction"])
    if digits > _MOST_DIGITS or parts["mark"] not in (b"", decimal.encode()):
        return None

    def signed_number(sign: str, *groups: str) -> NDArray[np.float64]:
        places = [place for group in groups for place in range(*parts.span(group))]
        weights = _POWERS[: len(places)][::-1]
        number: NDArray[np.float64] = np.einsum("ij,j", characters[:, places] - ord("0"), weights)
        if parts[sign]:
            number[characters[:, parts.start(sign)] == ord("-")] *= -1
        return number

    exponents = signed_number("exponent_sign", "exponent").astype(int) - len(parts["fraction"])
    if np.abs(exponents).max() >= len(_POWERS):
        return None
    numbers, scales = signed_number("sign", "whole", "fraction"), _POWERS[np.abs(exponents)]
    return np.asarray(np.where(exponents < 0, numbers / scales, numbers * scales))
