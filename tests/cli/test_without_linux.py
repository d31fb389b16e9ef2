"""The commands of an office computer, run in one process that lacks what Windows lacks."""

import json
import lzma
import subprocess
import sys
from pathlib import Path

import pytest

from support import processes

SCRIPT = """
import contextlib, io, json, os, signal, sys

for module in ("fcntl", "termios", "tty", "pty", "pwd", "grp", "resource"):
    sys.modules[module] = None
del signal.SIGHUP, signal.SIGQUIT, os.geteuid, os.chown, os.O_NOCTTY, os.O_DIRECTORY

import asyncio

def no_handler(*arguments):
    raise NotImplementedError

def open_no_folder(path, *arguments, opens=os.open, **keywords):
    if os.path.isdir(path) and not keywords:  # shutil gives dir_fd, but not on Windows
        raise PermissionError(13, "Permission denied", path)
    return opens(path, *arguments, **keywords)

asyncio.SelectorEventLoop.add_signal_handler, os.open = no_handler, open_no_folder

from ohmd.cli.main import COMMANDS, main

def run(line):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
    return status, printed.getvalue()

lines = [*json.loads(sys.argv[1]), *(f"{name} --help" for name in COMMANDS)]
print(json.dumps({line: run(line) for line in lines}))
"""
STORE = Path(__file__).parents[1] / "store/released/format-1-demo.sqlite.xz"
OFFICE = [
    "init real",
    "check real/station.toml",
    "init simulated --simulated",
    "check simulated/station.toml",
    "rehearse real/station.toml",
    "rehearse simulated/station.toml quick --data rehearsed",
    "calc cvd --r0 100 --resistance 138.5055",
    "runs --data data",
    "show 2 --data data",
    "replay 2 --data data",
    "export --data data --run 2 --table readings --output readings.csv",
    "analyze readings.csv --column value",
    "report 2 --data data --output run.pdf",
    "backup copy --data data",
]
CLIENTS = ["status", "measure job", "cancel", "confirm", "revise 1 --reason x"]
BENCH = ["run simulated/station.toml", "safe simulated/station.toml", "demo", "sim", "reload"]


def run_all(folder):
    (folder / "data").mkdir()
    (folder / "data/ohmd.sqlite").write_bytes(lzma.decompress(STORE.read_bytes()))
    nobody = f" --broker mqtt://127.0.0.1:{processes.free_port()} --name lab"
    lines = [*OFFICE, *(line + nobody for line in CLIENTS), *BENCH]
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, json.dumps(lines)],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.replace(nobody, "")


@pytest.fixture(scope="module")
def outcomes(printed_once):
    return json.loads(printed_once("office", run_all)[1])


def test_the_office_commands_and_every_help_work(outcomes):
    wanted = [line for line in outcomes if line in OFFICE or line.endswith("--help")]
    assert {line: outcomes[line] for line in wanted if outcomes[line][0]} == {}


@pytest.mark.parametrize("line", CLIENTS)
def test_a_client_gets_as_far_as_calling_the_broker(outcomes, line):
    status, printed = outcomes[line]
    assert (status, "127.0.0.1" in printed, "internal" in printed) == (1, True, False), printed


@pytest.mark.parametrize("line", BENCH)
def test_the_commands_of_the_bench_say_that_they_need_linux(outcomes, line):
    status, printed = outcomes[line]
    assert (status, "needs Linux" in printed) == (1, True), printed
