import fcntl
import gc
import json
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from support import processes

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"
# These mostly wait in real time. They start first, so that other tests use the processor meanwhile.
WAITING = (
    "docs/test_readme.py",
    "web/test_browser.py",
    "web/test_web_server.py",
    "service/test_processes.py",
)


def pytest_configure():
    # The arrays are small, and idle BLAS threads spin. This must be set before numpy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Without bytecode files, each of some fifty subprocesses would compile all of ohmd.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    # A store flushes every reading to its disk, so temporary files go in memory if there is room.
    memory = "/dev/shm"
    if os.access(memory, os.W_OK) and shutil.disk_usage(memory).free > 2e9:
        tempfile.tempdir = os.environ.setdefault("TMPDIR", memory)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.path.as_posix().endswith(WAITING))


def pytest_collection_finish():
    """Spares the garbage collector from searching all modules and tests again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """Gives the path of a third-party data file, which is kept beside the checkout."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"third-party data ../shared/{name} is absent")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def program():
    """Gives the path of a system program. In CI a missing one is a failure, not a skip."""

    def find(name):
        path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def printed_once(tmp_path_factory):
    """Gives a folder and what `run(folder)` returned. Only one of the workers calls it."""
    base = tmp_path_factory.getbasetemp()
    common = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def get(name, run):
        folder, printed = common / name, common / f"{name}.txt"
        with (common / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not printed.exists():
                folder.mkdir()
                printed.write_text(run(folder), "utf-8")
        return folder, printed.read_text("utf-8")

    return get


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def ohmd(capsys, monkeypatch):
    """Runs the command line in this process."""
    from ohmd.cli.main import main

    monkeypatch.setenv("OHMD_TRACEBACK", "1")

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def broker(program, tmp_path):
    """The URL of a Mosquitto of this test's own."""
    port = processes.free_port()
    with processes.mosquitto(program("mosquitto"), tmp_path, port):
        yield f"mqtt://127.0.0.1:{port}"
