"""Checks an order that has come in, and stores it."""

import asyncio
import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial

from ohmd.errors import InputError
from ohmd.messages import OrderItemState, OrderState, Person
from ohmd.service.orders.booking_warnings import booking_warnings
from ohmd.service.orders.open_order import OpenOrder
from ohmd.service.orders.plan import OrderPlan, plan_order, state_of
from ohmd.station.certificate_details import with_full_paths
from ohmd.station.model import Station
from ohmd.station.order_file import Order
from ohmd.station.rebooking import check_addition, check_rebooking
from ohmd.store import statements
from ohmd.store.journal import Journal
from ohmd.store.writer import Store


async def plan_booking(
    station: Station, order: Order, source: str, open_orders: Mapping[str, OpenOrder], store: Store
) -> tuple[OrderPlan, list[OrderItemState]]:
    """Return the plan for the order's new items, and the states of its earlier ones."""
    number = order.number
    if station.simulation and station.simulation.served:
        raise InputError("'ohmd sim' cannot be given an order's items; remove served")
    if under_way := open_orders.get(number):
        check_addition(order, under_way.booking.order, under_way.state)
        earlier = under_way.state.items
    else:
        done = await store.read(lambda reader: reader.calibrations.of_order(number))
        if stored := await store.read(lambda reader: reader.calibrations.find_order(number)):
            check_rebooking(order, stored.state, done)
        earlier = list(map(state_of, done))
    # The trials for a large delivery take seconds, and a cancel must not wait for them.
    others = list(open_orders.values())
    plan = await asyncio.to_thread(plan_order, station, order, source, others, earlier)
    if not plan.booking.items:
        raise InputError(f"order {number} has been completed; give a new one a new number")
    return plan, earlier


async def booking_message(
    plan: OrderPlan,
    earlier: list[OrderItemState],
    journal: Journal,
    by: Person | None,
    now: datetime,
) -> OrderState:
    order, warnings = plan.booking.order, dict[str, None]()
    for station in plan.stations:
        found = await journal.store.read(partial(booking_warnings, station, order.number, now))
        warnings |= dict.fromkeys(found)
    return OrderState(
        **journal.stamp(),
        **journal.acting_for(by).signature(),
        seq=0,
        number=order.number,
        name=plan.booking.name,
        customer=order.customer.name,
        state="open",
        items=plan.all_states(earlier),
        jobs=plan.jobs,
        warnings=list(warnings),
    )


async def store_booking(
    message: OrderState, text: str, station: Station, store: Store
) -> OrderState:
    details = json.dumps(with_full_paths(station.document.get("certificates", {}), station.folder))
    return await store.append(message, partial(statements.insert_order, text=text, details=details))


async def extend(
    order: OpenOrder,
    plan: OrderPlan,
    message: OrderState,
    text: str,
    station: Station,
    store: Store,
) -> OrderState:
    """Store a booking that takes the place of the open one, and goes on with its runs."""
    async with order.saving:
        # A cancel or a confirm may have come since the plan was made.
        if order.state.state != "open":
            raise InputError(f"order {message.number} has just ended; book it again")
        items, jobs = plan.all_states(order.state.items), [*order.state.jobs, *plan.jobs]
        order.booking = replace(plan.booking, items={**order.booking.items, **plan.booking.items})
        order.state = message.model_copy(update={"items": items, "jobs": jobs})
        state = await store_booking(order.state, text, station, store)
        order.booked = state.seq
    return state
