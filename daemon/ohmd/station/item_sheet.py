"""Reads the items of an order from a sheet whose columns are named by an item's keys."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

from ohmd.errors import InputError
from ohmd.logs.cells import is_bare_number
from ohmd.logs.sheet import read_sheet
from ohmd.logs.stated_units import split_name
from ohmd.runs.artefact import sections
from ohmd.runs.conformity import Limits
from ohmd.station.order_file import MOST_ITEMS, OrderItem, too_many_items

# A comma with no space after it may be a decimal comma, so it parts no list.
_BETWEEN_VALUES = re.compile(r"\s*;\s*|,\s+|\s+/\s+")
_BETWEEN_LIMITS = re.compile(_BETWEEN_VALUES.pattern + r"|\s+to\s+|\s*(?:\.\.\.?|…)\s*")
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


def read_items(source: Path | str) -> list[dict[str, Any]]:
    """Return a table for each row of a file or of pasted text, as an order's file would have it."""
    columns = _columns()
    types = {name: kinds for name, (_, kinds) in columns.items()}
    numbers = [name for name in types if types[name] & {float, Limits} and list not in types[name]]
    sheet = read_sheet(source, columns, required=["serial"], quantities=numbers)
    if len(sheet.rows) > MOST_ITEMS:
        raise InputError(too_many_items(sheet.source, len(sheet.rows)))
    name, items = source.name if isinstance(source, Path) else sheet.source, []
    for row in sheet.rows:
        item: dict[str, Any] = {}
        for column, cell in row.cells.items():
            (*tables, key), kinds = columns[column]
            if tables and tables[0] in row.cells:
                raise sheet.refusal(row, f"it has both {tables[0]} and {tables[0]}.{key}; keep one")
            try:
                value = _value(cell, kinds, split_name(sheet.headings[column])[1])
            except (ValueError, RecursionError):
                cause = f"{column}, {cell!r:.60}, is not a list or a table as in an order's file"
                raise sheet.refusal(row, cause) from None
            (item.setdefault(tables[0], {}) if tables else item)[key] = value
        items.append(item | {"row": f"{name}, line {row.line}"})
    return items


def typed_value(key: str, text: str) -> Any:
    """Convert what was typed for one of an item's keys, as a cell of that column would be."""
    try:
        return _value(text, _columns()[key][1], "")
    except (ValueError, RecursionError):
        return text


def _columns() -> Mapping[str, tuple[tuple[str, ...], set[Any]]]:
    """Map each column to its key and to the types that it takes. `alpha_u` is u in alpha."""
    columns: dict[str, tuple[tuple[str, ...], set[Any]]] = {}

    def add(path: tuple[str, ...], model: type[BaseModel]) -> None:
        for key, field in model.model_fields.items():
            _, kinds = columns.setdefault("_".join([*path, key]), ((*path, key), set()))
            kinds.update(_types_in(field.annotation))
            for kind in list(kinds) if not path else ():
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    add((key,), kind)

    add((), OrderItem)
    for model in sections().values():
        if not model.can_be_standard:
            add((), model)
    del columns["row"]
    return columns


def _types_in(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from map(type, arguments)
    elif origin in (None, list, dict):
        yield origin or annotation
    else:
        for member in arguments[:1] if origin is Annotated else arguments:
            yield from _types_in(member)


def _value(cell: str, kinds: set[Any], unit: str) -> Any:
    """Convert a cell. One that its key cannot take stays text, and the key's own check names it."""
    if str in kinds:
        return cell
    if cell.startswith(("[", "{")):
        return tomllib.loads(f"value = {cell}")["value"]
    if kinds & {list, Limits}:
        parts = (_BETWEEN_LIMITS if Limits in kinds else _BETWEEN_VALUES).split(cell.strip(";, "))
        # In "0; 50; 100 degC", the last unit serves for all.
        unit = re.sub(r"^[^\w%°]*[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?", "", parts[-1]).strip() or unit
        values = [f"{part} {unit}".strip() if is_bare_number(part) else part for part in parts]
        return values if list in kinds or len(values) > 1 else values[0]
    if bool in kinds:
        return _TRUTHS.get(cell.lower(), cell)
    if int in kinds and re.fullmatch(r"[0-9]{1,9}(\.0)?", cell):
        return int(float(cell))
    return float(cell) if re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?(e-[0-9]+)?", cell) else cell
