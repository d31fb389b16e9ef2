"""An item's earlier calibrations: the one before this, and the one that shows how it was found."""

from dataclasses import dataclass
from datetime import date

from ohmd.calibrations.history import Entry, history_of_item
from ohmd.calibrations.issued import standing
from ohmd.errors import InputError
from ohmd.messages import Calibration, RunResult
from ohmd.register.imported import Imported
from ohmd.results import Quantity
from ohmd.store.reader import Reader


@dataclass(frozen=True)
class Previous:
    name: str  # of the quantity
    quantity: Quantity
    measured: date
    certificate: str
    is_brought: bool  # to the conditions of the new value
    imported: int | None = None  # its number among the imported values

    @property
    def is_imported(self) -> bool:
        return self.imported is not None


def previous_value(store: Reader, calibration: Calibration) -> Previous | None:
    """Return the last value that was certified. A customer is not shown one that never was."""
    item = store.items.of(calibration.order, calibration.item.name, calibration.item.serial)
    numbers = {
        (certified.run, certified.name, certified.revision): issued.number
        for visit in item.visits
        for issued in standing(store.calibrations.certificates(visit.order))
        for certified in issued.rests_on
        if store.calibrations.holds(certified)
    }

    def number_of(entry: Entry) -> str | None:
        result = entry.result
        if isinstance(result, Imported):
            return result.value.number
        return (
            None if entry.doubts else numbers.get((result.run, result.unknowns[0], result.revision))
        )

    entries = history_of_item(store, calibration, may_be_previous=number_of)
    measured = {own.result.seq: own for own in entries if isinstance(own.result, RunResult)}
    own = measured.get(calibration.seq)
    if not (own and (earlier := own.previous) and (number := number_of(earlier))):
        return None
    day = earlier.measured.date()
    imported = earlier.result.id if isinstance(earlier.result, Imported) else None
    return Previous(own.name, earlier.quantity, day, number, earlier.is_brought, imported)


def found_in(store: Reader, order: str, calibration: Calibration) -> Calibration:
    """Return the same item's calibration in an earlier order."""
    item = store.items.of(calibration.order, calibration.item.name, calibration.item.serial)
    keys = {visit.key for visit in item.visits}
    for one in store.calibrations.of_order(store.calibrations.order(order).state.number):
        if (one.order, one.item.name) in keys and one.run < calibration.run:
            return one
    raise InputError(
        " ".join(
            [
                f"as_found names order {order}, which has no earlier calibration of "
                f"{calibration.item.serial}.",
                *item.questions(),
            ]
        )
    )
