"""A procedure is a job's settings, with the way to acquire and to evaluate its readings."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from ohmd import plugins
from ohmd.errors import InputError
from ohmd.messages import Reading
from ohmd.register.clock import CLOCK_BEHIND
from ohmd.results import Result
from ohmd.runs import measured
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.dependency import Dependency
from ohmd.runs.description import Described
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.job import Job
from ohmd.runs.method import AsMethod
from ohmd.runs.settings import RunSettings
from ohmd.runs.steps import PlannedStep

if TYPE_CHECKING:
    from ohmd.runs.artefact import Artefact
    from ohmd.simulation.scene import Scene

Connections = Mapping[str, Connection]


class Procedure(Job, Described, AsMethod):
    """A subclass gives `connections`, `steps` and `compute`. Its fields are the job's keys."""

    # The kinds that it measures. With none, it takes anything that has one resistance.
    unknowns: ClassVar[tuple[type, ...]] = ()
    unfit_to_adopt: ClassVar[tuple[str, ...]] = ()  # flags
    # Quantities on which no later result builds, each with the flags that concern it alone.
    side_quantities: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # Whether a run that was cut off has a successor, which takes over its `finished_readings`.
    resumable: ClassVar[bool] = False

    async def acquire(self, acquisition: Acquisition) -> None:
        """However this ends, the caller makes the instrument safe."""
        for planned in acquisition.steps:
            await acquisition.start(planned)
            await acquisition.collect(planned)
        await acquisition.finish()

    def evaluate(self, settings: RunSettings, readings: Sequence[Reading]) -> Result:
        """A pure function of what is stored, so that a replay gives the same bits."""
        evaluation = self.evaluation(settings, readings)
        self.compute(evaluation)
        return evaluation.result(self.procedure)

    def evaluation(self, settings: RunSettings, readings: Sequence[Reading]) -> Evaluation:
        evaluation = Evaluation(settings, readings, self, finds_settling=self.finds_settling)
        # An artefact raises these flags itself, and only if its certificate is really used.
        meters = [connection.meter for connection in settings.connections.values()]
        is_measuring = bool(readings) and not self.verifies_meter
        for thing in (*self.things().values(), *(meters if is_measuring else ())):
            evaluation.flags.update(settings.date_flags(thing))
        evaluation.flag(CLOCK_BEHIND, settings.is_clock_behind)
        return evaluation

    def finished_readings(self, readings: Sequence[Reading]) -> list[Reading]:
        """Those of a run that was cut off that need not be taken again."""
        return []

    @property
    def finds_settling(self) -> bool:
        return False

    @abstractmethod
    def compute(self, evaluation: Evaluation) -> None:
        """Adds the quantities, flags and details of the result."""

    def dependencies(self, connections: Connections) -> Iterator[Dependency]:
        return measured.dependencies(connections, converts=self.converts)

    def as_simulated(self, channel: str, unknown: "Artefact") -> "Artefact":
        """Return the unknown of that channel, with what this job takes for granted about it."""
        return unknown

    def arrange_simulation(self, scene: "Scene") -> None:
        """On a simulated bench, do what this job asks of the operator before a step."""

    def draw_errors(self, scene: "Scene") -> None:
        """On a bench whose truth is drawn, bring about the errors that this job declares."""

    def draw_own_terms(self, scene: "Scene") -> None:
        """On a bench whose truth is drawn, make the job's own terms real."""
        unknown = scene.resistor(scene.connection.channel.unknown)
        for name, term in self.uncertainty.items():
            when = [f"run {scene.run}"] if term.varies else []
            error = scene.error(scene.sized(term), "method", name, *when, may_change=True)
            if term.unit == "1":
                scene.ratio_error += error
            elif term.unit == "ohm":
                unknown.added += error
            elif self.gives_temperature(scene):
                unknown.warmer += error

    def gives_temperature(self, scene: "Scene") -> bool:
        """Tell whether the step reads a thermometer whose temperature a term in kelvins moves."""
        unknown = scene.connection.unknown
        return unknown.has_one_resistance and not unknown.has_history

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        if not all(one.plan.reverses for one in planned):
            yield "its meter does not reverse the current, so thermal EMF would stay in the result"
        for name, connection in connections.items():
            is_read = any(own.step.channel == name and own.step.span for own in planned)
            if connection.unknown.has_leads_to_measure and not is_read:
                yield (
                    f"it cannot measure the leads of {connection.channel.unknown}. Declare one "
                    'lead, as in leads = { value = "0.15 ohm", u = "0.005 ohm" }'
                )

    def named_channels(self, catalog: Catalog, *names: str) -> dict[str, Connection]:
        if len(set(names)) < len(names):
            raise InputError("it lists a channel twice")
        connections = {name: catalog.channel(name) for name in names}
        for name, connection in connections.items():
            unknown = connection.unknown
            if not (
                isinstance(unknown, self.unknowns) if self.unknowns else unknown.has_one_resistance
            ):
                kind = unknown.kind
                raise InputError(
                    f"{self.procedure} cannot measure {name}, whose unknown is a {kind}"
                )
        return connections


class OnOneChannel(Procedure):
    channel: str

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        return self.named_channels(catalog, self.channel)


class Continuous(Procedure):
    """Takes its steps in turn without end, and gives a result for every round."""

    continuous: ClassVar[bool] = True

    keep_rounds: Annotated[int, Field(ge=1, le=10**9)] | None = None

    async def acquire(self, acquisition: Acquisition) -> None:
        started = None
        while not acquisition.is_awaited():
            for planned in acquisition.steps:
                if planned is not started:  # a lone channel stays on, and settles only once
                    await acquisition.start(planned)
                    started = planned
                await acquisition.collect(planned)
            await acquisition.conclude()


def procedure_called(name: str) -> type[Procedure]:
    found = plugins.load(plugins.PROCEDURES, name)
    if not (isinstance(found, type) and issubclass(found, Procedure)):
        raise InputError(f"the entry point of {name} is not a Procedure")
    return found
