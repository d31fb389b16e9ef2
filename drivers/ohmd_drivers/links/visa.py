"""GPIB, USBTMC, VXI-11 and HiSLIP, through any PyVISA backend."""

import socket
from contextlib import ExitStack

from pyvisa import ResourceManager, VisaIOError
from pyvisa.constants import ControlFlow, Parity, ResourceAttribute, StatusCode, StopBits
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from ohmd_drivers.links.wire import (
    LONGEST_MESSAGE,
    EndlessReplyError,
    Port,
    SerialLine,
    Wire,
    drain,
)

_MORE_TO_COME = StatusCode.success_max_count_read


class _ClosingAwareSocket(socket.socket):
    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if not (data := super().recv(size, flags)):
            raise ConnectionError("the other end closed the connection")
        return data


def _keep_from_spinning(resource: MessageBasedResource) -> None:
    """pyvisa-py's VXI-11 takes a closed connection for silence, and asks it again flat out."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    client = getattr(session, "interface", None)
    if client is not None and type(getattr(client, "sock", None)) is socket.socket:
        client.sock = _ClosingAwareSocket(fileno=client.sock.detach())


class VisaWire(Wire):
    def __init__(self, manager: ResourceManager, port: Port) -> None:
        resource = manager.open_resource(port.resource, open_timeout=round(port.timeout * 1000))
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise OSError("it is not a message-based resource")
        self._resource = resource
        self._port = port
        self._timeout: float | None = None
        self._is_stream = isinstance(resource, SerialInstrument | TCPIPSocket)
        if type(manager.visalib).__module__.startswith("pyvisa_sim"):
            self.simulation = "SIMULATED by pyvisa-sim"
        self._quieted = ExitStack()
        try:
            harmless = _MORE_TO_COME, StatusCode.success_device_not_present
            self._quieted.enter_context(resource.ignore_warning(*harmless))
            _keep_from_spinning(resource)
            if isinstance(resource, SerialInstrument):
                _set_line(resource, port.line)
            if self._is_stream:
                resource.set_visa_attribute(ResourceAttribute.termchar, port.read_end[-1])
            resource.set_visa_attribute(ResourceAttribute.termchar_enabled, self._is_stream)
        except Exception:
            self.close()
            raise

    def can_pause(self, *, slow: bool) -> bool:
        # A timeout can wedge a USBTMC instrument, so none is risked there.
        return slow and not self._port.resource.startswith("USB")

    def send(self, data: bytes) -> None:
        self._set_timeout(self._port.timeout)
        self._resource.write_raw(data)

    def receive(self, seconds: float, *, again: bool = True) -> bytes:
        # VISA drops what it has read when it times out. Asking for one byte, it can drop none.
        head, status = self._read(1 if again else LONGEST_MESSAGE, seconds)
        if again and status == _MORE_TO_COME:
            tail, status = self._read(LONGEST_MESSAGE, self._port.timeout)
            if status == StatusCode.error_timeout:
                raise OSError(f"its reply broke off after {head!r}")
            head += tail
        if len(head) >= LONGEST_MESSAGE:
            raise EndlessReplyError(head)
        return head

    def serial_poll(self) -> int:
        self._set_timeout(self._port.timeout)
        return self._resource.read_stb()

    def clear(self) -> None:
        if self._is_stream:
            # pyvisa-py's stand-in for a device clear spins for ever on a closed socket.
            drain(self, self._port)
        else:
            self._set_timeout(self._port.timeout)
            self._resource.clear()

    def close(self) -> None:
        self._quieted.close()
        self._resource.close()

    def _set_timeout(self, seconds: float) -> None:
        if seconds != self._timeout:  # it is a call into the VISA library
            self._resource.timeout = max(1, round(seconds * 1000))
            self._timeout = seconds

    def _read(self, count: int, seconds: float) -> tuple[bytes, StatusCode]:
        resource = self._resource
        self._set_timeout(seconds)
        try:
            return resource.visalib.read(resource.session, count)
        except VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                return b"", StatusCode.error_timeout
            raise


def _set_line(resource: SerialInstrument, line: SerialLine) -> None:
    resource.baud_rate = line.baud_rate
    resource.data_bits = line.data_bits
    resource.parity = Parity[line.parity]
    resource.stop_bits = StopBits.one if line.stop_bits == 1 else StopBits.two
    resource.flow_control = ControlFlow[line.flow_control.replace("-", "_")]
