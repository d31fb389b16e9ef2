"""Twelve items of many kinds go from one sheet to twelve certificates."""

import tomllib
from datetime import date

import pytest

from ohmd.toml_file import as_toml
from support import processes, stations, twelve_items
from support.twelve_items import EXAMPLE, NUMBER


@pytest.mark.soak
def test_at_a_terminal(ohmd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ohmd("init", ".", "--simulated").status == 0
    path, answered = tmp_path / "station.toml", set()
    path.write_text(as_toml(twelve_items.quick_station()), "utf-8")

    def operate():
        (status,) = ohmd("status", "--json").json
        for run in status["runs"]:
            if run.get("prompt") and run["prompt_id"] not in answered:
                answered.add(run["prompt_id"])
                value = twelve_items.shown_in(run["prompt"])
                typed = ("--value", value) if value else ()
                assert ohmd("confirm", run["job"], "--prompt", run["prompt_id"], *typed).status == 0
        return answered and not status["orders"]

    with processes.daemon(path):
        booked = ohmd("calibrate", "orders/delivery.toml", "--no-wait")
        assert booked.status == 0, booked.err
        processes.wait_for(operate, seconds=300)
        issued = ohmd("report", "--order", NUMBER)
    assert issued.status == 0, issued.err
    assert len(list(tmp_path.glob("*.pdf"))) == 12
    twelve_items.judge(tmp_path / "data")


def test_the_example_laboratory_is_short_and_sound(ohmd):
    lines = (EXAMPLE / "station.toml").read_text("utf-8").splitlines()
    assert len(lines) <= 150
    assert max(map(len, lines)) <= 110
    assert ohmd("check", EXAMPLE / "station.toml").status == 0


@pytest.mark.soak
def test_the_example_laboratory_takes_the_delivery(ohmd, tmp_path):
    station = tomllib.loads((EXAMPLE / "station.toml").read_text("utf-8"))
    quickly = {"methods.r1.repeats": 1, "methods.r1.readings": 10}
    quickly |= {"methods.pt100.stable_for": "20 s", "simulation.from_declarations": True}
    quickly["simulation.baths.bath"] = twelve_items.QUICK_BATH
    quickly |= {"simulation.time": "fast", "simulation.start": date(2026, 12, 1)}
    path = tmp_path / "station.toml"
    path.write_text(as_toml(stations.changed(station, quickly)), "utf-8")
    data, order = tmp_path / "data", EXAMPLE / "order.toml"
    rehearsed = ohmd("rehearse", path, "--order", order, "--data", data, "--json")
    assert rehearsed.status == 0, rehearsed.err
    assert sorted(done["item"]["serial"] for done in rehearsed.json) == twelve_items.SERIALS
    issued = ohmd("report", "--order", "2026-0415", "--data", data, "--output", tmp_path)
    assert (issued.status, issued.err.count("is issued")) == (0, 12), issued.err
