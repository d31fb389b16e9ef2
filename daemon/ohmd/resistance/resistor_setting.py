"""`resistor-setting`: one setting of a decade box, which is dialled with the current off."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from ohmd.errors import InputError
from ohmd.notation import with_prefix
from ohmd.resistance import setting_table
from ohmd.resistance.decade_box import DecadeBox, Dialled
from ohmd.resistance.labels import SettingLabels, at_setting
from ohmd.resistance.resistor import ResistorProcedure
from ohmd.resistance.setting_table import HOLDS_AT_REFERENCE, IS_LESS_ZERO, ZERO, settings_in
from ohmd.results import Result
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.artefact import Artefact, Fact
from ohmd.runs.budget import Inputs
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.description import PointTable, RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.method import Stage
from ohmd.runs.planning import OVERRANGE
from ohmd.runs.procedure import Connections
from ohmd.runs.steps import PlannedStep, Step
from ohmd.simulation.scene import Scene
from ohmd_drivers.units import Duration, ResistanceOrZero, format_current
from ohmd_sim.physics.networks import SimulatedDecadeBox

_OF_THE_CHANNEL = ("standard", "current", "standard_input", "reversal_time")


class ResistorSetting(SettingLabels, ResistorProcedure):
    method_text: ClassVar[str] = (
        "The resistance at each setting was found from its ratio to a standard resistor, and holds "
        "at the current stated. Each setting was made with the current off."
    )
    other_items: ClassVar[tuple[type[Artefact], ...]] = ()

    setting: ResistanceOrZero
    # With a standard, these replace the keys of the channel.
    standard: str | None = None
    standard_input: int | None = None
    reversal_time: Duration | None = None
    method: str | None = None  # from which an order has taken its keys
    less_zero: bool = False  # its calibration subtracts the zero, and only then gives a verdict

    @classmethod
    def stages(
        cls, keys: Mapping[str, Any], channels: Sequence[str], job_of: Callable[[str], str]
    ) -> list[Stage]:
        raise InputError(
            "resistor-setting cannot be a method; a box is measured by resistor methods"
        )

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        channel = catalog.channel(self.channel).channel
        box = catalog.artefact(channel.unknown)
        if not isinstance(box, DecadeBox):
            raise InputError(f"{channel.unknown} has no settings")
        setting = next((own for own in box.settings if own.nominal == self.setting), None)
        if setting is None:
            raise InputError(f"{channel.unknown} has no setting {with_prefix(self.setting, 'ohm')}")
        if self.standard:
            keys = {key: getattr(self, key) for key in _OF_THE_CHANNEL}
            channel = channel.model_copy(update=keys | {"current": self.current or channel.current})
        return {
            self.channel: catalog.connect(channel).model_copy(update={"unknown": box.at(setting)})
        }

    def steps(self, connections: Connections) -> Sequence[Step]:
        task = (
            f"set {connections[self.channel].channel.unknown} to {with_prefix(self.setting, 'ohm')}"
        )
        return [replace(step, task=task) for step in super().steps(connections)]

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        yield from super().validate_plan(connections, planned)
        dialled, [step] = connections[self.channel].unknown, planned
        assert isinstance(dialled, Dialled)
        plan, standard = step.plan, connections[self.channel].standard
        # A bridge drives the standard with the current times the ratio, whatever that is.
        in_standard = plan.standard_current(plan.highest_ratio * OVERRANGE)
        is_harmless = plan.current <= dialled.lowest_limit and in_standard <= standard.max_current
        if dialled.is_zero and plan.comparator:
            yield "a bridge cannot read the zero of a box"
        elif not (step.check or is_harmless):
            yield (
                f"it has no check at low current, and at a wrong setting "
                f"{format_current(step.plan.current)} could pass a limit"
            )

    async def acquire(self, acquisition: Acquisition) -> None:
        [planned] = acquisition.steps
        if planned.check:
            await acquisition.insist(planned, acquisition.prepare)
        await super().acquire(acquisition)

    def arrange_simulation(self, scene: Scene) -> None:
        true = scene.resistor(scene.connection.channel.unknown)
        assert isinstance(true, SimulatedDecadeBox)
        true.dial(self.setting)

    def compute(self, evaluation: Evaluation) -> None:
        if self.setting:
            super().compute(evaluation)
            return
        # A meter's relative errors say nothing at a ratio of 0. So the zero is given the errors,
        # in ohms, of the lowest setting.
        zero = self.measured(evaluation)
        level = zero.connection.unknown.nominal / zero.connection.standard.nominal
        raised = replace(zero, shown=lambda x: zero.shown(x) + level, level=level)

        def resistance(x: Inputs) -> Any:
            return raised.resistance(x) - level * raised.standard(x)

        evaluation.add("resistance", resistance, "ohm")

    def stated_result(self, result: Result) -> Result:
        if not self.setting:
            unstated = self.model_copy(update={"cmc": []})
        elif self.less_zero and IS_LESS_ZERO not in result.details:
            unstated = self.model_copy(update={"specification": None, "tolerance": None})
        else:
            return super().stated_result(result)
        return ResistorProcedure.stated_result(unstated, result)

    # --- The calibration of the whole box

    def origin(self) -> tuple[str | None, str]:
        return (self.method, "resistor") if self.method else super().origin()

    def item_calibration(self, repeats: Sequence[Sequence[RunRecord]]) -> Result:
        jobs = (run.snapshot.job for run in repeats[-1])
        settings = [job.setting for job in jobs if isinstance(job, ResistorSetting)]
        return setting_table.calibration_of(settings, repeats)

    def compared(self, result: Result) -> Mapping[str, Hashable]:
        def conditions(at: str) -> Hashable:
            celsius = result.details.get(f"temperature_degC {at}")
            warmth = celsius and round(float(celsius))
            return result.details[f"current_A {at}"], warmth, ZERO in result.quantities

        return {f"resistance {at}": conditions(at) for at in map(at_setting, settings_in(result))}

    def point_table(self, record: RunRecord) -> PointTable | None:
        return setting_table.point_table(record.result)

    def facts_of_table(self, record: RunRecord) -> Iterator[Fact]:
        """Give a DCC the columns that are not quantities."""
        if table := self.point_table(record):
            for heading, texts in table.texts.items():
                rows = (
                    f"{at}: {text}" for at, text in zip(table.points, texts, strict=True) if text
                )
                yield f"{heading} at each setting", "; ".join(rows).replace("\n", " ")

    def facts(self, record: RunRecord) -> Iterator[Fact]:
        result, dialled = record.result, record.snapshot.connections[self.channel].unknown
        assert isinstance(dialled, Dialled)
        if not settings_in(result):
            yield "Setting", with_prefix(self.setting, "ohm")
            yield from super().facts(record)
        if HOLDS_AT_REFERENCE in result.details:
            yield "Values hold", "at the reference conditions"
        if ZERO in result.quantities:
            yield "Zero", "It was measured, and is subtracted from each value in the table."
        elif dialled.max_zero and self.setting:
            yield "Zero", "It is not subtracted. Each value includes it."
