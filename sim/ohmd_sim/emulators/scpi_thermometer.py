"""A thermometer that knows the SCPI standard's commands for temperature."""

from random import Random

from ohmd_sim.emulators.scpi import Handler, ScpiEmulator, choice
from ohmd_sim.emulators.thermometer import ThermometerEmulator

_READING_TIME = 0.2


class ScpiThermometer(ThermometerEmulator, ScpiEmulator):
    identity = "OHMD,THERMOMETER,SIMULATED,1"

    def commands(self) -> dict[str, Handler]:
        return {
            "UNIT:TEMPerature": self._set_unit,
            "UNIT:TEMPerature?": lambda _: self.unit,
            "MEASure:TEMPerature?": self._read,
            "READ?": self._read,
        }

    def scramble_panel(self, random: Random) -> None:
        self.unit = random.choice("CFK")

    def reset(self) -> None:
        self.unit = "C"

    def _set_unit(self, text: str) -> None:
        self.unit = choice(text, "C", "CEL", "F", "FAR", "K")[0]

    def _read(self, _: str) -> None:
        self.say(f"{self.temperature_in(self.unit):+.8E}", after=_READING_TIME)
