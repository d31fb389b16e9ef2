"""The blocking side of a link. Whatever can block runs on its bus's worker thread."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

LONGEST_MESSAGE = 4096
SIMULATED_ADAPTER = "behind a SIMULATED adapter"
# Is told of each event on a link, and its bytes.
Note = Callable[[str, bytes], None]


@dataclass(frozen=True)
class SerialLine:
    baud_rate: int = 9600
    data_bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    flow_control: str = "none"


@dataclass(frozen=True)
class Port:
    """Where an instrument is, and how to talk to it."""

    resource: str
    timeout: float
    line: SerialLine = SerialLine()
    write_end: bytes = b"\n"
    read_end: bytes = b"\n"  # only a VISA library's serial port has to be told
    prologix: str | None = None
    spi: bool = False
    trace: str | None = None
    play_trace: str | None = None
    pause: float = 0.0  # from the end of one exchange to the start of the next
    ignored_bytes: bytes = b""  # the instrument may put these anywhere in a reply

    @property
    def quiet_time(self) -> float:
        """A silence this long means that nothing more is on its way."""
        return min(0.1, self.timeout / 4)


class EndlessReplyError(OSError):
    def __init__(self, begun: bytes) -> None:
        super().__init__(f"its reply never ends: {begun[:40]!r}…")


class Wire(ABC):
    """An open connection. Any exception means that it is broken."""

    marks_ends = True  # `receive` gives whole messages; else whatever bytes have come
    sends_at_once = False  # it shares no bus, and neither `send` nor `receive(0)` ever waits
    simulation = ""  # how it can tell that it leads to no real instrument

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    @abstractmethod
    def receive(self, seconds: float, *, again: bool = True) -> bytes:
        """Empty only after waiting that long. With `again`, giving up must lose no byte."""

    @abstractmethod
    def close(self) -> None: ...

    def can_pause(self, *, slow: bool) -> bool:
        """Whether a reply may be awaited in short steps."""
        return True

    def serial_poll(self) -> int:
        raise OSError("this kind of link has no serial poll")

    def clear(self) -> None:  # noqa: B027 (a byte stream has no such thing)
        """Device clear: the instrument forgets its unread replies."""


def drain(wire: Wire, port: Port) -> bytes:
    """Takes what is waiting, up to the first silence."""
    deadline, taken = time.monotonic() + port.timeout, b""
    while data := wire.receive(port.quiet_time):
        taken = (taken + data)[-LONGEST_MESSAGE:]
        if time.monotonic() > deadline:
            raise OSError(f"it keeps sending without being asked: {taken[-40:]!r}")
    return taken


def receive_until(wire: Wire, is_whole: Callable[[bytes], bool], seconds: float) -> bytes:
    """Gives up at the deadline, however the bytes trickle."""
    deadline, data = time.monotonic() + seconds, b""
    while not is_whole(data):
        left = deadline - time.monotonic()
        more = wire.receive(max(0.0, left))
        data += more
        if len(data) > LONGEST_MESSAGE:
            raise EndlessReplyError(data)
        if not more or left <= 0:
            break
    return data
