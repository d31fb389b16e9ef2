"""The columns that were read from a log, with what was noticed about them."""

from dataclasses import dataclass, field, replace
from typing import Any

from ohmd.logs.channels import Labels


@dataclass(frozen=True)
class Log:
    columns: list[Any]  # all from the same rows; None for an optional one that is absent
    units: list[str | None]
    is_unbroken: bool  # no row was left out between two that were read
    # What a result that is made from these readings must say of them.
    flags: list[str] = field(default_factory=list)
    details: dict[str, str | float] = field(default_factory=dict)
    labels: list[Labels] = field(default_factory=list)  # only if the rows `are_points`

    def with_mixture(self, advice: str | None) -> "Log":
        """Replace what was found of several channels, for a caller that knows its rows better."""
        flags = [flag for flag in self.flags if flag != "mixed-channels"]
        details = {name: each for name, each in self.details.items() if name != "channels"}
        if advice:
            flags, details = [*flags, "mixed-channels"], details | {"channels": advice}
        return replace(self, flags=flags, details=details)
