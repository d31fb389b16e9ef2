"""The register of a store that a release wrote."""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ohmd.store.reader import read_store
from support import orders

RELEASED = sorted((Path(__file__).parents[1] / "store/released").glob("*.sqlite.xz"))


def unpack(path, folder):
    folder.mkdir(exist_ok=True)
    (folder / "ohmd.sqlite").write_bytes(lzma.decompress(path.read_bytes()))


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_every_run_has_its_things_and_every_item_its_history(path, tmp_path, ohmd):
    unpack(path, tmp_path)
    with read_store(tmp_path) as store:
        results = list(filter(None, (store.newest_result(run.run) for run in store.runs())))
        by_name = {}
        for result in results:
            things = store.things.in_run(result.run)
            cell = {result.details["point"]} if result.procedure == "fixed-point" else set()
            assert things.keys() == result.calibration.keys() | cell
            for name, known in things.items():
                assert by_name.setdefault((name, known.identity), known.id) == known.id
        assert len(set(by_name.values())) == len(by_name)
        items = {
            serial: store.calibrations.of_item(serial) for serial in store.calibrations.serials()
        }
        for serial, calibrations in items.items():
            own = store.things.in_run(calibrations[0].run)[calibrations[0].item.name].identity
            assert (own.serial, bool(own.owner)) == (serial, True)
        revised = [result for result in results if result.revision]
        assert all(result.measured == next(store.results(result.run)).time for result in revised)
    for serial, calibrations in items.items():
        assert len(ohmd("history", serial, "--data", tmp_path, "--json").json) == len(calibrations)


def test_an_item_that_a_release_left_in_a_bath_is_still_there(tmp_path):
    unpack(next(path for path in RELEASED if "format-3" in path.name), tmp_path)
    with closing(sqlite3.connect(tmp_path / "ohmd.sqlite")) as database, database:
        names = [name for (name,) in database.execute("SELECT name FROM placed")]
        database.execute("UPDATE placed SET baths = 'oil salt' WHERE name = ?", names[:1])
    with read_store(tmp_path) as store:
        items = {item["name"]: item for item in json.loads(store.on_bench())}
    assert list(items) == names
    assert items[names[0]]["baths"] == {"oil": None, "salt": None}
    assert items[names[0]]["connection"]["channel"]["unknown"] == names[0]


@pytest.mark.soak
def test_a_released_store_is_recalled_issues_and_goes_on(lab_of, ohmd, issue):
    path = next(path for path in RELEASED if "format-3" in path.name)
    lab = lab_of(orders.document())
    unpack(path, lab.folder / "data")
    with closing(sqlite3.connect(lab.folder / "data/ohmd.sqlite")) as database:
        database.execute("PRAGMA journal_mode = WAL")  # as a daemon leaves it
    (name, _), (first, *_) = lab.read(lambda store: (store.station(), store.calibrations.orders()))
    lab.change({"name": name, "simulation.start": None})
    assert ohmd("affected", "RS", "--revise", "--reason", "it is no backup").status == 0
    words = "--order", first.state.number, "--replace", "--format", "dcc"
    # The file comes without the note of its id, so it is a copy until it takes over.
    assert "--take-over" in ohmd("report", *words).err
    assert ohmd("certificates", "--take-over").status == 0
    assert "is issued, and replaces" in ohmd("report", *words).err
    serial = first.state.items[0].serial
    earlier = len(ohmd("history", serial, "--json").json)
    text = orders.order("NEW", orders.item(serial)).replace("Example Ltd", first.state.customer)
    assert lab.calibrate(text).state.warnings == []
    assert len(ohmd("history", serial, "--json").json) == earlier + 1
    assert "Item 2" not in ohmd("identify", serial, "--data", "data").out
