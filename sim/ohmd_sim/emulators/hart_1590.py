"""Hart 1590: `name=value` sets, `name` asks. It runs freely, and a bad command is ignored."""

from collections.abc import Mapping, Sequence
from random import Random

from ohmd_sim.emulators.emulator import DECIMAL, Emulator, Keys
from ohmd_sim.emulators.filters import moving_mean

_RANGES = {
    "ch": (1, 2),
    "pcu(1)": (0.001, 20),
    "pcu(2)": (0.001, 20),
    "ct": (0.5, 1000),
    "si": (0.5, 10_000),
}


class Hart1590(Emulator):
    unit = "R"  # chosen on the front panel: R for ratio, O for ohms
    filter_length = 1
    probes: Mapping[int, int] = {1: 1, 2: 2}  # an input takes the current of its probe

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:
        self.unit, self.filter_length, self.probes = "R", 1, {1: 1, 2: 2}

    def scramble_panel(self, random: Random) -> None:
        self.unit, self._running = "O" if random.random() < 0.1 else "R", random.random() < 0.5
        self._values = {"ch": random.choice([1, 2]), "ct": 10.0, "si": random.choice([2, 10, 60])}
        self._values |= {f"pcu({probe})": random.choice([0.01, 1, 20]) for probe in (1, 2)}

    def restart(self) -> None:
        """It comes back measuring, on input 1 at 1 mA."""
        super().restart()
        self._running = True
        self._begin_conversions()

    def reset(self) -> None:
        self.circuit.has_reference_for_each_input = True
        self._filtered: list[float] = []
        self._values = {"ch": 1.0, "pcu(1)": 1.0, "pcu(2)": 1.0, "ct": 2.0, "si": 2.0}
        self._running = False
        self._started = 0.0
        self._conversions = 0
        self._latest = 0.0

    def obey(self, line: str) -> None:
        name, is_set, text = line.strip().lower().partition("=")
        if is_set and name == "sact" and text in ("run", "stop"):
            self._running = text == "run"
        elif is_set and name in _RANGES and _within(text, *_RANGES[name]):
            self._values[name] = float(text)
        elif is_set or not self._answer(name):
            self.rejected.append(line)
            return
        if is_set:
            self._begin_conversions()

    def _answer(self, name: str) -> bool:
        if name == "*ver":
            self.say("ver.1590,SIMULATED")
        elif name == "sact":
            self.say(f"sact: {'RUN' if self._running else 'STOP'}")
        elif name == "tem":
            self.say(f"t: {self._convert():.8f} {self.unit}")
        elif name in self._values:
            self.say(f"{name}: {self._values[name]:g}")
        elif name == "rf":
            self._filtered.clear()
        else:
            return False
        return True

    def _channel_and_current(self) -> tuple[int, float]:
        channel = int(self._values["ch"])
        return channel, self._values[f"pcu({self.probes[channel]})"] / 1000

    def _begin_conversions(self) -> None:
        channel, current = self._channel_and_current()
        pair = [self.circuit.wiring.get(channel), self.circuit.reference_of(channel)]
        self._started, self._conversions = self.time.elapsed(), 0
        closed = self._running and all(pair)
        self.circuit.drive(self._started, *((one, current) for one in pair if one and closed))

    def _convert(self) -> float:
        """Asked too soon, it repeats its last result, even one from another channel."""
        channel, current = self._channel_and_current()
        done = int((self.time.elapsed() - self._started) // self._values["si"])
        wiring, standard = self.circuit.wiring, self.circuit.reference_of(channel)
        if self._running and done > self._conversions and channel in wiring and standard:
            self._conversions = done
            end = self._started + done * self._values["si"]
            ratio = self.circuit.readout_ratio(
                wiring[channel], standard, current, end, self._started
            )
            if ratio is not None:
                ratio = moving_mean(self._filtered, ratio, self.filter_length)
                self._latest = self.unless_frozen(ratio) * (
                    standard.resistance if self.unit == "O" else 1
                )
        return self._latest


def _within(text: str, lowest: float, highest: float) -> bool:
    return bool(DECIMAL.fullmatch(text)) and lowest <= float(text) <= highest
