"""Merges a table that is given at two levels, such as by a method and by one of its items."""

from collections.abc import Mapping
from typing import Any

# These describe one size together, so a new size takes none of them from the old one.
_OF_A_SIZE = ("u", "U", "half_width", "k", "distribution", "dof")
# Each key takes the place of these, since the two would contradict each other.
_REPLACES: Mapping[str, tuple[str, ...]] = {
    "u": _OF_A_SIZE,
    "half_width": _OF_A_SIZE,
    "U": tuple(key for key in _OF_A_SIZE if key != "k"),
    "value": ("thermometer",),
    "thermometer": ("value",),
    "k": ("coverage",),
    "coverage": ("k",),
    "standard": ("standard_input",),  # another standard is on another input
}


def merged(general: Mapping[str, Any], specific: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of both tables, at every depth. Where both have a key, `specific` wins.

    A list is one value, so it is replaced whole.
    """
    # A table that is called "k" or "value" bears a name that the laboratory chose.
    settings = (key for key, value in specific.items() if not isinstance(value, Mapping))
    replaced = {other for key in settings for other in _REPLACES.get(key, ())}
    if _changes_thermometer(general, specific):
        replaced.update(_OF_A_SIZE)  # That uncertainty belongs to the old source.
    whole = {key: value for key, value in general.items() if key not in replaced}
    for key, value in specific.items():
        are_tables = isinstance(value, Mapping) and isinstance(whole.get(key), Mapping)
        whole[key] = merged(whole[key], value) if are_tables else value
    return whole


def _changes_thermometer(general: Mapping[str, Any], specific: Mapping[str, Any]) -> bool:
    """Tell whether a temperature now comes from another thermometer, or is typed in its place."""
    have_sources = all({"value", "thermometer"} & table.keys() for table in (general, specific))
    return have_sources and general.get("thermometer") != specific.get("thermometer")
