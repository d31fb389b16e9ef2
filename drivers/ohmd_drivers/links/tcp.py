"""Raw TCP. pyvisa-py's spins a core on a closed peer, and never times out on a trickle."""

import socket

from ohmd_drivers.links.wire import LONGEST_MESSAGE, Wire

# A dead peer shows within a minute, and a firewall never sees the connection idle.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


class TcpWire(Wire):
    marks_ends = False
    sends_at_once = True

    def __init__(self, host: str, port: int, timeout: float) -> None:
        try:
            self._socket = socket.create_connection((host, port), timeout)
        except TimeoutError:
            raise OSError(f"{host} accepted no connection in {timeout:g} s") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def send(self, data: bytes) -> None:
        self._socket.settimeout(0)
        try:
            self._socket.sendall(data)
        except BlockingIOError:  # the system's buffer holds thousands of commands
            raise ConnectionError("the other end has stopped reading") from None

    def receive(self, seconds: float, *, again: bool = True) -> bytes:
        self._socket.settimeout(seconds)
        try:
            data = self._socket.recv(LONGEST_MESSAGE)
        except BlockingIOError:
            return b""
        except TimeoutError as error:
            if error.errno:  # the keepalive's verdict, not our own wait
                raise ConnectionError("the other end has gone silent") from error
            return b""
        if not data:
            raise ConnectionError("the other end closed the connection")
        return data

    def close(self) -> None:
        self._socket.close()
