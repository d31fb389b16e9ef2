"""Strict parsing of numbers in replies. What is not plainly a number is never read as one."""

import re
from collections.abc import Collection

from ohmd_drivers.links import Reply

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
# SCPI instruments send ±9.9E37 for an overload and 9.91E37 for "not a number". The Fluke 8508A
# sends ±200E+33.
OVERLOAD = 1e35
_TOO_FINE_TO_AGREE = re.compile(r"[+-]?[0-9]+\.[0-9]{6}")


def parse_number(
    reply: Reply, pattern: str = f"({NUMBER})"
) -> tuple[float | None, tuple[str, ...]]:
    """The number in the first group of `pattern`, or None and the flag that says why not."""
    if not reply.complete:
        return None, ("cut-short",)
    match = re.fullmatch(pattern, reply.text)
    if match is None or not re.fullmatch(NUMBER, match[1] or ""):
        return None, ("malformed",)
    value = float(match[1])
    return (None, ("overload",)) if abs(value) >= OVERLOAD else (value, ())


def are_frozen(replies: Collection[str]) -> bool:
    """Whether replies that should differ agree in every digit. A coarse converter's may."""
    return len(set(replies)) == 1 and all(map(_TOO_FINE_TO_AGREE.match, replies))
