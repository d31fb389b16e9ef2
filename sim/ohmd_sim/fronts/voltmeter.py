"""What any voltmeter sees across a resistor of the pair."""

import math
from typing import Protocol

from ohmd_sim.fronts.front import Front


class Source(Protocol):
    switched_on: float

    def current_at(self, now: float) -> float: ...


class VoltmeterFront(Front):
    source: Source | None = None
    first_input = "unknown"  # a front end's second voltmeter is across the standard

    def voltage(self, channel: int, duration: float) -> float:
        """Of a conversion that begins now."""
        rig, terminal = self.rig, self.first_input if channel == 1 else "standard"
        middle, is_unknown = self.time.elapsed() + duration / 2, terminal == "unknown"
        resistor = rig.wiring.get(terminal)
        resistance = current = 0.0
        if resistor and self.source:
            resistance, current = resistor.at(middle), self.source.current_at(middle)
            if is_unknown:  # the two channels' gains differ
                resistance *= rig.ratio_factor(middle, self.source.switched_on)
        voltage = rig.sample(resistance, current, rig.emf(unknown=is_unknown, now=middle), middle)
        return voltage + rig.imperfections.voltage_noise / math.sqrt(duration) * rig.gauss()
