"""Guildline 6622A, as far as it is known: set up on its front panel, and started from afar."""

from collections.abc import Sequence
from random import Random

from ohmd_sim.emulators.emulator import Keys
from ohmd_sim.emulators.scpi import Handler
from ohmd_sim.emulators.scpi_bridge import ScpiBridge


class Guildline6622A(ScpiBridge):
    identity = "Guildline Instruments, 6622A, SIMULATED, 1"
    display = "R, 2, 0, 0, 0"

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        super().set_panel(instrument, channels)
        self.display = Guildline6622A.display

    def scramble_panel(self, random: Random) -> None:
        super().scramble_panel(random)
        shows_ohms, has_double_power = random.random() < 0.1, random.random() < 0.1
        self.display = f"{'O' if shows_ohms else 'R'}, 2, 0, 0, {int(has_double_power)}"

    def commands(self) -> dict[str, Handler]:
        known = {name: one for name, one in super().commands().items() if "CONF" not in name}
        return known | {"CONFigure:RESIstor:DISPlay?": lambda _: self.display}
