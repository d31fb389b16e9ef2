"""Resistance thermometers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, create_model, field_validator, model_validator

from ohmd.errors import OhmdError
from ohmd.messages import Reading, ReadingScale, RunResult
from ohmd.methods.thermometry import CLASSES, ToleranceClass, tolerance_class
from ohmd.metrology import MetrologyError
from ohmd.results import THIS_RUN, ErrorIdentity
from ohmd.runs.artefact import Artefact, Condition, Fact
from ohmd.runs.budget import ESTIMATES, Inputs
from ohmd.runs.dependency import Dependency
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.measured import Measured
from ohmd.runs.sizes import OUTSIDE, Place, Size
from ohmd.runs.terms import TemperatureOffset, TemperatureTerm, ranged_terms
from ohmd.station.simulation_table import TrueResistor
from ohmd.thermometry import truth as hidden
from ohmd.thermometry.cmc import place_quantities
from ohmd.thermometry.curve import Calibration, Curve, Equation, curve_called
from ohmd.thermometry.its90 import WATER
from ohmd.thermometry.leads import Wires
from ohmd.thermometry.sensor_history import CURVE_KEYS, CURVES, curves_in
from ohmd.thermometry.stored_curve import stored_calibration, stored_curve_type
from ohmd.thermometry.upkeep import Upkeep, require_small
from ohmd_drivers.units import Current, Length, Resistance, SensorNominal, format_current
from ohmd_sim.resistor import SimulatedResistor

if TYPE_CHECKING:
    from ohmd.simulation.scene import Scene
    from ohmd_sim.bench import Bench

_SAME = 0.02  # currents this close heat a sensor alike
_CALIBRATING = ("sprt-calibration", "thermometer-calibration")


class BaseSensor(Upkeep, Wires, Artefact):
    """`Sensor` adds a key for each registered curve."""

    noun: ClassVar[str] = "Resistance thermometer"
    reference_noun: ClassVar[str] = "Reference thermometer"
    labels: ClassVar[Mapping[str, str]] = {"t90": "Temperature t₉₀"}
    reading_scale: ClassVar[ReadingScale] = "platinum"
    order_keys: ClassVar[Mapping[str, tuple[str, str]]] = {
        **Artefact.order_keys,
        "max_current": ("Highest current allowed", "such as 2 mA"),
        "tolerance_class": ("Tolerance class", "such as A"),
        "immersion_depth": ("Immersion depth", "such as 150 mm"),
    }

    kind: Literal["sensor"] = "sensor"
    nominal: SensorNominal
    min_resistance: Resistance | None = None
    max_resistance: Resistance | None = None
    curve: str | None = None  # the kind of curve, for a sensor that has no coefficients yet
    tolerance_class: str | None = None
    element: Literal["wire", "film"] | None = None
    immersion_depth: Annotated[Length, Field(gt=0, le=3)] | None = None  # for the certificate
    hysteresis: TemperatureTerm | None = None
    self_heating: TemperatureOffset | None = None  # at this current and the nominal resistance
    self_heating_current: Current = 1e-3

    @field_validator("curve")
    @classmethod
    def _is_a_known_curve(cls, name: str | None) -> str | None:
        return None if name is None else curve_called(name).key

    @field_validator("tolerance_class")
    @classmethod
    def _is_a_known_class(cls, written: str | None) -> str | None:
        # A stored result repeats the name in the letters that it was given in.
        if written is None or written.upper() in CLASSES:
            return written
        return tolerance_class(written).name

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.span[0] >= self.span[1]:
            raise ValueError("min_resistance must be below max_resistance")
        if sum(bool(getattr(self, key)) for key in (*CURVES, "calibrated_by")) > 1:
            raise ValueError(f"give one of {', '.join(CURVES)} and calibrated_by")
        for declared in (curve for own in (self, *self.certificates) for curve in curves_in(own)):
            stated = declared.reference_resistance
            if abs(stated / self.nominal - 1) > (0.1 if self.is_platinum else 0.25):
                raise ValueError(f"its calibration has {stated:g} ohm, far from its nominal")
            if declared.is_platinum != self.is_platinum:
                kind = self.curve_type.key
                raise ValueError(f"a sensor with {declared.key} coefficients has no {kind} curve")
        if self.tolerance and not self.is_platinum:
            raise ValueError("the classes of IEC 60751 are for platinum; remove tolerance_class")
        return self

    @model_validator(mode="after")
    def _can_be_kept_up(self) -> Self:
        keys = (
            "number",
            "issuer",
            "date",
            "due",
            "drift",
            "water_point",
            "water_points",
            "water_point_by",
        )
        if (given := [key for key in keys if getattr(self, key)]) and not self.is_calibrated:
            raise ValueError(f"{given[0]} is about its calibration, and it has none")
        if self.has_water_point and not self.is_platinum:
            raise ValueError("only platinum can be brought up to date by its water point")
        for water in self.water_values if self.declared_curve else ():
            curve = self.as_of(water.date).declared_curve
            assert curve
            change = water.value / curve.at_water(ESTIMATES, "") - 1
            try:
                require_small(change, "water_point")
            except OhmdError as error:
                raise ValueError(str(error)) from None
        return self

    @property
    def span(self) -> tuple[float, float]:
        if self.declared_curve:
            lowest, highest = self.declared_curve.resistance_span(self.nominal)
        else:
            lowest, highest = (self.nominal * ratio for ratio in self.curve_type.ratios)
        return self.min_resistance or lowest, self.max_resistance or highest

    @property
    def declared_curve(self) -> Curve | None:
        return self.newest_curve

    @property
    def curve_type(self) -> type[Curve]:
        """The one that a calibration fits."""
        if self.declared_curve and not self.curve:
            return type(self.declared_curve)
        return curve_called(self.curve or "cvd")

    @property
    def is_platinum(self) -> bool:
        return self.curve_type.is_platinum

    @property
    def scale(self) -> ReadingScale:
        return "platinum" if self.is_platinum else "relative"

    @property
    def rough(self) -> Equation:
        """Good enough to plan with, and to turn a small change of resistance into kelvin."""
        if self.declared_curve:
            return self.declared_curve.equation
        # The reference function of ITS-90 serves any platinum, and reaches furthest.
        is_unknown = self.calibrated_by and not self.curve
        return (curve_called("its90") if is_unknown else self.curve_type).typical(self.nominal)

    @property
    def tolerance(self) -> ToleranceClass | None:
        name = self.tolerance_class
        return None if name is None else tolerance_class(name, self.element)

    @property
    def self_heating_power(self) -> float:
        """In watts: the power at which `self_heating` is stated."""
        return self.self_heating_current**2 * self.nominal

    @property
    def is_calibrated(self) -> bool:
        return bool(self.declared_curve or self.calibrated_by)

    @property
    def has_temperature(self) -> bool:
        return self.is_calibrated

    @property
    def ranged_uncertainty(self) -> dict[str, Size]:
        """The sizes of its declared curve that depend on the temperature, by their keys."""
        curve = self.declared_curve
        return {f"{curve.key}.{key}": t.size for key, t in ranged_terms(curve)} if curve else {}

    def expected_place(self, celsius: float | None) -> Place:
        if celsius is None or not (self.is_platinum or self.declared_curve):
            return Place(celsius=celsius)
        try:
            return Place(float(self.rough.resistance(celsius)), celsius)
        except MetrologyError:  # its curve does not reach so far, so the readings must tell
            return Place(celsius=celsius)

    def celsius_in(self, measured: Measured, name: str, ohms: float) -> float | None:
        if not self.is_calibrated:
            return None
        return float(self.calibration(measured.evaluation, name).equation.temperature(ohms))

    def calibration(self, evaluation: Evaluation, name: str) -> Calibration:
        if self.calibrated_by:
            return stored_calibration(evaluation.settings.source(self.calibrated_by), name)
        assert self.declared_curve
        return self.declared_curve

    def dependencies(self, name: str, *, as_standard: bool) -> Iterator[Dependency]:
        if self.calibrated_by and not as_standard:
            objection = partial(self._objection_to, name)
            yield Dependency(self.calibrated_by, _CALIBRATING, name, None, objection=objection)
        if self.water_point_by and not as_standard:
            at_water = {"point": WATER}
            yield Dependency(self.water_point_by, ("fixed-point",), name, "rtpw", details=at_water)

    def _objection_to(self, name: str, result: RunResult) -> str | None:
        found = stored_curve_type(result, name)
        if found is None:
            return f"it gave no curve for {name}"
        if found.is_platinum != self.is_platinum:
            return f'it gave a {found.key} curve; add curve = "{found.key}" to the sensor {name}'
        current = stored_calibration(result, name).holds_at_current
        if current and self.self_heating and not self.has_water_point:
            return (
                f"its curve holds at {format_current(current)} and so includes the self-heating, "
                "which would be taken off twice; remove self_heating, or revise that run with it"
            )
        return None

    def t90(self, measured: Measured, x: Inputs, *, by_its_curve_alone: bool = False) -> Any:
        """`by_its_curve_alone` leaves out the uncertainty of the sensor's calibration."""
        resistance, name = measured.resistance(x), measured.connection.channel.unknown
        errors = ESTIMATES if by_its_curve_alone else x
        evaluation = measured.evaluation
        calibration = self.calibration(evaluation, name)
        if self.ranged_uncertainty:
            calibration = calibration.at(next(iter(measured.places())).celsius or 0.0)
        own = self.temperature_today(errors, evaluation.settings, name, calibration, resistance)
        if self.hysteresis and self.declared_curve:  # a stored calibration has it already
            identity = ErrorIdentity(owner=name, term="hysteresis", run=THIS_RUN)
            own = own + errors(f"{name} hysteresis", self.hysteresis.as_input(), identity)
        return own - self.heating(measured, x, resistance)

    def heating(self, measured: Measured, x: Inputs, resistance: Any) -> Any:
        """In kelvin. It depends on what the sensor stands in, so another run may have another."""
        if not (self.self_heating and measured.current):
            return 0.0
        name, current = measured.connection.channel.unknown, measured.true_current(x)
        power = (current / self.self_heating_current) ** 2 * resistance / self.nominal
        identity = ErrorIdentity(owner=name, term="self-heating", run=THIS_RUN)
        return x(f"{name} self-heating", self.self_heating.as_input(), identity) * power

    def raise_flags(self, measured: Measured, t90: float) -> None:
        curve = self.calibration(measured.evaluation, measured.connection.channel.unknown)
        measured.evaluation.flags.update(curve.flags(t90))
        covered = (size.covers(Place(celsius=t90)) for size in self.ranged_uncertainty.values())
        measured.evaluation.flag(OUTSIDE, not all(covered))
        measured.evaluation.flags.update(self.upkeep_flags(measured.evaluation.settings))
        held = 0.0 if self.has_water_point else curve.holds_at_current
        is_other = held is not None and not math.isclose(measured.current, held, rel_tol=_SAME)
        measured.evaluation.flag("self-heating-unknown", is_other and not self.self_heating)

    def publish(self, measured: Measured, prefix: str, *, converts: bool) -> None:
        if converts and self.is_calibrated:
            t90 = measured.evaluation.add(f"{prefix}t90", partial(self.t90, measured), "degC")
            self.raise_flags(measured, t90.value)
            curve = self.calibration(measured.evaluation, measured.connection.channel.unknown)
            place_quantities(measured.evaluation, prefix, curve.equation, t90.value)
        super().publish(measured, prefix, converts=converts)

    def traceability(self) -> list[str]:
        if self.calibrated_by:
            return [
                "Calibrated in this laboratory, as listed below.",
                *self.upkeep_lines(),
            ]
        return (
            [self.declared_curve.description, *self.upkeep_lines()] if self.declared_curve else []
        )

    def conversion(self, name: str) -> Iterator[Fact]:
        """A temperature, or its error, means nothing without the curve that gave it."""
        if self.is_calibrated:
            yield f"Curve used for {name}", self.origin()

    def conditions(self, name: str, readings: Sequence[Reading]) -> Iterator[Condition]:
        if depth := self.immersion_depth:
            heading = f"Immersion depth of {name}"
            yield Condition(heading, (depth,), "m", ref_type="gp_immersionDepth")

    def simulate(self, bench: "Bench", name: str, truth: TrueResistor) -> SimulatedResistor:
        true = hidden.simulate(bench, name, self, truth)
        true.leads = self.true_leads(bench, name, truth)
        return true

    def draw_errors(self, scene: "Scene", name: str, occasion: str) -> None:
        hidden.draw_errors(scene, name, self)
        self.draw_leads(scene, name)
        true = scene.resistor(name)
        if true.law and self.declared_curve and not scene.truth(name).value:  # it was just drawn
            true.law = self.aged_law(scene, name, true.law)


def unless_platinum(sensor: Artefact) -> Iterator[str]:
    """The objection of a procedure that holds only for platinum."""
    if isinstance(sensor, BaseSensor) and not sensor.is_platinum:
        yield f"it is for platinum thermometers, and this one has a {sensor.curve_type.key} curve"


if TYPE_CHECKING:
    Sensor = BaseSensor
else:
    Sensor = create_model("Sensor", __base__=BaseSensor, __module__=__name__, **CURVE_KEYS)
