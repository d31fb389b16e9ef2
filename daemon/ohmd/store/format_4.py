"""What format 4 adds to the store. Each part of the program has one entry in `PARTS`."""

from ohmd.register import clock, imported, items, methods, places, things
from ohmd.store import certificate_records, chain
from ohmd.store.checks import CLOSURES_INDEX

# Each entry is SQL that ends in a semicolon. The migration runs them in this order.
PARTS: tuple[str, ...] = (
    CLOSURES_INDEX,
    things.TABLES,
    items.TABLES,
    methods.TABLES,
    places.TABLES,
    clock.TABLES,
    certificate_records.TABLES,
    chain.TABLES,
    imported.TABLES,
)

# No row of these tables may be changed or deleted.
APPEND_ONLY: tuple[str, ...] = (
    *items.APPEND_ONLY,
    *clock.APPEND_ONLY,
    *certificate_records.APPEND_ONLY,
    *chain.APPEND_ONLY,
    *imported.APPEND_ONLY,
)
