"""What a long run of a bridge costs for each reading: time in a rehearsal, memory and disk."""

import subprocess
import tempfile
import time
from pathlib import Path

from bench.commands import running
from bench.timing import shown
from ohmd.store.reader import read_store
from support import processes, stations
from support.processes import OHMD

READINGS, MORE = 30_000, 130_000


def station(folder, readings, changes=None):
    folder.mkdir()
    changes = {"jobs.job.readings": readings, "jobs.job.discard": 0} | (changes or {})
    return stations.write(stations.document("mi-6010", changes), folder)


def rehearsed(folder, readings):
    """Return the whole command's seconds and peak memory, and the bytes of its data folder."""
    words = "rehearse", station(folder, readings), "--data", folder / "kept"
    began = time.perf_counter()
    memory = processes.peak_memory(*words)
    seconds = time.perf_counter() - began
    with read_store(folder / "kept") as reader:
        assert reader.count(1, "reading") >= readings  # one that repeats by chance is replaced
    return seconds, memory, sum(path.stat().st_size for path in (folder / "kept").iterdir())


def through_the_daemon(folder, url):
    path = station(folder, READINGS, {"mqtt.broker": url, "mqtt.commands": True})
    began = time.perf_counter()
    with processes.daemon(path, stderr=subprocess.DEVNULL):
        running(OHMD, "measure", "job", "--station", path, "--json")()
        return time.perf_counter() - began


def rows():
    with tempfile.TemporaryDirectory() as scratch, processes.quiet_broker(Path(scratch)) as url:
        seconds, memory, disk = rehearsed(Path(scratch, "long"), READINGS)
        _, more_memory, more_disk = rehearsed(Path(scratch, "longer"), MORE)
        served = through_the_daemon(Path(scratch, "served"), url)
    yield (
        "`rehearse` of 30,000 bridge readings",
        f"{shown(seconds)}, {READINGS / seconds:.0f} a second",
        f"through the daemon {READINGS / served:.0f} a second",
        f"{served / seconds:.1f}×",
        "",
        None,
    )
    for name, growth, most in (
        ("Peak memory", more_memory - memory, 300),
        ("Store", more_disk - disk, 160),
    ):
        each = growth / (MORE - READINGS)
        assert each >= 8, f"{name} is not being measured, as each reading holds a float at least"
        cells = f"{each:.0f} bytes", "", "", f"≤ {most} bytes"
        yield f"{name}, for each reading of a long run", *cells, each <= most
