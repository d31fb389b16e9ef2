"""Turns what was typed into a form into the TOML that the terminal's commands read, and back."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from ohmd.errors import InputError
from ohmd.messages import Description
from ohmd.station.item_sheet import read_items, typed_value
from ohmd.station.order_file import parse_order, write_order
from ohmd.toml_file import as_toml as as_toml
from ohmd.toml_file import parse_toml
from ohmd.web.text import View

Fields = Mapping[str, str]  # by dotted key, such as customer.name
_OF_EVERY_ITEM = ("serial", "manufacturer", "model", "position", "method")
_LISTS = ("specification", "points")


class ItemForm(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    fields: dict[str, str]
    other: str = ""  # lines of TOML, for the keys that have no field


class OrderForm(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    fields: dict[str, str]
    items: list[ItemForm]
    sheet: str = ""  # further items, as rows that were pasted under a header


def order_text(form: OrderForm) -> str:
    items = []
    for place, item in enumerate(form.items, 1):
        own = item_table(item.fields)
        other = parse_toml(item.other, Path(f"'Other keys' of item {place}"))
        if twice := own.keys() & other.keys():
            raise InputError(f"item {place} has {min(twice)} both in a field and in 'Other keys'")
        items.append(own | other)
    items += read_items(form.sheet) if form.sheet.strip() else []
    return write_order(table_of(form.fields) | {"items": items})


def item_table(fields: Fields) -> dict[str, Any]:
    own = table_of(fields)
    lists = (key for key in _LISTS if isinstance(own.get(key), str))
    return own | {key: typed_value(key, own[key]) for key in lists}


def form_of(text: str, description: Description | None) -> View:
    """A stored order as the form would hold it, to book it again."""
    order, methods = parse_order(text), description.methods if description else {}
    items = []
    written = parse_toml(text, Path("the order"), is_stored=True)["items"]
    for item, table in zip(order.items, written, strict=True):
        own = [methods[item.method]] if item.method in methods else methods.values()
        keys = [key for method in own for key in method.keys]
        asked = {*_OF_EVERY_ITEM, *_LISTS, *(one.key for one in keys)}
        given = {key: value for key, value in table.items() if key != "row"}
        fields = {key: one for key, one in given.items() if key in asked and isinstance(one, str)}
        lists = (key for key in _LISTS if isinstance(given.get(key), list))
        fields |= {key: "; ".join(map(str, given[key])) for key in lists}
        other = {key: one for key, one in given.items() if key not in fields}
        items.append({"fields": fields, "other": as_toml(other)})
    head = order.model_dump(mode="json", exclude_none=True, exclude={"items"})
    return {"fields": fields_of(head), "items": items}


def table_of(fields: Fields) -> dict[str, Any]:
    """Empty fields are left out. The keys TABLE.NAME.1 and TABLE.NAME.2 make a list."""
    table: dict[str, Any] = {}
    for key, typed in fields.items():
        if not typed.strip():
            continue
        *path, name = key.split(".")[:4]
        inner = table
        for part in path:
            inner = inner.setdefault(part, {})
            if not isinstance(inner, dict):
                raise InputError(f"{part} cannot be both a value and a table")
        inner[name] = typed.strip()
    # The second level holds names, which may be numerals.
    return {
        key: {name: _with_lists(own) for name, own in one.items()} if isinstance(one, dict) else one
        for key, one in table.items()
    }


def fields_of(table: Mapping[Any, Any], prefix: str = "") -> dict[str, str]:
    fields: dict[str, str] = {}
    for key, value in table.items():
        if isinstance(value, dict | list):
            inner = value if isinstance(value, dict) else dict(enumerate(value, 1))
            fields |= fields_of(inner, f"{prefix}{key}.")
        else:
            fields[f"{prefix}{key}"] = str(value)
    return fields


def _with_lists(value: Any) -> Any:
    is_list = isinstance(value, dict) and value.keys() <= {"1", "2"}
    return [value[key] for key in sorted(value)] if is_list else value
