"""`ohmd probe` and `ohmd sim`, as a user runs them."""

import asyncio
import errno
import json
import signal
import subprocess
from contextlib import contextmanager
from unittest.mock import Mock

import pytest
import serial

from links.wired import DRIVERS, Wired, serving, wired
from ohmd.cli.diagnosis import likely_cause
from ohmd.service.bench import open_bench
from ohmd_sim.serving.dialects import BusPirate
from ohmd_sim.serving.server import Server
from support import processes, stations
from support.lab import running


@pytest.fixture
def probe(ohmd):
    async def run(address, driver, *words, timeout="0.3 s"):
        keys = {key: value for key, value in address.items() if key != "resource"}
        sets = [f"--set={key}={value}" for key, value in (keys | {"timeout": timeout}).items()]
        resource = address["resource"]
        return await asyncio.to_thread(ohmd, "probe", resource, "--driver", driver, *sets, *words)

    return run


@pytest.mark.parametrize(
    ("driver", "link", "shown"),
    [
        ("keithley-6221", "tcp", "output      0"),
        ("mi-6010", "prologix-usb", "off (standby)"),
        ("ti-ads1262", "bus-pirate", "TI ADS1262"),
    ],
)
async def test_probe_shows_the_state_and_switches_nothing_on(probe, tmp_path, driver, link, shown):
    async with wired(driver, link, tmp_path) as bench:
        outcome = await probe(bench.address, driver, timeout="1 s")
    assert outcome.status == 0, outcome.err
    assert shown in outcome.out
    assert "SIMULATED" in outcome.out
    assert bench.unknown.highest_current == 0


def deaf(bench):
    bench.emulator.receive = lambda data: None


def only_echoes(bench):
    bench.emulator.receive = lambda data: bench.emulator.say(data.decode().strip())


def ends_no_line(bench):
    bench.emulator.reply_end = ""


@pytest.mark.parametrize(
    ("spoil", "driver", "words"),
    [
        (deaf, "keithley-6221", ["received  nothing", "null modem"]),
        (only_echoes, "keithley-6221", ["received  '*IDN?\\n'", "only an echo"]),
        (ends_no_line, "keithley-6221", ["received  'KEITHLEY", "no terminator"]),
        (lambda _: None, "keysight-34420a", ["Try --driver keithley-6221"]),
    ],
)
async def test_probe_says_what_was_sent_what_came_and_why(probe, tmp_path, spoil, driver, words):
    async with wired("keithley-6221", "serial", tmp_path) as bench:
        spoil(bench)
        outcome = await probe(bench.address, driver)
    assert outcome.status == 1
    for text in ["sent      '*IDN?\\n'", *words]:
        assert text in outcome.err


async def test_probe_finds_a_wrong_baud_rate_and_then_a_port_in_use(probe, tmp_path):
    async with serving(Wired("hart-1590", "serial", tmp_path, baud_rate=2400)) as bench:
        assert "not text, so the baud rate" in (await probe(bench.address, "hart-1590")).err
        right = bench.address | {"baud_rate": 2400}
        assert (await probe(right, "hart-1590", "--json", timeout="1 s")).json[0]["simulated"]
        with serial.Serial(str(bench.endpoint.name), exclusive=True):
            assert "the port is in use. Stop" in (await probe(right, "hart-1590")).err


async def test_probe_explains_a_port_that_it_cannot_open(probe, tmp_path, monkeypatch):
    address = {"resource": f"ASRL{tmp_path}/tty::INSTR"}
    assert "unplugged" in (await probe(address, "hart-1590")).err
    closed = {"resource": f"TCPIP0::127.0.0.1::{processes.free_port()}::SOCKET"}
    assert "nothing listens" in (await probe(closed, "hart-1590")).err

    (tmp_path / "tty").touch()
    assert "not a serial port." in (await probe(address, "hart-1590")).err
    played = await probe(address | {"play_trace": tmp_path / "absent"}, "hart-1590")
    assert "there is no trace" in played.err
    assert (await probe({"resource": str(tmp_path)}, "linux-iio")).err.endswith("enabled?\n")

    def denied(*_, **__):  # root, who may be running this, is never denied
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", denied)
    assert "dialout" in (await probe(address, "hart-1590")).err


def test_silence_on_a_prologix_port_suggests_the_key_prologix():
    resource = "TCPIP0::127.0.0.1::1234::SOCKET"
    cause = likely_cause("no reply", [("sent", b"*IDN?\n")], resource, None)
    assert cause.endswith(f"--set prologix={resource}")


async def test_probe_names_the_missing_gpib_library(probe):
    from pyvisa_py.sessions import Session

    if not any("gpib" in str(key).lower() for key, _ in Session.iter_session_classes_issues()):
        pytest.skip("a GPIB library is installed, and may lead to a real bus")
    outcome = await probe({"resource": "GPIB0::15::INSTR"}, "mi-6010")
    assert "GPIB library is missing" in outcome.err


