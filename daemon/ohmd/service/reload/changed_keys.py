"""Lists what differs between two versions of the station file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ohmd.messages import ChangedKey

_MOST_NAMED = 10  # in the event's text; its `changes` has them all


def changed_keys(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[ChangedKey]:
    old, new = dict(_values(before, "")), dict(_values(after, ""))
    return [
        ChangedKey(key=key, old=old.get(key), new=new.get(key))
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def in_words(changes: Sequence[ChangedKey]) -> str:
    if not changes:
        return "No key has changed."
    named = [
        f"{change.key} from {change.old or 'nothing'} to {change.new or 'nothing'}"
        for change in changes[:_MOST_NAMED]
    ]
    rest = f"; and {len(changes) - len(named)} more" if changes[_MOST_NAMED:] else ""
    return f"Changed: {'; '.join(named)}{rest}."


def _values(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """Yield each value as text, under its dotted key. A list of tables counts them from 1."""
    if isinstance(value, list) and any(isinstance(entry, Mapping) for entry in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping) and value:
        for name, inner in value.items():
            yield from _values(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, str(value)
