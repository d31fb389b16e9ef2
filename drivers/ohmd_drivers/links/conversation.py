"""Cuts a wire's bytes into replies, and sees that each reply belongs to its question."""

import re
import time
from collections import deque

from ohmd_drivers.links.wire import LONGEST_MESSAGE, EndlessReplyError, Port, Wire, drain

_LINE = re.compile(rb"[\r\n]*([^\r\n]+[\r\n])")
_GRACE = 1.0  # for the reply to an exchange whose caller was cancelled


class Conversation:
    def __init__(self, wire: Wire, port: Port) -> None:
        self.wire = wire
        self.unfinished = b""  # bytes that are not yet a line
        self._port = port
        self._is_owed_reply = False
        self._may_be_echoed: deque[bytes] = deque(maxlen=64)

    @property
    def can_say_at_once(self) -> bool:
        return self.wire.sends_at_once and not self._is_owed_reply

    def discard_input(self) -> None:
        if not self.wire.marks_ends:
            drain(self.wire, self._port)
        self.unfinished = b""

    def say(self, command: bytes, *, is_question: bool, in_step: bool = True) -> None:
        """Without `in_step`, what is waiting is left for the caller to read past."""
        self.finish_interrupted()
        if in_step and is_question and not self.wire.marks_ends:
            self.unfinished += self.wire.receive(0).translate(None, self._port.ignored_bytes)
            self.refuse_unasked()
        self._may_be_echoed.append(command.strip())
        self._is_owed_reply = is_question
        self.wire.send(command + self._port.write_end)

    def finish_interrupted(self) -> None:
        if self._is_owed_reply and self.hear(min(_GRACE, self._port.timeout)) is None:
            raise OSError("the exchange before it was interrupted, and has not finished")

    def hear(self, seconds: float, *, again: bool = False) -> bytes | None:
        """The next reply with its line end, or None if none is whole in that time."""
        deadline = time.monotonic() + seconds
        while (reply := self._next_line()) is None:
            if seconds < 0 or not (data := self.wire.receive(seconds, again=again)):
                return None
            data = data.translate(None, self._port.ignored_bytes)
            if self.wire.marks_ends and data.strip() and not self._is_echo(data):
                reply = data
                break
            if not self.wire.marks_ends:
                self.unfinished += data
            if len(self.unfinished) > LONGEST_MESSAGE:
                raise EndlessReplyError(self.unfinished)
            seconds = deadline - time.monotonic()
        self._is_owed_reply = False
        return reply

    def refuse_unasked(self) -> None:
        """After a line that nothing asked for, no reply can be matched with its question."""
        stray = self._next_line() or self.unfinished.strip()
        if stray and not any(one.startswith(stray) for one in self._may_be_echoed):
            raise OSError(f"it is out of step: it sent {stray[:60]!r} unasked")

    def _next_line(self) -> bytes | None:
        """CR, LF and CR LF all end a line, so no setting can be wrong."""
        while match := _LINE.match(self.unfinished):
            self.unfinished = self.unfinished[match.end() :]
            if match[1].strip() and not self._is_echo(match[1]):
                return match[1]
        return None

    def _is_echo(self, line: bytes) -> bool:
        return line.strip() in self._may_be_echoed
