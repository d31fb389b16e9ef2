"""`rtd-acceptance`: an RTD's resistance, and the verdict against its limits."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from ohmd import metrology
from ohmd.methods.thermometry import Cvd, ThreeWireLimits, three_wire_limits
from ohmd.result_details import Conformity
from ohmd.results import OperatingPoint, Result, figure
from ohmd.runs.artefact import Artefact
from ohmd.runs.budget import Inputs
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.one_step import InOneStep
from ohmd.runs.procedure import Connections
from ohmd.runs.statement import StatedUnits
from ohmd.runs.steps import PlannedStep, Step
from ohmd.runs.terms import TemperatureOffset
from ohmd.simulation.scene import Scene
from ohmd.thermometry.labels import RtdAcceptanceLabels
from ohmd.thermometry.sensor import Sensor, unless_platinum
from ohmd.thermometry.truth import hold_at_resistance
from ohmd_drivers.quantities import parse_exactly
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Resistance

_PLATINUM = (0.18, 3.91)  # from −200 to 850 °C


class Leads(Settings):
    awg: int
    length: str
    ca: bool = False


class RtdAcceptance(RtdAcceptanceLabels, InOneStep):
    method_text: ClassVar[str] = (
        "The thermometer's resistance was found from its ratio to a standard resistor, corrected "
        "for the bath's offset and for self-heating as far as they were declared, and compared with"
        " its limits."
    )
    converts: ClassVar[bool] = False
    unknowns: ClassVar[tuple[type, ...]] = (Sensor,)

    low: Resistance
    high: Resistance
    bath: TemperatureOffset  # from the temperature for which the limits hold
    three_wire: Leads | None = None
    guard: Annotated[float, Field(ge=0, le=3)] = 1.0

    @model_validator(mode="after")
    def _limits_are_sound(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be below high")
        if self.three_wire and self.three_wire.ca and self.bath.value:
            raise ValueError(
                "a CA element is copper, and only platinum is corrected for bath.value"
            )
        self._adjusted()
        return self

    def _adjusted(self) -> ThreeWireLimits | None:
        leads = self.three_wire
        if leads is None:
            return None
        metres, _ = parse_exactly(leads.length, "m")
        return three_wire_limits(self.low, self.high, awg=leads.awg, metres=metres, ca=leads.ca)

    def temperatures_in(self, step: Step, unknown: Artefact) -> Sequence[float]:
        return [float(Cvd(unknown.nominal).temperature((self.low + self.high) / 2))]

    def validate_plan(
        self, connections: Connections, planned: Sequence[PlannedStep]
    ) -> Iterator[str]:
        yield from super().validate_plan(connections, planned)
        yield from unless_platinum(connections[self.channel].unknown)
        nominal = connections[self.channel].unknown.nominal
        if not _PLATINUM[0] * nominal < self.low < self.high < _PLATINUM[1] * nominal:
            yield f"its limits are not those of a {nominal:g} ohm sensor"

    def draw_errors(self, scene: Scene) -> None:
        name = scene.connection.channel.unknown
        hold_at_resistance(scene, name, (self.low + self.high) / 2)
        scene.resistor(name).warmer += self.bath.value + scene.error(self.bath, "bath")

    def compute(self, evaluation: Evaluation) -> None:
        measured = self.measured(evaluation)
        platinum = Cvd(measured.connection.unknown.nominal)
        slope = float(platinum.slope(platinum.temperature((self.low + self.high) / 2)))
        sensor = measured.connection.unknown
        assert isinstance(sensor, Sensor)

        def at_stated_temperature(x: Inputs) -> Any:
            found = measured.resistance(x)
            heating = sensor.heating(measured, x, found)
            warmer = heating + evaluation.own_errors(x, "K", at=measured.places())
            return found - slope * (warmer + x("bath", self.bath.as_input()))

        evaluation.add("resistance", at_stated_temperature, "ohm")
        ohms = (self.low + self.high) / 2
        at_limits = OperatingPoint(t90=platinum.temperature(ohms), resistance=ohms, slope=slope)
        evaluation.operating_points["resistance"] = [at_limits]
        low, high = self.low, self.high
        if adjusted := self._adjusted():
            low, high = float(adjusted.low), float(adjusted.high)
            evaluation.quantities["adjustment"] = figure(float(adjusted.adjustment), "ohm")
            evaluation.flags.update(adjusted.reasons)
            if adjusted.reasons:
                evaluation.details["not adjusted"] = " ".join(adjusted.reasons.values())
        evaluation.quantities |= {"low": figure(low, "ohm"), "high": figure(high, "ohm")}

    def stated_units(self, connections: Connections) -> StatedUnits:
        return {"uncertainty": ("1", "ohm", "K"), "cmc": ("1", "ohm", "K"), "tolerance": ()}

    def stated_result(self, result: Result) -> Result:
        """The verdict rests on the U that is stated, for one run as for the mean of several."""
        result = super().stated_result(result)
        resistance, low, high = (result.quantities[one] for one in ("resistance", "low", "high"))
        whole = {"resistance": metrology.normal(resistance.value, resistance.U)}
        estimate = metrology.propagate(lambda resistance: resistance, whole, k=1)
        verdict = metrology.conformity(estimate, low.value, high.value, guard=self.guard)
        rule = (
            f"pass if the value ± {self.guard:g} U is within the limits, "
            "fail if it is wholly outside them, and otherwise undecided"
        )
        return result.with_conformity(Conformity(verdict, rule))
