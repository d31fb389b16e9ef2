"""Resistors made of resistors: a bridge calibrator, a decade box, and a four-arm bridge."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ohmd_sim.resistor import SimulatedResistor


@dataclass
class SimulatedCalibrator(SimulatedResistor):
    base: Sequence[float] = ()

    def dial(self, setting: str) -> None:
        """Such as "R1+R2|R3"."""
        self.resistance = sum(
            1 / sum(1 / self.base[int(name[1]) - 1] for name in branch.split("|"))
            for branch in setting.split("+")
        )


@dataclass
class SimulatedDecadeBox(SimulatedResistor):
    values: Mapping[float, float] = field(kw_only=True)  # with the zero, by their nominal values
    setting: float = field(default=0.0, init=False)

    @property
    def dialled(self) -> float:
        return self.values[self.setting]

    def dial(self, setting: float) -> None:
        self.setting = setting
        self.resistance = self.dialled


@dataclass
class FourArmBridge(SimulatedResistor):
    """`at` is its output for each ampere. Arms 1 to 4 run A-C, C-B, B-D and D-A."""

    # At a temperature and a strain.
    arms: Callable[[float, float], Sequence[float]] = field(kw_only=True)
    strain: float = 0.0
    output_load: float = np.inf

    def at(self, now: float) -> float:
        _, c, d = self._potentials(now)
        return d - c + self.added

    def load(self, now: float) -> float:
        return self._potentials(now)[0]

    def second_terminals(self) -> SimulatedResistor:
        return SupplyTerminals(self.resistance, bridge=self)

    def _potentials(self, now: float) -> tuple[float, float, float]:
        """Of A, C and D over B, with one ampere into A."""
        g1, g2, g3, g4 = (1 / ohms for ohms in self.arms(self.temperature(now), self.strain))
        across = 1 / self.output_load
        nodes = [
            [g1 + g4, -g1, -g4],
            [-g1, g1 + g2 + across, -across],
            [-g4, -across, g3 + g4 + across],
        ]
        a, c, d = np.linalg.solve(nodes, [1.0, 0.0, 0.0])
        return float(a), float(c), float(d)


@dataclass
class SupplyTerminals(SimulatedResistor):
    """A voltmeter's view of a bridge's supply. It is no further load."""

    bridge: FourArmBridge = field(kw_only=True)

    def at(self, now: float) -> float:
        return self.bridge.load(now)

    def load(self, now: float) -> float:
        return 0.0
