"""What every job has, whatever its procedure: when it starts, and which currents it uses."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, time
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field

from ohmd.messages import RunResult
from ohmd.names import Name, none_called
from ohmd.register.thing import Label, Thing
from ohmd.results import Result
from ohmd.runs.artefact import Artefact
from ohmd.runs.channels import Catalog, Channel, Connection
from ohmd.runs.check import CheckStandard
from ohmd.runs.dependency import Dependency
from ohmd.runs.planning import MeterWiring, plan_steps
from ohmd.runs.statement import Statement
from ohmd.runs.steps import PlannedStep, Step
from ohmd.runs.terms import Declared
from ohmd_drivers.roles import RatioMeter
from ohmd_drivers.units import Duration

ReadingCount = Annotated[int, Field(ge=2, le=1_000_000)]
DiscardCount = Annotated[int, Field(ge=0, le=1_000_000)]
_STATED = ("uncertainty", "k", "coverage", "cmc")


def _time_of_day(written: str) -> str:
    try:
        if ":" in written and time.fromisoformat(written).tzinfo is None:
            return written
    except ValueError:
        pass
    raise ValueError(f'{written!r} is not a local time of day like "02:30"')


TimeOfDay = Annotated[
    str,
    BeforeValidator(lambda value: value.isoformat() if isinstance(value, time) else value),
    AfterValidator(_time_of_day),
]


class Job(Statement):
    continuous: ClassVar[bool] = False
    # Its results give `ratio_error` and the detail `range_ohm`, and a meter can adopt them.
    verifies_meter: ClassVar[bool] = False

    procedure: str
    document: Label | None = None  # the number of the laboratory's written method
    at_startup: bool = False
    every: Annotated[Duration, Field(ge=1, le=366 * 86400)] | None = None
    daily_at: TimeOfDay | None = None
    type_a: Literal["autocorrelated", "independent"] = "autocorrelated"
    low_current_check: bool = True
    check_standard: CheckStandard | None = None
    long_term_scatter: Name | None = None  # the job of a check standard

    @abstractmethod
    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        """Raises InputError for those that this procedure cannot use."""

    @abstractmethod
    def steps(self, connections: Mapping[str, Connection]) -> Sequence[Step]:
        """Every current that the job will use. No other can be switched on."""

    def temperatures_in(self, step: Step, unknown: Artefact) -> Sequence[float]:
        """Return those that the step is known to give its unknown, in °C."""
        return step.set_point.temperatures if step.set_point else ()

    def plan(
        self, meter: RatioMeter, connections: Mapping[str, Connection], meter_wiring: MeterWiring
    ) -> list[PlannedStep]:
        steps = self.steps(connections)
        return plan_steps(
            meter,
            connections,
            steps,
            meter_wiring,
            endless=self.continuous,
            checked=self.low_current_check,
        )

    def things(self) -> Mapping[str, Thing]:
        """Return the things that its own keys declare, such as a cell, by name."""
        return {}

    def keys_of_things(self) -> Collection[str]:
        return {key for thing in self.things().values() for key in type(thing).model_fields}

    def data_keys(self, *others: Self) -> Collection[str]:
        """Return the keys that a revision can correct, where this job or the others have them.

        They say what is known of the method. All other keys say how a run was carried out.
        """
        terms = (
            key for job in (self, *others) for key, value in job if isinstance(value, Declared)
        )
        # A pressure is declared for one day, and says nothing of another.
        return {*_STATED, *terms, *self.keys_of_things()} - {"pressure"}

    def origin(self) -> tuple[str | None, str]:
        """Return the method that gave its keys, if that is not its item's, and their procedure."""
        return None, self.procedure

    def as_of(self, day: date) -> Self:
        """Return it with what its things' certificates say for that day."""
        return self

    def for_revision_of(self, then: Self, day: date) -> Self:
        return self

    def dependencies(self, connections: Mapping[str, Connection]) -> Iterator[Dependency]:
        return iter(())

    def validate_plan(
        self, connections: Mapping[str, Connection], planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        """Why the job could give no sound result, though every step is safe."""
        return iter(())

    def validate_checks(
        self, connections: Mapping[str, Connection], checks: Mapping[str, Channel]
    ) -> Iterator[str]:
        """`checks` gives the channel of each of the station's check standards."""
        takes_ratios = "ohm" in self.stated_units(connections)["uncertainty"]
        if chart := self.check_standard:
            unknown, *more = (one.unknown for one in connections.values())
            if more or self.continuous or not (takes_ratios and unknown.has_one_resistance):
                yield "check_standard needs a job that gives one resistance, and then ends"
            elif chart.value and not unknown.span[0] <= chart.value <= unknown.span[1]:
                yield "check_standard.value is not one that its unknown can have"
        if self.long_term_scatter:
            meters = {one.channel.instrument for one in connections.values()}
            near = [name for name, channel in checks.items() if channel.instrument in meters]
            if self.check_standard or not takes_ratios:
                yield "long_term_scatter is for jobs that measure resistances and are no checks"
            elif self.long_term_scatter not in near:
                what = "job with check_standard on this meter"
                yield f"long_term_scatter: {none_called(what, self.long_term_scatter, near)}"
        for one in connections.values():
            name, job = one.channel.standard, one.standard.check_job()
            if job and (job not in checks or checks[job].unknown != name):
                yield f"{name}.checked_by must be a job with check_standard whose unknown is {name}"

    def completed(self, combined: Result, runs: Sequence[RunResult]) -> Result:
        """The mean of several runs, with what follows from its quantities, such as a table."""
        return combined
