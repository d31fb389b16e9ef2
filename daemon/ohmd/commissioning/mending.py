"""Works out better entries for a command table from the replies that an instrument gave.

Only the form of a reply is ever mended. A reply that contradicts a setting is a fault to report.
"""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from ohmd_drivers.commands import Entry, Query, placeholders_in
from ohmd_drivers.replies import NUMBER
from ohmd_drivers.table_instrument import ERROR_REPLY, Outcome, TableInstrument

_NUMBER = re.compile(rf"(?<![\w(.]){NUMBER}")


@dataclass(frozen=True)
class Mend:
    instrument: str
    step: str
    place: int
    entry: Query
    reason: str


def mends_for(instrument: TableInstrument, *, misleads: bool) -> list[Mend]:
    """`misleads` means that the `stopped` query answered "off" while a current flowed."""
    mends = []
    for (step, place), outcome in instrument.outcomes.items():
        query = instrument.table[step][place]
        if isinstance(query, str) or query.skip or step == "state":
            continue
        if step == "stopped" and misleads and step not in instrument.required_steps:
            better, reason = _skipped(query), "does not show whether the current is off"
        elif outcome.verdict not in ("no answer", "not understood"):
            continue
        elif pattern := _pattern_for(instrument, step, query, outcome):
            better = query.model_copy(
                update={"expect": [pattern], "wrong": None, "optional": False}
            )
            reason = f"is answered {outcome.reply!r}"
        elif query.optional and instrument.has_answered:
            better = _skipped(query)
            reason = f"is answered {outcome.reply!r}" if outcome.reply else "is not answered"
        else:
            continue
        what = repr(outcome.sent) if outcome.sent else "its message"
        mends.append(Mend(instrument.name, step, place, better, f"{what} {reason}"))
    return mends


def as_written(entry: Entry) -> Any:
    if isinstance(entry, str):
        return entry
    keys = entry.model_dump(exclude_defaults=True)
    return keys | ({"expect": entry.expect[0]} if len(entry.expect) == 1 else {})


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(one)}" for key, one in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    is_pattern = isinstance(value, str) and "\\" in value and "'" not in value
    return f"'{value}'" if is_pattern else json.dumps(value)


def _skipped(query: Query) -> Query:
    return query.model_copy(update={"skip": True, "optional": False})


def _pattern_for(instrument: TableInstrument, step: str, query: Query, seen: Outcome) -> str | None:
    reply = seen.reply
    if not (reply and reply.isprintable()) or ERROR_REPLY.search(reply) or query.mask:
        return None
    if step == "identity":
        return "^" + _literal(",".join(reply.split(",")[:2]))  # without its serial number
    numbers = list(_NUMBER.finditer(reply))
    if step in ("fetch", "reading"):
        # A pattern with more to check than the number and its unit needs the manual.
        is_simple = not re.search(r"<(new|time)>|\{input\}", " ".join(query.expect))
        decimals = [one for one in numbers if "." in one[0]]
        return _around(decimals[0], "value") if is_simple and len(decimals) == 1 else None
    if not query.optional:
        return None
    known = instrument.values | {"zero": 0.0}
    for name in placeholders_in(" ".join(query.expect)):
        is_it = len(numbers) == 1 and name in known
        if is_it and math.isclose(float(numbers[0][0]), known[name], rel_tol=1e-6):
            return _around(numbers[0], name)
    # The next pass shows whether this reply is given only when the current is off.
    return _literal(reply) if step == "stopped" else None


def _around(number: re.Match[str], placeholder: str) -> str:
    before, after = number.string[: number.start()], number.string[number.end() :]
    before, after = (re.sub(r"[0-9]+", "[0-9]+", _literal(part)) for part in (before, after))
    return f"{before}{{{placeholder}}}{after}"


def _literal(text: str) -> str:
    return r"\s*".join(map(re.escape, re.split(r"\s+", text)))
