"""Turns a budget's inputs that are written with units into plain numbers.

They become ohms, volts, amperes, watts, kelvins or degrees Celsius, without a prefix. The formula
knows nothing of units, so whatever could be meant in two ways is refused.
"""

import math
import re
from itertools import pairwise
from typing import Any

from ohmd.metrology import Estimate
from ohmd_drivers.quantities import SAME, base_units, conversion, parse_quantity, split_quantity

_UNITS = ("ohm", "V", "A", "W", "K", "1", "1/K", "1/K^2", "1/K^3", "1/K^4", "1/W")
_SPREADS = ("u", "U", "half_width")
# Above this a value in kelvins is a temperature, and below it a difference.
_WARM = 60
_ICE = 273.15


def as_numbers(table: Any) -> Any:
    """Of one input. Raises ValueError."""
    if isinstance(table, int | float | str):
        table = {"value": table, "u": 0}
    if not isinstance(table, dict):
        return table
    found = dict(table)
    if isinstance(readings := table.get("observations"), list):
        _refuse_decimal_commas(readings)
        if any(isinstance(each, str) for each in readings):
            found["observations"] = _observations(readings)
    value, unit = _read(table.get("value"))
    if "value" in table:
        found["value"] = value
    for key in (key for key in _SPREADS if key in table):
        found[key], own = _read(table[key])
        if not own:
            if found[key] and _has_prefix(_symbol(table.get("value"))):
                raise ValueError(f"its value has a unit, so give {key} one too")
        elif own == "1" and unit != "1" and isinstance(value, int | float):
            found[key] *= _size_for_a_share(value, unit, key)
        elif unit and own != unit:
            raise ValueError(f"{key} is in {_symbol(table[key])}, which does not suit its value")
    return found


def conflict(inputs: Any, unit: str) -> str | None:
    """Between the units of several inputs, or those and the result's."""
    tables = _tables(inputs).values()
    values = [one for each in tables for one in _values(each)]
    written = values + [each.get(key) for each in tables for key in _SPREADS]
    if _has_prefix(unit) and any(_read(each)[1] in base_units(unit) for each in written):
        return (
            f"unit: inputs with units are taken without their prefix, so y is not in {unit}; "
            f"leave the prefix out of unit, or write the inputs as plain numbers in {unit}"
        )
    temperatures = [each for each in values if _read(each)[1] == "K"]
    if any(map(_is_celsius, temperatures)) and any(
        not _is_celsius(each) and _read(each)[0] > _WARM for each in temperatures
    ):
        return "some temperatures are in K and some in degC; write them all on one scale"
    return None


def misreading(inputs: Any, model: str, unit: str, y: Estimate) -> str | None:
    """Where the result shows that the model expects an input in another unit than it has."""
    tables = _tables(inputs)
    given = {name: _values(table)[0] for name, table in tables.items()}
    for name, written in given.items():
        value, kind = _read(written)
        if kind != "K" or not (_is_celsius(written) or value > _WARM):
            continue
        is_other_scale = conversion(unit, "degC") and _is_celsius(f"1 {unit}") != _is_celsius(
            written
        )
        if is_other_scale and abs(value) > 5 and abs(y.value - value) < 0.1 * abs(value):
            return f"input {name!r} is not converted to {unit}; write it in the unit of y"
        for term in re.findall(rf"\b{name}\s*-\s*([\w.]+)(?=\s*(?:[-+)]|$))", model):
            other = given.get(term, float(term) if re.fullmatch(r"\d+\.?\d*", term) else None)
            if isinstance(other, int | float) and other != 0 and abs(other - _ICE) > 0.2:
                apart = other - value if _is_celsius(written) else value - other
                if abs(apart - _ICE) < 15:
                    return f"model: {name} is {written}, and {term} is not; use one scale for both"
    for line in y.budget:
        table = tables.get(line.name, {})
        is_share = table.get("value") == 0 and any(_read(table.get(k))[1] == "1" for k in _SPREADS)
        is_added = abs(abs(line.sensitivity) - 1) < 0.01 < abs(abs(y.value) - 1)
        if is_share and is_added and set(base_units(unit)) & {"ohm", "V", "A", "W"}:
            return (
                f"input {line.name!r} is relative, but the model adds it to a value in {unit}; "
                f"multiply by (1 + {line.name}), or give its uncertainty in {unit}"
            )
    return None


