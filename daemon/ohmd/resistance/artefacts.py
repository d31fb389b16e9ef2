"""Resistors, with what changes their value."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import model_validator

from ohmd.messages import Reading
from ohmd.register.imported import StatedValue
from ohmd.register.thing import Use, WasThere
from ohmd.resistance import comparable
from ohmd.resistance import truth as hidden
from ohmd.resistance.certificate import StandardCertificate
from ohmd.resistance.conditions import Conditions
from ohmd.resistance.labels import AT_REFERENCE
from ohmd.results import Quantity, Result
from ohmd.runs.artefact import Artefact, Condition, Tolerance
from ohmd.runs.budget import ESTIMATES, Inputs
from ohmd.runs.exposure import Series
from ohmd.runs.measured import Measured
from ohmd.runs.sizes import Place
from ohmd.runs.terms import (
    Coefficient,
    DeclaredPressure,
    Temperature,
)
from ohmd.station.simulation_table import TrueResistor
from ohmd_drivers.units import (
    Celsius,
    Current,
    Pressure,
    Resistance,
    per,
)
from ohmd_sim.resistor import SimulatedResistor

if TYPE_CHECKING:
    from ohmd.simulation.scene import Scene
    from ohmd_sim.bench import Bench


class BaseResistor(Artefact):
    """What changes a resistor's value. The reference conditions are those of its stated value."""

    labels: ClassVar[Mapping[str, str]] = {
        AT_REFERENCE: "Resistance at the reference conditions",
        "temperature": "Temperature of the resistor",
    }
    has_history: ClassVar[bool] = True

    wires: Literal[4] = 4  # a sheet may have this column for all of its items
    tolerance: Tolerance = 0.01
    alpha: Annotated[Coefficient | None, per("1/K")] = None
    beta: Annotated[Coefficient | None, per("1/K^2")] = None
    per_watt: Annotated[Coefficient | None, per("1/W")] = None
    per_kilopascal: Annotated[Coefficient | None, per("1/kPa")] = None
    reference_temperature: Celsius = 23.0
    reference_current: Current | None = None  # if unset, zero power
    reference_pressure: Pressure = 101_325.0
    temperature: Temperature | None = None
    pressure: DeclaredPressure | None = None

    @model_validator(mode="after")
    def _coefficients_have_their_conditions(self) -> Self:
        if (self.alpha or self.beta) and not self.temperature:
            raise ValueError("alpha and beta need temperature: a value, or a thermometer")
        if self.per_kilopascal and not self.pressure:
            raise ValueError("per_kilopascal needs pressure")
        return self

    @property
    def has_coefficients(self) -> bool:
        return any((self.alpha, self.beta, self.per_watt, self.per_kilopascal))

    @property
    def span(self) -> tuple[float, float]:
        return self.nominal * (1 - self.tolerance), self.nominal * (1 + self.tolerance)

    @property
    def thermometer(self) -> str | None:
        return self.temperature.thermometer if self.temperature else None

    def certificates_in_full(self) -> list[StandardCertificate]:
        return []

    def thermometers(self) -> dict[str, tuple[float, float]]:
        if not (self.temperature and self.thermometer):
            return {}
        reference, within = self.reference_temperature, self.temperature.within
        return {self.thermometer: (reference - within, reference + within)}

    @property
    def has_temperature(self) -> bool:
        return self.temperature is not None

    def expected_place(self, celsius: float | None) -> Place:
        stated = self.temperature.value if self.temperature else None
        return Place(self.nominal, stated if celsius is None else celsius)

    def celsius_in(self, measured: Measured, name: str, ohms: float) -> float | None:
        conditions = conditions_of(measured, name)
        return float(conditions.temperature(ESTIMATES)) if self.temperature else None

    def temperature_factor(self, temperatures: Series) -> Series:
        warmer = temperatures - self.reference_temperature
        alpha, beta = (one.value if one else 0.0 for one in (self.alpha, self.beta))
        return 1 + alpha * warmer + beta * warmer**2

    def temperature_change(
        self, x: Inputs, measured: Measured, name: str, steps: Sequence[str]
    ) -> Any:
        return Conditions(measured.evaluation, name, self, tuple(steps)).by_temperature(x)

    def condition_factor(self, x: Inputs, measured: Measured, name: str, *, apart: bool) -> Any:
        current = measured.true_current(x) if self.per_watt else 0.0
        if name == measured.connection.channel.standard:
            current = measured.in_standard(current)
        return Conditions(measured.evaluation, name, self, measured.steps, apart).factor(x, current)

    def publish(self, measured: Measured, prefix: str, *, converts: bool) -> None:
        super().publish(measured, prefix, converts=converts)
        evaluation, name = measured.evaluation, measured.connection.channel.unknown
        if self.has_coefficients:
            evaluation.add(
                prefix + AT_REFERENCE,
                lambda x: measured.resistance(x) / measured.factor_of(x, name),
                "ohm",
            )
        if self.temperature:
            evaluation.add(
                f"{prefix}temperature", conditions_of(measured, name).temperature, "degC"
            )

    def revising(self, then: Self, day: date, was_there: WasThere) -> Self:
        return super().revising(then, day, was_there).read_as(then)

    def use_of(self, stated: StatedValue) -> Use:
        if stated.quantity != "resistance":
            return super().use_of(stated)
        lowest, highest = self.span
        if not lowest <= stated.value <= highest:
            return Use("conflict", f"{stated.value:.12g} ohm is outside its tolerance")
        return Use("record")

    def read_as(self, then: Self) -> Self:
        """Return it with the name under which a stored run has its thermometer's readings."""
        if not (self.temperature and self.thermometer and then.thermometer):
            return self
        temperature = self.temperature.model_copy(update={"thermometer": then.thermometer})
        return self.model_copy(update={"temperature": temperature})

    def held_under(self, result: Result, name: str, current: float) -> comparable.Held:
        return comparable.held_under(self, result, name, current)

    def brought(
        self, quantity: Quantity, then: comparable.Held, now: comparable.Held
    ) -> Quantity | None:
        return comparable.brought(self, quantity, then, now)

    def conditions(self, name: str, readings: Sequence[Reading]) -> Iterator[Condition]:
        if self.temperature and self.temperature.value is not None:
            yield Condition(f"Stated temperature of {name}", (self.temperature.value,), "degC")
        own = (one for one in readings if one.channel == self.thermometer and not one.flags)
        if read := [round(one.value, 3) for one in own if one.value is not None]:
            yield Condition(f"Temperature of {name}", (min(read), max(read)), "degC", is_range=True)
        if self.pressure:
            yield Condition(f"Stated pressure at {name}", (self.pressure.value,), "Pa")
        reference = (
            ("temperature", self.reference_temperature, "degC", self.alpha or self.beta),
            ("current", self.reference_current or 0.0, "A", self.per_watt),
            ("pressure", self.reference_pressure, "Pa", self.per_kilopascal),
        )
        for what, value, unit, is_corrected_for in reference:
            if is_corrected_for:
                yield Condition(f"Reference {what} of {name}", (value,), unit)

    def simulate(self, bench: "Bench", name: str, truth: TrueResistor) -> SimulatedResistor:
        return hidden.simulate(bench, name, self, truth)

    def draw_errors(self, scene: "Scene", name: str, occasion: str) -> None:
        hidden.draw_errors(scene, name, self, occasion)


def conditions_of(measured: Measured, name: str) -> Conditions:
    """Of one of its two resistors, in all of its steps."""
    resistor = measured.connection.pair[name]
    assert isinstance(resistor, BaseResistor)
    return Conditions(measured.evaluation, name, resistor, measured.steps)


class Resistor(BaseResistor):
    noun: ClassVar[str] = "Resistor"

    kind: Literal["resistor"] = "resistor"
    nominal: Resistance
