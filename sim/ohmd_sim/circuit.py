"""The physics of one ratio meter and the resistors wired to it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ohmd_sim.physics.slow_noise import SlowNoise
from ohmd_sim.resistor import SimulatedResistor

# An input's number, or "unknown" or "standard" where there is only one of each.
Terminal = int | str


@dataclass(frozen=True)
class Imperfections:
    """In volts and seconds, or relative. docs/simulator.md says which meter has which."""

    emf: float = 0.4e-6
    standard_emf: float = -0.25e-6
    emf_drift: float = 0.0  # of the unknown's, each second
    offset: float = 1.5e-6
    gain_error: float = 20e-6
    gain_drift: float = 0.0
    current_error: float = 100e-6
    current_drift: float = 0.0
    current_rise_time: float = 2e-4  # time constant after a reversal
    nonlinearity: float = 0.0  # the converter reads V + nonlinearity·V³
    ratio_error: float = 0.0
    settling_error: float = 0.0  # of the ratio, when readings begin
    settling_time_constant: float = 20.0
    balancing_time: float = 120.0
    bridge_noise: float = 0.03e-6
    readout_noise: float = 0.95e-6  # q of Walker (2003), at 1 mA and 100 Ω
    voltage_noise: float = 15e-9  # of a sample of one second
    correlated_noise: float = 0.0
    correlation_time: float = 30.0
    flicker_noise: float = 0.0  # 1/f from a minute to 45 days; its standard deviation over months
    day_to_day_noise: float = 0.0  # the standard deviation of an error that is drawn anew each day

    def __post_init__(self) -> None:
        for name in ("current_rise_time", "settling_time_constant", "correlation_time"):
            if getattr(self, name) <= 0:
                raise ValueError(f"{name} must be above 0")


@dataclass
class MeterCircuit:
    wiring: dict[Terminal, SimulatedResistor]
    imperfections: Imperfections
    random: np.random.Generator
    playback: Iterator[float] | None = None  # recorded ratios, given out in place of the physics
    has_reference_for_each_input: bool = False  # as the front panel of a readout assigns them
    _carrying: list[SimulatedResistor] = field(default_factory=list, init=False)
    _wander: float = field(default=0.0, init=False)
    _wander_time: float = field(default=-math.inf, init=False)

    def __post_init__(self) -> None:
        self._slow = SlowNoise(self.random)

    def terminals(self, unknown: int | None, standard: int | None) -> tuple[Terminal, Terminal]:
        """Return where a pair is wired, given the inputs that a station file names for it."""
        if self.has_reference_for_each_input:
            return unknown or "unknown", f"reference {unknown}"
        return unknown or "unknown", standard or "standard"

    def reference_of(self, unknown: int) -> SimulatedResistor | None:
        """Return the resistor that this input is measured against."""
        return self.wiring.get(f"reference {unknown}") or self.wiring.get("standard")

    def drive(self, now: float, *loads: tuple[SimulatedResistor, float]) -> None:
        """These resistors carry these currents from now on, and all others none."""
        for resistor in self._carrying:
            resistor.carry(0.0, now)
        for resistor, current in loads:
            resistor.carry(current, now)
        self._carrying = [resistor for resistor, _ in loads]

    def sample(self, resistance: float, current: float, emf: float, now: float) -> float:
        """What the converter reads across a resistor for a set current, less its noise."""
        flaws = self.imperfections
        true_current = current * (1 + flaws.current_error + flaws.current_drift * now)
        voltage = true_current * resistance + emf
        voltage += flaws.nonlinearity * voltage**3
        return voltage * (1 + flaws.gain_error + flaws.gain_drift * now) + flaws.offset

    def emf(self, *, unknown: bool, now: float) -> float:
        flaws = self.imperfections
        return flaws.emf + flaws.emf_drift * now if unknown else flaws.standard_emf

    def ratio_factor(self, now: float, started: float) -> float:
        """Ratio error, settling since the start, and all noise but white. Time must not go back."""
        flaws = self.imperfections
        settling = math.exp(-max(0.0, now - started) / flaws.settling_time_constant)
        memory = math.exp(-max(0.0, now - self._wander_time) / flaws.correlation_time)
        self._wander = memory * self._wander + math.sqrt(1 - memory**2) * self.gauss()
        self._wander_time = now
        wander = flaws.correlated_noise * self._wander
        # They draw only if they are there, so a bench without them keeps its readings.
        if flaws.flicker_noise:
            wander += flaws.flicker_noise * self._slow.flicker(now)
        if flaws.day_to_day_noise:
            wander += flaws.day_to_day_noise * self._slow.day_to_day(now)
        return 1 + flaws.ratio_error + flaws.settling_error * settling + wander

    def bridge_ratio(self, now: float, started: float) -> float | None:
        """A comparator nulls the difference of two voltages, so gain and current do not enter."""
        if self.playback is not None:
            return next(self.playback, None)
        ratio = self.wiring["unknown"].at(now) / self.wiring["standard"].at(now)
        noise = self.imperfections.bridge_noise * self.gauss()
        return ratio * (self.ratio_factor(now, started) + noise)

    def readout_ratio(
        self,
        unknown: SimulatedResistor,
        standard: SimulatedResistor,
        current: float,
        end: float,
        started: float,
    ) -> float | None:
        """Four samples in the two seconds up to `end`, with the noise of Walker (2003)."""
        if self.playback is not None:
            return next(self.playback, None)
        spans = []
        for resistor, begin in ((unknown, end - 1.75), (standard, end - 0.75)):
            forward, reverse = (
                self.sample(
                    resistor.at(when), amps, self.emf(unknown=resistor is unknown, now=when), when
                )
                for amps, when in ((current, begin), (-current, begin + 0.5))
            )
            spans.append(forward - reverse)
        ratio = spans[0] / spans[1]
        q = self.imperfections.readout_noise * 0.1 / (current * standard.resistance)
        noise = q * math.sqrt((ratio**2 + ratio**-2) / 2) * self.gauss()
        return ratio * (self.ratio_factor(end, started) + noise)

    def gauss(self) -> float:
        return float(self.random.standard_normal())
