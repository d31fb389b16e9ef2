"""Says what is wrong with each value of a form while it is being typed.

This is only advice. The daemon judges the whole order when it is booked.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from ohmd.errors import InputError
from ohmd.messages import Description, MethodDescription
from ohmd.notation import with_unit
from ohmd.runs.artefact import sections
from ohmd.station.booking import NOMINAL_WITHIN
from ohmd.station.certificate_details import Details
from ohmd.station.item_sheet import read_items
from ohmd.station.order_file import Order, OrderItem
from ohmd.station.problems import Problems
from ohmd.toml_file import parse_toml
from ohmd.web.commands import Change
from ohmd.web.forms import Fields, ItemForm, OrderForm, item_table, table_of
from ohmd.web.text import View
from ohmd_drivers.units import format_current, parse_quantity


class Check(Change):
    order: OrderForm | None = None
    details: dict[str, str] = Field(default_factory=dict)  # of a certificate


def check(change: Check, description: Description | None) -> View:
    """Return the problems by the names of the fields, in the same shape as the form."""
    view: View = {"details": _of_fields(Details, change.details)}
    if form := change.order:
        methods = description.methods if description else {}
        view["fields"] = _of_fields(Order, form.fields)
        view["items"] = [_of_item(item, methods) for item in form.items]
        try:
            if form.sheet.strip():
                read_items(form.sheet)
        except InputError as error:
            view["sheet"] = str(error)
    return view


def _of_fields(model: type[BaseModel], fields: Fields) -> dict[str, str]:
    found = _problems(model, table_of(fields))
    return {
        name: problem
        for name, typed in fields.items()
        for key, problem in found.items()
        # A range is judged as a whole, and its problem stands at each end that was typed.
        if typed.strip() and key in (name, name.rstrip("12").removesuffix("."))
    }


def _of_item(item: ItemForm, methods: Mapping[str, MethodDescription]) -> dict[str, str]:
    table, found = item_table(item.fields), {}
    try:
        other = parse_toml(item.other, Path("This"))
    except InputError as error:
        other, found["other"] = {}, str(error)
    table = other | table
    own = {key: value for key, value in table.items() if key not in OrderItem.model_fields}
    kinds = [kind for kind in sections().values() if not kind.can_be_standard]
    # The kind of item is that which knows most of its keys.
    as_each_kind = [(len(own.keys() - kind.model_fields), _problems(kind, own)) for kind in kinds]
    _, problems = min(as_each_kind, key=lambda pair: (pair[0], len(pair[1])))
    problems |= _problems(OrderItem, table)
    method = methods.get(item.fields.get("method", ""))
    for key, problem in (*problems.items(), *_misfits(table, method)):
        name = key.partition(".")[0]
        if item.fields.get(name, "").strip():
            found.setdefault(name, problem)
        elif name in other:
            found.setdefault("other", f"{key}: {problem}")
    return found


def _problems(model: type[BaseModel], table: Mapping[str, Any]) -> dict[str, str]:
    """What is missing may still be typed, or may come from the method."""
    problems = Problems("")
    problems.validate(model, table, "")
    return {
        # A field takes a value without the quotes that it has in a file.
        key: re.sub(r" in quotes,", "", text.partition("\n")[0])
        for key, text in problems
        if not text.startswith("is missing")
    }


def _misfits(
    table: Mapping[str, Any], method: MethodDescription | None
) -> Iterator[tuple[str, str]]:
    def value(key: str, unit: str) -> float | None:
        try:
            return parse_quantity(table.get(key), unit)[0]
        except ValueError:
            return None

    lowest, highest = value("min_temperature", "degC"), value("max_temperature", "degC")
    if lowest is not None and highest is not None and lowest >= highest:
        yield "max_temperature", "must be above the lowest temperature"
    if method is None:
        return
    if (limit := value("max_current", "A")) and limit < method.current:
        yield "max_current", f"is below the method's current, {format_current(method.current)}"
    nominal, wanted = value("nominal", "ohm"), method.nominal
    if nominal and wanted and abs(nominal - wanted) > NOMINAL_WITHIN * max(nominal, wanted):
        yield "nominal", f"does not fit the method, which is for {with_unit(wanted, 'ohm')}"
