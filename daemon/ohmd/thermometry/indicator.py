"""A thermometer with its own display, which the operator reads."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ohmd.messages import Reading
from ohmd.runs.artefact import Artefact, Condition
from ohmd.runs.terms import TemperatureTerm
from ohmd.station.simulation_table import TrueResistor
from ohmd_drivers.units import Current, Kelvin, Length, SensorNominal
from ohmd_sim.physics.indicator import SimulatedIndicator

if TYPE_CHECKING:
    from ohmd_sim.bench import Bench


class Indicator(Artefact):
    noun: ClassVar[str] = "Thermometer with its own display"
    has_one_resistance: ClassVar[bool] = False
    has_one_nominal: ClassVar[bool] = False
    takes_current: ClassVar[bool] = False
    marked_by: ClassVar[str] = "resolution"

    kind: Literal["indicator"] = "indicator"
    resolution: Annotated[Kelvin, Field(gt=0, le=10)]
    immersion_depth: Annotated[Length, Field(gt=0, le=3)] | None = None  # for the certificate
    hysteresis: TemperatureTerm | None = None
    # A sheet may have these columns for all of its items. No meter is connected to an indicator.
    nominal: SensorNominal = 100.0
    max_current: Current = 1e-12

    @model_validator(mode="after")
    def _has_no_relative_terms(self) -> Self:
        if self.uncertainty:
            raise ValueError("uncertainty is relative to a resistance, and an indicator has none")
        return self

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def decimals(self) -> int:
        return max(0, -int(Decimal(f"{self.resolution:.9g}").normalize().as_tuple().exponent))

    def can_show(self, celsius: float) -> bool:
        steps = celsius / self.resolution
        return abs(steps - round(steps)) < 1e-6

    def conditions(self, name: str, readings: Sequence[Reading]) -> Iterator[Condition]:
        yield Condition(f"Resolution of {name}", (self.resolution,), "K")
        if depth := self.immersion_depth:
            heading = f"Immersion depth of {name}"
            yield Condition(heading, (depth,), "m", ref_type="gp_immersionDepth")

    def simulate(self, bench: "Bench", name: str, truth: TrueResistor) -> SimulatedIndicator:
        offset, gain = bench.random(name).normal(0.0, [0.03, 3e-4]).tolist()
        offset = offset if truth.display_offset is None else truth.display_offset
        gain = gain if truth.display_gain is None else truth.display_gain
        true = SimulatedIndicator(
            0.0, law=lambda t: t + offset + gain * t, lag=truth.lag, resolution=self.resolution
        )
        true.hysteresis = truth.hysteresis
        true.home = bench.baths[truth.bath].place(truth.position) if truth.bath else None
        true.move_to(true.home, 0.0)
        return true
