"""The tolerance classes of IEC 60751, each with the range in which it is defined."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ohmd.methods.thermometry._cvd import Cvd
from ohmd.methods.thermometry._numbers import Number, beyond, require
from ohmd.metrology import MetrologyError
from ohmd.metrology.tracking import bare

# By thermometer class: the tolerance at 0 degC, its growth, and the ranges of the thermometer.
_THERMOMETERS = {
    "AA": (0.1, 0.0017, {"wire": (-50, 250), "film": (0, 150)}),
    "A": (0.15, 0.002, {"wire": (-100, 450), "film": (-30, 300)}),
    "B": (0.3, 0.005, {"wire": (-196, 600), "film": (-50, 500)}),
    "C": (0.6, 0.01, {"wire": (-196, 600), "film": (-50, 600)}),
}
_ELEMENTS = {
    "W0.1": ("AA", -100, 350),
    "W0.15": ("A", -100, 450),
    "W0.3": ("B", -196, 660),
    "W0.6": ("C", -196, 660),
    "F0.1": ("AA", 0, 150),
    "F0.15": ("A", -30, 300),
    "F0.3": ("B", -50, 500),
    "F0.6": ("C", -50, 600),
}
CLASSES = (*_THERMOMETERS, *_ELEMENTS)
_AS_MARKED = re.compile(
    r"(?:(?:DIN|EN|IEC|BS|60751|751|TOLERANCE)[ ,]*)*(?:(?:CLASSE?|KLASSE|CL|KL)[.:]? ?)?"
    r"(?:(?P<letters>AA|[ABC])|(?P<element>[WF]) ?0[.,](?P<digits>[0-9]+?)0*)"
)
# In kelvin: the end of a range is still in it after a trip through its resistance.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class ToleranceClass:
    name: str
    at_zero: float  # K
    growth: float  # K/K
    low: float  # degC
    high: float

    def outside(self, t90: Number) -> Any:
        """True, for each element, where the class is not defined."""
        return beyond(t90, self.low, self.high, _ROUNDING)

    def tolerance(self, t90: Number, *, extrapolate: bool = False) -> Number:
        """± this many kelvins."""
        if not extrapolate:
            span = f"class {self.name} is defined from {self.low:g} to {self.high:g} degC"
            require(~self.outside(t90), t90, span + ", not at {}")
        # abs() would be refused by the engine at 0 degC, the commonest test point.
        return self.at_zero + self.growth * t90 * np.sign(bare(t90))

    def limits(self, r0: float, t90: Number) -> tuple[Number, Number]:
        """The least and greatest resistance at t90, for a nominal R0."""
        nominal, tolerance = Cvd(r0), self.tolerance(t90)
        return nominal.resistance(t90 - tolerance), nominal.resistance(t90 + tolerance)


def _class_name(written: str) -> str:
    """Return "F0.15" for "F 0,15", and "A" for "Class A"."""
    name = ""
    if found := _AS_MARKED.fullmatch(" ".join(written.upper().split())):
        name = found["letters"] or f"{found['element']}0.{found['digits']}"
    if name not in CLASSES:
        fraction = ", and makers differ on what a fraction of one means" if "/" in written else ""
        raise MetrologyError(
            f"{written!r} is no tolerance class{fraction}: choose from {', '.join(CLASSES)}"
        )
    return name


def tolerance_class(name: str, element: str | None = None) -> ToleranceClass:
    """`element` is "wire" or "film". Without it, the range is the one that both share."""
    name = _class_name(name)
    if element not in (None, "wire", "film"):
        raise MetrologyError(f"an element is 'wire' or 'film', not {element!r}")
    if name in _ELEMENTS:
        if element and element[0].upper() != name[0]:
            raise MetrologyError(f"class {name} is not one of {element} elements")
        like, low, high = _ELEMENTS[name]
        return ToleranceClass(name, *_THERMOMETERS[like][:2], low, high)
    at_zero, growth, ranges = _THERMOMETERS[name]
    # Each film range lies within that of wire.
    return ToleranceClass(name, at_zero, growth, *ranges[element or "film"])
