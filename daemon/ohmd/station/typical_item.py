"""Tries each method with a typical item, so that a mistake shows before a customer's item does."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ohmd.station.booking import new_booking, with_bookings
from ohmd.station.methods import Method
from ohmd.station.model import Station
from ohmd.station.order_file import Order
from ohmd.station.problems import Problem, Problems
from ohmd.station.shorthand import Shorthand
from ohmd_drivers.units import write_quantity

TYPICAL_ITEM_IS_REFUSED = "an order for a typical item is refused: "
_SERIAL = "typical-item"
# The item's own limits are the order's business, so they are never the obstacle here.
_NO_LIMITS = {"max_current": "1000 A", "min_temperature": "-273 degC"}
_NO_LIMITS["max_temperature"] = "2000 degC"


@dataclass(frozen=True)
class MethodTrial:
    positions: list[str]  # in which an order for the item would be accepted
    reasons: list[str]  # why it would be refused, if there is no such position
    was_tried: bool = True  # False if only an order can say what its items are like


def try_method(station: Station, name: str) -> MethodTrial:
    """Book an item of the method's nominal value, with all defaults, in each position in turn."""
    method = station.methods[name]
    fitting = [key for key, at in station.positions.items() if method.fits(at, station.catalog)]
    if (keys := _typical_keys(method)) is None:
        return MethodTrial(fitting, [], was_tried=False)
    refusals = {position: _refusals(station, name, position, keys) for position in fitting}
    if accepted := [position for position, reasons in refusals.items() if not reasons]:
        return MethodTrial(accepted, [])

    def objections(position: str) -> tuple[bool, int]:
        """An input that cannot do the method at all says least about what is wrong with it."""
        meter = f"{station.positions[position].instrument}: "
        return any(text.startswith(meter) for text in refusals[position]), len(refusals[position])

    return MethodTrial([], refusals[min(refusals, key=objections)])


def problems_of(trials: Mapping[str, MethodTrial], typed: Mapping[str, Any]) -> list[Problem]:
    """List why no position takes a method. `typed` is the station file as it was read."""
    found = [
        (f"methods.{name}", TYPICAL_ITEM_IS_REFUSED + reason)
        for name, trial in trials.items()
        for reason in trial.reasons
    ]
    return list(Shorthand(typed, Problems("")).as_typed(found))


def _typical_keys(method: Method) -> dict[str, str] | None:
    settings = method.settings
    if settings.nominal is None:
        return None
    typical = _NO_LIMITS | {"nominal": write_quantity(settings.nominal, "ohm")}
    keys = {key: value for key, value in typical.items() if key not in settings.item}
    return keys if Problems("").validate(method.item_class, keys | settings.item, "") else None


def _refusals(station: Station, method: str, position: str, keys: dict[str, str]) -> list[str]:
    item = keys | {"serial": _SERIAL, "position": position, "method": method}
    order, problems = Order.model_validate({"number": "check", "items": [item]}), Problems("")
    with_bookings(station, [new_booking(station, order)], problems)
    return [reason for _, reason in problems]
