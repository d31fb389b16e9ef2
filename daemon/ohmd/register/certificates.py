"""The one dated list of a thing's certificates: those of today's file, and all that runs cited."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from ohmd.register.thing import Certificate
from ohmd.results import Quantity
from ohmd_drivers.units import parse_quantity

Declared = Mapping[str, Any]  # a thing's keys, as a result publishes them


@dataclass(frozen=True)
class Listed:
    certificate: Certificate
    value: Quantity | None  # of a standard resistor
    is_in_newest: bool  # whether the last of the declarations still has it


def listed_certificates(declarations: Sequence[Declared]) -> list[Listed]:
    """Return them oldest first. A later declaration corrects the entry of the same date."""
    found: dict[date, Listed] = {}
    for declared in declarations:
        for entry in _entries(declared):
            keys = {key: entry[key] for key in Certificate.model_fields if key in entry}
            listed = Listed(Certificate(**keys), _value_of(entry), declared is declarations[-1])
            found[listed.certificate.date or date.min] = listed
    return [found[day] for day in sorted(found)]


def _entries(declared: Declared) -> Iterator[Declared]:
    yield from declared.get("certificates", ())
    if declared.keys() & Certificate.model_fields.keys() and "calibrated_by" not in declared:
        yield declared


def _value_of(entry: Declared) -> Quantity | None:
    if "U" not in entry:
        return None
    value, U = (parse_quantity(entry[key], "ohm")[0] for key in ("value", "U"))
    k = entry["k"]
    return Quantity(value=value, unit="ohm", u=U / k, dof=entry.get("dof"), k=k, U=U)
