"""The typed parts of a result's `details`.

A result publishes them under plain keys, which subscribers rely on. Only this module spells those
keys. Other code uses `Result.conformity`, `Result.covariances` and the methods that set them.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

Details = Mapping[str, str | float]
Covariances = Mapping[tuple[str, str], float]  # by the names of two quantities

MEASURED_LEAD = "lead_ohm"  # the resistance of one lead, where a run has measured it

_KEYS = {"limits": "limits", "verdict": "verdict", "subject": "verdict on", "rule": "decision rule"}
_COVARIANCE = re.compile(r"covariance\((.+), (.+)\)")
_OFFSET = re.compile(r"display of (.+) less the reference at (\S+) degC")


@dataclass(frozen=True)
class Conformity:
    """A verdict, with the words that say what was judged and how."""

    verdict: str  # pass, fail or undecided
    rule: str | None = None
    limits: str | None = None
    subject: str | None = None  # such as "the resistance"

    @classmethod
    def read(cls, details: Details, prefix: str = "") -> Self | None:
        """Return the verdict that `details` holds under this prefix, if it holds one."""
        keys = {field: prefix + key for field, key in _KEYS.items() if prefix + key in details}
        given = {field: str(details[key]) for field, key in keys.items()}
        return cls(**given) if "verdict" in given else None

    def details(self, prefix: str = "") -> dict[str, str | float]:
        return {
            prefix + key: text for field, key in _KEYS.items() if (text := getattr(self, field))
        }


def is_typed(key: str) -> bool:
    """Tell whether a key of `details` belongs to the verdict, a covariance or a bath's offset."""
    return key in _KEYS.values() or bool(_COVARIANCE.fullmatch(key) or _OFFSET.fullmatch(key))


def covariances_in(details: Details) -> Covariances:
    pairs = ((_COVARIANCE.fullmatch(key), value) for key, value in details.items())
    return {(pair[1], pair[2]): float(value) for pair, value in pairs if pair}


def covariance_details(covariances: Covariances) -> dict[str, str | float]:
    return {f"covariance({a}, {b})": value for (a, b), value in covariances.items()}


def offsets_in(details: Details, bath: str) -> list[tuple[float, float]]:
    """Return each temperature of the reference, with how much higher the bath's display was."""
    pairs = ((_OFFSET.fullmatch(key), value) for key, value in details.items())
    return [(float(key[2]), float(value)) for key, value in pairs if key and key[1] == bath]


def offset_details(bath: str, celsius: float, offset: float) -> dict[str, str | float]:
    return {f"display of {bath} less the reference at {celsius:.2f} degC": round(offset, 3)}
