"""Whole commands, as processes: on long logs, on a large store, and at start-up."""

import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from bench.timing import shown, side_by_side
from support import processes, stations
from support.processes import OHMD

PANDAS = """
import sys, pandas
ratios = pandas.read_csv(sys.argv[1], usecols=["ratio"])["ratio"]
print(ratios.mean(), ratios.std())
"""


NUMPY = sys.executable, "-c", "import numpy"


def running(*words, cwd=None):
    return lambda: subprocess.run(words, check=True, stdout=subprocess.DEVNULL, cwd=cwd)


def short_commands(folder, url):
    """The history has three values, so that it compares them, as any but the first year's does."""
    running(OHMD, "init", folder, "--simulated")()
    path, data = folder / "station.toml", folder / "data"
    running(OHMD, "rehearse", path, *["calibrate-r100"] * 3, "--data", data)()
    # The monitor would keep a core busy, and be the last run.
    path.write_text(path.read_text("utf-8").replace("at_startup = true", ""), "utf-8")
    with processes.daemon(path, "--broker", url, stderr=subprocess.DEVNULL):
        for words in (["runs"], ["show"], ["history", "R-100"], ["status"]):
            has_target = words[0] != "history"  # it computes En, and so must import the engine
            by_data, by_file, peer = side_by_side(
                running(OHMD, *words, "--data", data),
                running(OHMD, *words, cwd=folder),
                running(*NUMPY),
            )
            yield (
                f"`{words[0]}`, with `--data` and with a station file",
                f"{shown(by_data)} and {shown(by_file)}",
                f"import numpy {shown(peer)}",
                f"{by_data / peer:.1f}× and {by_file / peer:.1f}×",
                "≤ 2.5×" if has_target else "",
                max(by_data, by_file) <= 2.5 * peer if has_target else None,
            )


def analyze(folder):
    path, rows = folder / "plain.csv", 1_000_000
    values = np.random.default_rng(0).normal(1, 1e-7, rows)
    table = np.column_stack([np.arange(rows), values])
    np.savetxt(path, table, "%d,%.12f", header="n,ratio", comments="")
    large, peer = side_by_side(
        running(OHMD, "analyze", path, "--column", "ratio"),
        running(sys.executable, "-c", PANDAS, path),
        rounds=7,
    )
    yield beside_pandas("`analyze`, 1e6 rows, beside a mean and s", large, peer)
    path = lifelike_log(folder / "lifelike.csv")
    own, peer = side_by_side(
        running(OHMD, "analyze", path, "--column", "ratio"),
        running(sys.executable, "-c", PANDAS, path),
        rounds=7,
    )
    yield beside_pandas("The same, with a timestamp and five columns", own, peer)


def beside_pandas(work, own, peer):
    return work, shown(own), f"pandas {shown(peer)}", f"{own / peer:.1f}×", "≤ 3×", own <= 3 * peer


def lifelike_log(path, rows=999_983):
    """A real log's number of rows is not round, and this prime is the hardest kind for an FFT."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2026-01-05T08:00:00") + 2 * np.arange(rows)
    columns = times.astype(str), rng.normal(1, 1e-7, rows), rng.normal(23, 0.01, rows)
    with path.open("w") as file:
        file.write("time,ratio,temperature,current,status\n")
        for row in zip(*(column.tolist() for column in columns), strict=True):
            file.write("{},{:.12f},{:.4f},0.001,ok\n".format(*row))
    return path


def station_with(readings, folder, url):
    """A real monitor run, whose last round is then repeated until it has that many readings."""
    folder.mkdir()
    monitor = {"procedure": "monitor", "channels": ["ch"], "readings": 100, "discard": 0}
    changes = {"jobs": {"watch": monitor | {"at_startup": True}}, "mqtt.broker": url}
    with processes.daemon(
        stations.write(stations.document("hart-1590", changes), folder), stderr=subprocess.DEVNULL
    ):
        time.sleep(1.5)
    with closing(sqlite3.connect(folder / "data" / "ohmd.sqlite")) as database:
        database.execute("PRAGMA journal_mode = OFF")
        # The first round is 100 readings and their result.
        database.executescript(
            "CREATE TEMP TABLE round AS SELECT * FROM readings ORDER BY seq LIMIT 100;"
            "CREATE TEMP TABLE result AS SELECT * FROM whole_messages WHERE kind = 'result' LIMIT 1"
        )
        (first,) = database.execute("SELECT min(seq) FROM round").fetchone()
        (last,) = database.execute("SELECT max(seq) FROM messages").fetchone()
        for _ in range(readings // 100):
            shift = last + 1 - first
            database.execute(
                "INSERT INTO readings SELECT seq + ?, run, template, time, number, value, elapsed, "
                "raw, samples, hash FROM round",
                (shift,),
            )
            last = database.execute(
                "INSERT INTO whole_messages SELECT seq + ?, kind, run, topic, retain, payload "
                "FROM result",
                (shift,),
            ).lastrowid
        database.execute("UPDATE outbox SET published = (SELECT max(seq) FROM messages)")
        database.commit()
        assert database.execute("SELECT count(*) FROM readings").fetchone()[0] >= readings
    return stations.write(stations.document("hart-1590", {"mqtt.broker": url}), folder)


def large_store(folder, url):
    paths = [station_with(readings, folder / str(readings), url) for readings in (10**5, 10**7)]

    def start_up(path):
        def work():
            with processes.daemon(path, stderr=subprocess.DEVNULL):
                pass

        return work

    for name, works in {
        "`runs`": [running(OHMD, "runs", "--station", path) for path in paths],
        "`show`": [running(OHMD, "show", "1", "--station", path) for path in paths],
        "Start-up": [start_up(path) for path in paths],
    }.items():
        small, large = side_by_side(*works, rounds=5)
        ratio = large / small
        yield (
            f"{name}, 1e7 readings",
            shown(large),
            f"1e5: {shown(small)}",
            f"{ratio:.2f}×",
            "≤ 2×",
            ratio <= 2,
        )


def memory(folder, url):
    running(OHMD, "init", folder, "--simulated")()
    with processes.daemon(folder / "station.toml", "--broker", url, stderr=subprocess.DEVNULL) as (
        process,
        _,
    ):
        running(OHMD, "measure", "quick", "--station", folder / "station.toml")()
        time.sleep(10)
        peak = int(processes.status_of(process.pid)["VmHWM"].split()[0]) / 1024
    yield (
        "Peak resident memory, simulated station",
        f"{peak:.0f} MiB",
        "",
        "",
        "≤ 100 MiB",
        peak <= 100,
    )


def rows():
    # An installed ohmd has its bytecode files, as its peers do.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    a, b = side_by_side(running(OHMD, "--help"), running(*NUMPY))
    yield "`ohmd --help`", shown(a), f"import numpy {shown(b)}", f"{a / b:.2f}×", "≤ 2×", a <= 2 * b
    with tempfile.TemporaryDirectory() as scratch, processes.quiet_broker(Path(scratch)) as url:
        yield from memory(Path(scratch, "lab"), url)
        yield from short_commands(Path(scratch, "idle"), url)
        yield from analyze(Path(scratch))
        yield from large_store(Path(scratch), url)
