"""An instrument's remote interface, free of any transport."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

from ohmd_sim.circuit import MeterCircuit
from ohmd_sim.timebase import Timebase

DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# A table of the station file as plain data, in amperes, ohms, volts and seconds.
Keys = Mapping[str, Any]


class Emulator(ABC):
    reply_end = "\n"
    is_anonymous = False  # nothing that it says could show that it is simulated

    def __init__(self, circuit: MeterCircuit, time: Timebase) -> None:
        self.circuit = circuit
        self.time = time
        self.heard: deque[str] = deque(maxlen=10_000)
        self.rejected: deque[str] = deque(maxlen=100)
        self._partial = ""
        self._output: deque[tuple[float, bytes]] = deque()
        # Faults that a test can set, and clear again.
        self.is_mute = False  # it obeys, but does not answer
        self.is_frozen = False  # it repeats its last reading
        self._bad_byte: tuple[int, int] | None = None
        self.last_reading: float | None = None  # what its display shows
        self._variants: dict[str, Callable[[str], None]] = {}
        self.reset()

    def reset(self) -> None:  # noqa: B027 (some instruments keep no settings)
        """Takes the settings that it has at power-on."""

    def set_panel(self, instrument: Keys, channels: Sequence[Keys]) -> None:  # noqa: B027
        """Sets up by hand what no command can set, as the station file declares it."""

    def scramble_panel(self, random: Random) -> None:  # noqa: B027 (not every model has a panel)
        """Take a random state, such as somebody may have left on the front panel yesterday."""

    def restart(self) -> None:
        """A power cut: it forgets its settings and its unread replies."""
        self.clear()
        self.is_mute = self.is_frozen = False
        self.reset()

    def garble_next_reply(self, position: int = 0, byte: int = 0xFF) -> None:
        """Replaces one byte. The position wraps round, and never falls on the line end."""
        self._bad_byte = position, byte

    def vary(self, pattern: str, behaviour: Callable[[str], None]) -> None:
        """Commands that match go to `behaviour`, where the real instrument's is in doubt."""
        self._variants[pattern] = behaviour

    def ignore(self, pattern: str) -> None:
        self.vary(pattern, lambda _: None)

    def refuse(self, pattern: str) -> None:
        """It reports an error, in its own way."""
        self.vary(pattern, self.report_unknown)

    def reword(self, pattern: str, change: Callable[[str], str]) -> None:
        """It answers in another form."""

        def answer(line: str) -> None:
            waiting = len(self._output)
            self.obey(line)
            if len(self._output) > waiting:
                ready, message = self._output.pop()
                text = change(message.decode("latin-1").removesuffix(self.reply_end))
                self._output.append((ready, (text + self.reply_end).encode("latin-1")))

        self.vary(pattern, answer)

    def handle(self, command: str) -> None:
        variants = (one for key, one in self._variants.items() if re.fullmatch(key, command))
        next(variants, self.obey)(command)

    def report_unknown(self, command: str) -> None:
        self.rejected.append(command)

    def unless_frozen(self, reading: float) -> float:
        """Every new reading passes through here."""
        if self.last_reading is None or not self.is_frozen:
            self.last_reading = reading
        return self.last_reading

    def garbled(self, reply: bytes, length: int) -> bytes:
        """The reply with the bad byte, if one is due, among its first `length` bytes."""
        if self._bad_byte is None or not length:
            return reply
        (position, byte), self._bad_byte = self._bad_byte, None
        position %= length
        return reply[:position] + bytes([byte]) + reply[position + 1 :]

    def receive(self, data: bytes) -> None:
        *lines, self._partial = re.split(r"[\r\n]", self._partial + data.decode("latin-1"))
        for line in filter(None, lines):
            self.catch_up()
            self.heard.append(line)
            self.handle(line)

    def next_message(self, timeout: float) -> bytes | None:
        """Waits for it as long as the instrument takes, or for the whole timeout."""
        self.catch_up()
        deadline = self.time.elapsed() + timeout
        if not self._output or self._output[0][0] > deadline:
            self.time.wait_until(deadline)
            self.time.nothing_before(self._output[0][0] if self._output else 0.0)
            return None
        ready, message = self._output.popleft()
        self.time.wait_until(ready)
        return self.garbled(message, len(message.rstrip(b"\r\n")))

    def due(self) -> float | None:
        """When its next message will be ready."""
        self.catch_up()
        return self._output[0][0] if self._output else None

    def exchange(self, request: bytes) -> bytes:
        """A request and its answer in one go, as with a file of the kernel or an SPI frame."""
        self.receive(request)
        return self.next_message(60.0) or b""

    def status_byte(self) -> int:
        self.catch_up()
        return 16 if self._output and self._output[0][0] <= self.time.elapsed() else 0

    def clear(self) -> None:
        self.catch_up()
        self._partial = ""
        self._output.clear()

    def say(self, text: str, *, after: float = 0.0) -> None:
        if not self.is_mute:
            message = (text + self.reply_end).encode("latin-1")
            self._output.append((self.time.elapsed() + after, message))

    @abstractmethod
    def obey(self, line: str) -> None: ...

    def catch_up(self) -> None:  # noqa: B027 (only instruments that run freely need it)
        """Does what the instrument would have done by itself up to now."""
