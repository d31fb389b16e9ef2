"""What tells one thing from another. A name in the station file does not."""

import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple, Self


class Identity(NamedTuple):
    """A key that was not given is empty. The laboratory's own things have no owner."""

    serial: str = ""
    manufacturer: str = ""
    model: str = ""
    owner: str = ""

    @classmethod
    def of(cls, declared: Mapping[str, Any]) -> Self:
        return cls(*(declared.get(key) or "" for key in cls._fields))

    def may_be(self, other: "Identity") -> bool:
        """Tell whether the two plates can be one. A key that either lacks tells nothing apart."""
        pairs = ((self.manufacturer, other.manufacturer), (self.model, other.model))
        return self.serial == other.serial and all(
            not (own and its) or is_same_text(own, its) for own, its in pairs
        )

    @property
    def plate(self) -> str:
        """Return the maker, the model and the serial in words, as far as they are known."""
        kind = f"{self.manufacturer} {self.model}".strip()
        return ", ".join(filter(None, [kind, self.serial and f"serial {self.serial}"]))


def is_same_text(first: str, second: str) -> bool:
    # Some programs save an ü as a u and its dots.
    own, other = (unicodedata.normalize("NFC", text).casefold().split() for text in (first, second))
    return own == other
