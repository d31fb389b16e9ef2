"""Every form of address in the manual, with every driver that takes it, on the simulator."""

import re
from pathlib import Path

import pytest

from links.emulated import MODELS, document
from links.wired import ADS_WIRING, DRIVERS, IIO_KEYS
from ohmd.service.bench import MAY_BE_ON, open_bench
from ohmd_drivers import Scanner
from ohmd_drivers.registry import driver_names, load_driver
from ohmd_sim.emulators.hart_1590 import Hart1590
from support import baths, stations

STREAMS = [
    {"resource": "ASRL/dev/ttyUSB0::INSTR"},
    {"resource": "ASRL/dev/serial/by-id/usb-FTDI_FT232R_A1-if00-port0::INSTR"},
    {"resource": "ASRL3::INSTR"},
    {"resource": "ASRLCOM3::INSTR"},
    {"resource": "TCPIP0::host::1394::SOCKET"},
]
MESSAGES = [
    {"resource": "TCPIP0::host::inst0::INSTR"},
    {"resource": "TCPIP0::host::gpib0,15::INSTR"},
    {"resource": "GPIB0::16::INSTR"},
    {"resource": "gpib1::16::2::instr"},
    {"resource": "GPIB2::16::INSTR", "prologix": "TCPIP0::host::1234::SOCKET"},
    {"resource": "GPIB2::16::INSTR", "prologix": "ASRL/dev/ttyUSB9::INSTR"},
    {"resource": "USB0::0x0957::0x0607::SERIAL::INSTR"},
]
SPI, IIO = {"resource": "/dev/spidev0.0"}, {"resource": "/sys/bus/iio/devices/iio:device0"}
SCANNED = {"instruments.meter.scanner": "it", "resistors.RX.scanner_channel": 3}
SCANNED["standards.RS.scanner_channel"] = 7
CHIP = {"driver": "ti-ads1262", "uncertainty": {"ratio": {"u": "2 ppm"}}} | ADS_WIRING
LINKED = sorted(set(driver_names()) - {"adc-front-end", "manual-bath"})


def forms_of(driver):
    if driver in ("ti-ads1262", "linux-iio"):
        return [IIO] if driver == "linux-iio" else [SPI, *STREAMS[:2]]
    is_gpib_only = driver in DRIVERS and "serial" not in DRIVERS[driver][0]
    return MESSAGES if is_gpib_only else STREAMS + MESSAGES


def station_with(driver, address):
    """Return a station whose job needs that driver, and the instrument's name in it."""
    if driver in MODELS:
        whole, name = document(driver), MODELS[driver][1]
    elif driver == "ti-ads1262":
        whole, name = stations.document("adc-front-end", {"instruments": {"meter": CHIP}}), "meter"
    elif driver == "linux-iio":
        changes = {"instruments.dvm": {"driver": driver} | IIO_KEYS}
        whole, name = stations.document("adc-front-end", changes), "dvm"
    elif driver not in DRIVERS:
        whole, name = baths.document(driver), "bath"
    else:
        probed = {"resistors.RX.temperature": {"thermometer": "it", "u": "10 mK"}}
        is_scanner = issubclass(load_driver(driver), Scanner)
        changes = {"instruments.it.driver": driver} | (SCANNED if is_scanner else probed)
        whole, name = stations.document("mi-6010", changes), "it"
    changes = {f"instruments.{name}.{key}": value for key, value in address.items()}
    return stations.changed(whole, changes | {"jobs.job.readings": 3, "jobs.job.discard": 0}), name


def test_each_form_in_the_manual_is_tried():
    def form(address):
        return re.sub(r"[0-9]+|usb-[^:]*", "", address)

    rows = (Path(__file__).parents[2] / "docs" / "links.md").read_text("utf-8").partition("## ")[0]
    documented = re.findall(r"`((?:ASRL|TCPIP|GPIB|USB|/)[^`]*(?:::|spidev|iio)[^`]*)`", rows)
    tried = {form(address["resource"]) for address in (*STREAMS, *MESSAGES, SPI, IIO)}
    assert len(documented) >= 8
    assert set(map(form, documented)) <= tried


@pytest.mark.soak
@pytest.mark.parametrize("driver", LINKED)
async def test_a_simulated_station_reaches_the_driver_at_each_form(driver):
    for address in forms_of(driver):
        whole, name = station_with(driver, address)
        async with open_bench(stations.station(whole)) as bench:
            instrument = bench.instruments.get(name) or bench.instruments["meter"]
            assert await instrument.identify(), address
            await instrument.make_safe()


def check_and_rehearse(ohmd, folder, driver, address):
    whole = stations.changed(station_with(driver, address)[0], {"simulation": None})
    path = stations.write(whole, folder)
    checked, rehearsed = ohmd("check", path), ohmd("rehearse", path, "--json")
    assert (checked.status, rehearsed.status) == (0, 0), (address, checked.err, rehearsed.err)
    assert rehearsed.json[0]["quantities"]


def test_a_real_station_is_checked_and_rehearsed_at_the_manuals_serial_ports(ohmd, tmp_path):
    for address in STREAMS[:2]:
        check_and_rehearse(ohmd, tmp_path, "hart-1590", address)


@pytest.mark.soak
@pytest.mark.parametrize("driver", LINKED)
def test_a_real_station_is_checked_and_rehearsed_at_each_form(ohmd, tmp_path, driver):
    for address in forms_of(driver):
        check_and_rehearse(ohmd, tmp_path, driver, address)


def test_a_rehearsal_never_says_that_a_current_may_be_on(ohmd, tmp_path, monkeypatch):
    obey = Hart1590.obey

    def never_stops(emulator, line):
        if not (line == "sact=stop" and "sact=run" in emulator.heard):
            obey(emulator, line)

    monkeypatch.setattr(Hart1590, "obey", never_stops)
    path = stations.write(stations.document("hart-1590", {"simulation": None}), tmp_path)
    outcome = ohmd("rehearse", path)
    assert outcome.status == 1
    assert "the simulated current was not confirmed off" in outcome.err
    assert "no real instrument" in outcome.err
    assert MAY_BE_ON not in outcome.out + outcome.err
