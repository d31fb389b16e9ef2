"""A thermometer with its own display."""

from dataclasses import dataclass, field
from decimal import Decimal

from ohmd_sim.resistor import SimulatedResistor


@dataclass
class SimulatedIndicator(SimulatedResistor):
    """It stands in a bath as a probe does, but its law gives °C, and nothing is wired to it."""

    resolution: float = field(kw_only=True)

    def display(self, now: float) -> str:
        step = Decimal(f"{self.resolution:.9g}")
        return f"{round(Decimal(repr(float(self.at(now)))) / step) * step:f}"