def _tables(inputs: Any) -> dict[str, Any]:
    return {name: x if isinstance(x, dict) else {"value": x} for name, x in inputs.items()}


def _values(table: dict[str, Any]) -> list[Any]:
    return table.get("observations") or [table.get("value")]


def _read(written: Any) -> tuple[Any, str]:
    if not isinstance(written, str):
        return written, ""
    symbol = _symbol(written)
    if symbol.endswith("F") or (base_units(symbol) and not set(base_units(symbol)) & set(_UNITS)):
        raise ValueError(f"a budget does not convert {symbol}; write {written!r} as a plain number")
    if symbol and not base_units(symbol):
        return parse_quantity(written, "ohm", "1")  # which says what is wrong
    return (
        parse_quantity(written, *_UNITS) if symbol else (parse_quantity(written, bare=True)[0], "")
    )


def _symbol(written: Any) -> str:
    parts = split_quantity(written) if isinstance(written, str) else None
    return parts[1] if parts else ""


def _has_prefix(symbol: str) -> bool:
    return any(conversion(symbol, unit) not in (None, SAME) for unit in _UNITS)


def _is_celsius(written: Any) -> bool:
    return conversion(_symbol(written), "degC") == SAME


def _size_for_a_share(value: float, unit: str, key: str) -> float:
    """What an uncertainty in ppm or % is a share of. Around a plain 0 it stands for itself."""
    if not (unit or value):
        return 1.0
    if unit == "K" or unit.startswith("1/") or not value or (not unit and abs(value) < 0.01):
        raise ValueError(f"{key} may be relative to the value or not; write both in the same unit")
    return abs(value)


def _observations(readings: list[Any]) -> list[Any]:
    numbers, units = zip(*map(_read, readings), strict=True)
    if len(set(units)) > 1 or len(set(map(_is_celsius, readings))) > 1:
        raise ValueError("give all observations the same kind of unit, or none")
    return list(numbers)


def _refuse_decimal_commas(readings: list[Any]) -> None:
    """[25,5012,25,5014] is sound TOML, and so are [1,5e-6,2,1e-6] and [25.5012,25,5014]."""
    if len(readings) < 2 or any(type(each) not in (int, float) for each in readings):
        return
    decimals = [each for each in readings if type(each) is float]
    wholes, places = readings[::2], readings[1::2]
    if len(wholes) == len(places) and all(type(each) is int for each in wholes):
        is_apart = min(abs(each - wholes[0]) for each in places) > 1
        is_steady = max(wholes) - min(wholes) <= 1 and min(places) >= 0 and not decimals
        is_split = is_steady and is_apart and (len(wholes) > 1 or places[0] > 10 * abs(wholes[0]))
        if is_split or (places == decimals and all(wholes) and max(map(abs, places)) < 0.01):
            raise _commas(wholes[0], places[0])
    usual = {int(each) for each in decimals if math.isfinite(each)}
    for whole, after in pairwise(readings):
        is_whole = type(whole) is type(after) is int and whole in usual
        if is_whole and after > 0 and all(abs(after - x) > 1 + 0.1 * abs(x) for x in usual):
            raise _commas(whole, after)


def _commas(whole: int, after: float) -> ValueError:
    return ValueError(
        f"the observations seem to have decimal commas, as in {whole},{after}: write a decimal "
        f"point, or {whole}.0 if that is a reading by itself"
    )
