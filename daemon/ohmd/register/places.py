"""Finds a place on the bench again. It is known by its address, and not by its name."""

from collections.abc import Mapping

# Each instrument's address, by its name. That of an instrument with no link is empty.
Addresses = Mapping[str, str]

TABLES = """
-- The one row lists the items of orders that may still be connected, or stand in a bath.
CREATE TABLE on_bench (items TEXT NOT NULL);
INSERT INTO on_bench SELECT json_group_array(json_object(
    'key', name, 'name', name, 'position', position, 'connection', json(connection),
    'baths', json(CASE baths WHEN '' THEN '{}'
        ELSE '{"' || replace(baths, ' ', '": null, "') || '": null}' END)
)) FROM placed;
DROP TABLE placed;
"""


def likeliest(name: str, address: str | None, today: Addresses) -> list[str]:
    """Return today's names for the instrument that had this name and address.

    Its address decides. If no instrument has that address now, its name does. If both are gone,
    it may be any of them.
    """
    at_address = [other for other, its in today.items() if its == address]
    return at_address or ([name] if name in today else list(today))


def possible(name: str, address: str | None, today: Addresses) -> set[str]:
    """Return also its namesake, as two swapped names cannot be told from two swapped cables."""
    return {*likeliest(name, address, today), *({name} & today.keys())}
