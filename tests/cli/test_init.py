"""The benches that `ohmd init` writes."""

import json
import re
import tomllib
from datetime import UTC, datetime

import pytest

from ohmd.station.right_lines.edit import places_in

BENCHES = ("resistance", "thermometry")


@pytest.mark.soak
@pytest.mark.parametrize("bench", BENCHES)
def test_a_bench_is_sound_today_and_says_that_it_is_made_up(ohmd, tmp_path, bench):
    assert ohmd("init", tmp_path, "--bench", bench).status == 0
    path = tmp_path / "station.toml"
    checked = ohmd("check", path)
    (warning,) = re.findall("WARNING.*", checked.out)
    assert "still say EXAMPLE" in warning and "standards.RS-100" in warning
    assert "have no serial" not in checked.out
    document, today = tomllib.loads(path.read_text("utf-8")), datetime.now(UTC).date()
    dates = [day for place, day in places_in(document) if place[-1] == "date"]
    assert (today - max(dates)).days == 78
    assert document["approval"]["required"]
    path.write_text(path.read_text("utf-8").replace("EXAMPLE", "ours"), "utf-8")
    assert "WARNING" not in ohmd("check", path).out


def test_an_order_that_is_there_is_kept(ohmd, tmp_path):
    (tmp_path / "orders").mkdir()
    (tmp_path / "orders" / "first.toml").write_text("mine")
    assert ohmd("init", tmp_path).status == 0
    assert (tmp_path / "orders" / "first.toml").read_text() == "mine"


@pytest.mark.soak
@pytest.mark.parametrize("bench", BENCHES)
def test_a_bench_rehearses_its_first_order_as_it_is(ohmd, tmp_path, monkeypatch, bench):
    monkeypatch.chdir(tmp_path)
    ohmd("init", ".", "--bench", bench)
    rehearsed = ohmd("rehearse", "--order", "orders/first.toml", "--json")
    assert rehearsed.status == 0, rehearsed.err
    calibrations = [json.loads(line) for line in rehearsed.out.splitlines()]
    assert len(calibrations) == 2
    flags = {flag for calibration in calibrations for flag in calibration["flags"]}
    assert flags <= {"at-measuring-current", "few-readings"}
