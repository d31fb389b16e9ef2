"""Puts emulators behind a real `pyvisa.ResourceManager`, through pyvisa-sim."""

import itertools
from collections.abc import Mapping
from typing import SupportsInt

from pyvisa import ResourceManager, VisaIOError, rname
from pyvisa.constants import AccessModes, ResourceAttribute, StatusCode
from pyvisa.typing import VISARMSession, VISASession
from pyvisa_sim.devices import Device, Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from ohmd_sim.emulators.emulator import Emulator

_library_numbers = itertools.count()


class _EmulatorDevice(Device):
    def __init__(self, resource: str, emulator: Emulator) -> None:
        super().__init__(resource, b"")
        self.emulator = emulator
        self._unread = b""  # the rest of a message
        parsed = rname.parse_resource_name(resource)
        self.is_serial = parsed.interface_type == "ASRL"
        # Unused, as the emulator frames its own lines, but pyvisa-sim warns without it.
        self._eoms[parsed.interface_type_const, parsed.resource_class] = (b"\n", b"\n")

    def write(self, data: bytes) -> None:
        try:
            self.emulator.receive(data)
        except AttributeError as error:  # pyvisa-sim would swallow it, and time out
            raise RuntimeError(f"the simulator failed: {error}") from error

    def take(self, count: int, timeout: float, end: bytes | None) -> tuple[bytes, StatusCode]:
        """Up to `count` bytes, or to `end`. Only a serial line runs on into the next message."""
        taken = b""
        while len(taken) < count:
            self._unread = self._unread or self.emulator.next_message(timeout) or b""
            if not self._unread:
                raise VisaIOError(StatusCode.error_timeout)
            piece = self._unread[: count - len(taken)]
            if end and end in piece:
                piece = piece[: piece.index(end) + 1]
            taken, self._unread, timeout = taken + piece, self._unread[len(piece) :], 0
            if (end and taken.endswith(end)) or not (self._unread or self.is_serial):
                return taken, StatusCode.success
        return taken, StatusCode.success_max_count_read

    def clear(self) -> None:
        self._unread = b""
        self.emulator.clear()


class _Library(SimVisaLibrary):
    """Adds serial poll, device clear, and waiting in the bench's own time."""

    def _init(self) -> None:
        self.sessions = {}
        self.devices = Devices()
        self._stand_ins: dict[str, str] = {}

    def plug_in(self, resource: str, emulator: Emulator) -> None:
        # pyvisa-sim takes only numbered boards, and so fails on a port like ASRL/dev/ttyUSB0.
        # Each instrument therefore gets a plain address of the same kind of link.
        parsed, number = rname.parse_resource_name(resource), len(self._stand_ins) + 1
        if parsed.interface_type == "ASRL":
            stand_in = f"ASRL{number}::INSTR"
        elif parsed.resource_class == "SOCKET":
            stand_in = f"TCPIP0::simulator::{number}::SOCKET"
        else:
            stand_in = f"TCPIP0::simulator::inst{number}::INSTR"
        self._stand_ins[str(parsed)] = stand_in
        self.devices.add_device(stand_in, _EmulatorDevice(stand_in, emulator))

    def open(
        self,
        session: VISARMSession,
        resource_name: str,
        access_mode: AccessModes = AccessModes.no_lock,
        open_timeout: SupportsInt = 0,
    ) -> tuple[VISASession, StatusCode]:
        if (stand_in := self._stand_ins.get(rname.to_canonical_name(resource_name))) is None:
            return VISASession(0), StatusCode.error_resource_not_found
        return super().open(session, stand_in, access_mode, open_timeout)

    def _device(self, session: VISASession) -> _EmulatorDevice:
        if session not in self.sessions:  # pyvisa-sim opens any address
            raise VisaIOError(StatusCode.error_resource_not_found)
        device = self.sessions[session].device
        assert isinstance(device, _EmulatorDevice)
        return device

    def read(self, session: VISASession, count: int) -> tuple[bytes, StatusCode]:
        # pyvisa-sim would read byte by byte, and wait in real time for a line that has no end.
        device, attribute = self._device(session), self.sessions[session].get_attribute
        milliseconds, _ = attribute(ResourceAttribute.timeout_value)
        end = None
        if device.is_serial or attribute(ResourceAttribute.termchar_enabled)[0]:
            end = bytes([attribute(ResourceAttribute.termchar)[0]])
        return device.take(count, milliseconds / 1000, end)

    def read_stb(self, session: VISASession) -> tuple[int, StatusCode]:
        return self._device(session).emulator.status_byte(), StatusCode.success

    def clear(self, session: VISASession) -> StatusCode:
        self._device(session).clear()
        return StatusCode.success


def resource_manager(emulators: Mapping[str, Emulator]) -> ResourceManager:
    # PyVISA keeps one library for each path, so each bench gets a path of its own.
    library = _Library(f"bench-{next(_library_numbers)}")
    assert isinstance(library, _Library)
    for resource, emulator in emulators.items():
        library.plug_in(resource, emulator)
    return ResourceManager(library)
