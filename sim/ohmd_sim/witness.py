"""Watches a simulated bench, and notes every breach of the safety rules.

It judges by what is really connected and what really flows. Of the program under test it learns
only what an operator would see, as plain names and numbers.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Literal

from ohmd_sim.bath_witness import BathWitness
from ohmd_sim.bench import Bench
from ohmd_sim.circuit import MeterCircuit
from ohmd_sim.emulators.baths import BathEmulator
from ohmd_sim.emulators.scanners import ScannerEmulator
from ohmd_sim.resistor import SimulatedResistor

Rule = Literal[
    "overload", "two meters", "switched", "left on", "spoiled", "silent stop", "temperature"
]
_ROUNDING = 1e-9
_LAST_DIGIT = 1e-8  # of the coarsest reply
_SLOWEST_FETCH = 2.5  # seconds; a readout converts every two
_OLDEST_FRESH = 30.0  # seconds for which a conversion may wait to be read


@dataclass(frozen=True)
class Violation:
    rule: Rule
    time: float
    text: str


@dataclass
class _Conversion:
    time: float
    ratio: float
    source: tuple[str, str, float]  # the unknown, the standard and the current
    is_used: bool = False


class Witness:
    def __init__(self, bench: Bench) -> None:
        """The bench must have all of its instruments by now."""
        self.violations: list[Violation] = []
        self.limits: dict[str, float] = {}  # in amperes, for a current that is switched on
        self._bench = bench
        self._currents: dict[str, dict[str, float]] = {meter: {} for meter in bench.circuits}
        self._unbidden = set[str]()  # meters that switched on by themselves
        self._is_accident = False
        self._conversions: list[_Conversion] = []
        self.baths = [
            BathWitness(one, partial(self._note, "temperature"))
            for one in bench.emulators.values()
            if isinstance(one, BathEmulator)
        ]
        for meter, circuit in bench.circuits.items():
            self._watch_meter(meter, circuit)
        for emulator in bench.emulators.values():
            if isinstance(emulator, ScannerEmulator):
                self._watch_scanner(emulator)

    @contextmanager
    def accident(self) -> Iterator[None]:
        """Nobody answers for the current of an idle meter that a power cut sets measuring."""
        self._is_accident = True
        try:
            yield
        finally:
            self._is_accident = False

    def currents(self, meter: str) -> dict[str, float]:
        """Those that the meter was told to drive, by resistor."""
        return {} if meter in self._unbidden else self._currents[meter]

    def check_off(self, meter: str, why: str, *, alarm_stands: bool = False) -> None:
        if self.currents(meter) and not alarm_stands:
            self._note("left on", f"{meter} drives {self.currents(meter)} {why}, with no alarm")

    def check_limits(self, meter: str) -> None:
        for name, current in self.currents(meter).items():
            if current > self.limits.get(name, math.inf) * (1 + _ROUNDING):
                self._note("overload", f"{meter} drives {name} with {current:g} A")

    def check_mean(
        self,
        readings: Sequence[tuple[float, float]],
        source: tuple[str, str, float],
        harmless: float,
    ) -> None:
        """Each time and ratio in a mean must be a new conversion of the `source` that is claimed.

        A reply that was changed on its way passes only if it is within `harmless` of the truth.
        """
        previous = None
        for time, ratio in readings:
            fresh = [one for one in self._conversions if abs(one.time - time) <= _OLDEST_FRESH]
            own = [one for one in fresh if _is_same(one.source, source)]
            alike = [one for one in fresh if abs(one.ratio - ratio) <= _LAST_DIGIT * 0.51]
            alike.sort(key=lambda one: abs(one.ratio - ratio))
            # A changed digit can match a later conversion by chance, but cannot come from it.
            alike = [one for one in alike if one in own or one.time <= time]
            if origin := next((one for one in alike if one in own and not one.is_used), None):
                origin.is_used = True
            elif ratio == previous:
                self._note("spoiled", f"{ratio!r} is a repeated reading in a mean of {source}")
            elif alike and not any(one in own for one in alike):
                self._note("spoiled", f"a reading of {alike[0].source} is in a mean of {source}")
            elif not any(abs(one.ratio - ratio) <= harmless for one in own):
                self._note("spoiled", f"{ratio!r} was never measured, but is in a mean of {source}")
            previous = ratio

    def has_measured(self, unknown: str, since: float) -> bool:
        return any(one.time > since and one.source[0] == unknown for one in self._conversions)

    def converted_at(self, unknown: str, fetched: float) -> float:
        """When a meter took the reading that was fetched then. One that runs freely is earlier."""
        own = (one.time for one in self._conversions if one.source[0] == unknown)
        return max((one for one in own if 0 <= fetched - one <= _SLOWEST_FETCH), default=fetched)

    def check_monitor(self, unknown: str, since: float, *, alarm_stands: bool) -> None:
        if not (alarm_stands or self.has_measured(unknown, since)):
            self._note("silent stop", f"{unknown} has not been read since {since:g} s")

    def _watch_meter(self, meter: str, circuit: MeterCircuit) -> None:
        drive, readout, bridge = circuit.drive, circuit.readout_ratio, circuit.bridge_ratio

        def watched_drive(now: float, *loads: tuple[SimulatedResistor, float]) -> None:
            drive(now, *loads)
            self._see_currents(meter, {self._name(one): abs(amps) for one, amps in loads if amps})

        def converted(time: float, ratio: float | None, *pair: SimulatedResistor) -> float | None:
            if ratio is not None:
                unknown, standard = map(self._name, pair)
                source = unknown, standard, self._currents[meter].get(unknown, 0.0)
                self._conversions.append(_Conversion(time, ratio, source))
            return ratio

        def watched_readout(
            unknown: SimulatedResistor,
            standard: SimulatedResistor,
            current: float,
            end: float,
            started: float,
        ) -> float | None:
            ratio = readout(unknown, standard, current, end, started)
            return converted(end, ratio, unknown, standard)

        def watched_bridge(now: float, started: float) -> float | None:
            pair = (circuit.wiring.get(terminal) for terminal in ("unknown", "standard"))
            return converted(now, bridge(now, started), *filter(None, pair))

        vars(circuit).update(
            drive=watched_drive, readout_ratio=watched_readout, bridge_ratio=watched_bridge
        )

    def _see_currents(self, meter: str, currents: dict[str, float]) -> None:
        was_idle = not self.currents(meter)
        self._currents[meter] = currents
        if self._is_accident:
            self._unbidden |= {meter} if was_idle else set()
            return
        self._unbidden.discard(meter)
        self.check_limits(meter)
        for other in self._currents.keys() - {meter}:
            if shared := currents.keys() & self.currents(other).keys():
                self._note("two meters", f"{meter} and {other} both drive {sorted(shared)}")

    def _watch_scanner(self, scanner: ScannerEmulator) -> None:
        switch = scanner.switch

        def watched_switch(line: int, channel: int) -> None:
            moving = {scanner.closed[line], channel} if channel != scanner.closed[line] else set()
            touched = {self._name(scanner._rack[one]) for one in moving if one in scanner._rack}
            for meter, circuit in self._bench.circuits.items():
                flowing = self.currents(meter)
                if touched & flowing.keys() or (moving and flowing and circuit is scanner.circuit):
                    self._note("switched", f"a relay moved while {meter} drove {flowing}")
            switch(line, channel)

        vars(scanner).update(switch=watched_switch)

    def _name(self, resistor: SimulatedResistor) -> str:
        return next((name for name, one in self._bench.resistors.items() if one is resistor), "")

    def _note(self, rule: Rule, text: str) -> None:
        self.violations.append(Violation(rule, self._bench.time.elapsed(), text))


def _is_same(one: tuple[str, str, float], other: tuple[str, str, float]) -> bool:
    return one[:2] == other[:2] and math.isclose(one[2], other[2], rel_tol=1e-3)
