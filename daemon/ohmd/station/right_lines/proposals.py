"""Guesses at the edits that might correct a problem of a station file, the likeliest first.

A guess comes from the value as it was typed, from the problem's own words, or from the templates of
`ohmd init`. It may be wrong, since `search.py` shows only one that the checks accept.
"""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from ohmd.station.booking import as_name
from ohmd.station.problems import Problem, Problems
from ohmd.station.right_lines.edit import (
    LIMITS,
    REMOVED,
    Edit,
    Place,
    place_of,
    places_in,
    value_at,
)
from ohmd.station.shorthand import Shorthand
from ohmd.station.typical_item import TYPICAL_ITEM_IS_REFUSED
from ohmd_drivers.quantities import parse_quantity, split_quantity
from ohmd_drivers.units import format_current

_SECRET = re.compile(r"pass|secret|token|pwd", re.I)
_OVERLOAD = re.compile(r"(\S+) mA in \S+ is above its max_current of (\S+) mA")
_ASSIGNMENT = re.compile(r"([\w.]+) = (\"[^\"]*\"|\[[^]]*\]|\{[^}]*\}|true|false|[0-9]+)")
_ONE_TOO_MANY = re.compile(r"remove|is not for|has no (?!unit)|either|exactly one|goes with")
_NO_TABLE = re.compile(r"no (?:ratio )?(\w+)[\w ,]*? is (?:called '(.*)'; none is defined|on the)")
_TEMPERATURE = re.compile(r"-?[0-9.]+ degC")
_SIZES = ("u", "U", "half_width")


def proposals(problem: Problem, document: Mapping[str, Any]) -> Iterator[Edit]:
    key, text = problem
    text = text.removeprefix(TYPICAL_ITEM_IS_REFUSED).partition(" (it takes ")[0]
    place, missing = place_of(key, document)
    value = value_at(place, document)
    if absent := _NO_TABLE.match(text):
        yield from _with_a_new_table(absent[1], absent[2], document)
    if missing and isinstance(value, dict):
        yield from _with_examples(place, missing, text, document)
    elif text.startswith("unknown key") or ("is not a name" in text and isinstance(value, dict)):
        yield from _renamed(place, text, value)
        yield _set(place, REMOVED)
    elif not isinstance(value, dict):
        yield from _with_another_value(place, text, document)
        if _ONE_TOO_MANY.search(text) and place[-1] not in LIMITS:
            yield _set(place, REMOVED)
    else:
        for culprit in _places_of_quoted_value(place, text, document):
            yield from _with_another_value(culprit, text, document)
        yield from _with_keys_that_it_names(place, text, document)
        if text.startswith(("should be", "{")):
            yield _set(place, [value])
            yield from _with_examples(place[:-1], [place[-1]], text, document)


def _with_a_new_table(noun: str, name: str | None, document: Mapping[str, Any]) -> Iterator[Edit]:
    section = "instruments" if noun in ("meter", "scanner", "thermometer") else f"{noun}s"
    entries = document.get(section)
    for names, table in _template_values():
        if names[:-1] == [section]:
            entry = {name or names[-1]: table}
            if entries is None:
                yield Edit((), {section: entry}, is_example=True)
            elif isinstance(entries, dict) and not entry.keys() & entries.keys():
                yield Edit((section,), entry, is_example=True)


def _places_of_quoted_value(place: Place, text: str, document: Mapping[str, Any]) -> list[Place]:
    """A problem of a whole table may quote the value that is wrong, in it or elsewhere."""
    own = list(places_in(value_at(place, document), place))
    temperatures = _TEMPERATURE.findall(text)[:1]
    found = [at for at, value in own if text.startswith(f"{value!r} ")] or [
        at for at, value in own if value in temperatures and at[-1] not in LIMITS
    ]
    return found or [at for at, value in places_in(document) if f"is called {value!r};" in text]


def _with_another_value(place: Place, text: str, document: Mapping[str, Any]) -> Iterator[Edit]:
    if not _SECRET.search(str(place[-1])):
        value = value_at(place, document)
        is_a_guess = "is called" in text  # a similar name may be that of quite another thing
        yield from (_set(place, new, is_example=is_a_guess) for new in _respelled(value, text))
        yield from (_set(place, new, is_example=True) for new in _with_uncertainty(value, text))
    yield from _with_examples(place[:-1], [place[-1]], text, document)


