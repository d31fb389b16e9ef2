"""Stores as released versions wrote them. Add one for each new format, and never change one."""

import hashlib
import json
import lzma
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ohmd.runs.snapshot import Snapshot
from ohmd.software import SOFTWARE
from ohmd.store.database import current_format
from ohmd.store.reader import read_store
from ohmd.store.writer import Store

RELEASED = sorted((Path(__file__).parent / "released").glob("*.sqlite.xz"))
# The instability of a thermometer; the meter's terms and the fit's own uncertainty in a linearity.
GAINED_A_LINE = re.compile(r"[ab]8|W\(\w+\)|R[1-4]|error .*")


@pytest.fixture(params=RELEASED, ids=lambda path: path.name)
def released(request, tmp_path):
    """The data folder, and its messages as plain SQLite gives them."""
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(request.param.read_bytes()))
    with closing(sqlite3.connect(tmp_path / "ohmd.sqlite")) as database:
        rows = database.execute("SELECT payload FROM messages ORDER BY seq").fetchall()
    return tmp_path, [payload for (payload,) in rows]


def test_every_released_format_has_a_store_here():
    last_released = current_format() - ("dev" in SOFTWARE)
    assert {int(path.name.split("-")[1]) for path in RELEASED} >= {*range(1, last_released + 1)}


async def test_the_daemon_opens_it_and_every_message_is_there(released, ohmd):
    data, payloads = released
    async with Store.open(data, json.loads(payloads[0])["station"], simulated=True) as store:
        assert store.last_seq == len(payloads) > 500
    assert ohmd("export", "--data", data).out.splitlines() == payloads


def test_every_result_is_shown_certified_and_found_again(released, ohmd):
    data, _ = released
    with read_store(data) as store:
        results = [one for run in store.runs() for one in store.results(run.run)]
        for stored in results:
            snapshot = Snapshot.from_json(store.snapshot(stored.run, stored.revision))
            again = snapshot.evaluate(store.readings_behind(stored)).quantities
            for name, was in stored.quantities.items():
                allowed = 1e-3 * was.u or 1e-6 * abs(was.value)
                assert again[name].value == pytest.approx(was.value, abs=allowed)
                if stored.software == "ohmd 0.1.0" and GAINED_A_LINE.fullmatch(name):
                    assert 0.999 * was.u < again[name].u < 2 * was.u
                elif stored.software == "ohmd 0.1.0" and name == "pt.error":
                    assert 0.99 * was.u < again[name].u < was.u  # without its own calibration
                else:
                    assert again[name].u == pytest.approx(was.u, rel=1e-3, abs=0)
    runs = {one.run for one in results}
    assert len(runs) >= 10
    for run in runs:
        assert ohmd("show", run, "--data", data).status == 0
        assert ohmd("report", run, "--data", data, "--output", data / f"{run}.xml").status == 0


def test_every_order_is_replayed_and_every_certificate_is_as_it_was_issued(released, ohmd):
    data, payloads = released
    messages = list(map(json.loads, payloads))
    for number in {one["order"] for one in messages if "item" in one}:
        stored = {
            one["item"]["serial"]: one
            for one in messages
            if one.get("order") == number and "item" in one
        }
        replayed = ohmd("replay", "--order", number, "--data", data, "--json").json
        assert len(replayed) == len(stored)
        whole = ohmd("replay", "--order", number, "--data", data, "--budget").out
        for one in replayed:
            assert all(line["name"] in whole for line in one["quantities"]["resistance"]["budget"])
        for one in replayed:
            was, now = (
                each["quantities"]["resistance"] for each in (stored[one["item"]["serial"]], one)
            )
            assert now["value"] == pytest.approx(was["value"], abs=1e-3 * was["u"])
            assert now["u"] == pytest.approx(was["u"], rel=1e-3)
    for issued in (one for one in messages if "sha256" in one):
        words = "--certificate", issued["number"], "--format", issued["format"], "--output", data
        path = Path(ohmd("report", *words, "--data", data).out.strip())
        assert hashlib.sha256(path.read_bytes()).hexdigest() == issued["sha256"]
