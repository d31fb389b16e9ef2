"""Fluke 1594A. It runs freely, over the wired channels, each at its own panel current."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from random import Random

from ohmd_sim.emulators.emulator import Keys
from ohmd_sim.emulators.filters import moving_mean
from ohmd_sim.emulators.scpi import Handler, RefusalError, ScpiEmulator, choice, number, switch
from ohmd_sim.resistor import SimulatedResistor

_READING_TIME = 2.0
_MOST_BACKLOG = 48
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


class Fluke1594A(ScpiEmulator):
    identity = "FLUKE,1594A,SIMULATED,1"
    reply_end = "\r"
    units: dict[int, str]  # what each input shows: R for a ratio, O for ohms, or C
    panel_current = 1e-3
    input_currents: Mapping[int, float] = {}  # of the inputs that have a current of their own
    disabled_inputs: Sequence[int] = ()
    filter_length = 1  # its filter gives the mean of this many readings of an input
    measuring = True
    questionable = False
    # With no resistor assigned to its rear input, it falls back to its internal 100 ohm.
    has_reference_assigned = True

    def commands(self) -> dict[str, Handler]:
        return {
            "FETCh?": self._fetch,
            "*CLS": self._clear_status,
            "STATus:OPERation?": self._take_event,
            "STATus:OPERation:CONDition?": lambda _: str(16 * self.measuring),
            "STATus:QUEStionable:CONDition?": lambda _: str(16 * self.questionable),
            "INPut:REAR1:RS:IDENtify?": self._name_reference,
            "INPut:REAR2:RS:IDENtify?": self._name_reference,
            # These stand in for a lab's own commands.
            "SIMulated:CURRent": self._set_current,
            "SIMulated:OUTPut": self._set_output,
            "SIMulated:OUTPut?": lambda _: str(int(self.measuring)),
        } | {f"CALCulate{n}:TYPE": partial(self._set_type, n) for n in range(1, 25)}

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        self.panel_current = instrument.get("panel_current") or self.panel_current
        inputs = {int(name): dict(keys) for name, keys in instrument.get("inputs", {}).items()}
        self.input_currents = {
            number: keys["panel_current"]
            for number, keys in inputs.items()
            if keys["panel_current"]
        }
        self.measuring = self.has_reference_assigned = True
        self.disabled_inputs, self.filter_length = (), 1

    def scramble_panel(self, random: Random) -> None:
        self.units = {channel: random.choice("ORC") for channel in range(1, 25)}
        self.measuring, self.has_reference_assigned = random.random() < 0.9, random.random() < 0.9
        self.disabled_inputs = [channel for channel in range(1, 25) if random.random() < 0.1]

    def reset(self) -> None:
        self.circuit.has_reference_for_each_input = True
        self._filtered: dict[int, list[float]] = {}
        self.units = {}
        self._latest: dict[int, str] = {}
        self._done, self._is_new = int(self.time.elapsed() // _READING_TIME), False

    def catch_up(self) -> None:
        wiring, due = self.circuit.wiring, int(self.time.elapsed() // _READING_TIME)
        if due == self._done:
            return
        wired = (n for n in range(1, 25) if n in wiring and self.circuit.reference_of(n))
        scan = [n for n in wired if n not in self.disabled_inputs]
        for count in range(max(self._done, due - _MOST_BACKLOG) + 1, due + 1):
            if not (scan and self.measuring and self.panel_current):
                self.circuit.drive(self.time.elapsed())
                break
            self._convert(scan[count % len(scan)], count * _READING_TIME)
        self._done = due

    def _convert(self, channel: int, end: float) -> None:
        current = self.input_currents.get(channel, self.panel_current)
        assigned = self.circuit.reference_of(channel) if self.has_reference_assigned else None
        unknown, reference = self.circuit.wiring[channel], assigned or SimulatedResistor(100.002)
        self.circuit.drive(end - _READING_TIME, (unknown, current), (reference, current))
        ratio = self.circuit.readout_ratio(unknown, reference, current, end, 0.0)
        if ratio is None:
            return
        ratio = moving_mean(self._filtered.setdefault(channel, []), ratio, self.filter_length)
        ratio, unit = self.unless_frozen(ratio), self.units.get(channel, "O")
        ohms = ratio * reference.resistance
        value = {"R": ratio, "O": ohms, "C": (ohms - 100) / 0.385}[unit]
        shown, stamp = f"{value:.10f}".rstrip("0").rstrip("."), _EPOCH + timedelta(seconds=end)
        self._latest[channel], self._is_new = f"{shown},{unit},{channel},{stamp:%F %T}", True

    def _set_current(self, text: str) -> None:
        self.panel_current = number(text, 0, math.inf) / 1000

    def _set_output(self, text: str) -> None:
        self.measuring = switch(text)
        if not self.measuring:
            self.circuit.drive(self.time.elapsed())

    def _name_reference(self, _: str) -> str:
        return '"STANDARD"' if self.has_reference_assigned else "NONE"

    def _set_type(self, channel: int, text: str) -> None:
        self.units[channel] = {"RAT": "R", "RES": "O"}[choice(text, "RAT", "RES")]

    def _clear_status(self, _: str) -> None:
        self._is_new = False

    def _take_event(self, _: str) -> str:
        was_new, self._is_new = self._is_new, False
        return str(16 * was_new)

    def _fetch(self, text: str) -> str:
        channel = int(number(text, 1, 24))
        if channel not in self._latest:
            raise RefusalError('-230,"Data corrupt or stale"')
        self._is_new = False
        return self._latest[channel]