def _set(place: Place, value: Any, *, is_example: bool = False) -> Edit:
    return Edit(place[:-1], {place[-1]: value}, is_example)


def _renamed(place: Place, text: str, value: Any) -> Iterator[Edit]:
    old = str(place[-1])
    if len(place) == 3 and old[:1].isdigit() and isinstance(value, dict):
        # The dot of a heading such as [standards.RS-0.1] has made a table within a table.
        yield Edit(place[:1], {place[1]: REMOVED, f"{place[1]}_{old}": value})
    names = re.findall(r"did you mean '([^']+)'", text) if "unknown" in text else [as_name(old)]
    for name in names:
        if not _SECRET.search(old):
            yield Edit(place[:-1], {old: REMOVED, name: value})
        for example in _examples((*place[:-1], name))[:3]:
            yield Edit(place[:-1], {old: REMOVED, name: example}, is_example=True)


def _respelled(value: Any, text: str) -> Iterator[Any]:
    """Yield other spellings of what the user wrote."""
    yield from re.findall(r"did you mean '([^']+)'", text)
    if isinstance(value, list):
        yield from value if len(value) == 1 else ()
        yield [_unquoted(member) for member in value]
        return
    # In "1,000" the comma may part the thousands.
    written = re.sub(r"(?<=\d),(?!\d{3}(?!\d))(?=\d)", ".", str(value)).lstrip("±+/ ")
    yield from (_unquoted(written), written, [value], [_unquoted(written)])
    if "is not a name" in text:
        yield as_name(written)


def _unquoted(value: Any) -> Any:
    with suppress(ValueError):
        return tomllib.loads(f"_ = {value.lower()}")["_"] if isinstance(value, str) else value
    return value


def _with_uncertainty(value: Any, text: str) -> Iterator[dict[str, Any]]:
    """Yield the tables that a plain quantity may have been meant as."""
    if isinstance(value, str) and split_quantity(value):
        if "its uncertainty" in text:
            yield from ({"value": value, "u": size} for size in _uncertainties_of(value))
        yield {"half_width": value}


def _uncertainties_of(value: str) -> Iterator[str]:
    if parts := split_quantity(value):
        number, unit = parts
        yield "10 mK" if unit.endswith("C") else f"{abs(float(number)) / 10:.1g} {unit}"


def _with_examples(
    table: Place, names: list[Any], text: str, document: Mapping[str, Any]
) -> Iterator[Edit]:
    place = (*table, *names)
    typed = value_at(table, document)
    given = typed.get(names[0]) if isinstance(typed, dict) else typed[names[0]]
    shown = re.findall(r'"([^"]+)"', text)
    values: list[Any] = [
        *_TEMPERATURE.findall(text)[1:],
        *_examples(place),
        *shown,
        *_named_in(text),
    ]
    if isinstance(given, int | float | str) and re.fullmatch(r"[-+.\de]+", str(given)):
        # The number has no unit, and the examples say which units are usual.
        units = (parts[1] for v in values if isinstance(v, str) and (parts := split_quantity(v)))
        values = [*(f"{given} {unit}" for unit in units if unit), *values]
    if place[-1] in LIMITS and "has no unit" not in text:
        values.insert(0, LIMITS[str(place[-1])])
    for value in [*values, *_any_values()]:
        for name in reversed(names[1:]):
            value = {name: value}
        yield Edit(table, {names[0]: value}, is_example=True)


def _named_in(text: str) -> Iterator[Any]:
    for choices in re.findall(r"choose from (.*)", text):
        yield from choices.split(", ")
    yield from map(int, re.findall(r"\b[0-9]{1,6}\b", text))


def _any_values() -> list[Any]:
    return [1, True, "text", date(2027, 3, 2), "1 s", {"u": "0.1 ppm"}, {"u": "1 mK"}]


