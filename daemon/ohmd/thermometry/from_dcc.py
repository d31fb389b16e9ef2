"""Reads Callendar–Van Dusen coefficients from a DCC that labels them as PTB's example does."""

from collections.abc import Mapping
from typing import Any

from ohmd.register.dcc import Dcc
from ohmd_drivers.units import format_current, write_quantity

_UNITS = {"R0": "ohm", "A": "1/K", "B": "1/K^2", "C": "1/K^4"}


def curve_keys(dcc: Dcc, sensor: Mapping[str, Any]) -> dict[str, Any]:
    """A DCC has no uncertainty for the curve between its points, so the laboratory declares it."""
    labels = dcc.labels()
    if not labels >= {"R0", "A", "B"}:
        return {}  # the DCC gives the number and the dates, and the curve must be typed
    if others := sorted(labels - _UNITS.keys()):
        raise ValueError(f"it has a coefficient {others[0]!r:.40} beside R0, A, B and C")
    found = {label: dcc.coefficient(label, _UNITS[label]) for label in sorted(labels)}
    keys: dict[str, Any] = {"r0": write_quantity(found.pop("R0") or 0.0, "ohm"), **found}
    if ends := dcc.valid_range():
        keys["min_temperature"], keys["max_temperature"] = (write_quantity(t, "degC") for t in ends)
    has_water_point = any(key.startswith("water_point") for key in sensor)
    if "self_heating" in sensor and not has_water_point and (current := dcc.current()):
        raise ValueError(
            f"its curve holds at {format_current(current)} and so includes the self-heating, "
            "which self_heating would take off twice"
        )
    return {"cvd": keys}