async def test_probe_has_a_deadline_of_its_own(probe, tmp_path, monkeypatch):
    monkeypatch.setattr("ohmd.cli.probe._DEADLINE", 0.3)
    async with wired("hart-1590", "tcp", tmp_path) as bench:
        deaf(bench)
        assert (
            "no answer in 0.3 s" in (await probe(bench.address, "hart-1590", timeout="9 min")).err
        )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ASRL/x::INSTR", "--driver", "hart-1950"], "did you mean 'hart-1590'"),
        (["ASRL/x::INSTR", "--driver", "adc-front-end"], "probe each"),
        (["ASRL/x::INSTR", "--driver", "mi-6010"], "serial poll"),
        (["ASRL/x::INSTR", "--driver", "hart-1590", "--set", "baudrate=1"], "baud_rate"),
        (["COM3", "--driver", "hart-1590"], "not a VISA address"),
    ],
)
def test_probe_refuses_bad_input(ohmd, words, message):
    outcome = ohmd("probe", *words)
    assert outcome.status == 2
    assert message in outcome.err


SERVED = {
    "simulation.time": "real",
    "simulation.served": True,
    "instruments.meter.settling_time": "5 ms",
    "instruments.source.resource": "ASRL/dev/serial/by-id/usb-absent::INSTR",
    "instruments.dvm.nplc": 0.2,
    "jobs.job.readings": 6,
    "jobs.job.discard": 0,
}


@contextmanager
def ohmd_sim(path, count):
    with processes.started(processes.OHMD, "sim", path, "--json", stdout=subprocess.PIPE) as sim:
        yield [json.loads(sim.stdout.readline()) for _ in range(count)]
        sim.send_signal(signal.SIGTERM)
        assert sim.wait(30) == 0


@pytest.mark.soak
async def test_a_daemon_measures_through_ohmd_sim_and_never_for_real(tmp_path):
    document = stations.document("adc-front-end", SERVED)
    with ohmd_sim(stations.write(document, tmp_path), 2) as (source, dvm):
        assert source["resource"].startswith("ASRL/")
        assert dvm["prologix"].startswith("TCPIP0::127.0.0.1::")
        async with running(document, tmp_path) as lab:
            finished = await lab.measure()
        assert finished.result.simulated
        assert finished["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, abs=5e-4)

        pretending = {
            "simulation": None,
            "data": "real",
            "instruments.source.resource": source["resource"],
            "instruments.dvm.prologix": dvm["prologix"],
        }
        async with running(stations.changed(document, pretending), tmp_path) as lab:
            assert "is a simulator" in (await lab.measure()).run.reason

    assert not (tmp_path / "data" / "simulator.json").exists()


@pytest.mark.parametrize(
    ("driver", "link"), [("mi-6010", "prologix-tcp"), ("ti-ads1262", "bus-pirate")]
)
async def test_a_simulator_with_no_identity_measures_for_no_real_station(tmp_path, driver, link):
    async with wired(driver, link, tmp_path) as bench:
        keys = {"driver": driver, "timeout": "0.4 s"} | DRIVERS[driver][1] | bench.address
        changes = {f"instruments.meter.{key}": value for key, value in keys.items()}
        if link == "bus-pirate":
            changes["channels.ch.reversal_time"] = None
        document = stations.document("mi-6010", changes | {"simulation": None})
        async with running(document, tmp_path) as lab:
            finished = await lab.measure()
    assert "meter is a simulator" in finished.run.reason
    assert (finished.readings, bench.unknown.highest_current) == ([], 0)


def test_no_flipped_bit_hides_that_a_bus_pirate_is_simulated():
    talker = Mock()
    BusPirate(talker).hear(bytes(20))
    (greeting,) = talker.spoil.call_args.args
    for at in range(len(greeting)):
        assert b"SIMULATED" in greeting[:at] + b"?" + greeting[at + 1 :]


def test_ohmd_sim_serves_every_instrument_of_its_example(ohmd, monkeypatch):
    monkeypatch.setattr(Server, "serve", lambda _: None)
    rows = {row["driver"]: row for row in ohmd("sim", "--json").json}
    assert rows.keys() >= {"isotech-microk", "keithley-6221", "keysight-34420a"}
    assert rows["data-proof-160"]["prologix"] == rows["mi-6010"]["prologix"] is not None


async def test_a_served_station_ignores_the_addresses_of_a_dead_simulator(tmp_path):
    async with wired("hart-1590", "tcp", tmp_path) as bench:
        (tmp_path / "data").mkdir()
        stale = {"GPIB0::6::INSTR": bench.address}
        (tmp_path / "data" / "simulator.json").write_text(json.dumps(stale))
        changes = {"simulation.time": "real", "simulation.served": True}
        station = stations.station(stations.document("hart-1590", changes), tmp_path)
        async with open_bench(station) as served:
            assert "run 'ohmd sim'" in (await served.make_all_safe())["meter"]
        assert not bench.emulator.heard
