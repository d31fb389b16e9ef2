"""Isotech milliK. It drives the channel that it last read, and goes on doing so.

A setting is only armed. It takes effect at the next INITiate or READ?.
"""

from collections.abc import Sequence
from random import Random

from ohmd_sim.emulators.emulator import Keys
from ohmd_sim.emulators.scpi import OVERLOAD, Handler, ScpiEmulator, choice, number

_READING_TIME = 1.0
_LEAD_MISMATCH = 0.004  # ohms; it stays in a reading that is made with three wires


class IsotechMilliK(ScpiEmulator):
    identity = "Isothermal Technology,milliK,SIMULATED,1"
    reply_end = "\r"
    root2_current = 1.428e-3

    def commands(self) -> dict[str, Handler]:
        return {
            "MILLik:REMote": lambda _: None,
            "SENSe:CHANnel": lambda text: self._set("channel", choice(text, "1", "2")),
            "SENSe:FUNCtion": lambda text: self._set("function", choice(text, "RESISTANCE")),
            "SENSe:FUNCtion?": lambda _: self._settings["function"],
            "SENSe:RESistance:RANGe": self._set_range,
            "SENSe:RESistance:WIRes": lambda text: self._set("wires", choice(text, "3", "4")),
            "SENSe:RESistance:WIRes?": lambda _: self._settings["wires"],
            "SENSe:CURRent": lambda text: self._set("level", choice(text, "NORMAL", "ROOT2")),
            "SENSe:CURRent?": lambda _: self._settings["level"],
            "INITiate": lambda _: self._apply(),
            "READ?": self._read,
            # These stand in for a lab's own commands.
            "SIMulated:OFF": lambda _: self.reset(),
            "SIMulated:OFF?": lambda _: str(int(self._settings["function"] != "RESISTANCE")),
        }

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        self.root2_current = instrument.get("root2_current") or self.root2_current

    def scramble_panel(self, random: Random) -> None:
        choices = {"channel": "12", "function": ["VOLTAGE", "RESISTANCE"], "wires": "34"}
        self._settings = {name: random.choice(values) for name, values in choices.items()}
        self._settings["level"] = random.choice(["NORMAL", "ROOT2"])
        self._range = random.choice([115.0, 460.0])

    def reset(self) -> None:
        self._settings = {"channel": "1", "function": "VOLTAGE", "wires": "4", "level": "NORMAL"}
        self._range = 460.0
        self.circuit.drive(self.time.elapsed())

    def handle(self, command: str) -> None:
        for one in command.split(";"):
            super().handle(one)

    @property
    def _current(self) -> float:
        return 1e-3 if self._settings["level"] == "NORMAL" else self.root2_current

    def _set(self, name: str, value: str) -> None:
        self._settings[name] = value

    def _apply(self) -> None:
        resistor = self.circuit.wiring.get(int(self._settings["channel"]))
        if resistor and self._settings["function"] == "RESISTANCE":
            self.circuit.drive(self.time.elapsed(), (resistor, self._current))

    def _set_range(self, text: str) -> None:
        self._range = 115.0 if number(text, 0, 460) <= 115 else 460.0

    def _read(self, _: str) -> None:
        self._apply()
        circuit, now = self.circuit, self.time.elapsed() + _READING_TIME / 2
        resistor = circuit.wiring.get(int(self._settings["channel"]))
        if resistor is None or resistor.at(now) > self._range:
            self.say(OVERLOAD, after=_READING_TIME)
            return
        forward, reverse = (
            circuit.sample(resistor.at(now), sign * self._current, 0.0, now) for sign in (1, -1)
        )
        noise = circuit.imperfections.voltage_noise * circuit.gauss()
        ohms = self.unless_frozen(((forward - reverse) / 2 + noise) / self._current)
        ohms += _LEAD_MISMATCH if self._settings["wires"] == "3" else 0.0
        self.say(f"{ohms:.9E}", after=_READING_TIME)
