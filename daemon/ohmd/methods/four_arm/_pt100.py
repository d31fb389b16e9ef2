"""A Pt100 as the sensing arm, in a bridge that balances at 0 degC."""

import numpy as np

from ohmd.methods.four_arm._arm_errors import Tolerances
from ohmd.methods.four_arm._checks import Numbers, check_choice, refuse
from ohmd.methods.four_arm._circuit import Bridge
from ohmd.methods.thermometry import Cvd, tolerance_class
from ohmd.metrology import MetrologyError

# The limits of δ0 and δε that Warsza (2007) gives for 0 degC and above.
_LIMITS = {"A": (6e-4, 2e-3), "B": (12e-4, 5e-3)}
_PT100 = Cvd(100.0)


def pt100_increment(temperature: Numbers) -> Numbers:
    """The nominal ε at a temperature in degC."""
    return _PT100.resistance(temperature) / _PT100.r0 - 1


def pt100_temperature(increment: Numbers) -> Numbers:
    """In degC. It is also a model for `propagate`."""
    return _PT100.temperature(_PT100.r0 * (1 + increment))


def pt100_tolerances(bridge: Bridge, increment: Numbers, grade: str) -> Tolerances:
    """For class A or B at these increments, with the sensor's δ0 on the fixed arms too."""
    check_choice("Pt100 class", grade, list(_LIMITS))
    if bridge.layout not in ("quarter", "opposite"):
        raise MetrologyError("a Pt100 only rises with temperature: choose quarter or opposite")
    increment = bridge.arm_increments(increment)[0]
    temperature = pt100_temperature(increment)
    rule = "the temperature of a Pt100 must be from -200 to 850 degC"
    refuse(_PT100.outside(temperature), temperature, rule)
    initial, published = _LIMITS[grade]
    # Below 0 degC the paper's limits are narrower than the class, which would flatter the bridge.
    kelvins = tolerance_class(grade, "wire").tolerance(temperature, extrapolate=True)
    allowed = kelvins * _PT100.slope(temperature) / _PT100.r0
    uncovered = allowed - initial * (1 + increment)
    needed = uncovered / np.where(increment == 0, 1.0, abs(increment))
    return Tolerances(initial, [np.maximum(published, needed)] * 4)
