"""What a procedure's quantities and flags are called, which is all that printing a result needs.

This module and each field's labels.py import no numpy, so that `ohmd show` starts quickly.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from ohmd.flags import Flag as Flag
from ohmd.messages import RunResult

if TYPE_CHECKING:
    from ohmd.runs.channels import Connection

_COMMON_LABELS = {"resistance": "Resistance", "ratio": "Ratio to the standard"}


@dataclass(frozen=True)
class Label:
    text: str
    all_digits: bool = False  # it is correlated with others, and must not be rounded to its own U
    annex_only: bool = False
    symbol: str = ""  # of a coefficient, where that is not its name


class Labelled:
    """The part of a procedure that names its results. Everything here has a default."""

    labels: ClassVar[Mapping[str, str | Label]] = {}  # of its quantities
    flags: ClassVar[Mapping[str, Flag]] = {}  # beyond those of ohmd.flags
    # The first of these that a result has stands for it in a list. Else its first quantity does.
    headline: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def label(cls, name: str, connections: Mapping[str, "Connection"]) -> Label:
        """A quantity of one of several channels is called CHANNEL.NAME."""
        for key, connection in connections.items():
            if name.startswith(f"{key}."):
                own = name.removeprefix(f"{key}.")
                text = cls.labels.get(f"CHANNEL.{own}") or _plain_label(own, [connection])
                return Label(f"{connection.channel.unknown}: {text}")
        found = cls.labels.get(name) or _plain_label(name, list(connections.values()))
        return found if isinstance(found, Label) else Label(found)

    @classmethod
    def repeated_budgets(cls, result: RunResult) -> Collection[str]:
        """The quantities whose budgets are stored but not printed, as they repeat the others."""
        return ()


def _plain_label(name: str, connections: Sequence["Connection"]) -> str:
    known = (
        labels.get(name) for labels in (*(c.unknown.labels for c in connections), _COMMON_LABELS)
    )
    return next(filter(None, known), (name[0].upper() + name[1:]).replace("_", " "))
