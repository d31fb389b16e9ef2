"""What the laboratory should know when it books an order, before anything is measured."""

from datetime import datetime

from ohmd.register.due import date_warnings
from ohmd.register.items import Visit
from ohmd.register.thing import Thing
from ohmd.runs.doubtful import MISUSED_TOLERANCE
from ohmd.station.model import Station
from ohmd.store.reader import Reader

_NARROW = 200e-6  # a tolerance below this is more likely meant as a limit for the verdict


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
        if artefact.has_history and artefact.span[1] < artefact.nominal * (1 + _NARROW):
            warnings.append(f"{item.serial} has a narrow tolerance. {MISUSED_TOLERANCE}")
        identity = artefact.identity._replace(owner=booking.order.customer.name or "")
        visit = Visit(number, name, identity, artefact.kind, artefact.nominal)
        for known in store.items.with_serial(item.serial, [visit]):
            warnings += known.questions(about=visit)
    return warnings
