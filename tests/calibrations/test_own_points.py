"""The temperatures that a customer chooses, and the bath's way through those of a rack."""

from collections import Counter
from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ohmd.errors import InputError
from ohmd.thermometry.thermometer_calibration.route import has_hysteresis_check, shortest_route
from ohmd_sim.physics.platinum import pt100_ratio
from support import deliveries, orders
from support.deliveries import probe
from support.made_up_racks import calibrated, job_at
from support.made_up_racks import probe as true_ohms


def travel(temperatures):
    return sum(abs(b - a) for a, b in pairwise([23, *temperatures]))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sets(st.integers(-6, 15), min_size=1, max_size=3), min_size=1, max_size=2))
def test_no_order_of_the_points_is_shorter_and_each_probe_gets_its_own(tens):
    wanted = {str(n): [10.0 * t for t in own] for n, own in enumerate(tens)}
    route = shortest_route(wanted, checks_hysteresis=False)
    every = {t for own in wanted.values() for t in own}
    assert travel(route.temperatures) == min(map(travel, permutations(every)))
    for name, own in wanted.items():
        assert Counter(route.temperatures[n] for n in route.visits[name]) == Counter(own)


def test_probes_share_their_visits_and_their_check_of_hysteresis():
    wanted = {"a": [100, 0, 60, 30], "b": [0, 60, 120], "c": [0]}
    route = shortest_route(wanted, checks_hysteresis=True)
    assert route.temperatures == [0, 30, 60, 100, 120, 60]
    assert route.visits == {"a": [0, 1, 2, 3, 5], "b": [0, 2, 4, 5], "c": [0]}
    assert has_hysteresis_check(route.temperatures)


def test_a_point_that_is_listed_twice_is_never_visited_twice_in_a_row():
    assert shortest_route({"a": [0, 0, 100]}, checks_hysteresis=True).temperatures == [0, 100, 0]


@pytest.mark.parametrize("points", [(37,), (-20, 80), (0, 60, 120)])
def test_too_few_points_are_certified_alone_with_the_truth_within_their_u(points):
    job = job_at(*points, probes={"one": {"has_own_points": True, "specification": "0.5 K"}})
    result = calibrated(job, {"hysteresis": {"u": "1 mK"}})[0].result
    assert not (result.table or "r0" in result.quantities or "fit-unchecked" in result.flags)
    for t90 in points:  # the bath was 0.3 K off each time
        found = result.quantities[f"resistance at {t90} degC"]
        assert abs(found.value - true_ohms(t90)) < found.U / 20
        assert 0.02 < result.quantities[f"error at {t90} degC"].U < 0.03
    assert result.conformity.verdict == "pass"
    assert result.conformity.subject == "the error at " + ", ".join(f"{t} °C" for t in points)


def test_a_probe_that_was_left_on_the_table_gets_no_points():
    job = job_at(60, probes={"one": {"has_own_points": True}})
    with pytest.raises(Exception, match="was it in the bath"):
        calibrated(job, law=lambda _: true_ohms(23))


@pytest.mark.soak
async def test_a_rack_with_three_sets_of_points_is_one_run(tmp_path):
    items = [
        probe("usual", position="p1", tolerance_class="B"),
        probe("two", 100, 20, position="p2", specification=["-2 K", "-1 K"], tolerance_class="B"),
        probe("four", 0, 20, 50, 100, position="p3", specification="2 K"),
    ]
    truth = {f"simulation.resistors.{item['serial']}": {"industrial": True} for item in items}
    text = orders.order("O-1", *(item | {"method": "pt100"} for item in items))
    (done,) = await orders.calibrate(deliveries.document(truth), tmp_path, text)
    found = {result.item.serial: result for result in done.calibrations}
    assert {tuple(result.runs) for result in found.values()} == {(1,)}

    def points_of(serial):
        names = found[serial].quantities
        return [int(name.split()[2]) for name in names if name.startswith("resistance at")]

    assert points_of("usual") == [0, 50, 100, 140, 50]
    assert points_of("two") == [20, 100, 100]
    assert points_of("four") == [0, 20, 50, 100, 100]
    assert [bool(result.table) for result in found.values()] == [True, False, True]
    assert (found["two"].verdict, found["four"].verdict) == ("fail", "pass")
    assert found["two"].headline == "resistance at 20 degC"
    assert found["two"].quantities[found["two"].headline].value == pytest.approx(
        100 * pt100_ratio(20), abs=0.3
    )


@pytest.mark.parametrize(
    ("keys", "changes", "words"),
    [
        ({"points": ["155 degC"]}, {}, "outside its method's point_range, which is -30 to 150"),
        ({"points": ["5 degC"]}, {"methods.pt100.point_range": None}, "has no point_range"),
        ({"points": ["90 degC"], "max_temperature": "80 degC"}, {}, "above the max_temperature"),
        ({"specification": "10 ppm"}, {}, "must be in kelvins"),
        ({"tolerance": "0.1 K"}, {}, "write the customer's limit as specification"),
    ],
)
async def test_what_a_method_cannot_offer_is_refused(tmp_path, keys, changes, words):
    text = orders.order("O-1", probe("P", position="p1", method="pt100") | keys)
    with pytest.raises(InputError, match=words):
        await orders.calibrate(deliveries.document(changes), tmp_path, text)
