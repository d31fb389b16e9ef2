"""What any voltmeter sees across a resistor of the pair."""

import math
from random import Random
from typing import Protocol, runtime_checkable

from ohmd_sim.emulators.emulator import Emulator


@runtime_checkable
class Source(Protocol):
    """An emulator that drives the pair in series."""

    switched_on: float

    def current_at(self, now: float) -> float: ...


class VoltmeterEmulator(Emulator):
    source: Source | None = None
    first_input = "unknown"  # a front end's second voltmeter is across the standard
    # The front panel can subtract a null from the first input's readings, and scale them.
    null, scale = 0.0, 1.0

    def scramble_math(self, random: Random) -> None:
        self.null, self.scale = random.choice([0.0, 20e-6]), random.choice([1.0, 1.0005])

    def reset_math(self) -> None:
        self.null, self.scale = 0.0, 1.0

    def voltage(self, channel: int, duration: float) -> float:
        """Of a conversion that begins now."""
        circuit, terminal = self.circuit, self.first_input if channel == 1 else "standard"
        middle, is_unknown = self.time.elapsed() + duration / 2, terminal == "unknown"
        resistor = circuit.wiring.get(terminal)
        resistance = current = 0.0
        if resistor and self.source:
            resistance, current = resistor.at(middle), self.source.current_at(middle)
            if is_unknown:  # the two channels' gains differ
                resistance *= circuit.ratio_factor(middle, self.source.switched_on)
        voltage = circuit.sample(
            resistance, current, circuit.emf(unknown=is_unknown, now=middle), middle
        )
        noise = circuit.imperfections.voltage_noise / math.sqrt(duration) * circuit.gauss()
        voltage = self.unless_frozen(voltage + noise)
        return (voltage - self.null) * self.scale if channel == 1 else voltage
