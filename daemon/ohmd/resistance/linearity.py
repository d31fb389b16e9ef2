"""`linearity`: a meter's errors over its range, from a four-resistor calibrator."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from ohmd import metrology
from ohmd.methods import resistance
from ohmd.resistance.calibrator import Calibrator
from ohmd.resistance.labels import LinearityLabels
from ohmd.resistance.of_instrument import OfInstrument
from ohmd.resistance.results import linearity_result
from ohmd.results import Quantity
from ohmd.runs.budget import ESTIMATES, Inputs, linear
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.dependency import Dependency
from ohmd.runs.description import Plot, RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.job import DiscardCount, ReadingCount
from ohmd.runs.measured import Measured
from ohmd.runs.procedure import Connections
from ohmd.runs.sizes import Place
from ohmd.runs.statement import StatedUnits
from ohmd.runs.steps import Step
from ohmd.simulation.scene import Scene
from ohmd_sim.physics.networks import SimulatedCalibrator


def _sufficient(written: list[str]) -> list[str]:
    combinations = list(dict.fromkeys(map(resistance.parse_combination, written)))
    resistance.check_combinations(combinations, cubic=True)
    return list(map(str, combinations))


class LinearityProcedure(LinearityLabels, OfInstrument):
    method_text: ClassVar[str] = (
        "The instrument measured series and parallel combinations of four resistors. Their four "
        "ratios to the reference were fitted, and each error is a reading's relative departure from"
        " that fit, before any new correction."
    )
    unknowns: ClassVar[tuple[type, ...]] = (Calibrator,)

    channel: str
    combinations: Annotated[list[str], AfterValidator(_sufficient)] = Field(
        default_factory=lambda: list(map(str, resistance.COMBINATIONS))
    )
    readings: ReadingCount = 120
    discard: DiscardCount = 10

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        (whole,) = self.named_channels(catalog, self.channel).values()
        calibrator, channel = whole.unknown, whole.channel
        assert isinstance(calibrator, Calibrator)
        swapped = channel.model_copy(
            update={"unknown": channel.standard, "standard": channel.unknown}
        )
        connections = {}
        for name in self.combinations:
            combination = resistance.parse_combination(name)
            network = calibrator.set_to(combination)
            connections[name] = Connection(
                channel=swapped if combination.complement else channel,
                unknown=whole.standard if combination.complement else network,
                standard=network if combination.complement else whole.standard,
                meter=whole.meter,
                setting=f"set {channel.unknown} to {resistance.Combination(combination.branches)}",
                # One range for all, or each range's own errors would be mixed into one curve.
                range_resistance=max(calibrator.span[1], whole.standard.span[1]),
            )
        return connections

    def steps(self, connections: Connections) -> Sequence[Step]:
        return [
            Step(name, name, one.channel.current, self.readings, self.discard)
            for name, one in connections.items()
        ]

    def dependencies(self, connections: Connections) -> Iterator[Dependency]:
        return iter(())

    def arrange_simulation(self, scene: Scene) -> None:
        network = resistance.Combination(resistance.parse_combination(scene.channel).branches)
        for true in map(scene.resistor, scene.connection.pair):
            if isinstance(true, SimulatedCalibrator):
                true.dial(str(network))

    def stated_units(self, connections: Connections) -> StatedUnits:
        return {"uncertainty": ("1",), "cmc": ("1",), "tolerance": ()}

    def draw_errors(self, scene: Scene) -> None:
        for name in scene.connection.pair:
            scene.draw_artefact(name, by_step=True)

    def plots(self, record: RunRecord) -> Iterator[Plot]:
        result = record.result
        points = [
            (result.statistics[name].mean, result.quantities[f"error {name}"].value * 1e6)
            for name in self.combinations
        ]
        yield Plot("Error of each combination", "Ratio", "Relative error / 10⁻⁶", points)

    def compute(self, evaluation: Evaluation) -> None:
        steps = {name: Measured.in_steps(evaluation, name, name) for name in self.combinations}
        combinations = {name: resistance.parse_combination(name) for name in steps}
        channel = evaluation.connections[self.combinations[0]].channel
        names = (channel.standard, channel.unknown)
        standard, calibrator = (
            names[::-1] if combinations[self.combinations[0]].complement else names
        )

        def standard_in(name: str, x: Inputs) -> Any:
            """Over its value at its reference conditions. It may be another in each step."""
            step = steps[name]
            return step.factor_of(x, standard, apart=True) * step.own_errors(x, standard, name)

        usual = fmean(standard_in(name, ESTIMATES) for name in steps)

        def corrected(name: str, x: Inputs) -> Any:
            """The step's ratio against the standard as it was on average."""
            step = steps[name]
            change = standard_in(name, x) / usual / step.own_errors(x, calibrator, name)
            shown = step.shown(x) * (1 + evaluation.own_errors(x, "1", name, at=step.places()))
            return shown * (1 / change if combinations[name].complement else change)

        ratios = {name: evaluation.quantity(partial(corrected, name), "1") for name in steps}
        readings = [
            (combinations[name], metrology.student_t(one.value, one.u, one.dof or math.inf))
            for name, one in ratios.items()
        ]
        first = steps[self.combinations[0]]
        result = linearity_result(self._fit(first, standard, readings))
        for name in steps:
            error = result.quantities[f"error {name}"]
            evaluation.add(f"error {name}", partial(_error, error, corrected, name), "1")
        for name in resistance.BASE_NAMES:
            evaluation.add(name, partial(_base, result.quantities[name], first, calibrator), "1")
        evaluation.merge(result)

    def _fit(
        self,
        first: Measured,
        standard: str,
        readings: Sequence[tuple[resistance.Combination, metrology.Input]],
    ) -> resistance.Linearity:
        connection, current = first.connection, first.current
        record = first.evaluation.settings.instruments[connection.channel.instrument]
        applied, term = record.settings.get("cubic"), connection.meter.current_uncertainty
        if applied is None:  # only a front end can take the correction
            return resistance.linearity(readings)
        return resistance.linearity(
            readings,
            current=term.as_input(current, scale=current) if term else current,
            reference=connection.pair[standard].nominal,
            applied_cubic=applied,
        )


def _error(found: Quantity, corrected: Callable[[str, Inputs], Any], name: str, x: Inputs) -> Any:
    """With the lines behind its ratio in place of the one for the reading."""
    of_fit = [line for line in found.budget if line.name != "reading"]
    return linear(x, found.value, of_fit) + (corrected(name, x) / corrected(name, ESTIMATES) - 1)


def _base(found: Quantity, measured: Measured, calibrator: str, x: Inputs) -> Any:
    """The fit takes an error that all steps share for part of the base values, so it is added."""
    fitted = x("fit", metrology.student_t(found.value, found.u, found.dof or math.inf))
    at = Place(found.value * measured.connection.standard.nominal)
    of_meter = measured.meter_errors(x, measured.connection.meter.uncertainty, at=[at.rounded()])
    return fitted * of_meter / measured.own_errors(x, calibrator)
