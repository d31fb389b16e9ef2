"""All that a result depends on, besides its job and its readings."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from ohmd import plugins
from ohmd.messages import Reading, RunResult
from ohmd.names import Source
from ohmd.register.thing import Day, Thing
from ohmd.results import LongTermScatter
from ohmd.runs.baths.offset import BathOffset
from ohmd.runs.channels import Connection
from ohmd.runs.check import Limits, Wander
from ohmd.runs.pooled_noise import NoiseHistory
from ohmd.severity import warnings_among
from ohmd_drivers.roles import Settings


class InstrumentRecord(Settings):
    driver: str
    settings: dict[str, Any]


class RunSettings(Settings):
    date: Day  # in UTC, when the run started
    # The day of a revision, up to which a later certificate may improve a standard's drift.
    revised: Day | None = Field(default=None, exclude_if=lambda given: given is None)
    is_clock_behind: bool = Field(default=False, exclude_if=lambda given: not given)
    instruments: dict[str, InstrumentRecord]
    connections: dict[str, Connection]
    sources: dict[str, RunResult]  # earlier results, under `key_of` what asked for them
    # What this run took over from one that was cut off. They are numbered up to 0.
    carried: list[Reading] = Field(default_factory=list, exclude_if=lambda given: not given)
    # What the checks that were stored before this run say.
    limits: Limits | None = Field(default=None, exclude_if=lambda given: given is None)
    long_term: LongTermScatter | None = Field(default=None, exclude_if=lambda given: given is None)
    wander: dict[str, Wander] = Field(default_factory=dict, exclude_if=lambda given: not given)
    # None if the job does not pool its noise.
    noise: NoiseHistory | None = Field(default=None, exclude_if=lambda given: given is None)
    bath_offsets: dict[str, BathOffset] = Field(
        default_factory=dict, exclude_if=lambda given: not given
    )

    def source(self, source: Source) -> RunResult:
        return self.sources[key_of(source)]

    def date_flags(self, thing: Thing) -> Iterator[str]:
        """Yield the flags that the dates of this thing's certificates give the result."""
        return thing.date_flags(self.date, self.revised or self.date)


def key_of(source: Source) -> str:
    return source if isinstance(source, str) else f"run {source}"


def warnings_passed_on(result: RunResult) -> list[str]:
    """Those of its warnings that concern what a later result can take from it."""
    is_installed = result.procedure in plugins.names(plugins.PROCEDURES)
    side = (
        plugins.load(plugins.PROCEDURES, result.procedure).side_quantities if is_installed else {}
    )
    if not side:
        return result.warnings
    quantities = {name: one for name, one in result.quantities.items() if name not in side}
    flags = (flag for flag in result.warnings if not any(flag in own for own in side.values()))
    return warnings_among(flags, quantities, result.statistics)
