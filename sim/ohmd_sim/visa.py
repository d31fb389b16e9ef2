"""Puts emulators behind a real `pyvisa.ResourceManager`, through pyvisa-sim."""

import itertools
import re
from collections.abc import Mapping

from pyvisa import ResourceManager, VisaIOError, rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.typing import VISASession
from pyvisa_sim.devices import Device, Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from ohmd_sim.emulators.emulator import Emulator

_library_numbers = itertools.count()
_ORDINARY = re.compile(rb"[ -~]+")


class _EmulatorDevice(Device):
    def __init__(self, resource: str, emulator: Emulator) -> None:
        super().__init__(resource, b"")
        self.emulator = emulator
        self.wanted = 0  # bytes, by the read that is under way
        parsed = rname.parse_resource_name(resource)
        # Unused, as the emulator frames its own lines, but pyvisa-sim warns without it.
        self._eoms[parsed.interface_type_const, parsed.resource_class] = (b"\n", b"\n")

    def write(self, data: bytes) -> None:
        try:
            self.emulator.receive(data)
        except AttributeError as error:  # pyvisa-sim would swallow it, and time out
            raise RuntimeError(f"the simulator failed: {error}") from error

    def read(self) -> tuple[bytes, bool]:
        if not self.await_message(0):  # a line without its end: pyvisa-sim would wait in real time
            raise VisaIOError(StatusCode.error_timeout)
        # pyvisa-sim takes one byte at a time, but needs to see alone only one that may end a read.
        message = self._output_buffers[0]
        ordinary = _ORDINARY.match(message, 0, min(len(message), self.wanted) - 1)
        if not ordinary:
            self.wanted -= 1
            return super().read()
        taken = ordinary[0]
        del message[: len(taken)]
        self.wanted -= len(taken)
        return bytes(taken), False

    def await_message(self, timeout: float) -> bool:
        if not self._output_buffers and (message := self.emulator.next_message(timeout)):
            self._output_buffers.append(bytearray(message))
        return bool(self._output_buffers)

    def clear(self) -> None:
        self._output_buffers.clear()
        self.emulator.clear()


class _Library(SimVisaLibrary):
    """Adds serial poll, device clear, and waiting in the bench's own time."""

    def _init(self) -> None:
        self.sessions = {}
        self.devices = Devices()

    def _device(self, session: VISASession) -> _EmulatorDevice:
        if session not in self.sessions:  # pyvisa-sim opens any address
            raise VisaIOError(StatusCode.error_resource_not_found)
        device = self.sessions[session].device
        assert isinstance(device, _EmulatorDevice)
        return device

    def read(self, session: VISASession, count: int) -> tuple[bytes, StatusCode]:
        device = self._device(session)
        milliseconds, _ = self.get_attribute(session, ResourceAttribute.timeout_value)
        if not device.await_message(milliseconds / 1000):
            raise VisaIOError(StatusCode.error_timeout)
        device.wanted = count
        return super().read(session, count)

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
        library.devices.add_device(
            rname.to_canonical_name(resource), _EmulatorDevice(resource, emulator)
        )
    return ResourceManager(library)
