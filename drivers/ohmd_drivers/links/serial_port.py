"""RS-232 and USB serial. Through VISA a port cannot be opened exclusively."""

import errno
import fcntl
import select
import termios
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial

from ohmd_drivers.links.wire import LONGEST_MESSAGE, SerialLine, Wire

STABLE_NAMES = Path("/dev/serial/by-id")
_PARITIES = {"none": "N", "even": "E", "odd": "O"}
_REASONS = {
    errno.ENOENT: "there is no such port",
    errno.EACCES: "permission is denied",
    errno.EBUSY: "the port is in use by another program",
    errno.EAGAIN: "the port is in use by another program",
}


def stable_name(device: str) -> str:
    """The name that follows a USB adapter when it comes back under another number."""
    with suppress(OSError):
        for name in sorted(STABLE_NAMES.iterdir()):
            if name.resolve() == Path(device).resolve():
                return str(name)
    return device


@contextmanager
def _noticing_unplugging() -> Iterator[None]:
    """A port that is open fails to read or write only when its device has gone."""
    try:
        yield
    except serial.SerialTimeoutException:
        raise
    except serial.SerialException as error:
        raise OSError("the port has gone, as it does when its adapter is unplugged") from error


class SerialWire(Wire):
    marks_ends = False

    def __init__(self, device: str, line: SerialLine, timeout: float) -> None:
        try:
            self._port = serial.Serial(
                device,
                baudrate=line.baud_rate,
                bytesize=line.data_bits,
                parity=_PARITIES[line.parity],
                stopbits=line.stop_bits,
                xonxoff=line.flow_control == "xon-xoff",
                rtscts=line.flow_control == "rts-cts",
                timeout=0,
                write_timeout=timeout,
                exclusive=True,
            )
        except serial.SerialException as error:
            if error.errno in _REASONS:
                raise OSError(error.errno, _REASONS[error.errno], device) from None
            raise
        except termios.error as error:
            raise OSError(f"{device} does not take these line settings: {error}") from None
        if line.parity != "none":
            self._check_parity()
        # pyserial's lock stops only programs that ask for it; this also stops a terminal program.
        # Not on a pseudo-terminal, where it would outlive a process that was killed.
        if Path(device).resolve().parent.name != "pts":
            self._control(termios.TIOCEXCL)
        self._readable = select.poll()
        self._readable.register(self._port.fileno(), select.POLLIN)

    def send(self, data: bytes) -> None:
        with _noticing_unplugging():
            self._port.write(data)

    def receive(self, seconds: float, *, again: bool = True) -> bytes:
        # Waiting here, because setting pyserial's timeout sets up the whole port anew.
        if not self._readable.poll(seconds * 1000):
            return b""
        with _noticing_unplugging():
            return bytes(self._port.read(LONGEST_MESSAGE))

    def close(self) -> None:
        self._control(termios.TIOCNXCL)
        with suppress(OSError, termios.error):
            # Closing waits half a minute for bytes that flow control is holding back.
            if self._port.out_waiting and (self._port.rtscts or self._port.xonxoff):
                self._port.reset_output_buffer()
        self._port.close()

    def _check_parity(self) -> None:
        """Have the kernel replace a byte of wrong parity with NUL, which no number can hold.

        pyserial sends the parity bit, but it turns the check of received bytes off.
        """
        try:
            input_flags, *others = termios.tcgetattr(self._port.fileno())
            input_flags = (input_flags | termios.INPCK) & ~(termios.IGNPAR | termios.PARMRK)
            termios.tcsetattr(self._port.fileno(), termios.TCSANOW, [input_flags, *others])
        except termios.error as error:
            self._port.close()
            raise OSError(f"{self._port.port} does not take these line settings: {error}") from None

    def _control(self, request: int) -> None:
        with suppress(OSError):
            fcntl.ioctl(self._port.fileno(), request)
