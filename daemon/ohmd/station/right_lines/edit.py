"""A small change to a station file, and how it looks when it is typed."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ohmd.toml_file import as_toml

Place = tuple[str | int, ...]  # the keys, and the indices in lists, that lead to a value
REMOVED = None  # TOML has no such value
# A limit protects an artefact, so it is never changed to suit a job. One that is missing gets a
# cautious example, in case somebody copies it.
LIMITS = {"max_current": "0.1 mA", "min_temperature": "15 degC", "max_temperature": "30 degC"}


def place_of(key: str, document: Mapping[str, Any]) -> tuple[Place, list[str]]:
    """Follow a problem's key as far as the file has it. Return that place, and the other parts."""
    place: list[str | int] = []
    parts = key.split(".")
    within: Any = document
    while parts:
        # A quoted name may hold a dot.
        joined = (".".join(parts[:count]) for count in range(1, len(parts) + 1))
        if isinstance(within, dict) and (name := next((n for n in joined if n in within), None)):
            place.append(name)
            parts = parts[name.count(".") + 1 :]
        elif isinstance(within, list) and parts[0].isdecimal() and 0 < int(parts[0]) <= len(within):
            place.append(int(parts.pop(0)) - 1)
        else:
            break
        within = within[place[-1]]
    return tuple(place), parts


def value_at(place: Place, document: Any) -> Any:
    for part in place:
        document = document[part]
    return document


def places_in(value: Any, above: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Yield each value within this one, at any depth, with its place."""
    if isinstance(value, dict | list):
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*above, part), inner
            yield from places_in(inner, (*above, part))


def key_of(place: Place) -> str:
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in place)


@dataclass(frozen=True)
class Edit:
    table: Place  # of a table or a list
    changes: Mapping[Any, Any]  # the new value of each key or index, or REMOVED
    is_example: bool = False  # it has a value that the user did not write

    @property
    def keys(self) -> list[str]:
        return [key_of((*self.table, name)) for name in self.changes]

    @property
    def sets_a_limit(self) -> bool:
        return any(name in LIMITS for name in self.changes)

    def applied_to(self, document: Mapping[str, Any]) -> dict[str, Any]:
        edited = copy.deepcopy(dict(document))
        table = value_at(self.table, edited)
        for name, value in self.changes.items():
            if value is REMOVED:
                del table[name]
            else:
                table[name] = copy.deepcopy(value)
        return edited

    def advice(self, document: Mapping[str, Any]) -> list[str]:
        """Say what to type, and in which table."""
        edited, entry = self.applied_to(document), self._entry(document)
        where = f"in [{key_of(entry)}]" if entry else "at the top of the file"
        places = [(*self.table, name) for name, new in self.changes.items() if new is not REMOVED]
        if not places:
            removed = (key_of((*self.table, name)[len(entry) :]) for name in self.changes)
            return [f"If you do not need it, remove {' and '.join(removed)} {where}."]
        lead = "For example, with your own values" if self.is_example else "Try this"
        if not _has_a_heading(places[0], edited):
            lines = list(dict.fromkeys(_line(entry, place, edited) for place in places))
        elif self.is_example:
            where, lines = "as a table of its own", _table(places[0], edited)
        else:
            where, lines = "as its heading", [f"[{key_of(places[0])}]"]
        return [f"{lead}, {where}:", *(f"  {line}" for line in lines)]

    def _entry(self, document: Mapping[str, Any]) -> Place:
        """Return the table around it that has a heading, such as [standards.RS-1]."""
        around = (self.table[:depth] for depth in (2, 1))
        return next((place for place in around if _has_a_heading(place, document)), ())


def _has_a_heading(place: Place, document: Mapping[str, Any]) -> bool:
    depth = 1 if place[:1] in (("mqtt",), ("certificates",), ("approval",)) else 2
    return 0 < len(place) <= depth and isinstance(value_at(place, document), dict)


def _table(place: Place, document: Mapping[str, Any]) -> list[str]:
    table = value_at(place, document)
    if table and _has_a_heading(first := (*place, next(iter(table))), document) and not place[1:]:
        return _table(first, document)
    return [f"[{key_of(place)}]", *as_toml(table).splitlines()]


def _line(entry: Place, place: Place, document: Mapping[str, Any]) -> str:
    """Write the value at that place. A table of plain values is typed as one, and so is a list."""
    value = value_at(place, document)
    if isinstance(value, dict) and [*map(type, value.values())] == [dict]:
        return _line(entry, (*place, *value), document)
    if len(place) - 1 > len(entry):
        around = value_at(place[:-1], document)
        members = around.values() if isinstance(around, dict) else around
        if not any(isinstance(member, dict) for member in members):
            place = place[:-1]
    if index := next((at for at, part in enumerate(place) if isinstance(part, int)), None):
        whole = as_toml({"_": value_at(place[: index + 1], document)}).strip().removeprefix("_ = ")
        return f"{whole}  # entry {key_of(place[index : index + 1])} of {place[index - 1]}"
    above = "".join(f"{part}." for part in place[len(entry) : -1])
    return above + as_toml({str(place[-1]): value_at(place, document)}).strip()
