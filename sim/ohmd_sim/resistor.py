"""A resistor's hidden truth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ohmd_sim.physics.leads import Leads

# °C at a number of elapsed seconds.
Place = Callable[[float], float]
# In kelvin: after a change this large, a thermometer has gone from one branch to the other.
_WIDTH_OF_TURN = 20.0


@dataclass
class SimulatedResistor:
    resistance: float  # at zero power
    self_heating: float = 0.0  # relative rise for each watt, once steady
    time_constant: float = 3.0
    # With a law and a place, `resistance` follows the temperature, `lag` seconds behind.
    law: Callable[[float], float] | None = None
    lag: float = 0.0
    home: Place | None = None
    warmer: float = 0.0  # than its place, in kelvin
    kelvin_per_watt: float = 0.0  # a thermometer's self-heating, which acts through its law
    hysteresis: float = 0.0  # how many kelvins more it shows after cooling than after warming
    factor: float = 1.0  # for errors that are not part of its own value, such as leakage
    added: float = 0.0  # in ohms: a voltage that is not its own, over the current
    leads: Leads | None = None  # if it has fewer than four wires
    place: Place | None = field(default=None, init=False)
    current: float = field(default=0.0, init=False)
    highest_current: float = field(default=0.0, init=False)  # that it has ever carried
    _rise: float = field(default=0.0, init=False)
    _since: float = field(default=0.0, init=False)
    _branch: float = field(default=0.0, init=False)  # from −0.5 after warming to 0.5 after cooling
    _last_temperature: float | None = field(default=None, init=False)

    def carry(self, current: float, now: float) -> None:
        self._rise, self._since = self._rise_at(now), now
        self.current = abs(current)
        self.highest_current = max(self.highest_current, self.current)

    def move_to(self, place: Place | None, now: float) -> None:
        """With nowhere to go, it stays as warm as it is."""
        self.place = place
        self.at(now)

    def at(self, now: float) -> float:
        if self.law and self.place:
            self.resistance = self.law(self._with_hysteresis(self.temperature(now)))
        own = self.resistance * self.factor * (1 + self._rise_at(now))
        return (self.leads.seen(own, self.temperature(now)) if self.leads else own) + self.added

    def temperature(self, now: float) -> float:
        """Without its self-heating. With no place, it is at 0 °C."""
        return (self.place(now - self.lag) if self.place else 0.0) + self.warmer

    def load(self, now: float) -> float:
        """What it adds to a source's load."""
        return self.resistance

    def second_terminals(self) -> "SimulatedResistor":
        """What a meter sees that reads it as its own standard."""
        return self

    def _with_hysteresis(self, celsius: float) -> float:
        """It knows only the temperatures at which it was looked at."""
        if self._last_temperature is not None:
            turn = (self._last_temperature - celsius) / _WIDTH_OF_TURN
            self._branch = min(0.5, max(-0.5, self._branch + turn))
        self._last_temperature = celsius
        return celsius + self.hysteresis * self._branch

    def _rise_at(self, now: float) -> float:
        steady = self.self_heating * self.current**2 * self.resistance
        if self.kelvin_per_watt and self.law and self.place:
            kelvin = self.kelvin_per_watt * self.current**2 * self.resistance
            steady += self.law(self.temperature(now) + kelvin) / self.law(self.temperature(now)) - 1
        remaining = math.exp(-max(0.0, now - self._since) / self.time_constant)
        return steady + (self._rise - steady) * remaining
