"""The line that a refusal shows, typed into the file as a user would."""

import random
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import pytest

from ohmd.station.right_lines.edit import LIMITS, Edit, places_in, value_at
from ohmd.station.right_lines.search import Search
from support import stations

BENCHES = {
    name: (files("ohmd") / "templates" / f"{name}.toml").read_text("utf-8")
    for name in ("resistance", "thermometry")
}
ALPHA = 'alpha = { value = "1.4 ppm/K", u = "0.05 ppm/K" }'
POINTS = '"100 degC", "150 degC", "50 degC"]'


@pytest.fixture
def check(ohmd, tmp_path):
    def run(text, command="check"):
        (tmp_path / "station.toml").write_text(text, "utf-8")
        return ohmd(command, tmp_path / "station.toml")

    return run


@pytest.mark.soak
@pytest.mark.parametrize(
    ("bench", "right", "typed", "shown"),
    [
        (
            "resistance",
            ALPHA,
            'alpha = "3 ppm/K"',
            'alpha = { value = "3 ppm/K", u = "0.3 ppm/K" }',
        ),
        ("resistance", 'max_current = "100 mA"', 'max_curent = "90 mA"', 'max_current = "90 mA"'),
        ("resistance", '"1.00000184 ohm"', '"1,0000019 ohm"', '"1.0000019 ohm"'),
        ("resistance", "baud_rate = 2400", 'baud_rate = "9600"', "baud_rate = 9600"),
        ("resistance", 'current = "5 mA"', 'current = "10 mA"', 'current = "9.9 mA"'),
        ("resistance", "[9, 10, 11, 12]", '[7, "8"]', "[7, 8]"),
        ("thermometry", POINTS, POINTS.replace("150", "190"), POINTS.replace("150", "160")),
        ("thermometry", 'bath = "bath"', 'bath = "bth"', 'bath = "bath"'),
    ],
)
def test_the_line_is_shown_and_makes_the_file_sound(check, bench, right, typed, shown):
    assert BENCHES[bench].count(right) == 1
    refused = check(BENCHES[bench].replace(right, typed))
    assert refused.status == 2
    assert re.search(rf"(?m)^ {{8}}.*{re.escape(shown)}$", refused.err)
    assert check(BENCHES[bench].replace(right, shown)).status == 0


def test_a_current_that_is_set_by_hand_is_declared_in_the_table_of_its_meter(check):
    document = stations.document("hart-1590", {"instruments.meter.driver": "fluke-1594a"})
    assert 'in [instruments.meter]:\n        panel_current = "1 mA"' in (
        check(stations.as_toml(document), "rehearse").err
    )


def test_a_dot_in_a_heading(check):
    refused = check(BENCHES["resistance"].replace("[standards.RS-1]", "[standards.RS-0.1]"))
    assert "as its heading:\n        [standards.RS-0_1]" in refused.err


def test_a_comma_that_may_part_the_thousands_is_not_read_as_a_point(check):
    refused = check(BENCHES["resistance"].replace('"9999.9931 ohm"', '"10,000 ohm"'))
    assert "with your own values" in refused.err
    assert "10.000" not in refused.err


def test_a_secret_is_never_repeated(check):
    secrets = '[mqtt]\npassword = "hunter2"\nbrokr = "mqtt://me:hunter2@127.0.0.1"'
    refused = check(BENCHES["resistance"].replace("[mqtt]", secrets))
    assert "has 2 problems" in refused.err
    assert "hunter2" not in refused.err


@pytest.mark.parametrize(
    "changes",
    [
        {"instruments.meter.model": "6010 c"},
        {"instruments.scanner.model": "160A"},
        {"instruments.scanner.model": 320, "positions.slot.scanner_channels": [32]},
        {"instruments.oil.serial": "A5", "instruments.oil.model": "1502A"},
        {"instruments.meter.description": "The old one", "instruments.room.manufacturer": "Fluke"},
    ],
)
def test_what_can_mean_only_one_thing_is_accepted(changes):
    document = tomllib.loads(BENCHES["resistance"].replace('"bridge"', '"meter"'))
    document["instruments"]["meter"] = document["instruments"].pop("bridge")
    assert stations.problems(stations.changed(document, changes)) == []


def test_a_due_date_that_nothing_would_watch_is_refused():
    changes = {"instruments.oil.due": "2027-01-01"}
    (problem,) = stations.problems(stations.changed(tomllib.loads(BENCHES["resistance"]), changes))
    assert "oil.due: unknown key" in problem


def slips(document):
    """Yield each key left out, misspelled, and with a value of the wrong kind."""
    for place, value in places_in(document):
        table, key = place[:-1], place[-1]
        if len(place) > 2 or not isinstance(value, dict):
            yield Edit(table, {key: None})
            yield Edit(table, {key: 5 if isinstance(value, str) else "5"})
            if isinstance(key, str):
                yield Edit(table, {key: None, f"{key}x": value})


@pytest.mark.soak
@pytest.mark.parametrize("bench", BENCHES)
def test_slips_get_a_line_and_no_limit_is_changed_to_suit_a_job(bench):
    document = tomllib.loads(BENCHES[bench])
    problems = answered = 0
    for slip in random.Random(1).sample(list(slips(document)), 60):
        typed = slip.applied_to(document)
        search = Search(typed, Path("station.toml"))
        problems, answered = problems + len(search.found), answered + len(list(search.advice()))
        for place, value in places_in(typed):
            if place[-1] in LIMITS and isinstance(value, str):
                assert value_at(place, search.document) == value
    assert answered >= 0.95 * problems > 30
