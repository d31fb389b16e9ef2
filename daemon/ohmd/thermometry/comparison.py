"""`comparison`: thermometers against a reference in a bath, once the bath is stable.

They are read there and back, so that every mean belongs to the same moment, the middle.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar

from pydantic import Field

from ohmd import metrology
from ohmd.errors import InputError
from ohmd.results import Result
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.artefact import Fact
from ohmd.runs.budget import Inputs
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.description import RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.job import DiscardCount, ReadingCount
from ohmd.runs.measured import Measured
from ohmd.runs.method import Stage
from ohmd.runs.procedure import Connections, Procedure
from ohmd.runs.stability import Band, Waiting
from ohmd.runs.statement import StatedUnits
from ohmd.runs.steps import PlannedStep, Step
from ohmd.runs.terms import RangedTemperatureTerm
from ohmd.simulation.scene import Scene
from ohmd.thermometry.bath_reference import require_calibrated, symmetry_problems
from ohmd.thermometry.cmc import place_quantities
from ohmd.thermometry.labels import ComparisonLabels
from ohmd.thermometry.sensor import Sensor

_WAITING = "waiting"


class Comparison(ComparisonLabels, Procedure, Waiting):
    method_text: ClassVar[str] = (
        "Each thermometer was compared with a reference thermometer in a bath. They were read in "
        "order and then in reverse, which cancels a linear drift of the bath. An error is the "
        "thermometer's temperature less the bath's."
    )
    unknowns: ClassVar[tuple[type, ...]] = (Sensor,)

    reference: str
    channels: Annotated[list[str], Field(min_length=1)]
    uniformity: RangedTemperatureTerm
    stability: Band
    readings: ReadingCount = 15
    discard: DiscardCount = 15

    @classmethod
    def stages(
        cls, keys: Mapping[str, Any], channels: Sequence[str], job_of: Callable[[str], str]
    ) -> list[Stage]:
        raise InputError("comparison cannot be a method; use thermometer-calibration for an order")

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        connections = self.named_channels(catalog, self.reference, *self.channels)
        require_calibrated(connections, self.reference)
        return connections

    def steps(self, connections: Connections) -> Sequence[Step]:
        order = [(_WAITING, self.reference)]
        order += [(f"{name} there", name) for name in connections]
        order += [(f"{name} back", name) for name in reversed(list(connections))]
        return [
            Step(
                step,
                name,
                connections[name].channel.current,
                self.readings,
                self.discard,
                open_ended=step == _WAITING,
            )
            for step, name in order
        ]

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        yield from super().validate_plan(connections, planned)
        yield from symmetry_problems(planned)

    def stated_units(self, connections: Connections) -> StatedUnits:
        """The verdict is on every thermometer, so each needs a curve that gives it an error."""
        sensors = (connections[name].unknown for name in self.channels)
        have_errors = all(isinstance(one, Sensor) and one.is_calibrated for one in sensors)
        return {**super().stated_units(connections), "tolerance": {"K"} if have_errors else ()}

    def stated_result(self, result: Result) -> Result:
        """Name the temperature in the verdict, which holds at no other."""
        result = super().stated_result(result)
        if not (judged := result.conformity):
            return result
        subject = f"{judged.subject} at {result.quantities['t90'].value:z.1f} °C"
        return result.with_conformity(replace(judged, subject=subject))

    async def acquire(self, acquisition: Acquisition) -> None:
        waiting, *rest = acquisition.steps
        for planned in rest:  # an open lead should not show only after the wait
            await acquisition.prepare(planned)
        await acquisition.start(waiting)
        connection = acquisition.connections[self.reference]
        assert isinstance(connection.unknown, Sensor)
        # Only changes matter here, so a rough curve will do.
        curve, ohms = connection.unknown.rough, connection.standard.nominal
        await self.wait_until_stable(
            acquisition, waiting, lambda ratio: float(curve.temperature(ratio * ohms))
        )
        for planned in rest:
            await acquisition.start(planned)
            await acquisition.collect(planned)
        await acquisition.finish()

    def gives_temperature(self, scene: Scene) -> bool:
        return scene.channel == self.reference

    def draw_errors(self, scene: Scene) -> None:
        connection = scene.connection
        if scene.channel != self.reference:
            warmer = scene.error(scene.sized(self.uniformity), "uniformity")
            scene.resistor(connection.channel.unknown).warmer += warmer

    def subjects(self, record: RunRecord) -> dict[str, str]:
        reference = record.snapshot.connections[self.reference].channel.unknown
        return {name: text for name, text in super().subjects(record).items() if name != reference}

    def references(self, record: RunRecord) -> Iterator[Fact]:
        for key, connection in record.snapshot.connections.items():
            channel, sensor = connection.channel, connection.unknown
            yield channel.standard, connection.standard.origin()
            if key == self.reference:
                yield channel.unknown, sensor.origin()
            else:
                yield from sensor.conversion(channel.unknown)

    def compute(self, evaluation: Evaluation) -> None:
        def visits(name: str, *ways: str) -> Measured:
            return Measured.in_steps(evaluation, name, *(f"{name} {way}" for way in ways))

        reference = visits(self.reference, "there", "back")
        sensor = reference.connection.unknown
        assert isinstance(sensor, Sensor)

        uniformity = evaluation.sized(self.uniformity, reference.places())

        def bath(x: Inputs) -> Any:
            # Linear drift cancels. What else the bath does is bounded only by its criterion.
            wander = x("bath stability", metrology.rectangular(0.0, self.stability / 2))
            return _t90(reference, x) + x("bath uniformity", uniformity) + wander

        def error(measured: Measured, x: Inputs) -> Any:
            """The error of its curve is what is being measured, so it is no line of the budget."""
            return _t90(measured, x, by_its_curve_alone=True) - bath(x)

        t90 = evaluation.add("t90", bath, "degC").value
        sensor.raise_flags(reference, t90)
        there, back = visits(self.reference, "there"), visits(self.reference, "back")
        drift = evaluation.add("bath_drift", lambda x: _t90(back, x) - _t90(there, x), "K")
        evaluation.flag("bath-unstable", abs(drift.value) - drift.U > self.stability)
        place_quantities(evaluation, "", sensor.rough, t90)
        for name in self.channels:
            measured = visits(name, "there", "back")
            probe = measured.connection.unknown
            assert isinstance(probe, Sensor)
            place_quantities(evaluation, f"{name}.", probe.rough, t90)
            measured.publish(f"{name}.")
            if f"{name}.t90" in evaluation.quantities:
                evaluation.add(f"{name}.error", partial(error, measured), "K")


def _t90(measured: Measured, x: Inputs, *, by_its_curve_alone: bool = False) -> Any:
    sensor = measured.connection.unknown
    assert isinstance(sensor, Sensor)
    return sensor.t90(measured, x, by_its_curve_alone=by_its_curve_alone)
