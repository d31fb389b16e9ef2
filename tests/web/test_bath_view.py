"""What the page says about a bath, from the messages of its run."""

import pytest

from ohmd.web.page_view import page_view
from ohmd.web.station_cache import StationsCache
from support.time_left import visit
from web.published import RUNNING, description, event, reading, status

FIRST = visit(20, -10, 20.0)  # it arrives after 600 s, and is stable after 1500 s
COMING = [
    {"bath": "oil", "number": 2, "set_point": 50, "stable_in": 1200, "done_in": 1800},
    {"bath": "oil", "number": 3, "set_point": 100, "stable_in": 5400, "done_in": 6000},
]


def shown(**changes):
    own = {"number": 2, "set_points": [(2000, 50)], "stable": None} | changes
    bath = {"points": 3, "visit": visit(-10, 50, 20.0, **own), "coming": COMING}
    cache = StationsCache(broker_fault=None)
    travelling = (reading(n, 1 - n * 1e-3, step="waiting", elapsed=10.0 * n) for n in range(2, 20))
    at_the_point = (reading(n, 1 + n % 3 * 1e-7, elapsed=1500.0 + n) for n in range(20, 40))
    for message in (
        status(runs=[RUNNING | {"bath": bath, "seconds_left": 6000}]),
        description(),
        event(1, "run-running"),
        *travelling,
        *at_the_point,
        event(40, "bath-visited", visit=FIRST),
    ):
        cache.station("test").take(message, "live")
    return page_view(cache, {})["station"]


def test_a_bath_on_its_way_shows_where_it_is_and_what_comes_next():
    station = shown(arrived=None, trace=[(2000, -10), (2400, 12.5)])
    bath = station["run"]["bath"]
    assert (bath["title"], bath["celsius"]) == ("Point 2 of 3: heating to 50 °C", "12.500 °C")
    assert bath["stability"]["text"] == "It has 37.5 K to go. It must stay within 10 mK for 5 min."
    assert bath["next"] == (
        "The readings begin in about 20 min. The next point is 100 °C, in about 30 min. "
        "The run ends in about 1 h 40 min."
    )
    assert bath["set_points"] == {"x": [0, 2000, 2000, 2400], "y": [-10, -10, 50, 50]}
    assert bath["expected"] == {"x": [2400, 4200, 4200, 8400], "y": [50, 50, 100, 100]}
    assert [(row["state"], row["stable"]) for row in bath["points"]] == [
        ("done", "at −10.000 °C"),
        ("heating", "in about 20 min"),
        ("to come", "in about 1 h 30 min"),
    ]
    [queued] = station["queue"]
    assert queued["progress"] == "point 2 of 3, heating to 50 °C, 1 h 40 min left"


def test_a_settling_bath_is_shown_beside_its_band():
    trace = [(3000, 50.2), (3400, 50.03), (3500, 50.024), (3700, 50.0)]
    bath = shown(arrived=2900, trace=trace, spread=0.03, within_band_for=120)["run"]["bath"]
    assert bath["stability"] == {
        "text": "It must stay within 10 mK for 5 min. It has done so for 2 min, and its spread is "
        "now 30 mK.",
        "part": 0.4,
    }
    close_up = bath["close_up"]
    assert (close_up["centre"], close_up["window"]) == ("50.0150 °C", [3400, 3700])
    assert close_up["y"] == pytest.approx([185, 15, 9, -15])


def test_the_raw_readings_leave_out_the_travel_and_have_no_allan_deviation():
    [plot] = shown()["run"]["plots"]
    assert [(series["n"], series["allan"]) for series in plot["series"]] == [(20, None)]
