"""The errors of the arms, and what a bridge that has them reads under each treatment of its zero.

Arm i is Ri0·(1 + δi0)·(1 + εi·(1 + δεi)). δi0 is named `arm<i>_initial`, δεi `arm<i>_increment`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ohmd.methods.four_arm._checks import Numbers, check_choice, floats, four, refuse
from ohmd.methods.four_arm._circuit import BALANCE, Bridge
from ohmd.metrology import Input, MetrologyError, rectangular

ZEROS = ("none", "outside", "arm1", "arm2", "arm3", "arm4", "ideal")
INITIAL = tuple(f"arm{arm}_initial" for arm in (1, 2, 3, 4))
INCREMENT = tuple(f"arm{arm}_increment" for arm in (1, 2, 3, 4))


@dataclass(frozen=True)
class Tolerances:
    """Relative limits of δi0 and δεi, and r between the two. Each is one value, or one an arm."""

    initial: Numbers
    increment: Numbers
    correlation: Numbers = 0.0

    def __post_init__(self) -> None:
        for kind, limits in (("initial", self.initial), ("increment", self.increment)):
            for limit in per_arm(limits, f"the {kind} error"):
                rule = f"the limit of the {kind} error must be from 0 to below 1 (100 %)"
                refuse((limit < 0) | (limit >= 1), limit, rule)
        for r in per_arm(self.correlation, "the correlation"):
            refuse(abs(r) > 1, r, "the correlation must be from -1 to 1")

    def limits(self, bridge: Bridge) -> dict[str, Numbers]:
        """By name. A fixed arm has no increment, and so no error of it."""
        initial = per_arm(self.initial, "the initial error")
        increment = per_arm(self.increment, "the increment error")
        return dict(zip(INITIAL, initial, strict=True)) | {
            INCREMENT[arm - 1]: increment[arm - 1] for arm in bridge.sensing_arms
        }

    def inputs(self, bridge: Bridge) -> dict[str, Input]:
        """For `propagate`. Each call makes new inputs: those of another bridge."""
        return {name: rectangular(0.0, limit) for name, limit in self.limits(bridge).items()}

    def correlations(self, bridge: Bridge) -> dict[tuple[str, str], float]:
        """For `propagate`, beside `inputs`."""
        r = per_arm(self.correlation, "the correlation")
        return {
            (INITIAL[arm - 1], INCREMENT[arm - 1]): float(r[arm - 1]) for arm in bridge.sensing_arms
        }


def per_arm(values: Numbers, what: str) -> list[Numbers]:
    alike = not isinstance(values, list | tuple) and np.ndim(values) == 0
    listed = [values] * 4 if alike else four(values, f"the values of {what}")
    return [floats(each, what) for each in listed]


def reading(
    bridge: Bridge, increments: Sequence[Numbers], zero: str, errors: Mapping[str, Numbers]
) -> Numbers:
    """The transfer of the exact circuit with these errors, after its zero has been treated."""
    check_choice("treatment of the zero", zero, ZEROS)
    for name in errors:
        if name not in INITIAL + INCREMENT:
            raise MetrologyError(f"{name!r} is not an arm's error, such as 'arm1_initial'")
    initial = _treated([errors.get(name, 0.0) for name in INITIAL], zero)
    actual = [
        increment * (1 + errors.get(name, 0.0))
        for increment, name in zip(increments, INCREMENT, strict=True)
    ]
    deviations = [start + step + start * step for start, step in zip(initial, actual, strict=True)]
    transfer = bridge.transfer_of_arms(deviations)
    return transfer - bridge.transfer_of_arms(initial) if zero == "outside" else transfer


def _treated(initial: list[Numbers], zero: str) -> Sequence[Numbers]:
    if zero == "ideal":
        return BALANCE
    if zero.startswith("arm"):
        # The trimmed arm takes whatever initial value makes R1·R3 = R2·R4.
        trimmed = int(zero.removeprefix("arm")) - 1
        left, facing, right = (initial[(trimmed + step) % 4] for step in (1, 2, 3))
        initial[trimmed] = (left + right + left * right - facing) / (1 + facing)
    return initial
