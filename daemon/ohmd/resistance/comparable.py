"""Under which conditions a resistor's value holds, and how it is brought to others."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ohmd.resistance.labels import AT_REFERENCE
from ohmd.results import BudgetLine, Quantity, Result
from ohmd.runs.terms import Coefficient

if TYPE_CHECKING:
    from ohmd.resistance.artefacts import BaseResistor

Held = Mapping[str, float]  # a temperature, a current and a pressure, by their units

# Without a coefficient, conditions count as the same if they are this near.
_SAME_TEMPERATURE, _SAME_CURRENT, _SAME_PRESSURE = 0.2, 0.02, 5e3  # in K, relative, in Pa


def reference_conditions(resistor: "BaseResistor") -> dict[str, float]:
    return {
        "degC": resistor.reference_temperature,
        "A": resistor.reference_current or 0.0,
        "Pa": resistor.reference_pressure,
    }


def held_under(resistor: "BaseResistor", result: Result, name: str, current: float) -> Held:
    """A condition that was neither declared nor measured is taken to be the reference one."""
    held = reference_conditions(resistor)
    is_corrected = name.endswith(AT_REFERENCE)
    temperature = result.quantities.get(f"{name[: name.rfind('.') + 1]}temperature")
    if temperature and not (is_corrected and (resistor.alpha or resistor.beta)):
        held["degC"] = temperature.value
    if not (is_corrected and resistor.per_watt):
        held["A"] = current
    if resistor.pressure and not (is_corrected and resistor.per_kilopascal):
        held["Pa"] = resistor.pressure.value
    return held


def brought(resistor: "BaseResistor", quantity: Quantity, then: Held, now: Held) -> Quantity | None:
    """Return the value as it would be under `now`, or None if a needed coefficient is unknown."""
    warmer, was_warmer = (held["degC"] - resistor.reference_temperature for held in (now, then))
    is_known = (
        resistor.alpha or resistor.beta or abs(warmer - was_warmer) <= _SAME_TEMPERATURE,
        resistor.per_watt or math.isclose(now["A"], then["A"], rel_tol=_SAME_CURRENT),
        resistor.per_kilopascal or abs(now["Pa"] - then["Pa"]) <= _SAME_PRESSURE,
    )
    if not all(is_known):
        return None
    steps: list[tuple[Coefficient | None, float]] = [
        (resistor.alpha, warmer - was_warmer),
        (resistor.beta, warmer**2 - was_warmer**2),
        (resistor.per_watt, (now["A"] ** 2 - then["A"] ** 2) * resistor.nominal),
        (resistor.per_kilopascal, (now["Pa"] - then["Pa"]) / 1000),
    ]
    changes = [(known.as_input(), step * quantity.value) for known, step in steps if known and step]
    if not changes:
        return quantity
    change = sum(coefficient.value * ohms for coefficient, ohms in changes)
    u = math.hypot(*(coefficient.u * ohms for coefficient, ohms in changes))
    line = BudgetLine(
        name="change of conditions",
        value=change,
        u=u,
        distribution="normal",
        sensitivity=1.0,
        contribution=u,
    )
    widened = {"u": math.hypot(quantity.u, u), "U": math.hypot(quantity.U, quantity.k * u)}
    return quantity.model_copy(
        update=widened | {"value": quantity.value + change, "budget": [*quantity.budget, line]}
    )
