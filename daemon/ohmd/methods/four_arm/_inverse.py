"""From a measured transfer back to the increment."""

import numpy as np

from ohmd.methods.four_arm._arm_errors import reading
from ohmd.methods.four_arm._checks import Numbers
from ohmd.methods.four_arm._circuit import LARGEST_INCREMENT, Bridge
from ohmd.metrology import MetrologyError, solve

_HALVINGS = 24


def increment_from(
    bridge: Bridge, transfer: Numbers, zero: Numbers | None = None, **arm_errors: Numbers
) -> Numbers:
    """The ε at which the bridge, with these errors of its arms, gives `transfer`.

    `zero` is the transfer that was measured at ε = 0, if it is to be subtracted. Every argument
    may be a number, an array or, inside a model, an uncertain input.
    """
    net = transfer if zero is None else transfer - zero
    treatment = "none" if zero is None else "outside"
    low, high = bridge.increment_range
    high = min(high, LARGEST_INCREMENT)
    least, most = (bridge.transfer_of_arms(bridge.spread(end)) for end in (low, high))
    if not np.all((net > least) & (net < most)):
        unit = " ohm" if bridge.unit == "ohm" else ""
        raise MetrologyError(
            f"no increment can give this output: the transfer of this {bridge.layout} bridge "
            f"lies between {least:.6g} and {most:.6g}{unit}"
        )
    root = solve(
        lambda trial: reading(bridge, bridge.spread(trial), treatment, arm_errors) - net,
        _nominal_increment(bridge, net, low, high),
    )
    if not np.all((root > low) & (root < high)):
        raise MetrologyError("no increment can give this output, with these errors of the arms")
    return root


def _nominal_increment(bridge: Bridge, transfer: Numbers, low: Numbers, high: Numbers) -> Numbers:
    """By bisection: from ε = 0, Newton's method can cross a pole and find a negative arm."""
    for _ in range(_HALVINGS):
        # The middle on a logarithmic scale, because the range may span six decades.
        middle = np.sqrt((low + 2) * (high + 2)) - 2
        short = bridge.transfer_of_arms(bridge.spread(middle)) < transfer
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
