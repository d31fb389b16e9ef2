"""Limits, and the rules by which a value and its U are judged against them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import PlainSerializer, PlainValidator

from ohmd.notation import with_unit
from ohmd_drivers.units import parse_quantity, write_quantity

Rule = Literal["simple", "guard-band", "three-way"]
RULES: Mapping[Rule, str] = {
    "simple": "pass if the value is within the limits, and otherwise fail; U is not allowed for",
    "guard-band": "pass if the value ± U is within the limits, and otherwise fail",
    "three-way": "pass if the value ± U is within the limits, fail if it is wholly outside them, "
    "and otherwise undecided",
}
UNITS = {"1": "a fraction", "ohm": "ohms", "K": "kelvins"}


@dataclass(frozen=True)
class Limits:
    """The lowest and the highest deviation from the nominal value that is allowed."""

    low: float
    high: float
    unit: str  # 1, ohm or K

    def around(self, nominal: float) -> tuple[float, float]:
        scale = nominal if self.unit == "1" else 1
        return nominal + self.low * scale, nominal + self.high * scale

    def __str__(self) -> str:
        scale, unit = (1e6, "ppm") if self.unit == "1" else (1, self.unit)
        if self.low == -self.high:
            return f"± {with_unit(self.high * scale, unit)}"
        low, high = (
            ("−" if end < 0 else "+") + with_unit(abs(end) * scale, unit)
            for end in (self.low, self.high)
        )
        return f"{low} to {high}"


def _limits(written: object) -> Limits:
    if isinstance(written, Limits):
        return written
    if not isinstance(written, list):
        is_signed = isinstance(written, str) and written.strip().startswith(("±", "+/-", "+-"))
        text = str(written).strip().lstrip("±+/-") if is_signed else written
        size, unit = parse_quantity(text, *UNITS)
        if size <= 0:
            raise ValueError('must be above 0, or else give both limits: ["-5 ppm", "20 ppm"]')
        found = Limits(-size, size, unit)
    elif len(written) == 2:
        (low, unit), (high, other) = (parse_quantity(end, *UNITS) for end in written)
        if unit != other:
            raise ValueError(f"one limit is {UNITS[unit]}, and the other {UNITS[other]}")
        if low >= high:
            raise ValueError('give the lower limit first, with its sign: ["-5 ppm", "20 ppm"]')
        found = Limits(low, high, unit)
    else:
        raise ValueError('give one limit for both sides, or two: ["-5 ppm", "20 ppm"]')
    if found.unit == "1" and max(-found.low, found.high) >= 1:
        raise ValueError("a fraction must be below 100 %")
    return found


def _written(limits: Limits) -> list[str]:
    return [write_quantity(end, limits.unit) for end in (limits.low, limits.high)]


Specification = Annotated[
    Limits, PlainValidator(_limits), PlainSerializer(_written, return_type=list[str])
]


@dataclass(frozen=True)
class Decision:
    rule: Rule
    guard_band: float = 1.0  # in units of U

    def verdict(self, value: float, U: float, low: float, high: float) -> str:
        margin, band = min(value - low, high - value), self.guard_band * U
        if margin >= (0.0 if self.rule == "simple" else band):
            return "pass"
        return "undecided" if self.rule == "three-way" and margin >= -band else "fail"

    def __str__(self) -> str:
        times = "" if self.guard_band == 1 else f"{self.guard_band:g} "
        return RULES[self.rule].replace("± U", f"± {times}U")


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=["pass", "undecided", "fail"].index)
