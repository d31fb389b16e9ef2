"""The delivery that `ohmd init --simulated` writes, and what must come of it."""

import csv
import io
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import pytest
from pypdf import PdfReader

from ohmd.store.reader import read_store
from support import stations

TEMPLATES = files("ohmd") / "templates"
SHEET = (TEMPLATES / "orders" / "delivery.csv").read_text("utf-8")
SERIALS = [row["serial"] for row in csv.DictReader(io.StringIO(SHEET))]
NUMBER = "2026-0414"
EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "laboratory"
QUICK_BATH = {"heating_rate": 600.0, "cooling_rate": 600.0, "time_constant": "2 s"}


def quick_station():
    """Return the simulated station in fast time, without the waits that only cost time."""
    station = tomllib.loads((TEMPLATES / "simulated.toml").read_text("utf-8"))
    changes = {
        "jobs": None,
        "methods.resistor-100.repeats": 1,
        "methods.resistor-100.readings": 10,
        "methods.pt100.stable_for": "20 s",
        "simulation.time": "fast",
        "simulation.baths.bath": QUICK_BATH,
    }
    return stations.changed(station, changes)


def shown_in(prompt):
    """Return what the simulated display shows, if the prompt asks for that."""
    found = re.search(r"it shows ([-\d.]+)", prompt)
    return found and found[1]


def judge(data):
    """Compare the calibrations with the simulator's truth, and find each on its certificate."""
    truth = quick_station()["simulation"]["resistors"]
    with read_store(data) as store:
        found = {done.item.serial: done for done in store.calibrations.of_order(NUMBER)}
        papers = [store.calibrations.content(f"{NUMBER}-{n}", "pdf") for n in range(1, 13)]
    assert sorted(found) == SERIALS
    for serial, paper in zip(SERIALS, papers, strict=True):
        assert serial in PdfReader(io.BytesIO(paper)).pages[0].extract_text()
    expected = {(serial, "resistance"): truth[serial].get("value") for serial in SERIALS[:8]}
    del expected["D-07", "resistance"]
    expected["D-11", "error at 0 degC"] = truth["D-11"]["display_offset"]
    for (serial, name), true in expected.items():
        quantity = found[serial].quantities[name]
        assert quantity.value == pytest.approx(float(true.split()[0]), abs=1.5 * quantity.U), serial
    verdicts = {serial: done.verdict for serial, done in found.items() if done.verdict}
    passed = ("D-03", "D-04", "D-06", "D-07", "D-09", "D-10", "D-11")
    assert verdicts == dict.fromkeys(passed, "pass") | {"D-08": "fail"}
