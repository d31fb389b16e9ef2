"""What an order that has come in would put on the bench, and in which waves."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ohmd.messages import Calibration, OrderItemState
from ohmd.service.orders.open_order import OpenOrder
from ohmd.station.booking import new_booking
from ohmd.station.fitting import tried
from ohmd.station.model import Booking, Station
from ohmd.station.order_file import MOST_PROBLEMS, Order, OrderItem
from ohmd.station.problems import Problems
from ohmd.station.waves import plan_waves


@dataclass(frozen=True)
class OrderPlan:
    booking: Booking  # with the items that are new, each with its position and its method
    states: Sequence[OrderItemState]  # of those items
    stations: Sequence[Station]  # the station with each wave alone

    @property
    def jobs(self) -> list[str]:
        bookings = (station.bookings[self.booking.order.number] for station in self.stations)
        return [job for booking in bookings for batch in booking.batches for job in batch.jobs]

    def all_states(self, earlier: Sequence[OrderItemState]) -> list[OrderItemState]:
        """Return the state of each of the order's items, in the order of its text."""
        every = [*self.states, *earlier]
        return [
            next(state for state in every if item.known_as("").may_be(state))
            for item in self.booking.order.items
        ]


def plan_order(
    station: Station,
    order: Order,
    source: str,
    open_orders: Collection[OpenOrder],
    earlier: Sequence[OrderItemState] = (),
) -> OrderPlan:
    """Plan the items that are not among the order's `earlier` ones, or raise InputError."""
    problems = Problems(source)
    names = [name for other in open_orders for name in other.booking.items]
    booking = new_booking(station, order, earlier, reserved=names)
    own = next((other for other in open_orders if other.state.number == order.number), None)
    booking = replace(booking, name=own.booking.name) if own else booking
    is_in_waves = bool(own) or not all(item.position for item in booking.items.values())
    for key, reason in _doubles(order, open_orders):
        problems.add(key, reason)
    problems.raise_if_any(MOST_PROBLEMS)
    waves = plan_waves(station, booking, problems, is_added=bool(own))
    on_bench = {name: it for wave in waves if wave.is_on_bench for name, it in wave.items.items()}
    others = [other.on_bench() for other in open_orders]
    for key, reason in tried(station, booking, on_bench, others)[1] if on_bench else ():
        problems.add(key, reason)
    problems.raise_if_any(MOST_PROBLEMS)
    items, states = dict[str, OrderItem](), []
    for number, wave in enumerate(waves, max(own.waves) + 1 if own else 1):
        items |= wave.items
        turn = {"wave": number, "placing": "asked" if wave.is_on_bench else "waiting"}
        states += [_state(*named, turn if is_in_waves else {}) for named in wave.items.items()]
    return OrderPlan(
        replace(booking, items={name: items[name] for name in booking.items}),
        states,
        [tried(station, booking, wave.items)[0] for wave in waves],
    )


def state_of(calibration: Calibration) -> OrderItemState:
    """Return that of an item which an earlier booking of the order has calibrated."""
    return OrderItemState(
        **dict(calibration.item),
        position=calibration.position,
        method=calibration.method,
        state="calibrated",
        is_from_earlier_booking=True,
    )


def _state(name: str, item: OrderItem, turn: dict[str, Any]) -> OrderItemState:
    known = dict(item.known_as(name))
    return OrderItemState(**known, position=item.position, method=item.method, state="open", **turn)


def _doubles(order: Order, open_orders: Collection[OpenOrder]) -> Iterator[tuple[str, str]]:
    """One item with two entries could be given two limits, and the higher would be used."""
    seen = [
        (item, other.state.number)
        for other in open_orders
        for item in other.booking.items.values()
        if other.state.number != order.number
    ]
    for item in order.items:
        known = item.known_as("")
        for other, number in (pair for pair in seen if pair[0].serial == item.serial):
            if known.may_be(other.known_as("")):
                place = f"{other.position}, for " if other.position else ""
                yield (
                    f"item {item.label}",
                    f"it is already in {place}order {number}. "
                    "If these are two items, give each its manufacturer or model",
                )
                break
        seen.append((item, order.number))
