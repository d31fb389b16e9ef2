"""The accuracy of a bridge (Warsza 2007; Warsza and Idźkowski 2013), from its circuit equation."""

import itertools
from collections.abc import Mapping

import numpy as np

from ohmd.methods.four_arm._arm_errors import INCREMENT, INITIAL, Tolerances, per_arm, reading
from ohmd.methods.four_arm._checks import Numbers, refuse
from ohmd.methods.four_arm._circuit import BALANCE, Bridge
from ohmd.methods.four_arm._inverse import increment_from
from ohmd.metrology import Estimate, propagate, solve

# The error relative to the reading is 0/0 at balance, so its limit is taken this close by.
# Rounding and the step itself then each cost about 1e-8 of it.
_NEAR_BALANCE = 1e-8


def accuracy(
    bridge: Bridge, increment: Numbers, tolerances: Tolerances, zero: str = "none"
) -> dict[str, Estimate]:
    """Each form of the result, with its standard uncertainty, limit error and budget.

    transfer: r21 in ohms, or k21. This is the absolute form.
    output: the transfer over the initial sensitivity.
    zero_error: the output at ε = 0.
    reading_error: the rest of the error, over the output. Absent where four free arms balance.
    increment: the ε that is inferred from the reading. Absent without a layout.
    """
    increments = bridge.arm_increments(increment)
    nominal = bridge.transfer_of_arms(increments)

    def model(**errors: Numbers) -> Mapping[str, Numbers]:
        return _forms(bridge, increments, zero, errors)

    def inferred(**errors: Numbers) -> Numbers:
        return solve(
            lambda trial: reading(bridge, bridge.spread(trial), zero, errors) - nominal,
            increments[0],
        )

    inputs, correlations = tolerances.inputs(bridge), tolerances.correlations(bridge)
    forms = propagate(model, inputs, correlations=correlations)
    if bridge.layout is not None:
        forms["increment"] = propagate(inferred, inputs, correlations=correlations)
    return forms


def signed_errors(
    bridge: Bridge,
    increment: Numbers,
    initial_errors: Numbers,
    increment_errors: Numbers,
    zero: str = "none",
) -> dict[str, Numbers]:
    """Indicated minus true, in each form of `accuracy`, for known δi0 and δεi. It is exact."""
    increments = bridge.arm_increments(increment)
    of_increments = per_arm(increment_errors, "the increment error")
    known = per_arm(initial_errors, "the initial error") + of_increments
    for error in known:
        refuse(abs(error) >= 1, error, "the error of an arm must be between -1 and 1 (100 %)")
    for arm, (nominal, error) in enumerate(zip(increments, of_increments, strict=True), 1):
        actual = nominal * (1 + error)
        refuse(actual <= -1, actual, f"with its error, the increment of arm {arm} must be above -1")
    actual = _forms(bridge, increments, zero, dict(zip(INITIAL + INCREMENT, known, strict=True)))
    ideal = _forms(bridge, increments, zero, {})
    errors = {name: actual[name] - ideal[name] for name in ideal}
    if bridge.layout is not None:
        errors["increment"] = increment_from(bridge, actual["transfer"]) - increments[0]
    return errors


def worst_corner(
    bridge: Bridge, increment: Numbers, tolerances: Tolerances, zero: str = "none"
) -> Numbers:
    """The largest exact error of the output with each arm at a limit: a check on first order."""
    increments = bridge.arm_increments(increment)
    limits = tolerances.limits(bridge)
    dimensions = np.broadcast(*increments, *limits.values()).ndim
    signs = np.array(list(itertools.product((-1, 1), repeat=len(limits)))).T
    corners = {
        name: sign.reshape(-1, *[1] * dimensions) * limit
        for (name, limit), sign in zip(limits.items(), signs, strict=True)
    }
    errors = reading(bridge, increments, zero, corners) - bridge.transfer_of_arms(increments)
    return abs(errors).max(axis=0) / bridge.initial_sensitivity


def _forms(
    bridge: Bridge, increments: list[Numbers], zero: str, errors: Mapping[str, Numbers]
) -> dict[str, Numbers]:
    transfer = reading(bridge, increments, zero, errors)
    # Times zero, so that it has one element for each increment, as the other forms have.
    offset = reading(bridge, BALANCE, zero, errors) + 0 * sum(increments)
    forms = {
        "transfer": transfer,
        "output": transfer / bridge.initial_sensitivity,
        "zero_error": offset / bridge.initial_sensitivity,
    }
    if (off_balance := _off_balance(bridge, increments)) is not None:
        span = reading(bridge, off_balance, zero, errors) - offset
        forms["reading_error"] = span / bridge.transfer_of_arms(off_balance) - 1
    return forms


def _off_balance(bridge: Bridge, increments: list[Numbers]) -> list[Numbers] | None:
    if bridge.layout is not None:
        increment = increments[0]
        return bridge.spread(np.where(abs(increment) < _NEAR_BALANCE, _NEAR_BALANCE, increment)[()])
    # Free arms can balance with large increments, and there the relative error has no limit.
    output = bridge.transfer_of_arms(increments) / bridge.initial_sensitivity
    return None if np.any(abs(output) < _NEAR_BALANCE) else increments
