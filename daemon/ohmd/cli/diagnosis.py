"""The likely cause of a failed first contact, from the error and the bytes on the link."""

import re
from collections.abc import Sequence
from contextlib import suppress

from serial.tools.list_ports import comports

from ohmd_drivers.command_table import CommandTable, TableSettings
from ohmd_drivers.links.addresses import kind_of
from ohmd_drivers.registry import driver_names, load_driver

Traffic = Sequence[tuple[str, bytes]]

# What the system or the VISA library says, and what that means.
_BY_ERROR = {
    r"permission|access denied": "this user may not open the device. Join its group (dialout "
    "for a serial port), or install deploy/60-ohmd.rules, and log in again",
    r"in use|resource busy": "the port is in use. Stop the other program: an ohmd daemon, a "
    "terminal, or ModemManager",
    r"linux-gpib|gpib.ctypes|gpib library": "the GPIB library is missing. Install linux-gpib and "
    "its Python binding, name your maker's VISA with --visa-backend, or use a Prologix adapter",
    r"pyusb|no backend": "USB needs libusb and the Python package pyusb",
    r"visa (library|implementation)|wrapper not found|could not open|shared object": "that "
    "VISA library cannot be loaded. Check --visa-backend",
    r"refused": "the host is there, but nothing listens on that TCP port",
    r"name or service|name resolution": "the host's name is not known",
    r"accepted no connection|unreachable|no route": "the host is switched off, has another "
    "address, or is behind a firewall",
    r"closed the connection|reset by peer|broken pipe": "the instrument hung up. Most take one "
    "client at a time: is its port in use by another program?",
    r"keeps sending|never ends": "the instrument sends without being asked. Turn off its "
    "talk-only or printing mode",
    r"no such (file|folder)": "nothing is at that path. For SPI or IIO, is the kernel's driver "
    "loaded, and its device-tree overlay enabled?",
    r"inappropriate ioctl|is a directory": "that path is not a serial port",
    r"no such device|conn_lost|input/output error": "the device has gone. Its adapter or its "
    "cable was unplugged, or it lost its power",
    r"line settings": "the port does not support these data bits or this parity",
}
_TERMINATOR = "the terminator (try --set line_end=CR, LF or CRLF)"
_BAUD_RATE = "the baud rate (try --set baud_rate=19200)"


def likely_cause(error: str, traffic: Traffic, resource: str, prologix: str | None) -> str | None:
    if "no such port" in error:
        return f"the adapter is unplugged or has another name. {_ports()}"
    if "the port has gone" in error:
        return f"the adapter was unplugged, or it lost its power, during the probe. {_ports()}"
    received = _all(traffic, "received")
    is_serial = kind_of(prologix or resource) == "serial"
    is_adapter_absent = re.search("no (Prologix adapter|Bus Pirate) answers", error)
    if (
        is_serial
        and "ADS126" not in error
        and _is_rubbish(received or _all(traffic, "adapter-received"))
    ):
        return f"what came back is not text, so {_BAUD_RATE} or the parity is wrong"
    for pattern, cause in _BY_ERROR.items():
        if re.search(pattern, error, re.IGNORECASE):
            return cause
    if is_adapter_absent:
        cause = "that is not the adapter's address"
        return f"{cause}, or baud_rate is wrong" if is_serial else cause
    # The bytes say nothing of the settings if the link itself broke.
    has_broken = any(event.endswith("failed") for event, _ in traffic) and " failed: " in error
    if has_broken or not _all(traffic, "sent") or "ADS126" in error:
        return None
    return _from_replies(traffic, resource)


def _ports() -> str:
    return f"Serial ports here: {', '.join(port.device for port in comports()) or 'none'}"


def is_echoing(traffic: Traffic) -> bool:
    return bool(_lines(_all(traffic, "sent")) & _lines(_all(traffic, "received")))


def _from_replies(traffic: Traffic, resource: str) -> str:
    received, sent = _all(traffic, "received"), _all(traffic, "sent")
    answers = _lines(received) - _lines(sent)
    if is_echoing(traffic) and not answers:
        return f"only an echo came back, so the cable is sound. Check {_TERMINATOR} and the driver"
    if answers and not received.endswith((b"\r", b"\n")):
        return "the reply has no terminator. Set the instrument to end its lines with CR or LF"
    if answers:
        known = _drivers_for(b" ".join(sorted(answers)).decode("latin-1"))
        return "this is not the instrument that the driver is for" + (
            f". Try --driver {' or '.join(known)}" if known else ""
        )
    if kind_of(resource) == "serial":
        return (
            f"nothing came back. Check {_BAUD_RATE}, {_TERMINATOR}, whether the cable must be a "
            "null modem, and that the instrument's serial port is selected"
        )
    if resource.endswith("::1234::SOCKET"):
        return (
            "nothing came back, and 1234 is a Prologix adapter's port. If that is one, probe the "
            f"GPIB address, like GPIB0::15::INSTR, with --set prologix={resource}"
        )
    if kind_of(resource) == "socket":
        return f"nothing came back. Check {_TERMINATOR}, the TCP port and the driver"
    return "nothing came back. Check the address, the cable and the driver"


def _drivers_for(identity: str) -> list[str]:
    names = []
    for name in driver_names():
        with suppress(Exception):  # another package's driver may not load
            pattern = _identity_pattern(name)
            if pattern and re.search(pattern, identity, re.I) and not re.search(pattern, "any"):
                names.append(name)
    return names


def _identity_pattern(name: str) -> str | None:
    driver = load_driver(name)
    if issubclass(driver.settings_type, TableSettings):
        identity = CommandTable.parse(driver.settings_type.own_table({})).question("identity")
        return identity.expect[0] if identity else None
    return getattr(driver, "identity_pattern", None)


def _all(traffic: Traffic, event: str) -> bytes:
    return b"".join(data for name, data in traffic if name == event)


def _lines(data: bytes) -> set[bytes]:
    return {line.strip() for line in data.splitlines()} - {b""}


def _is_rubbish(data: bytes) -> bool:
    return 4 * len(re.findall(rb"[^\r\n\x04 -~]", data)) > len(data)
