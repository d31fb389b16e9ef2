"""The defining fixed points, and the temperature that a sensor sees in their cells."""

import re
import unicodedata
from dataclasses import dataclass

from ohmd.methods.thermometry._numbers import Number
from ohmd.metrology import MetrologyError

STANDARD_PRESSURE = 101325.0


@dataclass(frozen=True)
class FixedPoint:
    name: str
    t90: float  # degC
    per_pascal: float  # K/Pa
    per_metre: float  # K/m
    triple: bool

    def temperature(self, depth: Number = 0.0, pressure: Number | None = None) -> Number:
        """At `depth` metres below the liquid's surface, under a gas at `pressure` pascals."""
        t90 = self.t90 + depth * self.per_metre
        if pressure is None:
            return t90
        if self.triple:
            raise MetrologyError(f"{self.name} is a triple point, which sets its own pressure")
        return t90 + (pressure - STANDARD_PRESSURE) * self.per_pascal


FIXED_POINTS = {
    point.name: point
    for point in (
        FixedPoint("H2", -259.3467, 34e-8, 0.25e-3, triple=True),
        FixedPoint("Ne", -248.5939, 16e-8, 1.9e-3, triple=True),
        FixedPoint("O2", -218.7916, 12e-8, 1.5e-3, triple=True),
        FixedPoint("Ar", -189.3442, 25e-8, 3.3e-3, triple=True),
        FixedPoint("Hg", -38.8344, 5.4e-8, 7.1e-3, triple=True),
        FixedPoint("H2O", 0.01, -7.5e-8, -0.73e-3, triple=True),
        FixedPoint("Ga", 29.7646, -2.0e-8, -1.2e-3, triple=False),
        FixedPoint("In", 156.5985, 4.9e-8, 3.3e-3, triple=False),
        FixedPoint("Sn", 231.928, 3.3e-8, 2.2e-3, triple=False),
        FixedPoint("Zn", 419.527, 4.3e-8, 2.7e-3, triple=False),
        FixedPoint("Al", 660.323, 7.0e-8, 1.6e-3, triple=False),
        FixedPoint("Ag", 961.78, 6.0e-8, 5.4e-3, triple=False),
    )
}
_SUBSTANCES = {
    "H2": "h2|e ?h2|(?:equilibrium |e )?hydrogen",
    "Ne": "ne|neon",
    "O2": "o2|oxygen",
    "Ar": "ar|argon",
    "Hg": "hg|mercury|quecksilber",
    "H2O": "h2o|water|wasser|tpw|wtp|tpow",
    "Ga": "ga|gallium",
    "In": "in|indium",
    "Sn": "sn|tin|zinn",
    "Zn": "zn|zinc|zink",
    "Al": "al|alumini?um",
    "Ag": "ag|silver|silber",
}
_STATE = r"(?:triple|tp|freez(?:e|ing)|fp|melt(?:ing)?|mp|fixed)(?: ?point)?(?: of)?"


def fixed_point(name: str) -> FixedPoint:
    """Find a point by its symbol or as certificates name it, such as Tin, Zn FP or WTP."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace(".", "")
    plain = " ".join(re.sub(r"[-_(),]", " ", plain).split())
    for symbol, substance in _SUBSTANCES.items():
        found = re.fullmatch(rf"({_STATE})? ?(?:{substance}) ?({_STATE})?(?: ?point| cell)?", plain)
        if not found:
            continue
        point = FIXED_POINTS[symbol]
        # The triple point of gallium is 2 mK above its melting point, and so is not the same.
        states = [state for state in found.groups() if state and not state.startswith("fixed")]
        if any(state.startswith("t") != point.triple for state in states):
            own = "triple point" if point.triple else "melting or freezing point"
            raise MetrologyError(f"{name!r} is no fixed point: ITS-90 uses the {own} of {symbol}")
        return point
    raise MetrologyError(f"{name!r} is no fixed point: choose from {', '.join(FIXED_POINTS)}")
