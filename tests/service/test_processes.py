"""A real daemon process and a real Mosquitto, each killed, frozen or starved."""

import json
import resource
import signal
import sqlite3
import subprocess
import sys
import time

import pytest

from support import processes, stations
from support.audit import audited, stored
from support.processes import daemon, wait_for
from support.stations import BRISK


def station_file(folder, url=None, changes=None):
    mqtt = {"mqtt": {"broker": url, "commands": True}} if url else {}
    return stations.write(
        stations.document("adc-front-end", BRISK | mqtt | (changes or {})), folder
    )


def count(data, text):
    return sum(text in payload for payload in stored(data).values())


@pytest.mark.soak
def test_after_kill_9_nothing_is_lost_the_queue_goes_on_and_the_monitor_resumes(
    tmp_path, broker, ohmd
):
    starts = {f"jobs.{name}.at_startup": True for name in ("job", "watch", "short")}
    data = tmp_path / "data"
    with audited(broker) as auditor:
        with daemon(station_file(tmp_path, broker, starts)):
            wait_for(lambda: len(auditor.payloads) > 30)
        seen, before = dict(auditor.payloads), stored(data)
        assert seen.items() <= before.items()
        for life in (1, 2):
            results = count(data, '"procedure":"monitor"')
            with daemon(station_file(tmp_path, broker)):
                wait_for(lambda n=results: count(data, '"procedure":"monitor"') > n)
                if life == 2:
                    wait_for(lambda: not auditor.missing(len(before)))
    after = stored(data)
    assert before.items() <= after.items()
    assert list(after) == list(range(1, len(after) + 1))
    assert auditor.contradictions == 0
    runs = [(run["job"], run["state"]) for run in ohmd("runs", "--json", "--data", data).json]
    assert runs == [
        ("job", "interrupted"),
        ("watch", "interrupted"),
        ("short", "completed"),
        ("watch", "running"),
    ]


def test_sigterm_sends_the_last_messages_and_offline(tmp_path, broker):
    path = station_file(tmp_path, broker, {"jobs.job.at_startup": True})
    with audited(broker) as auditor, daemon(path) as (process, _):
        wait_for(lambda: len(auditor.payloads) > 10)
        process.terminate()
        assert process.wait(5) == 0
        wait_for(lambda: auditor.status["state"] == "offline")
        last = stored(tmp_path / "data")
        assert [json.loads(auditor.payloads[seq])["event"] for seq in list(last)[-2:]] == [
            "run-interrupted",
            "daemon-stopped",
        ]


@pytest.mark.soak
def test_measuring_goes_on_while_the_broker_is_down_frozen_or_restarted(tmp_path, program, ohmd):
    port = processes.free_port()
    url, data = f"mqtt://127.0.0.1:{port}", tmp_path / "data"

    def goes_on():
        before = len(stored(data))
        wait_for(lambda: len(stored(data)) > before + 50)

    path = station_file(tmp_path, url, {"jobs.watch.at_startup": True})
    with audited(url) as auditor, daemon(path) as (process, _):
        goes_on()
        with processes.mosquitto(program("mosquitto"), tmp_path, port) as mosquitto:
            wait_for(lambda: auditor.payloads)
            mosquitto.send_signal(signal.SIGSTOP)
            goes_on()
        goes_on()
        with processes.mosquitto(program("mosquitto"), tmp_path, port) as mosquitto:
            last = len(stored(data))
            wait_for(lambda: not auditor.missing(last))
            assert ohmd("cancel", "--data", data).status == 0
            mosquitto.send_signal(signal.SIGSTOP)
            process.terminate()
            assert process.wait(5) == 0
    assert auditor.payloads.items() <= stored(data).items()
    assert count(data, '"broker-fault"') == count(data, '"broker-recovered"') == 2


@pytest.mark.soak
def test_a_backlog_starves_neither_commands_nor_status(tmp_path, broker, ohmd):
    away = f"mqtt://127.0.0.1:{processes.free_port()}"
    fast = {"simulation.time": "fast", "jobs.job.at_startup": True}
    path = stations.write(stations.document("hart-1590", fast | {"jobs.job.readings": 2}), tmp_path)
    with daemon(path, "--broker", away):
        pass
    with sqlite3.connect(tmp_path / "data" / "ohmd.sqlite") as database:
        database.execute(
            "WITH RECURSIVE n(i) AS (SELECT max(seq) + 1 FROM messages UNION ALL "
            "SELECT i + 1 FROM n WHERE i < 300000) "
            "INSERT INTO whole_messages SELECT i, 'reading', 0, 'reading/old', 0, '{}' FROM n"
        )
    database.close()
    with daemon(station_file(tmp_path, broker, {"jobs.watch.at_startup": True})) as (process, _):
        assert "neither running nor queued" in ohmd("cancel", "short", "--broker", broker).err
        (status,) = ohmd("status", "--json", "--broker", broker).json
        assert status["unpublished"] > 100_000
        process.terminate()
        assert process.wait(5) == 0
        assert "offline" in ohmd("status", "--broker", broker).out


def test_a_full_disk_stops_the_daemon_which_says_why_and_keeps_the_store(tmp_path, broker):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    path = station_file(tmp_path, broker, {"jobs.job.at_startup": True})
    with (
        audited(broker) as auditor,
        daemon(path, preexec_fn=small_disk, stderr=subprocess.PIPE, text=True) as (process, _),
    ):
        said = process.communicate(timeout=60)[1]
        wait_for(lambda: auditor.status and auditor.status["state"] == "offline")
    assert process.returncode == 1
    assert "ohmd: the store" in said
    assert "Traceback" not in said
    assert "cannot be used" in auditor.status["alarms"][0]
    assert auditor.payloads.items() <= stored(tmp_path / "data").items()


def test_sighup_reloads_and_a_bad_file_is_refused(tmp_path, ohmd):
    path, data = station_file(tmp_path), tmp_path / "data"
    with daemon(path) as (process, _):
        path.write_text("not = toml = at all")
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: count(data, '"reload-refused"'))
        station_file(tmp_path, changes={"jobs.new": BRISK["jobs.short"]})
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: count(data, '"reloaded"'))
        assert ohmd("measure", "new", "--data", data).status == 0
        assert "Copied and checked" in ohmd("backup", tmp_path / "copy", "--data", data).out
    assert stored(tmp_path / "copy").items() <= stored(data).items()
    assert ohmd("replay", "--data", tmp_path / "copy").status == 0
    assert ohmd("backup", tmp_path / "copy", "--data", data).status == 2


HANGING = """
import asyncio, sys
from ohmd.cli.main import main
from ohmd_drivers.adc_front_end import AdcFrontEnd
AdcFrontEnd.read = lambda self: asyncio.Event().wait()
main(sys.argv[1:])
"""


def test_a_stalled_acquisition_starves_the_watchdog_while_the_loop_lives(tmp_path, ohmd):
    path = station_file(tmp_path, changes={"jobs.job.at_startup": True})
    with daemon(path, command=(sys.executable, "-c", HANGING), watchdog=0.15) as (_, systemd):
        assert systemd.recv(100) == b"WATCHDOG=1"
        systemd.settimeout(1.5)
        deadline = time.monotonic() + 30
        with pytest.raises(TimeoutError):
            while time.monotonic() < deadline:
                systemd.recv(100)
        assert "online" in ohmd("status", "--data", tmp_path / "data").out
