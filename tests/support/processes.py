"""Real processes on loopback: Mosquitto, and the installed `ohmd`."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

OHMD = str(Path(sys.executable).with_name("ohmd"))


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def started(*command, **options):
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def mosquitto(executable, folder, port, configuration=None, log_type="all"):
    """Gives its process, once it listens."""
    default = f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
    path, log = folder / "mosquitto.conf", folder / "mosquitto.log"
    # As root it would turn into a user who cannot read the test's folder.
    path.write_text(f"user root\nlog_type {log_type}\n{configuration or default}")
    with log.open("w") as output, started(executable, "-c", path, stderr=output) as process:
        wait_for(lambda: " running" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process


@contextmanager
def quiet_broker(folder):
    """For scripts. Gives its URL."""
    port, executable = free_port(), shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    with mosquitto(executable, folder, port, log_type="information"):
        yield f"mqtt://127.0.0.1:{port}"


def status_of(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return dict(line.split(":", 1) for line in lines)


_PEAK_MEMORY = """
import sys
from ohmd.cli.main import main
{prepare}
assert main(sys.argv[1:]) == 0
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def peak_memory(*words, prepare=""):
    """Run a command of ohmd in a new process, and return the most bytes that it held.

    The process reports VmHWM itself, because a child's ru_maxrss starts at its parent's peak.
    """
    command = sys.executable, "-c", _PEAK_MEMORY.format(prepare=prepare), *map(str, words)
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return int(printed.split()[-2]) * 1024


@contextmanager
def daemon(path, *options, command=(OHMD,), watchdog=30.0, environment=None, **popen):
    """Gives the process and systemd's socket, once the daemon has said there that it is ready."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        systemd.settimeout(60)
        variables = {
            "NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode(),
            "WATCHDOG_USEC": str(round(watchdog * 1e6)),
        }
        popen["env"] = os.environ | variables | (environment or {})
        with started(*command, "run", path, *options, **popen) as process:
            while systemd.recv(100) != b"READY=1":
                pass
            yield process, systemd
