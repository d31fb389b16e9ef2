"""Makes the finished runs of a batch into the calibrations of its items."""

import asyncio
from collections.abc import AsyncIterator
from functools import partial

from ohmd.calibrations.assembly import Renamings, Repeats, assemble, record_of, renamings_in
from ohmd.calibrations.repeats import Tally
from ohmd.errors import OhmdError
from ohmd.messages import Calibration
from ohmd.service.orders.open_order import OpenOrder
from ohmd.software import SOFTWARE
from ohmd.station.model import Batch
from ohmd.store import statements
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader


async def store_calibrations(
    journal: Journal, order: OpenOrder, batch: Batch, tally: Tally
) -> AsyncIterator[tuple[str, str | None]]:
    """Yield each open item once its calibration is stored, or with the reason why it has none."""
    store = journal.store
    repeats = await store.read(
        lambda reader: [[record_of(reader, run) for run in runs] for runs in tally.repeats]
    )
    renamings = await store.read(lambda reader: renamings_in(reader, repeats))
    for name in order.open_items(batch):
        try:
            message = await asyncio.to_thread(
                _calibration, journal, order, name, repeats, renamings, tally
            )
        except Exception as error:  # even a bug in one item's evaluation must spare the others
            yield name, str(error) if isinstance(error, OhmdError) else f"internal error: {error!r}"
            continue
        # After a crash between this and the order's next message, it is already there.
        if not await store.read(partial(_is_stored, message)):
            await store.append(message, statements.note_calibration)
        yield name, None


def _calibration(
    journal: Journal,
    order: OpenOrder,
    name: str,
    repeats: Repeats,
    renamings: Renamings,
    tally: Tally,
) -> Calibration:
    item, last = order.booking.items[name], repeats[-1][-1]
    # A run that was cut off is not left out if its successor took its readings over.
    carried = {reading.run for runs in repeats for run in runs for reading in run.snapshot.carried}
    return Calibration(
        **journal.stamp(),
        **assemble(name, repeats, renamings),
        seq=0,
        run=last.result.run,
        job=last.result.job,
        software=SOFTWARE,
        order=order.state.number,
        item=item.known_as(name),
        method=item.method,
        position=item.position,
        instrument=last.snapshot.connections[name].channel.instrument,
        left_out=[spoiled for spoiled in tally.left_out if spoiled.run not in carried],
    )


def _is_stored(calibration: Calibration, reader: Reader) -> bool:
    return reader.calibrations.ending_in(calibration.run, calibration.item.name) is not None
