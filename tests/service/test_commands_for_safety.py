"""`ohmd confirm`, `ohmd reload`, `ohmd safe` and `ohmd run`, as an operator meets them."""

import asyncio
import fcntl
import io
import os
import pwd
import signal
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import pytest

from ohmd.cli.run import reload_for
from ohmd.errors import OhmdError
from ohmd.service.daemon import open_daemon
from ohmd.service.safety import left_on
from ohmd.service.safety.address_lock import locked_addresses, locking
from ohmd.station.configuration import station_from
from ohmd.store.local_socket import listening
from ohmd.toml_file import read_toml
from support import processes, stations
from support.audit import stored
from support.lab import running, until
from support.layout import Layout

WEAK = {
    "resistors.WEAK": {"nominal": "100 ohm", "max_current": "0.5 mA"},
    "channels.weak": stations.document("hart-1590")["channels"]["ch"]
    | {"unknown": "WEAK", "current": "0.2 mA"},
    "jobs.weak": {"procedure": "resistor", "channel": "weak", "readings": 5, "discard": 0},
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


async def test_confirm_shows_the_prompt_first_and_a_warning_needs_more(tmp_path, ohmd, monkeypatch):
    async with running(stations.document("hart-1590", WEAK), tmp_path) as lab:
        confirm = partial(asyncio.to_thread, ohmd, "confirm", "--data", tmp_path / "data")
        for job in ("weak", "job"):
            await lab.start(job)
        await until(lambda: lab.prompt("weak"))
        first = await confirm()
        assert (first.status, first.out.startswith("weak asks: on meter, connect WEAK")) == (
            0,
            True,
        )
        await until(lambda: lab.prompt("job"))
        for typed in (io.StringIO("yes\n"), Terminal("ohmd confirm\n")):
            monkeypatch.setattr("sys.stdin", typed)
            second = await confirm("job")
            assert (second.status, "TAKE CARE" in second.out) == (2, True)
        assert lab.prompt("job")
        assert (await confirm("--prompt", second.err.split()[-1])).status == 0
        assert (await lab.finished(2)).result
        await lab.start("job")
        await until(lambda: lab.prompt("job"))
        status = partial(asyncio.to_thread, ohmd, "status", "--data", tmp_path / "data")
        while f"--prompt {lab.status().runs[0].prompt_id}" not in (await status()).out:
            pass
        monkeypatch.setattr("sys.stdin", Terminal("yes\n"))
        assert (await confirm("job")).status == 0
        assert (await lab.finished(3)).result


async def test_reload_gives_the_reasons_and_a_simulated_station_can_gain_a_resistor(tmp_path, ohmd):
    document = stations.document("hart-1590", {"data": "elsewhere"})
    path = stations.write(document, tmp_path)
    reload = partial(asyncio.to_thread, ohmd, "reload", "--station", path)
    assert "no daemon is running" in (await reload()).err
    async with running(document, tmp_path) as lab:
        load = partial(reload_for, lab.daemon, lambda: station_from(read_toml(path), path))
        async with listening("reload", [lab.daemon.station.data], load):
            path.write_text(path.read_text() + "not = toml = at all")
            assert ((await reload()).status, len(lab.status().alarms)) == (2, 1)
            lower = stations.changed(document, {"resistors.RX.max_current": "0.5 mA"})
            stations.write(lower, tmp_path)
            refused = await reload()
            assert (refused.status, "1 mA in RX is above" in refused.err) == (2, True)
            added = WEAK | {
                "channels.weak.input": 2,
                "simulation.resistors.WEAK.value": "100.5 ohm",
            }
            stations.write(stations.changed(document, added), tmp_path)
            assert ((await reload()).status, lab.status().alarms) == (0, [])
        (event,) = await lab.events("reloaded")
        assert (event["by"], event["by_verified"]) == (pwd.getpwuid(os.geteuid()).pw_name, True)
        assert {"key": "channels.weak.input", "old": None, "new": "2"} in event["changes"]
        assert (await lab.measure("weak"))["resistance"].value == pytest.approx(100.5, rel=1e-4)


def real_station(folder, host, port):
    address = {"instruments.meter.resource": f"TCPIP0::{host}::{port}::SOCKET", "simulation": None}
    return stations.document("hart-1590", address | {"data": str(folder / "data")})


def test_an_instrument_that_another_ohmd_uses_is_left_alone(tmp_path, ohmd):
    port = processes.free_port()  # nothing listens, so any attempt would end in another error
    first = stations.station(real_station(tmp_path, "127.0.0.1", port))
    second = real_station(tmp_path, "localhost", port)
    (tmp_path / "data").mkdir()
    left_on.note_in_use(tmp_path / "data", first.document)  # as in a copy of a daemon's data

    async def start():
        async with open_daemon(stations.station(second, tmp_path)):
            pass

    with locked_addresses(first.instruments):
        with pytest.raises(OhmdError, match="another ohmd on this computer is using meter"):
            asyncio.run(start())
        safe = ohmd("safe", stations.write(second, tmp_path))
        assert (safe.status, "another ohmd on this computer is using it" in safe.err) == (1, True)
    asyncio.run(start())


async def test_a_start_that_finds_one_instrument_in_use_switches_the_others_off(tmp_path):
    heard = asyncio.Event()

    async def hang_up(reader, writer):
        if b"sact=stop" in await reader.readline():
            heard.set()
        writer.close()

    async with await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
        document = real_station(tmp_path, "127.0.0.1", server.sockets[0].getsockname()[1])
        room = f"ASRL{tmp_path / 'tty'}::INSTR"
        document["instruments"]["room"] = {"driver": "scpi-thermometer", "resource": room}
        (tmp_path / "data").mkdir()
        left_on.note_in_use(tmp_path / "data", document)
        with locking([room]), pytest.raises(OhmdError, match="is using room"):
            async with open_daemon(stations.station(document, tmp_path)):
                pass
        await until(heard.is_set, 5)


async def test_another_user_may_not_reload(tmp_path, ohmd, monkeypatch):
    monkeypatch.setattr("ohmd.store.local_socket._credentials", lambda _: (os.geteuid() + 1, set()))
    async with listening("reload", [tmp_path], partial(reload_for, None, pytest.fail)):
        refused = await asyncio.to_thread(ohmd, "reload", "--data", tmp_path)
    assert (refused.status, "only the user that runs the daemon" in refused.err) == (1, True)


def test_a_serial_port_is_locked_under_each_of_its_names(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    port, link, other = (
        f"ASRL{tmp_path / name}::INSTR" for name in ("ttyUSB0", "by-id", "ttyUSB1")
    )
    with locking([port]), locking([link, other]) as in_use:
        assert in_use == {link}


def test_a_log_that_nobody_reads_holds_up_neither_a_reload_nor_the_stop(tmp_path, ohmd):
    changes = stations.BRISK | {"jobs.job.at_startup": True}
    path = stations.write(stations.document("adc-front-end", changes), tmp_path)
    with ExitStack() as stack:
        reading, writing = (
            stack.enter_context(os.fdopen(*one)) for one in zip(os.pipe(), "rw", strict=True)
        )
        os.write(writing.fileno(), bytes(fcntl.fcntl(reading, fcntl.F_SETPIPE_SZ, 4096)))
        process, _ = stack.enter_context(processes.daemon(path, stderr=writing))
        assert "keeps its old settings" in ohmd("reload", "--station", path).out
        process.send_signal(signal.SIGTERM)
        assert process.wait(10) == 0
    assert '"run-interrupted"' in list(stored(tmp_path / "data").values())[-2]


async def test_a_simulated_bench_follows_a_scanner_to_another_meter(tmp_path):
    layout = Layout(("mi-6010", "scpi-bridge"))
    truth = {"simulation.resistors.R1.value": "100.02 ohm"}
    async with running(
        stations.changed(layout.document(), truth | {"mqtt": None}), tmp_path
    ) as lab:
        await lab.has(await lab.start("watch-r"), 1, "result")
        moved = replace(layout, scanned="b", rack=("R2", "R1", "S1")).document()
        station = stations.station(stations.changed(moved, truth | {"mqtt": None}), tmp_path)
        assert (await lab.daemon.reload(lambda: station)).status == 0
        result = (await lab.measure("r1")).result
        assert lab.emulator("scanner").switched_under_current == 0
    assert "b" in result.instruments
    assert result.quantities["resistance"].value == pytest.approx(100.02, rel=1e-6)
