"""Writes out the short forms of a station file: a method that is based on another, and a row of
positions. All that follows sees only the full tables, as if they had been typed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ohmd.station.merging import merged
from ohmd.station.problems import Problem, Problems

BASED_ON = "based_on"
# Each of these lists makes one position for each of its numbers.
ROWS = {"scanner_channels": "scanner_channel", "inputs": "input"}


class Shorthand:
    def __init__(self, document: Mapping[str, Any], problems: Problems) -> None:
        self._problems = problems
        self._methods = _section(document, "methods")
        self._ancestors = {name: self._ancestors_of(name) for name in self._methods}
        self._rows: dict[str, str] = {}  # the row that each position belongs to
        self.document = dict(document)
        if self._methods:
            self.document["methods"] = {
                name: self._in_full(name, ancestors)
                for name, ancestors in self._ancestors.items()
                if ancestors is not None
            }
        if positions := _section(document, "positions"):
            self.document["positions"] = dict(self._positions(positions))

    def as_typed(self, found: Sequence[Problem]) -> Iterator[Problem]:
        """Yield each problem where its key was typed, and say where an inherited key came from."""
        for key, text in found:
            section, name, *inner = key.split(".") if "." in key else [key, ""]
            if section == "positions" and name in self._rows:
                yield ".".join([section, self._rows[name], *inner]), text
            elif section == "methods" and (ancestors := self._ancestors.get(name)):
                # The same mistake in the method that it is based on is reported only there.
                if (".".join([section, ancestors[0], *inner]), text) not in found:
                    yield key, text + self._origins(name, ancestors, inner, text)
            else:
                yield key, text

    def _ancestors_of(self, name: str) -> list[str] | None:
        """Return the methods that it is based on, the nearest first, or None after a mistake."""
        chain = [name]
        while isinstance(table := self._methods[chain[-1]], dict) and BASED_ON in table:
            base, key = table[BASED_ON], f"methods.{chain[-1]}.{BASED_ON}"
            if not isinstance(base, str):
                self._problems.add(key, f"should be the name of one method, not {base!r}")
                return None
            if base in chain:
                # The fullest method of a circle is the one that the others were meant to follow.
                if base == name == max(sorted(chain), key=lambda link: len(self._methods[link])):
                    circle = ", which is based on ".join([*chain[1:], base])
                    self._problems.add(
                        f"methods.{name}.{BASED_ON}",
                        f"{name} is based on {circle}; remove one link of that circle",
                    )
                return None
            others = [other for other in self._methods if other != chain[-1]]
            if not self._problems.known(key, base, "method", others):
                return None
            if not isinstance(self._methods[base], dict):  # that is reported where it stands
                return None
            chain.append(base)
        return chain[1:]

    def _in_full(self, name: str, ancestors: Sequence[str]) -> Any:
        if not ancestors:
            return self._methods[name]
        whole: dict[str, Any] = {}
        for method in reversed([name, *ancestors]):
            whole = merged(whole, self._methods[method])
        del whole[BASED_ON]
        return whole

    def _origins(self, name: str, ancestors: Sequence[str], inner: list[str], text: str) -> str:
        """Name the source of the faulty key, or else of the keys that the problem speaks of."""
        whole = self.document["methods"][name]
        words = {*re.findall(r"\w+", text.replace("max_current", "current"))}
        spoken_of = [[key] for key, value in whole.items() if key in words or _is_in(value, text)]
        taken: dict[str, list[str]] = {}
        for path in [inner] if inner else spoken_of:
            holders = (method for method in (name, *ancestors) if _has(self._methods[method], path))
            if (source := next(holders, name)) != name:
                taken.setdefault(source, []).append(".".join(path))
        sources = (f"{' and '.join(keys)} from methods.{source}" for source, keys in taken.items())
        if not (taken or inner):
            return f" (it takes keys from methods.{ancestors[0]})"
        return f" (it takes {', and '.join(sources)})" if taken else ""

    def _positions(self, positions: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, table in positions.items():
            row = next((key for key in ROWS if isinstance(table, dict) and key in table), None)
            if row is None:
                yield name, table
                continue
            key, numbers = f"positions.{name}.{row}", table[row]
            if also := [other for other in (*ROWS, ROWS[row]) if other in table and other != row]:
                self._problems.add(key, f"give either {row} or {also[0]}")
            elif not (isinstance(numbers, list) and {*map(type, numbers)} == {int}):
                self._problems.add(key, f"should be a list of whole numbers, not {numbers!r}")
            else:
                shared = {other: value for other, value in table.items() if other != row}
                for number in numbers:
                    if (own := f"{name}-{number}") in (*positions, *self._rows):
                        self._problems.add(key, f"two positions would be called {own}")
                    self._rows[own] = name
                    yield own, shared | {ROWS[row]: number}


def _section(document: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    entries = document.get(name)
    return entries if isinstance(entries, dict) else {}


def _is_in(value: object, text: str) -> bool:
    return isinstance(value, str) and f" {value} " in f" {text} "


def _has(table: Any, path: Sequence[str]) -> bool:
    """A list is taken whole, so whoever has the list has each of its entries."""
    if not path or isinstance(table, list):
        return True
    return isinstance(table, dict) and path[0] in table and _has(table[path[0]], path[1:])
