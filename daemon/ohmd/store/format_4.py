"""What format 4 adds to the store. Each part of the program has one entry in `PARTS`."""

# Each entry is SQL that ends in a semicolon. The migration runs them in this order.
PARTS: tuple[str, ...] = ()

# No row of these tables may be changed or deleted.
APPEND_ONLY: tuple[str, ...] = ()
