"""`thermometer-calibration`: a rack of thermometers against a reference, at a list of points."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, ClassVar

from ohmd.errors import InputError
from ohmd.messages import Reading, RunResult
from ohmd.metrology import MetrologyError
from ohmd.result_details import MEASURED_LEAD
from ohmd.results import Result
from ohmd.runs import measured
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.artefact import Artefact, Fact
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.declared_ranges import outside
from ohmd.runs.dependency import Dependency
from ohmd.runs.description import Column, FittedCurve, Plot, PointTable, RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.method import Record, Wishes
from ohmd.runs.procedure import Connections
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.settings import RunSettings
from ohmd.runs.sizes import Place
from ohmd.runs.statement import StatedUnits
from ohmd.runs.steps import PlannedStep, SetPoint, Step
from ohmd.simulation.scene import Scene
from ohmd.thermometry.bath_reference import require_calibrated, symmetry_problems
from ohmd.thermometry.indicator import Indicator
from ohmd.thermometry.labels import ThermometerCalibrationLabels
from ohmd.thermometry.leads import lead_steps
from ohmd.thermometry.sensor import Sensor
from ohmd.thermometry.stored_curve import CURVE_DETAILS
from ohmd.thermometry.thermometer_calibration import text
from ohmd.thermometry.thermometer_calibration import wishes as own_wishes
from ohmd.thermometry.thermometer_calibration.acquisition import measure_rack, whole_points
from ohmd.thermometry.thermometer_calibration.nominal import nominal_curve
from ohmd.thermometry.thermometer_calibration.points import number_of, visit_steps, waiting_step
from ohmd.thermometry.thermometer_calibration.results import probe_result, rack_result
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings
from ohmd.thermometry.thermometer_calibration.table import with_table
from ohmd.thermometry.thermometer_calibration.visits import bath_at


class ThermometerCalibration(ThermometerCalibrationLabels, CalibrationSettings):
    method_text: ClassVar[str] = text.METHOD
    table_note: ClassVar[str] = text.TABLE_NOTE
    columns: ClassVar[Mapping[str, Column]] = text.COLUMNS
    detail_names: ClassVar[Mapping[str, str | None]] = CURVE_DETAILS
    unknowns: ClassVar[tuple[type, ...]] = (Sensor, Indicator)
    item_section: ClassVar[str | None] = "sensors"
    other_items: ClassVar[tuple[type[Artefact], ...]] = (Indicator,)
    shares_runs: ClassVar[bool] = True
    resumable: ClassVar[bool] = True
    has_own_limits: ClassVar[bool] = True
    in_kelvin: ClassVar[Mapping[str, float]] = {}  # `bath_at` adds the job's own terms

    # --- Planning

    @classmethod
    def with_wishes(cls, keys: Mapping[str, Any], wishes: Mapping[str, Wishes]) -> dict[str, Any]:
        return own_wishes.with_wishes(keys, wishes)

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        connections = self.named_channels(catalog, self.reference, *self.channels)
        require_calibrated(connections, self.reference)
        if len({one.channel.unknown for one in connections.values()}) < len(connections):
            raise InputError("two of its channels have the same sensor")
        reference = connections[self.reference]
        for name, own in connections.items():
            if isinstance(own.unknown, Indicator):  # it is read against the reference alone
                channel = reference.channel.model_copy(update={"unknown": own.channel.unknown})
                connections[name] = reference.model_copy(
                    update={"channel": channel, "unknown": own.unknown}
                )
        return connections

    def dependencies(self, connections: Connections) -> Iterator[Dependency]:
        """A thermometer's earlier calibration is not needed, and may be this job's own."""
        for name, connection in connections.items():
            yield from measured.dependencies({name: connection}, converts=name == self.reference)

    def steps(self, connections: Connections) -> Sequence[Step]:
        wired = [name for name in self.channels if connections[name].unknown.takes_current]
        steps = [step for name in wired for step in self._lead_steps(name, connections)]
        for number, point in self.numbered_points.items():
            order = [self.reference, *(name for name in wired if number in self.numbers_of(name))]
            visits = [(waiting_step(number), self.reference)]
            visits += [(visit_steps(number, name)[0], name) for name in order]
            visits += [(visit_steps(number, name)[1], name) for name in reversed(order)]
            steps += [
                Step(
                    step,
                    name,
                    connections[name].channel.current,
                    self.readings,
                    self.discard,
                    open_ended=name == self.reference,
                    set_point=SetPoint(point.bath or self.bath, point.temperature),
                    wait=self.wait if step == waiting_step(number) else None,
                )
                for step, name in visits
            ]
        return steps

    def _lead_steps(self, channel: str, connections: Connections) -> Iterator[Step]:
        sensor, wired = connections[channel].unknown, connections[channel].channel
        if isinstance(sensor, Sensor) and sensor.has_leads_to_measure:
            loop, rewired = lead_steps(channel)
            step = Step(loop, channel, wired.current, self.readings, self.discard)
            task = (
                f"connect the two leads of {wired.unknown} that have one colour in place of the "
                "probe, each to a current terminal and to its sense terminal"
            )
            yield replace(step, task=task, span=(1e-3, 2 * sensor.highest_lead))
            task = (
                f"connect {wired.unknown} on three wires again: its single lead to both terminals "
                "of one side, and one of the other two leads to each terminal of the other side"
            )
            span = max(sensor.span[0], 2 * sensor.highest_lead), sensor.span[1]
            yield replace(step, name=rewired, task=task, span=span)

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        yield from super().validate_plan(connections, planned)
        yield from symmetry_problems([own for own in planned if own.step.set_point])
        for loop in (own for own in planned if own.step.span and own.plan.comparator):
            yield f"a bridge cannot measure the leads of {loop.step.channel}; declare them as leads"
        reference, places = (
            connections[self.reference],
            [Place(celsius=p.temperature) for p in self.points],
        )
        assert isinstance(reference.unknown, Sensor)
        for key, size in reference.unknown.ranged_uncertainty.items():
            yield from outside(f"its {key}", size, reference.channel.unknown, places)
        for channel in self.channels:
            sensor, name = connections[channel].unknown, connections[channel].channel.unknown
            own = self.for_probe(channel)
            if own.probe.specification and own.probe.specification.unit != "K":
                yield f'the specification of {name} must be in kelvins, such as "0.1 K"'
            if not isinstance(sensor, Sensor):
                continue
            try:
                if not own.probe.has_own_points:
                    sensor.curve_type.require_points(own.fitted_temperatures)
            except MetrologyError as error:
                yield f"its points cannot give the curve of {name}: {error}"
            key = "specification" if own.specification else "tolerance"
            if own.limits and not nominal_curve(sensor):
                yield (
                    f"{name} has no nominal curve, so {key} cannot apply to it. Give it the "
                    "coefficients to be judged against, as its90, steinhart_hart or exponential"
                )

    def stated_units(self, connections: Connections) -> StatedUnits:
        units = {"1", "ohm", "K"}
        # An indicator has no resistance to which a CMC in ohms could refer.
        has_indicator = any(isinstance(own.unknown, Indicator) for own in connections.values())
        return {"uncertainty": units, "cmc": {"K"} if has_indicator else units, "tolerance": {"K"}}

    # --- Acquisition

    async def acquire(self, acquisition: Acquisition) -> None:
        await measure_rack(self, acquisition)

    def finished_readings(self, readings: Sequence[Reading]) -> list[Reading]:
        # The last step may have ended with the discovery that the meter had lost its settings.
        is_unconfirmed = bool(readings) and readings[-1].number > 0
        confirmed = [one for one in readings if not is_unconfirmed or one.step != readings[-1].step]
        return list(self.visit_readings(confirmed, whole_points(self, confirmed)))

    def gives_temperature(self, scene: Scene) -> bool:
        return scene.channel == self.reference

    def as_simulated(self, channel: str, unknown: Artefact) -> Artefact:
        if channel == self.reference or not isinstance(unknown, Sensor) or unknown.is_calibrated:
            return unknown
        return unknown.model_copy(update={"curve": unknown.curve_type.key})

    def arrange_simulation(self, scene: Scene) -> None:
        if leads := scene.resistor(scene.connection.channel.unknown).leads:
            leads.is_looped = scene.planned.step.name == lead_steps(scene.channel)[0]

    def draw_errors(self, scene: Scene) -> None:
        if not (number := number_of(scene.planned.step.name)):  # it reads leads, at no point
            return
        point, names = self.points[number - 1], [scene.connection.channel.unknown]
        if scene.channel == self.reference:  # an indicator has no step of its own
            own = scene.connections.values()
            names = [its.channel.unknown for its in own if not its.unknown.takes_current]
            for name in names:
                scene.resistor(name).warmer = 0.0
        for name in names:
            for term, declared in (
                ("uniformity", point.uniformity or self.uniformity),
                ("immersion", point.immersion or self.immersion),
            ):
                error = scene.draws.error(scene.sized(declared), name, term, occasion=number)
                scene.resistor(name).warmer += error

    # --- Evaluation

    def evaluation(self, settings: RunSettings, readings: Sequence[Reading]) -> Evaluation:
        everything = ReadingTable.of(settings.carried, readings)
        return super().evaluation(settings, self.visit_readings(everything, len(self.points)))

    def evaluate(self, settings: RunSettings, readings: Sequence[Reading]) -> Result:
        return rack_result(self, settings, readings, super().evaluate(settings, readings))

    def compute(self, evaluation: Evaluation) -> None:
        for number, at in self.point_names.items():
            evaluation.quantities[f"t90 {at}"] = bath_at(self, evaluation, number)

    def item_channels(self) -> Sequence[str]:
        return self.channels

    def item_record(self, channel: str, run: Record) -> Record:
        snapshot, steps = run.snapshot, self.steps_behind(channel)
        pair = {name: snapshot.connections[name] for name in (self.reference, channel)}
        statistics = {step: one for step, one in run.result.statistics.items() if step in steps}
        return replace(
            run,
            result=run.result.model_copy(update={"statistics": statistics}),
            snapshot=snapshot.model_copy(update={"connections": pair, "carried": []}),
            readings=ReadingTable.of(snapshot.carried, run.readings).where(
                lambda one: one.step in steps
            ),
        )

    def item_result(self, channel: str, runs: Sequence[RunRecord]) -> Result:
        return probe_result(self, runs[-1].snapshot, runs[-1].readings, channel)

    def completed(self, combined: Result, runs: Sequence[RunResult]) -> Result:
        job = self._for_item(combined) or self
        if leads := [
            float(run.details[MEASURED_LEAD]) for run in runs if MEASURED_LEAD in run.details
        ]:
            details = combined.details | {MEASURED_LEAD: round(fmean(leads), 4)}
            combined = combined.model_copy(update={"details": details})
        return with_table(job, super().completed(combined, runs), runs)

    # --- Certificates

    def _channels_of(self, record: RunRecord) -> list[str]:
        return [name for name in self.channels if name in record.snapshot.connections]

    def subjects(self, record: RunRecord) -> dict[str, str]:
        connections, described = record.snapshot.connections, super().subjects(record)
        names = (connections[one].channel.unknown for one in self._channels_of(record))
        return {name: described[name] for name in names}

    def references(self, record: RunRecord) -> Iterator[Fact]:
        connections = record.snapshot.connections
        reference = connections[self.reference]
        yield reference.channel.unknown, reference.unknown.origin()
        for name in (self.reference, *self._channels_of(record)):
            yield connections[name].channel.standard, connections[name].standard.origin()

    def method_of(self, record: RunRecord) -> str:
        return text.METHOD_OF_INDICATOR if text.DECIMALS in record.result.details else text.METHOD

    def compared(self, result: Result) -> Mapping[str, Hashable]:
        errors = (name for name in result.quantities if name.startswith("error at "))
        return dict.fromkeys(errors) if text.DECIMALS in result.details else {}

    def facts(self, record: RunRecord) -> Iterator[Fact]:
        if "channel" in record.result.details:
            return text.probe_facts(record.result)
        return (
            one for one in super().facts(record) if ".curve" not in one[0] or "unchecked" in one[0]
        )

    def _for_item(self, result: Result) -> "ThermometerCalibration | None":
        """Return the job as the result's thermometer sees it. That of a whole rack has none."""
        channel = result.details.get("channel")
        return None if channel is None else self.for_probe(str(channel))

    def facts_of_table(self, record: RunRecord) -> Iterator[Fact]:
        if job := self._for_item(record.result):
            yield from text.curve_facts(job, record.result)

    def point_table(self, record: RunRecord) -> PointTable | None:
        job = self._for_item(record.result)
        return text.point_table(job, record.result) if job else None

    def fitted_curve(self, record: RunRecord) -> FittedCurve | None:
        job = self._for_item(record.result) if "curve" in record.result.details else None
        return text.fitted_curve(job, record.result) if job else None

    def plots(self, record: RunRecord) -> Iterator[Plot]:
        job = self._for_item(record.result)
        if (
            job
            and {"nominal_curve", text.DECIMALS} & {*record.result.details}
            and len(set(job.temperatures)) > 1
        ):
            yield text.error_plot(job, record.result)
