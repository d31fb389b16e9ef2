"""Anything that current flows through. Each field defines its own kinds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from ohmd import plugins
from ohmd.errors import InputError
from ohmd.messages import CertifiedValue, Reading, ReadingScale
from ohmd.names import Name
from ohmd.notation import with_unit
from ohmd.register.thing import Thing
from ohmd.results import Quantity, Result
from ohmd.runs.dependency import Dependency
from ohmd.runs.exposure import Series
from ohmd.runs.sizes import Place
from ohmd.runs.terms import RangedTerm
from ohmd_drivers.roles import RatioSetup
from ohmd_drivers.units import Celsius, Current, Fraction

if TYPE_CHECKING:
    from ohmd.runs.budget import Inputs
    from ohmd.runs.channels import Catalog
    from ohmd.runs.evaluation import Evaluation
    from ohmd.runs.measured import Measured
    from ohmd.runs.method import Stage, Wishes
    from ohmd.simulation.scene import Scene
    from ohmd.station.methods import Method
    from ohmd.station.simulation_table import TrueResistor
    from ohmd_sim.bench import Bench
    from ohmd_sim.resistor import SimulatedResistor

Tolerance = Annotated[Fraction, Field(gt=0, lt=1)]
Fact = tuple[str, str]  # a heading and its text, on a certificate


@dataclass(frozen=True)
class Condition:
    """One under which an item was measured. A DCC states it as a quantity."""

    name: str
    values: tuple[float, ...]
    unit: str
    is_range: bool = False  # the values are the lowest and the highest
    ref_type: str | None = None  # PTB's word for it in a DCC


class Artefact(Thing):
    """A subclass has a `kind` of its own, `nominal` and `span`. All else is optional."""

    noun: ClassVar[str] = "Artefact"
    reference_noun: ClassVar[str] = ""  # what a certificate calls it, if it is not the item
    labels: ClassVar[Mapping[str, str]] = {}  # of the quantities that `publish` adds
    has_one_resistance: ClassVar[bool] = True  # so any procedure for a resistance can measure it
    has_one_nominal: ClassVar[bool] = True  # so a method for another value cannot take it
    # Without that, it is wired to no meter, and its channel only makes it a part of a job.
    takes_current: ClassVar[bool] = True
    marked_by: ClassVar[str] = ""  # a key that shows an order's item to be of this kind
    # The kinds as which a procedure measures it, and which have no section of their own.
    other_forms: ClassVar[tuple[type["Artefact"], ...]] = ()
    can_be_standard: ClassVar[bool] = False
    has_history: ClassVar[bool] = False  # its resistance is worth comparing from year to year
    reading_scale: ClassVar[ReadingScale] = "relative"
    # What the order form asks for, each with its label and a hint. Their values are strings.
    order_keys: ClassVar[Mapping[str, tuple[str, str]]] = {
        "nominal": ("Nominal value", "such as 100 ohm"),
        "max_current": ("Highest current allowed", "such as 10 mA"),
        "min_temperature": ("Lowest temperature allowed", "such as -50 degC"),
        "max_temperature": ("Highest temperature allowed", "such as 250 degC"),
    }

    kind: str
    max_current: Current
    # Both are needed before a job may put it into a bath.
    min_temperature: Celsius | None = None
    max_temperature: Celsius | None = None
    description: Annotated[str, Field(max_length=200)] | None = None
    scanner_channel: int | None = None
    uncertainty: dict[Name, RangedTerm] = Field(default_factory=dict)

    if TYPE_CHECKING:

        @property
        def nominal(self) -> float: ...

    @model_validator(mode="after")
    def _temperatures_are_in_order(self) -> Self:
        lowest, highest = self.min_temperature, self.max_temperature
        if lowest is not None and highest is not None and lowest >= highest:
            raise ValueError("min_temperature must be below max_temperature")
        return self

    @property
    def span(self) -> tuple[float, float]:
        """In ohms. A reading outside it is of something else."""
        raise NotImplementedError

    @property
    def scale(self) -> ReadingScale:
        """How the page shows its readings, where that is not the same for all of its kind."""
        return self.reading_scale

    # --- As an order's item

    @classmethod
    def is_meant_by(cls, keys: Mapping[str, Any]) -> bool:
        return keys.get("kind") == cls.model_fields["kind"].default or cls.marked_by in keys

    def own_stages(
        self, name: str, methods: Mapping[str, "Method"], catalog: "Catalog", wishes: "Wishes"
    ) -> Sequence["Stage"]:
        """Return its jobs, if no one method gives them. `methods` begins with its own."""
        return ()

    # --- Planning

    def standard_for(self, name: str, standard: "Artefact") -> "Artefact":
        """What the meter sees as the standard, when this is the unknown."""
        if standard is self:
            raise InputError("the unknown and the standard are the same resistor")
        return standard

    def adjust_setup(self, setup: RatioSetup, standard: "Artefact") -> RatioSetup:
        """For an unknown that is not simply in series with its standard."""
        return setup

    def thermometers(self) -> dict[str, tuple[float, float]]:
        """The one that is read beside it, if any, and what that can sensibly show, in °C."""
        return {}

    @property
    def has_temperature(self) -> bool:
        """Whether `celsius_in` gives one."""
        return False

    @property
    def has_leads_to_measure(self) -> bool:
        """Tell whether its resistance is known only after a measurement of its leads."""
        return False

    def expected_place(self, celsius: float | None) -> Place:
        """Return what is known before it is measured, in a bath at that temperature or in none."""
        return Place(self.nominal if self.has_one_resistance else None, celsius)

    def dependencies(self, name: str, *, as_standard: bool) -> Iterator[Dependency]:
        """The earlier results that give its value as a standard, or else its conversion."""
        return iter(())

    # --- Evaluation. The methods that take `x` are models; see ohmd.runs.budget.

    def reference_value(self, x: "Inputs", evaluation: "Evaluation", name: str) -> Any:
        """As a standard: its value on the day of the run, at its reference conditions."""
        raise InputError(f"{name} has no known value, so it cannot be the standard")

    def check_job(self) -> str | None:
        """As a standard: the job whose checks of it show how stable it is."""
        return None

    def celsius_in(self, measured: "Measured", name: str, ohms: float) -> float | None:
        """Return its temperature in that result, well enough to choose a declared range."""
        return None

    def temperature_factor(self, temperatures: Series) -> Series:
        """Its value at each reading of its thermometer, over that at its reference."""
        return np.ones_like(temperatures)

    def temperature_change(
        self, x: "Inputs", measured: "Measured", name: str, steps: Sequence[str]
    ) -> Any:
        """The mean of `temperature_factor` less 1 in these steps, with its uncertainties."""
        return 0.0

    def condition_factor(self, x: "Inputs", measured: "Measured", name: str, *, apart: bool) -> Any:
        """Its value as it is, over its value at its reference conditions.

        With `apart`, its declared conditions may have been others in the run's other steps.
        """
        return 1.0

    def lead_resistance(self, x: "Inputs", measured: "Measured") -> Any:
        """Return the ohms that its leads add to the reading when it is the unknown."""
        return 0.0

    def publish(self, measured: "Measured", prefix: str, *, converts: bool) -> None:
        """Adds its quantities as the unknown. With `converts`, also what its calibration gives."""
        measured.evaluation.add(f"{prefix}resistance", measured.resistance, "ohm")
        measured.evaluation.add(f"{prefix}ratio", measured.ratio, "1")

    # --- Its history

    def held_under(self, result: Result, name: str, current: float) -> Mapping[str, float]:
        """Return the conditions under which that quantity holds, by unit, for its history."""
        return {}

    def brought(
        self, quantity: Quantity, then: Mapping[str, float], now: Mapping[str, float]
    ) -> Quantity | None:
        """Return an earlier value as it would be under other conditions, if that can be known."""
        return quantity if then == now else None

    # --- Certificates and subscribers

    def certified_values(self) -> list[CertifiedValue] | None:
        """None unless it is a standard."""
        return None

    def traceability(self) -> list[str]:
        """Where its value or its calibration comes from."""
        return []

    @property
    def is_traceable(self) -> bool:
        """As a reference: whether it is known who calibrated it, and when."""
        return True

    def origin(self) -> str:
        lines = filter(None, [self.description, self.identity.plate, *self.traceability()])
        return "\n".join(lines) or f"Nominally {with_unit(self.nominal, 'ohm')}"

    def conversion(self, name: str) -> Iterator[Fact]:
        """What a converted result of it rests on."""
        return iter(())

    @property
    def wires_used(self) -> int | None:
        """Return the number of wires on which it is measured, if it is a single resistance."""
        return 4 if self.has_one_resistance else None

    def wiring_facts(self, name: str, measured_lead: float | None) -> Iterator[Fact]:
        """Say what was done about its leads. `name` is what the certificate calls it."""
        return iter(())

    def conditions(self, name: str, readings: Sequence[Reading]) -> Iterator[Condition]:
        """`name` is what the certificate calls it."""
        return iter(())

    # --- Simulation

    def simulate(self, bench: "Bench", name: str, truth: "TrueResistor") -> "SimulatedResistor":
        """Its counterpart in the simulator."""
        raise InputError(f"the simulator has no {self.kind} for {name}")

    def draw_errors(self, scene: "Scene", name: str, occasion: str) -> None:
        """Makes what it declares real on the simulated bench, before a step."""


class Terminals(Artefact):
    """A second pair of terminals of the unknown, which the meter reads as its standard."""

    kind: Literal["terminals"] = "terminals"
    nominal: float
    lowest: float
    highest: float

    @property
    def span(self) -> tuple[float, float]:
        return self.lowest, self.highest


def sections() -> dict[str, type[Artefact]]:
    """The kinds of artefact, by their section of the station file."""
    return {
        name: plugins.load(plugins.ARTEFACTS, name) for name in plugins.names(plugins.ARTEFACTS)
    }


def _as_its_kind(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    models: list[type[Artefact]] = [Terminals, *sections().values()]
    for model in (form for own in models for form in (own, *own.other_forms)):
        if model.model_fields["kind"].default == table["kind"]:
            return model.model_validate(table)
    raise InputError(f"the package that provides the kind {table['kind']} is not installed")


AnyArtefact = Annotated[SerializeAsAny[Artefact], BeforeValidator(_as_its_kind)]
