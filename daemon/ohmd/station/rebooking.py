"""An order's number may be booked again only to finish that same order, or to add items to it."""

from collections.abc import Sequence

from ohmd.errors import InputError
from ohmd.messages import Calibration, OrderState
from ohmd.station.order_file import Order

_HOW_TO_ADD = "To add items to it, book it again with all its earlier items and the new ones"


def check_rebooking(order: Order, before: OrderState, calibrations: Sequence[Calibration]) -> None:
    """A copied file with its old number would put two customers' items on one order."""
    number = order.number
    if before.state == "completed" and not _extends(order, before):
        raise InputError(
            f"order {number} has been completed; give a new one a new number. {_HOW_TO_ADD}"
        )
    if calibrations and order.customer.name != before.customer:
        raise InputError(
            f"order {number} already has calibrations for {before.customer or 'no customer'}; "
            "keep that customer to finish it, or give a new order a new number"
        )
    for item in order.items:
        for one in calibrations:
            if item.known_as("").may_be(one.item) and item.method not in ("", one.method):
                raise InputError(
                    f"{item.serial} has been calibrated by {one.method} in order {number}; "
                    f"to calibrate it by {item.method} too, put it in an order with a new number"
                )


def check_addition(order: Order, earlier: Order, before: OrderState) -> None:
    """Refuse anything but further items for an order that is under way."""
    number = order.number
    if not _extends(order, before):
        raise InputError(f"order {number} is already under way. {_HOW_TO_ADD}")
    if order.customer.name != before.customer:
        raise InputError(
            f"order {number} is under way for {before.customer or 'no customer'}; "
            "keep that customer to add items, or give a new order a new number"
        )
    given = [item.model_dump() for item in order.items]
    for item in earlier.items:
        if item.model_dump() not in given:
            raise InputError(
                f"the keys of {item.serial} cannot be changed while order {number} is under way; "
                "put them back, or cancel the order and book it again"
            )


def _extends(order: Order, before: OrderState) -> bool:
    items = [item.known_as("") for item in order.items]
    return len(items) > len(before.items) and all(
        any(map(earlier.may_be, items)) for earlier in before.items
    )
