"""A corrected customer or day of receipt belongs to the order, and so to all its certificates."""

from collections.abc import Mapping
from typing import Any

from ohmd.reports.details import Details
from ohmd.station.merging import merged
from ohmd.station.order_file import parse_order
from ohmd.store.reader import Reader

Corrections = dict[str, tuple[str | None, str]]  # each key's text as booked, and as it is right
_KEYS = ("customer.name", "customer.address", "received")


def booked_details(store: Reader, order: str) -> dict[str, Any]:
    parsed = parse_order(store.calibrations.order(order).text)
    return parsed.model_dump(mode="json", exclude_defaults=True, exclude={"number", "items"})


def corrected_details(store: Reader, order: str) -> dict[str, Any]:
    """Return what the order's certificates have corrected. A later booking can overrule that."""
    certificates = store.calibrations.certificates(order)
    corrections = [pair for each in certificates for pair in each.record.corrections.items()]
    booked, table = booked_details(store, order) if corrections else {}, dict[str, Any]()
    for key, (old, new) in corrections:
        if _value(booked, key) == old:
            outer, _, inner = key.partition(".")
            table = merged(table, {outer: {inner: new} if inner else new})
    return table


def corrections_in(given: Mapping[str, Any], booked: Mapping[str, Any]) -> Corrections:
    """Return those of the given details that belong to the order."""
    stated = Details.model_validate(given).model_dump(mode="json")
    return {key: (_value(booked, key), new) for key in _KEYS if (new := _value(stated, key))}


def _value(table: Mapping[str, Any], key: str) -> str | None:
    outer, _, inner = key.partition(".")
    value: str | None = table.get(outer, {}).get(inner) if inner else table.get(outer)
    return value
