"""What a long run of a bridge costs for each reading: time in a rehearsal, memory and disk."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench.commands import running
from bench.timing import shown
from ohmd.store.reader import read_store
from support import processes, stations
from support.processes import OHMD

READINGS, MORE = 30_000, 130_000
RELEASED = Path(sys.prefix, "released/bin/ohmd")  # 0.1.0, which `make bench` installs


def station(folder, readings, changes=None):
    folder.mkdir()
    changes = {"jobs.job.readings": readings, "jobs.job.discard": 0} | (changes or {})
    return stations.write(stations.document("mi-6010", changes), folder)


def rehearsed(folder, readings):
    """The whole command's seconds and peak memory, and the bytes of its store."""
    words = OHMD, "rehearse", station(folder, readings), "--data", folder / "kept"
    began = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    with read_store(folder / "kept") as reader:
        assert status == 0
        assert reader.count(1, "reading") >= readings  # one that repeats by chance is replaced
    return seconds, usage.ru_maxrss * 1024, (folder / "kept" / "ohmd.sqlite").stat().st_size


def through_the_daemon(ohmd, folder, url):
    path = station(folder, READINGS, {"mqtt.broker": url, "mqtt.commands": True})
    began = time.perf_counter()
    with processes.daemon(path, command=(ohmd,), stderr=subprocess.DEVNULL):
        running(ohmd, "measure", "job", "--station", path, "--json")()
        return time.perf_counter() - began


def rows():
    with tempfile.TemporaryDirectory() as scratch, processes.quiet_broker(Path(scratch)) as url:
        seconds, memory, disk = rehearsed(Path(scratch, "long"), READINGS)
        _, more_memory, more_disk = rehearsed(Path(scratch, "longer"), MORE)
        released = through_the_daemon(RELEASED, Path(scratch, "released"), url)
        today = through_the_daemon(OHMD, Path(scratch, "today"), url)
    yield (
        "`rehearse` of 30,000 bridge readings",
        f"{shown(seconds)}, {READINGS / seconds:.0f} a second",
        f"the daemon of 0.1.0 {READINGS / released:.0f}; today's {READINGS / today:.0f}",
        f"{released / seconds:.1f}× and {today / seconds:.1f}×",
        "≥ 5× that of 0.1.0",
        released >= 5 * seconds,
    )
    for name, growth, most in (
        ("Peak memory", more_memory - memory, 300),
        ("Store", more_disk - disk, 160),
    ):
        each = growth / (MORE - READINGS)
        cells = f"{each:.0f} bytes", "", "", f"≤ {most} bytes"
        yield f"{name}, for each reading of a long run", *cells, each <= most
