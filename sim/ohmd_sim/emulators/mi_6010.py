"""MI 6010: single case-sensitive letters in, tagged messages out."""

from functools import cached_property
from random import Random

from ohmd_sim.emulators.comparator import Comparator
from ohmd_sim.emulators.emulator import DECIMAL, Emulator

_NO_VALUE, _NOT_NOW, _TERMINATOR_EXPECTED, _BAD_CHARACTER = 2, 3, 5, 6
_NOT_IN_REMOTE, _BAD_VALUE, _UNDECODABLE, _CHECK_CONNECTIONS, _RATIO_OUT_OF_RANGE = 7, 9, 10, 13, 15
_RANGES = {
    "A": (1e-4, 1e5),
    "B": (1e-4, 1e6),
    "r": (1e-4, 1e6),
    "I": (0.001, 150),
    "T": (4, 1000),
    "M": (1, 1e9),
    "J": (2, 50),
    "G": (1, 3),
}
_WHOLE_NUMBERS = "TMJG"
_HIGHEST_RATIO = 13.5


class Mi6010(Emulator):
    reply_end = "\r"
    is_anonymous = True
    # What is in doubt about the real bridge.
    status_stays_until_polled = True  # else the status byte follows its unread messages
    s_is_a_toggle = False
    _values: dict[str, float]  # by the letter that sets each

    @cached_property
    def comparator(self) -> Comparator:
        return Comparator(self.circuit)

    def scramble_panel(self, random: Random) -> None:
        self._values = {"A": 1.0, "I": random.choice([0.01, 150]), "T": 60.0, "M": 2.0}
        self._remote, self.takes_rx_as_standard = random.random() < 0.5, random.random() < 0.5

    def reset(self) -> None:
        self.takes_rx_as_standard = False  # it is inferred that it then gives Rs/Rx
        self.comparator.stop(self.time.elapsed())
        self._remote = self._is_status_raised = False
        self._prompting = False
        self._values = {}

    def say(self, text: str, *, after: float = 0.0) -> None:
        was_empty = not self._output
        super().say(text, after=after)
        self._is_status_raised |= was_empty and bool(self._output)

    def next_message(self, timeout: float) -> bytes | None:
        message = super().next_message(timeout)
        self._is_status_raised |= bool(message and self._output)  # for the one behind it
        return message

    def status_byte(self) -> int:
        waiting = super().status_byte()
        was_raised, self._is_status_raised = self._is_status_raised, False
        if not (was_raised or self._output):
            self.time.nothing_before(self.comparator.next_due)
        return 16 * was_raised if self.status_stays_until_polled else waiting

    def report_unknown(self, command: str) -> None:
        self.rejected.append(command)
        self.say(f"E {_UNDECODABLE}")

    def catch_up(self) -> None:
        for count, measured in self.comparator.readings_until(self.time.elapsed()):
            self.say(f"#{count}")
            ratio = 1 / measured if self.takes_rx_as_standard else measured
            self.say(f"&{self.unless_frozen(ratio):#.13g}")

    def obey(self, line: str) -> None:
        letter, value = line[0], line[1:]
        if letter not in "RQ" and not self._remote:
            error: int | None = _NOT_IN_REMOTE
        elif letter in _RANGES:
            error = self._set(letter, value)
        elif letter not in "RQSKUOsx":
            error = _UNDECODABLE
        else:
            error = _TERMINATOR_EXPECTED if value else self._act(letter)
        if error is not None:
            self.rejected.append(line)
            self.say(f"E {error}")

    def _act(self, letter: str) -> int | None:
        if letter == "R":
            self._remote = True
        elif letter == "Q":
            self.say(f"{'R' if self._remote else 'L'}{'s' if self.comparator.running else 'S'}q")
        elif letter == "S":
            is_set_up = self._values.keys() >= set("AITM")
            if self.s_is_a_toggle and is_set_up and not self.comparator.running:
                return self._begin()
            self._prompting = False
            self.comparator.stop(self.time.elapsed())
        elif letter in "sx":
            self.takes_rx_as_standard = letter == "x"
        elif letter == "O":
            return self._begin() if self._prompting else _NOT_NOW
        return None

    def _set(self, letter: str, text: str) -> int | None:
        if not text:
            return _NO_VALUE
        if not DECIMAL.fullmatch(text):
            return _BAD_CHARACTER
        lowest, highest = _RANGES[letter]
        if not lowest <= float(text) <= highest or (letter in _WHOLE_NUMBERS and "." in text):
            return _BAD_VALUE
        if self.comparator.running:
            return _NOT_NOW
        self._values[letter] = float(text)
        if letter == "J":
            if not self._values.keys() >= set("AITM"):
                return _NOT_NOW
            self._prompting = True
            self.say("DSIMULATED")
            self.say("N")
        return None

    def _begin(self) -> int | None:
        self._prompting = False
        now, values, wiring = self.time.elapsed(), self._values, self.circuit.wiring
        if not self.comparator.start(now, values["I"] / 1000, values["T"], values["M"]):
            return _CHECK_CONNECTIONS
        if wiring["unknown"].resistance > _HIGHEST_RATIO * wiring["standard"].resistance:
            self.comparator.stop(now)
            return _RATIO_OUT_OF_RANGE
        return None