def _with_keys_that_it_names(
    place: Place, text: str, document: Mapping[str, Any]
) -> Iterator[Edit]:
    """Propose edits for a problem of a whole table, or of how several tables fit together."""
    words = list(dict.fromkeys(re.findall(r"[\w-]+", text)))
    tables = [place] + [
        (section, name)
        for name in words
        for section, entries in document.items()
        if section != "simulation" and isinstance(entries, dict)
        if isinstance(entries.get(name), dict)
    ]
    if overload := _OVERLOAD.search(text):
        yield from _with_lower_current(place, float(overload[2]) / float(overload[1]), document)
        return
    for dotted, written in _ASSIGNMENT.findall(text):
        for table in tables if dotted not in LIMITS else ():
            inner, names = place_of(dotted, value_at(table, document))
            if not names:
                inner, names = inner[:-1], [str(inner[-1])]
            with suppress(ValueError):
                new = tomllib.loads(f"{'.'.join(names)} = {written}")
                if isinstance(value_at((*table, *inner), document), dict):
                    yield Edit((*table, *inner), new, is_example=True)
    own = value_at(place, document)
    within = [at for at, inner in places_in(own, place) if isinstance(inner, dict)]
    for table in tables[::-1]:
        typed = value_at(table, document)
        if limits := {key: LIMITS[key] for key in LIMITS if key in words and key not in typed}:
            yield Edit(table, limits, is_example=True)
    keys = [word for word in words if word not in LIMITS]
    for table in dict.fromkeys([*tables, *within]):
        typed = value_at(table, document)
        for key in (key for key in keys if key not in typed):
            examples = _examples_beside(typed, (*table, key))
            yield from (Edit(table, {key: example}, is_example=True) for example in examples)
    # A table or a list holds the user's own data, which no example should replace.
    for key in (key for key in keys if key in own and not isinstance(own[key], dict | list)):
        if "remove" not in text and key not in _SIZES:
            examples = _examples_beside(own, (*place, key))
            yield from (Edit(place, {key: example}, is_example=True) for example in examples)
        if _ONE_TOO_MANY.search(text):
            yield Edit(place, {key: REMOVED})


def _examples_beside(table: Mapping[str, Any], place: Place) -> list[Any]:
    if place[-1] == "scanner_channel":
        return list(range(16, 0, -1))
    examples = _examples(place, like_it=place[-1] not in (*_SIZES, "k"))
    if place[-1] in _SIZES and isinstance(table.get("value"), str):
        return [*_uncertainties_of(table["value"]), *examples]
    return examples


def _with_lower_current(place: Place, factor: float, document: Mapping[str, Any]) -> Iterator[Edit]:
    """Scale the table's current. A bridge's standard also needs room for the item's tolerance."""
    table = value_at(place, document)
    if place[0] == "methods":
        table = Shorthand(document, Problems("")).document["methods"].get(place[1], {})
    channel = document.get("channels", {}).get(str(table.get("channel")), {})
    with suppress(ValueError):
        amperes = parse_quantity(table.get("current", channel.get("current")), "A")[0]
        for room in (1, 0.99, 0.9, 0.7):
            most = amperes * factor * room * (1 + 1e-9)
            step = 10 ** (math.floor(math.log10(most)) - 1)
            yield Edit(place, {"current": format_current(most // step * step)}, is_example=True)


def _examples(place: Place, *, like_it: bool = False) -> list[Any]:
    """Return what the templates have under that key, first in the most similar places.

    With `like_it`, the place must differ only in the name of its entry.
    """
    names = _names(place)
    found = [
        (len({*names} & {*other}) + (other[0] == names[0]), value)
        for other, value in _template_values()
        if other[-1] == names[-1] or other[-2:-1] == names[-2:-1] == ["uncertainty"]
        if not like_it or (_kind_of(other), other[2:]) == (_kind_of(names), names[2:])
    ]
    values = [value for _, value in sorted(found, key=lambda pair: -pair[0])]
    if isinstance(place[-1], int):
        values = [value[0] for value in values if isinstance(value, list) and value]
    return list({repr(value): value for value in values}.values())[:8]


def _kind_of(names: list[str]) -> str:
    """A method has the keys of a job and a channel, and a resistor has those of a standard."""
    return {"jobs": "methods", "channels": "methods", "resistors": "standards"}.get(
        names[0], names[0]
    )


def _names(place: Place) -> list[str]:
    return [part for part in place if isinstance(part, str)]


@cache
def _template_values() -> list[tuple[list[str], Any]]:
    names = ("resistance", "thermometry", "simulated")
    texts = ((files("ohmd") / "templates" / f"{name}.toml").read_text("utf-8") for name in names)
    found = (pair for text in texts for pair in places_in(tomllib.loads(text)))
    return [(_names(place), value) for place, value in found if isinstance(place[-1], str)]
