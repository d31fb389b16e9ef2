"""The `used` column must pick out exactly the readings whose mean a result states."""

import csv
import io
import itertools
import json
import lzma
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from ohmd.reports import provenance
from ohmd.reports.plots import readings_used
from ohmd.reports.record import gather
from ohmd.reports.used_readings import with_used
from ohmd.store.reader import read_store
from support import stations
from support.lab import measure

RELEASED = sorted((Path(__file__).parents[1] / "store/released").glob("*.sqlite.xz"))


def check_means(ohmd, data):
    """Gives how many readings are unused although they have no flag."""
    text = ohmd("export", "--data", data, "--format", "csv", "--table", "readings").out
    by_step = defaultdict(list)
    rows = list(csv.DictReader(io.StringIO(text)))
    for row in rows:
        assert row["simulated"] == "true"
        if row["used"] == "true" and row["unit"] == "1":
            by_step[int(row["run"]), row["step"]].append((int(row["seq"]), float(row["value"])))
    checked = 0
    with read_store(data) as store:
        for result in (one for run in store.runs() for one in store.results(run.run)):
            for step, stated in result.statistics.items():
                pairs = by_step[result.run, step]
                if used := [v for seq, v in pairs if result.first_seq <= seq <= result.last_seq]:
                    assert (len(used), fmean(used)) == (stated.n, pytest.approx(stated.mean, 1e-14))
                    checked += 1
    assert checked
    return sum(row["used"] == "false" and not row["flags"] for row in rows)


@pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.name)
def test_in_the_released_stores(ohmd, tmp_path, released):
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(released.read_bytes()))
    check_means(ohmd, tmp_path)


async def test_where_settling_was_found_afterwards(ohmd, tmp_path):
    job = {"procedure": "zero-power", "channel": "ch", "target": "0.08 ppm", "longest": "6 h"}
    truth = {"settling_error": 5e-6, "bridge_noise": 0.1e-6}
    await measure(tmp_path, "mi-6010", {"jobs.job": job, "simulation.instruments.meter": truth})
    assert check_means(ohmd, tmp_path / "data") > 10


@pytest.mark.parametrize(
    ("says", "expected"),
    [
        ({"details": {"a: left out while settling": 2.0}}, "FFFTTT-"),
        ({"statistics": {"a": {"left_out": [[2, 4], [6, 6]]}}}, "FFTFTF-"),
        ({}, "FTTTTT-"),
    ],
)
def test_the_newest_revision_says_what_was_left_out(says, expected):
    ratio = {"run": 1, "step": "a", "channel": "ch", "unit": "1", "flags": []}
    readings = [ratio | {"seq": 10 + n, "number": n} for n in range(1, 8)]
    readings[0]["flags"] = ["discarded"]
    if "statistics" in says:
        readings[2] |= {"channel": "probe", "unit": "degC"}
    span = {"first_seq": 11, "last_seq": 16, "statistics": {}}
    results = [span | {"statistics": {"a": {"left_out": [[5, 5]]}}}, span | says]
    store = SimpleNamespace(
        messages=lambda **_: [SimpleNamespace(seq=20, payload=json.dumps(r)) for r in results],
        last_seq_of=lambda run: 17,
    )
    letters = {True: "T", False: "F", None: "-"}
    assert "".join(letters[one["used"]] for one in with_used(store, readings, 20)) == expected


async def test_no_consumer_uses_a_wild_ratio_or_temperature(ohmd, tmp_path):
    def prepare(lab):
        simulator = lab.daemon.bench.simulator
        for emulator, step in zip(simulator.emulators.values(), (2e-3, 7.0), strict=True):
            errors = itertools.chain([0] * 6, [step], itertools.repeat(0))
            emulator.unless_frozen = lambda value, errors=errors: value + next(errors)

    changes = {
        "instruments.probe": {"driver": "fluke-1529", "resource": "GPIB0::8::INSTR"},
        "resistors.RX.temperature": {"thermometer": "probe", "u": "10 mK"},
        "jobs.job.readings": 9,
        "jobs.job.discard": 0,
    }
    await measure(tmp_path, "isotech-microk", changes, prepare)
    assert check_means(ohmd, tmp_path / "data") == 2
    with read_store(tmp_path / "data") as store:
        record, _ = gather(store, None)
    assert len(readings_used([record]).points) == 9
    assert max(one.value for one in record.readings) == pytest.approx(30, abs=0.01)
    conditions = provenance.conditions([record], ["RX"], lambda _, name: name)
    (read,) = (one for one in conditions if one.is_range)
    assert (read.name, [round(one) for one in read.values]) == ("Temperature of the item", [23, 23])
    table = ("--data", tmp_path / "data", "--format", "csv", "--table", "readings")
    (path := tmp_path / "readings.csv").write_text(ohmd("export", *table).out, "utf-8")
    (analyzed,) = ohmd("analyze", path, "--column", "value", "--where", "channel=ch", "--json").json
    true_ratio = stations.TRUE_UNKNOWN / stations.TRUE_STANDARD
    assert [one["mean"] for one in analyzed["statistics"].values()] == [
        pytest.approx(true_ratio, abs=5e-6)
    ]
