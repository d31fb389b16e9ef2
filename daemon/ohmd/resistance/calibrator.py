"""A four-resistor bridge calibrator."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from ohmd.methods.resistance import COMBINATIONS, Combination
from ohmd.register.thing import Thing
from ohmd.resistance.artefacts import Resistor
from ohmd.runs.artefact import Artefact, Tolerance
from ohmd.station.simulation_table import TrueResistor
from ohmd_drivers.units import Resistance
from ohmd_sim.physics.networks import SimulatedCalibrator

if TYPE_CHECKING:
    from ohmd_sim.bench import Bench


class Calibrator(Artefact):
    noun: ClassVar[str] = "Calibrator"
    has_one_resistance: ClassVar[bool] = False

    kind: Literal["calibrator"] = "calibrator"
    base: Annotated[list[Resistance], Field(min_length=4, max_length=4)]
    tolerance: Tolerance = 0.005

    @property
    def nominal(self) -> float:
        return self.base[0]

    @property
    def span(self) -> tuple[float, float]:
        values = [one.resistance(self.base) for one in COMBINATIONS]
        return min(values) * (1 - self.tolerance), max(values) * (1 + self.tolerance)

    def set_to(self, combination: Combination) -> Resistor:
        return Resistor.model_construct(
            **{key: getattr(self, key) for key in Thing.model_fields},
            nominal=combination.resistance(self.base),
            tolerance=self.tolerance,
            max_current=self.max_current,
            scanner_channel=self.scanner_channel,
            uncertainty=self.uncertainty,
        )

    def simulate(self, bench: "Bench", name: str, truth: TrueResistor) -> SimulatedCalibrator:
        random = bench.random(name)
        base = truth.base or [one * random.normal(1, 100e-6) for one in self.base]
        return SimulatedCalibrator(base[0], base=base)
