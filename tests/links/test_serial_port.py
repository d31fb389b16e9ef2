"""Parity, and an adapter that is unplugged."""

import os
import termios
import threading
from contextlib import closing

import pytest

from ohmd_drivers.command_table import CommandTable, bundled_table
from ohmd_drivers.links import Reply, SerialLine
from ohmd_drivers.links.serial_port import SerialWire
from support import stations


@pytest.mark.parametrize("parity", ["none", "even", "odd"])
def test_the_kernel_is_told_to_check_the_parity_of_what_it_receives(parity, monkeypatch):
    """A pseudo-terminal has no parity bit, so only the kernel's flags can be seen here."""
    set_attributes = termios.tcsetattr

    def without_parity_bit(file, when, attributes):
        attributes[2] &= ~(termios.PARENB | termios.PARODD)
        set_attributes(file, when, attributes)

    monkeypatch.setattr(termios, "tcsetattr", without_parity_bit)
    far_end, near_end = os.openpty()
    left_by_another_program = termios.tcgetattr(near_end)
    left_by_another_program[0] |= termios.IGNPAR  # it would drop a bad digit, and leave a number
    set_attributes(near_end, termios.TCSANOW, left_by_another_program)
    with closing(SerialWire(os.ttyname(near_end), SerialLine(parity=parity), 1.0)) as wire:
        wire.send(b"?")
        os.write(far_end, b"1\n")
        assert wire.receive(1.0) == b"1\n"
        flags = termios.tcgetattr(near_end)[0] & (termios.INPCK | termios.IGNPAR | termios.PARMRK)
    os.close(far_end)
    os.close(near_end)
    assert flags == (termios.IGNPAR if parity == "none" else termios.INPCK)


@pytest.mark.parametrize(
    ("model", "reply"),
    [
        ("hart-1590", "t: 0.25544261 R"),
        ("fluke-1594a", "0.2554426,R,1,2009-03-23 14:33:20"),
        ("isotech-microk", "2.5040680462E-001"),
        ("isotech-millik", "25.0123456"),
        ("keysight-34420a", "-6.80000000E-08"),
        ("fluke-1502a", "t:  -23.456 C"),
        ("fluke-1529", "1,1,23.4567,C,14,5,35,2000,9,5"),
        ("scpi-thermometer", "-23.456"),
    ],
)
def test_the_mark_of_a_parity_error_never_leaves_another_number(model, reply):
    fetch = CommandTable.parse(bundled_table(model)).question("fetch")

    def number(text):
        return fetch.judge(Reply.decode(f"{text}\r".encode()), {"input": 1}).number

    marked = {number(f"{reply[:at]}\0{reply[at + 1 :]}") for at in range(len(reply))}
    assert number(reply) is not None
    assert marked <= {None, number(reply)}


def test_check_says_where_parity_cannot_be_checked(ohmd, tmp_path):
    def said(resource):
        keys = {"instruments.meter.parity": "even", "instruments.meter.resource": resource}
        return ohmd("check", stations.write(stations.document("hart-1590", keys), tmp_path)).out

    assert "may go unchecked on ASRL1::INSTR" in said("ASRL1::INSTR")
    assert "unchecked" not in said("ASRL/dev/ttyS0::INSTR")


@pytest.mark.parametrize("begun", [b"", b"HEWLETT-PA"])
def test_probe_says_that_the_adapter_was_unplugged(ohmd, begun):
    far_end, near_end = os.openpty()

    def unplug_at_the_first_question():
        heard = b""
        while b"?" not in heard:
            heard += os.read(far_end, 100)
        os.write(far_end, begun)
        threading.Timer(0.05, os.close, [far_end]).start()

    threading.Thread(target=unplug_at_the_first_question, daemon=True).start()
    outcome = ohmd("probe", f"ASRL{os.ttyname(near_end)}::INSTR", "--driver", "keysight-34420a")
    os.close(near_end)
    assert outcome.status == 1
    assert "Likely cause: the adapter was unplugged" in outcome.err
    assert "terminator" not in outcome.err
