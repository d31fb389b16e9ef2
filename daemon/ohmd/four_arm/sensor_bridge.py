"""`sensor-bridge` reads a four-arm bridge without end. `bridge-zero` stores its output at rest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from ohmd import metrology
from ohmd.errors import OhmdError
from ohmd.four_arm.bridge import FourArm
from ohmd.four_arm.labels import FourArmLabels
from ohmd.four_arm.truth import set_strain
from ohmd.methods.four_arm import Bridge, increment_from, pt100_increment, pt100_temperature
from ohmd.methods.thermometry import Cvd
from ohmd.names import Source
from ohmd.results import OperatingPoint, Quantity, figure
from ohmd.runs.artefact import Fact
from ohmd.runs.budget import Inputs, Model, inherit
from ohmd.runs.dependency import Dependency, declared
from ohmd.runs.description import RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.job import DiscardCount
from ohmd.runs.one_step import InOneStep
from ohmd.runs.procedure import Connections, Continuous
from ohmd.runs.settings import key_of
from ohmd.runs.statement import StatedUnits
from ohmd.runs.steps import PlannedStep
from ohmd.runs.terms import TemperatureTerm, Term, VoltageTerm
from ohmd.simulation.scene import Scene

# In standard uncertainties. Noise and certificates have no limits, so they count with three.
_LIMITS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
_UNBOUNDED = 3.0
_NEVER_BY_CHANCE = 2.5  # times U


class _OnABridge(FourArmLabels, InOneStep):
    unknowns: ClassVar[tuple[type, ...]] = (FourArm,)
    item_section: ClassVar[str | None] = "four_arm_bridges"

    offset: VoltageTerm  # at balance it is all of the converter's error
    discard: DiscardCount = 2

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        return iter(())  # without reversal too: the EMF is then part of `offset`

    def draw_errors(self, scene: Scene) -> None:
        connection = scene.connection
        volts = scene.error(self.offset, "offset", may_change=True)
        scene.resistor(connection.channel.unknown).added += volts / scene.planned.plan.current

    def references(self, record: RunRecord) -> Iterator[Fact]:
        channel = record.snapshot.connections[self.channel].channel
        if channel.standard == channel.unknown:
            yield (
                channel.unknown,
                "Read against its own supply voltage; no standard resistor enters.",
            )
        else:
            yield from super().references(record)

    def output(self, evaluation: Evaluation) -> Model:
        """r21 in ohms, where the standard measures the supply current, or else k21."""
        measured = self.measured(evaluation)
        connection = measured.connection
        volts = measured.current * connection.standard.nominal
        offset = self.offset.as_input()
        shifted = replace(measured, shown=lambda x: measured.shown(x) + x("offset", offset) / volts)
        return shifted.ratio if _bridge(evaluation).supply == "voltage" else shifted.resistance


class BridgeZero(_OnABridge):
    method_text: ClassVar[str] = (
        "The output of a four-arm bridge was read at rest, and referred to 0 °C for a Pt100 or to "
        "no strain for a gauge. The output voltage is stated relative to the supply: in Ω for a "
        "supply current, and a plain number for a supply voltage."
    )

    # How far from 0 °C, or from no strain, the sensor may be meanwhile.
    rest_temperature: TemperatureTerm | None = None
    rest_strain: Term | None = None

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        bridge = connections[self.channel].unknown
        assert isinstance(bridge, FourArm)
        given = {"pt100": self.rest_temperature, "strain-gauge": self.rest_strain}
        if [sensor for sensor, term in given.items() if term] != [bridge.sensor]:
            yield "it needs rest_temperature for a Pt100, or rest_strain for a strain gauge"

    def draw_errors(self, scene: Scene) -> None:
        connection = scene.connection
        super().draw_errors(scene)
        celsius, strain = (
            scene.error(term, "at rest") if term else 0.0
            for term in (self.rest_temperature, self.rest_strain)
        )
        scene.hold(connection.channel.unknown, celsius)
        set_strain(scene, connection.channel.unknown, strain, is_zeroing=True)

    def compute(self, evaluation: Evaluation) -> None:
        bridge, output = _bridge(evaluation), self.output(evaluation)
        circuit, rest = bridge.circuit, self.rest_temperature or self.rest_strain
        assert rest

        def at_rest(x: Inputs) -> Any:
            off = x("at rest", rest.as_input())
            increment = (
                bridge.gauge_factor.value * off if bridge.gauge_factor else pt100_increment(off)
            )
            return output(x) - circuit.transfer_of_arms(circuit.spread(increment))

        zero = evaluation.add("output", at_rest, circuit.unit)
        # One sound zero in twenty is off by more than its U, and must not be refused for that.
        by_chance = _NEVER_BY_CHANCE * zero.U
        if abs(zero.value) - by_chance > 4 * bridge.initial_error * circuit.initial_sensitivity:
            raise OhmdError("the output is more than the arms' tolerances allow; is it at rest?")


class SensorBridge(Continuous, _OnABridge):
    method_text: ClassVar[str] = (
        "The output of a four-arm bridge was read, and its circuit solved for the relative change "
        "of its active arms. The output voltage is stated relative to the supply: in Ω for a supply"
        " current, and a plain number for a supply voltage. A limit error is the worst case to "
        "first order: every input at its limit, or at three standard uncertainties if it has none. "
        "The results are those of the run's last whole round."
    )

    zero: Source | None = None

    def stated_units(self, connections: Connections) -> StatedUnits:
        bridge = connections[self.channel].unknown
        assert isinstance(bridge, FourArm)
        units = ("1", "ohm", "K") if bridge.sensor == "pt100" else ("1", "ohm")
        return {"uncertainty": units, "cmc": units, "tolerance": ()}

    def dependencies(self, connections: Connections) -> Iterator[Dependency]:
        yield from super().dependencies(connections)
        if self.zero:
            one = connections[self.channel]
            circuit = declared(one.unknown, "sensor", "layout", "supply", "r10", "m", "n", "load")
            yield Dependency(
                self.zero, ("bridge-zero",), one.channel.unknown, "output", True, circuit
            )

    def compute(self, evaluation: Evaluation) -> None:
        bridge, output = _bridge(evaluation), self.output(evaluation)
        circuit, tolerances = bridge.circuit, bridge.tolerances
        zero = evaluation.settings.sources.get(key_of(self.zero)) if self.zero else None
        evaluation.flag("no-zero-yet", self.zero and not zero)
        arms = bridge.arm_errors()
        correlations = tolerances.correlations(circuit) if bridge.correlation else None

        def increment(x: Inputs) -> Any:
            at_rest = inherit(x, zero, "output") if zero else None
            errors = {name: x(name, given) for name, given in arms.items()}
            return increment_from(circuit, output(x), at_rest, **errors)

        def measurand(x: Inputs) -> Any:
            if bridge.gauge_factor:
                return increment(x) / x("gauge_factor", bridge.gauge_factor.as_input())
            return pt100_temperature(increment(x))

        name, unit, step = ("strain", "1", "1") if bridge.gauge_factor else ("t90", "degC", "K")
        for key, model, units in (
            (name, measurand, (unit, step)),
            ("increment", increment, ("1", "1")),
        ):
            quantity = evaluation.quantities[key] = evaluation.quantity(
                evaluation.with_kelvin_terms(key, model, units[0]), units[0], correlations
            )
            evaluation.quantities[f"{key}_limit_error"] = figure(_limit_error(quantity), units[1])
        evaluation.add("output", output, circuit.unit)
        if evaluation.has_cmc and not bridge.gauge_factor:
            _place_on_pt100(evaluation, circuit)


def _place_on_pt100(evaluation: Evaluation, circuit: Bridge) -> None:
    """Say how far a kelvin moves each quantity, so that a CMC in any unit bounds them all."""
    sensor, t90 = Cvd(circuit.r10), evaluation.quantities["t90"].value
    point = OperatingPoint(t90=t90, resistance=sensor.resistance(t90), slope=sensor.slope(t90))
    shown = {"output": metrology.normal(evaluation.quantities["output"].value, 1.0)}
    steepness = metrology.propagate(lambda output: increment_from(circuit, output), shown).u
    increment = point.slope / sensor.r0
    for name, change in (("t90", 1.0), ("increment", increment), ("output", increment / steepness)):
        evaluation.operating_points[name] = [point.model_copy(update={"per_kelvin": change})]


def _bridge(evaluation: Evaluation) -> FourArm:
    (connection,) = evaluation.connections.values()
    assert isinstance(connection.unknown, FourArm)
    return connection.unknown


def _limit_error(quantity: Quantity) -> float:
    """The worst case to first order, whatever the correlations."""
    return sum(
        line.contribution * _LIMITS.get(line.distribution, _UNBOUNDED) for line in quantity.budget
    )
