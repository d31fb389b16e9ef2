"""What the laboratory should know when it books an order, before anything is measured."""

from datetime import datetime

from ohmd.register.due import date_warnings
from ohmd.register.items import Visit
from ohmd.register.thing import Thing
from ohmd.station.model import Station
from ohmd.store.reader import Reader


def booking_warnings(station: Station, number: str, now: datetime, store: Reader) -> list[str]:
    """The station has the order among its bookings."""
    booking, used = station.bookings[number], dict[str, Thing]()
    for job in (job for batch in booking.batches for job in batch.jobs):
        used |= station.things_of(station.jobs[job])
    references = {name: thing for name, thing in used.items() if name not in booking.items}
    warnings = [
        *filter(None, [store.times.clock_fault(now)]),
        *date_warnings(references, now.date()),
    ]
    for name, item in booking.items.items():
        artefact = station.artefacts[name]
        identity = artefact.identity._replace(owner=booking.order.customer.name or "")
        visit = Visit(number, name, identity, artefact.kind, artefact.nominal)
        for known in store.items.with_serial(item.serial, [visit]):
            warnings += known.questions(about=visit)
    return warnings
