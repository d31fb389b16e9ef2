"""What a form is told about its values while they are typed."""

import pytest

from ohmd.service.description import describe
from ohmd.web.form_check import Check, check
from support import orders, stations
from web.published import STAMP

SOUND = {"serial": "A1", "method": "m100", "nominal": "100 ohm", "max_current": "10 mA"}


@pytest.fixture(scope="module")
def problems():
    description = describe(stations.station(orders.document()), STAMP)

    def of(fields=None, other="", head=None, sheet="", details=None):
        item = {"fields": SOUND | (fields or {}), "other": other}
        form = {"fields": head or {}, "items": [item], "sheet": sheet}
        change = Check(station="test", simulated=True, order=form, details=details or {})
        return check(change, description)

    return of


@pytest.mark.parametrize(
    ("fields", "other"),
    [
        ({}, ""),
        ({"serial": "", "nominal": " ", "max_current": ""}, ""),
        ({"specification": "-5 to 20 ppm"}, 'description = "In a case"'),
        (
            {"method": "", "nominal": "", "max_current": ""},
            'kind = "indicator"\nresolution = "0.1 K"',
        ),
        ({"nominal": ""}, 'settings = ["10 ohm", "100 ohm"]'),
        ({"method": "", "tolerance_class": "A", "points": "0; 50; 100 degC"}, ""),
    ],
)
def test_what_is_sound_or_not_yet_typed_has_no_problem(problems, fields, other):
    assert problems(fields, other) == {"details": {}, "fields": {}, "items": [{}]}


@pytest.mark.parametrize(
    ("fields", "other", "name", "words"),
    [
        ({"max_current": "10"}, "", "max_current", "no unit"),
        ({"max_current": "10 mV"}, "", "max_current", "10 mV"),
        ({"max_current": "1 uA"}, "", "max_current", "below the method's current"),
        ({"nominal": "1 kohm"}, "", "nominal", "which is for 100 Ω"),
        ({"specification": "tight"}, "", "specification", "tight"),
        ({"points": "0; warm; 100 degC"}, "", "points", "warm"),
        ({"method": "", "tolerance_class": "Z"}, "", "tolerance_class", "Z"),
        (
            {"min_temperature": "9 degC", "max_temperature": "5 degC"},
            "",
            "max_temperature",
            "above",
        ),
        ({}, "description = In a case", "other", "line 1"),
        ({}, 'descripton = "In a case"', "other", "description"),
    ],
)
def test_a_problem_stands_at_its_own_field_alone(problems, fields, other, name, words):
    [found] = problems(fields, other)["items"]
    assert list(found) == [name]
    assert words in found[name]
    assert name == "other" or "quotes" not in found[name]


def test_the_head_the_sheet_and_the_details_are_checked_too(problems):
    details = {"ambient.temperature.1": "22", "ambient.temperature.2": "24 degC"}
    found = problems(head={"received": "soon"}, sheet="serial,colour\nA,red", details=details)
    assert (list(found["fields"]), list(found["details"])) == (
        ["received"],
        ["ambient.temperature.1"],
    )
    assert "colour" in found["sheet"]
