"""A station file that has passed every check."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, time
from functools import cached_property
from typing import Any

from ohmd.register.thing import Thing
from ohmd.runs.artefact import Artefact
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.dependency import Dependency
from ohmd.runs.job import Job
from ohmd.runs.planning import MeterWiring
from ohmd.runs.procedure import Procedure
from ohmd.runs.snapshot import things_in
from ohmd.runs.steps import PlannedStep
from ohmd.station.approval import ApprovalRules
from ohmd.station.header import Header
from ohmd.station.instruments import InstrumentEntry
from ohmd.station.methods import Method, MethodSettings, Position
from ohmd.station.order_file import IN_THE_BATH, Order, OrderItem
from ohmd.station.problems import Problems
from ohmd.station.simulation_table import Simulation
from ohmd_drivers.roles import RatioMeter


@dataclass(frozen=True)
class Batch:
    """The items of an order that are measured in the same runs: mostly one, or else a rack."""

    order: str
    items: tuple[str, ...]  # their names on the station, which are also those of their channels
    jobs: tuple[str, ...]  # the stages of one repeat
    method: MethodSettings


@dataclass(frozen=True)
class Booking:
    name: str
    order: Order
    items: Mapping[str, OrderItem]  # by their names on the station
    batches: Sequence[Batch] = ()


@dataclass(frozen=True)
class Station(Header):
    document: Mapping[str, Any]  # as it was written, with the keys that its DCCs state
    instruments: Mapping[str, InstrumentEntry]
    catalog: Catalog
    wirings: Mapping[str, MeterWiring]
    jobs: Mapping[str, Procedure]
    simulation: Simulation | None
    positions: Mapping[str, Position] = field(default_factory=dict)
    methods: Mapping[str, Method] = field(default_factory=dict)
    # The open orders, by number. Their items and jobs are in `catalog` and `jobs` like any other.
    bookings: Mapping[str, Booking] = field(default_factory=dict)
    # The items of ended orders that may still be connected, each with its position.
    left_behind: Sequence[tuple[str, Connection]] = ()
    # Each sentence names an imported value that is not used, because the file contradicts it.
    conflicts: Sequence[str] = ()

    @cached_property
    def approval(self) -> ApprovalRules:
        return ApprovalRules.model_validate(self.document.get("approval", {}))

    @cached_property
    def items(self) -> dict[str, OrderItem]:
        return {name: item for one in self.bookings.values() for name, item in one.items.items()}

    @cached_property
    def addresses(self) -> dict[str, str]:
        """Return where each instrument is reached. One that is made of parts has theirs."""
        found = {}
        for name in self.instruments:
            entries = [self.instruments[part] for part in self.with_parts(name)]
            links = ((getattr(own.settings, "prologix", None), own.resource) for own in entries)
            found[name] = " ".join(filter(None, (part for link in links for part in link)))
        return found

    @cached_property
    def things(self) -> dict[str, Thing]:
        """Return the cells, the meters and the artefacts, with the items of the open orders."""
        jobs = [*self.jobs.values(), *(job for _, job in self.stages_of_methods())]
        cells = {name: cell for job in jobs for name, cell in job.things().items()}
        return {**cells, **self.catalog.meters, **self.artefacts}

    @cached_property
    def own_things(self) -> dict[str, Thing]:
        return {name: thing for name, thing in self.things.items() if name not in self.items}

    @property
    def own_jobs(self) -> dict[str, Procedure]:
        return {name: job for name, job in self.jobs.items() if not self.batch_of(name)}

    def stages_of_methods(self) -> Iterator[tuple[str, Procedure]]:
        """Yield each job that a method would make for an item, with the method's name."""
        for name, method in self.methods.items():
            for job in method.jobs(["item"], "stage-{}".format, Problems(""), name).values():
                yield name, job

    def things_of(self, job: Procedure) -> dict[str, Thing]:
        return things_in(job, self.connections_of(job))

    def now(self, last_stored: datetime | None = None) -> datetime:
        """Return what the station's clock would show. Fast time goes on from its store."""
        now = datetime.now(UTC)
        if not self.simulation or self.simulation.time != "fast":
            return now
        if start := self.simulation.start:
            return datetime.combine(start, time(8), UTC)
        return max(now, last_stored or now)

    def baths_of(self, batch: Batch) -> list[str]:
        jobs = (self.jobs[name] for name in batch.jobs)
        points = (step.set_point for job in jobs for step in job.steps(self.connections_of(job)))
        return list(dict.fromkeys(one.bath for one in points if one and one.bath))

    def batch_of(self, job: str) -> Batch | None:
        """None for a job of the station's own."""
        batches = (batch for one in self.bookings.values() for batch in one.batches)
        return next((one for one in batches if job in one.jobs), None)

    @property
    def simulated(self) -> bool:
        return self.simulation is not None

    @property
    def artefacts(self) -> Mapping[str, Artefact]:
        return self.catalog.artefacts

    def connections_of(self, job: Job) -> dict[str, Connection]:
        return job.connections(self.catalog)

    def dependencies_of(self, name: str) -> list[Dependency]:
        """List the earlier results that the job of this name builds on."""
        job = self.jobs[name]
        return list(job.dependencies(self.connections_of(job)))

    def named_connections(self) -> list[tuple[str, Connection]]:
        of_jobs = (one for job in self.jobs.values() for one in self.connections_of(job).items())
        return [*self.catalog.channels.items(), *of_jobs]

    def all_connections(self) -> list[Connection]:
        """Return those in which a current can flow."""
        return [own for _, own in self.named_connections() if own.unknown.takes_current]

    def position_of(self, position: str, method: str) -> Position:
        """Return an item's position. One that is only in the bath has its method's meter."""
        if position != IN_THE_BATH:
            return self.positions[position]
        fits = self.methods[method].fits
        meter = next(at.instrument for at in self.positions.values() if fits(at, self.catalog))
        return Position(instrument=meter)

    def instrument_of(self, job: Job) -> str:
        return next(iter(self.connections_of(job).values())).channel.instrument

    def plan(self, job: Job, meter: RatioMeter) -> list[PlannedStep]:
        return job.plan(meter, self.connections_of(job), self.wirings[meter.name])

    def with_parts(self, instrument: str) -> Iterable[str]:
        return [instrument, *self.instruments[instrument].parts]

    def is_commissioned(self, instrument: str) -> bool:
        entries = (self.instruments[name] for name in self.with_parts(instrument))
        return all(entry.is_commissioned(simulated=self.simulated) for entry in entries)
