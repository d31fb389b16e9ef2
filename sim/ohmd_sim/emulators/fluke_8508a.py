"""Fluke 8508A/01. In true ohms it drives the current of its range through the chosen inputs."""

import math
from collections.abc import Mapping, Sequence
from random import Random

from ohmd_sim.emulators.emulator import DECIMAL, Emulator, Keys
from ohmd_sim.resistor import SimulatedResistor

# These stand in for the ranges whose current the station file does not declare.
_AMPERES = {2.0: 0.1, 20.0: 0.01, 200.0: 0.01, 2e3: 1e-3, 20e3: 1e-4}
_SECONDS = {5: 3.1, 6: 4.1, 7: 31.0, 8: 95.0}  # for one input, by the number of digits
_INPUTS = {
    "OFF": (),
    "FRONT": ("unknown",),
    "REAR": ("standard",),
    "DIV_REAR": ("unknown", "standard"),
}
_OPTIONS = ("FAST_ON", "FAST_OFF", "LOI_ON", "LOI_OFF", *(f"RESL{digits}" for digits in _SECONDS))
_COMPLETE, _EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON = 1, 16, 32, 128
_OVERLOAD = "+200.0000E+33"


class Fluke8508A(Emulator):
    has_rear_input = True
    currents: Mapping[float, float] = _AMPERES  # by range
    is_declared_as_low = False  # `currents` are those of its low-current mode
    _status = _POWER_ON

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        declared = instrument.get("range_currents", {}).items()
        self.currents = _AMPERES | {_range_called(name): amperes for name, amperes in declared}
        self.is_declared_as_low = bool(instrument.get("low_current"))

    def scramble_panel(self, random: Random) -> None:
        self._is_in_ohms, self._input = random.random() < 0.7, random.choice(list(_INPUTS))
        self._range, self._digits = random.choice(list(_AMPERES)), random.choice(list(_SECONDS))
        self._is_low, self._math_factor = random.random() < 0.5, random.choice([1.0, 1.0002])

    def restart(self) -> None:
        super().restart()
        self._status = _POWER_ON

    def reset(self) -> None:
        self._is_in_ohms = self._is_low = False
        self._input, self._range, self._digits, self._math_factor = "FRONT", 20e3, 7, 1.0
        self._drive()

    def handle(self, command: str) -> None:
        for part in command.split(";"):
            super().handle(part)

    def report_unknown(self, command: str) -> None:
        self.rejected.append(command)
        self._status |= _COMMAND_ERROR

    def obey(self, line: str) -> None:
        word, _, parameters = line.strip().upper().partition(" ")
        if word.startswith("*") and not parameters:
            self._obey_common(word)
        elif word == "X?":
            self._read()
        elif word == "INPUT" and parameters in _INPUTS:
            self._choose_input(parameters)
        elif word == "TRUE_OHMS" and all(map(_is_option, parameters.split(","))):
            self._set_true_ohms(parameters.split(","))
        elif (word, parameters) != ("TRG_SRCE", "EXT"):
            self.report_unknown(line)

    def _obey_common(self, word: str) -> None:
        if word == "*IDN?":
            self.say("FLUKE,8508A,SIMULATED,2.06")
        elif word == "*OPT?":
            self.say(str(int(self.has_rear_input)))
        elif word == "*ESR?":
            self.say(str(self._status))
            self._status = 0
        elif word == "*RST":
            self.reset()
        elif word == "*CLS":
            self._status = 0
        elif word == "*OPC":
            self._status |= _COMPLETE
        else:
            self.report_unknown(word)

    def _choose_input(self, name: str) -> None:
        if "REAR" in name and not self.has_rear_input:
            self._status |= _EXECUTION_ERROR
        else:
            self._input = name
            self._drive()

    def _set_true_ohms(self, options: list[str]) -> None:
        for option in options:
            if option.startswith("RESL"):
                self._digits = int(option[-1])
            elif option.startswith("LOI"):
                self._is_low = option == "LOI_ON"
            elif not option.startswith("FAST"):
                self._range = next(full for full in _AMPERES if float(option) < full)
        self._is_in_ohms = True
        self._drive()

    @property
    def _current(self) -> float:
        return self.currents[self._range] * 10.0 ** (self.is_declared_as_low - self._is_low)

    def _connected(self) -> list[SimulatedResistor]:
        terminals = _INPUTS[self._input] if self._is_in_ohms else ()
        return [self.circuit.wiring[at] for at in terminals if at in self.circuit.wiring]

    def _drive(self) -> None:
        self._started = self.time.elapsed()
        loads = ((resistor, self._current) for resistor in self._connected())
        self.circuit.drive(self._started, *loads)

    def _read(self) -> None:
        seconds = _SECONDS[self._digits] * max(1, len(_INPUTS[self._input]))
        end, resistors = self.time.elapsed() + seconds, self._connected()
        value: float | None = math.inf
        if not self._is_in_ohms:
            value = self.circuit.emf(unknown=True, now=end)
        elif resistors and all(resistor.resistance < self._range for resistor in resistors):
            if len(resistors) == 2:
                unknown, standard = resistors
                value = self.circuit.readout_ratio(
                    unknown, standard, self._current, end, self._started
                )
            elif self._input != "DIV_REAR":
                value = resistors[0].at(end)
        if value == math.inf:
            self.say(_OVERLOAD, after=seconds)
        elif value is not None:
            self.say(f"{self.unless_frozen(value) * self._math_factor:+.8E}", after=seconds)


def _is_option(text: str) -> bool:
    return text in _OPTIONS or bool(DECIMAL.fullmatch(text) and 0 <= float(text) < max(_AMPERES))


def _range_called(name: str) -> float:
    """Return the full scale that a key such as "2 kohm" names."""
    number = DECIMAL.match(name.strip())
    return float(number[0]) * (1e3 if "k" in name.lower() else 1) if number else 0.0
