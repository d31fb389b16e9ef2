"""A station file that has passed every check."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ohmd.runs.artefact import Artefact
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.dependency import Dependency
from ohmd.runs.job import Job
from ohmd.runs.planning import MeterWiring
from ohmd.runs.procedure import Procedure
from ohmd.runs.steps import PlannedStep
from ohmd.station.header import Header
from ohmd.station.instruments import InstrumentEntry
from ohmd.station.methods import Method, MethodSettings, Position
from ohmd.station.order_file import Order, OrderItem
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
    document: Mapping[str, Any]  # as it was written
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

    @cached_property
    def items(self) -> dict[str, OrderItem]:
        return {name: item for one in self.bookings.values() for name, item in one.items.items()}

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
        return [connection for _, connection in self.named_connections()]

    def instrument_of(self, job: Job) -> str:
        return next(iter(self.connections_of(job).values())).channel.instrument

    def plan(self, job: Job, meter: RatioMeter) -> list[PlannedStep]:
        return job.plan(meter, self.connections_of(job), self.wirings[meter.name])

    def with_parts(self, instrument: str) -> Iterable[str]:
        return [instrument, *self.instruments[instrument].parts]

    def is_commissioned(self, instrument: str) -> bool:
        entries = (self.instruments[name] for name in self.with_parts(instrument))
        return all(entry.is_commissioned(simulated=self.simulated) for entry in entries)
