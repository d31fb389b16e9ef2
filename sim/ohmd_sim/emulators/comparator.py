"""The measuring cycle of a DCC bridge: balance, then a ratio for every two reversals."""

from collections.abc import Iterator

from ohmd_sim.circuit import MeterCircuit


class Comparator:
    def __init__(self, circuit: MeterCircuit) -> None:
        self._circuit = circuit
        self.running = False
        self._period = self._first = self._most = 0.0
        self._given = 0

    def start(self, now: float, current: float, reversal_time: float, readings: float) -> bool:
        """False if a resistor is missing."""
        wiring = self._circuit.wiring
        if "unknown" not in wiring or "standard" not in wiring:
            return False
        unknown, standard = wiring["unknown"], wiring["standard"]
        balancing_current = current * unknown.resistance / standard.resistance
        self._circuit.drive(now, (unknown, current), (standard, balancing_current))
        self._period = 2 * reversal_time
        self._first = now + max(self._period, self._circuit.imperfections.balancing_time)
        self.running, self._given, self._most = True, 0, readings
        return True

    def stop(self, now: float) -> None:
        self._circuit.drive(now)
        self.running = False

    @property
    def next_due(self) -> float:
        """When its next reading will be ready, or 0 if it is not running."""
        return self._first + self._given * self._period if self.running else 0.0

    def readings_until(self, now: float) -> Iterator[tuple[int, float]]:
        """Each new reading's number and ratio."""
        while self.running and (due := self.next_due) <= now:
            ratio = self._circuit.bridge_ratio(due, self._first)
            self._given += 1
            if ratio is None or self._given >= self._most:
                self.stop(due)
            if ratio is not None:
                yield self._given, ratio
