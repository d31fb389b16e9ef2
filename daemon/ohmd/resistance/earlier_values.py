"""Decides whether a value from a DCC or from an import can be one of a standard's certificates."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ohmd.notation import with_prefix, with_unit
from ohmd.register.imported import StatedValue
from ohmd.register.thing import Use
from ohmd.resistance.certificate import StandardCertificate
from ohmd.resistance.comparable import brought, reference_conditions
from ohmd_drivers.units import write_quantity

if TYPE_CHECKING:
    from ohmd.resistance.standard import Standard

_NEGLIGIBLE = 0.1  # of U


def certificate_keys(stated: Mapping[str, Any]) -> dict[str, Any]:
    keys = {key: stated[key] for key in StandardCertificate.model_fields if stated.get(key)}
    return keys | {key: write_quantity(stated[key], "ohm") for key in ("value", "U")}


def use_of(standard: "Standard", stated: StatedValue) -> Use:
    """The station file always prevails. `standard` has only the certificates that it gives."""
    for typed in standard.certificates:
        if typed.date == stated.date or (typed.number and typed.number == stated.number):
            given = [key for key in ("number", "due") if getattr(typed, key) and vars(stated)[key]]
            keys = ["value", "U", "k", *given, *(["date"] if typed.date else [])]
            if not (differences := stated.differences(typed, keys)):
                return Use("known")
            verb = "differs" if len(differences) == 1 else "differ"
            reason = f"its {' and '.join(differences)} {verb} from the station file's {typed}"
            return Use("conflict", reason)
    if standard.calibrated_by:
        return Use("record", "the station file takes its value from calibrated_by")
    if standard.drift:
        return Use("record", "the station file declares its drift; remove drift to have it fitted")
    if not all(typed.date for typed in standard.certificates):
        return Use("record", "its certificate in the station file has no date; add that")
    if elsewhere := other_conditions(standard, stated):
        return Use("record", elsewhere)
    newest = max(standard.certificates, key=lambda typed: typed.date or stated.date)
    if newest.due and not stated.due and stated.date > (newest.date or stated.date):
        reason = "it would come into force with no due date, where the station file has one"
        return Use("conflict", reason)
    return Use("certificate")


def other_conditions(standard: "Standard", stated: StatedValue) -> str | None:
    """Say why the value does not hold at the standard's reference conditions, if it does not."""
    reference = reference_conditions(standard)
    then = {**reference, **stated.conditions}
    if not (standard.per_watt or standard.reference_current):
        then["A"] = reference["A"]  # the station file makes no claim about the current
    there = brought(standard, stated.as_quantity, then, reference)
    if there and abs(there.value - stated.value) <= _NEGLIGIBLE * stated.U:
        return None
    texts = [
        (f"reference_{key}", *(spell(held[unit], unit) for held in (then, reference)))
        for key, unit, spell in (("temperature", "degC", with_unit), ("current", "A", with_prefix))
        if not math.isclose(then[unit], reference[unit])
    ]
    return "its value holds " + "; and ".join(
        f"at {own}, while the standard's {key} is {its}" for key, own, its in texts
    )
