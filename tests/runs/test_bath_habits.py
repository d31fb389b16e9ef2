"""What a bath's earlier visits say about its next waits, on made-up straight courses."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmd.runs.baths.course import BathCourse
from ohmd.runs.baths.habits import BathHabits, KnownBath
from ohmd.runs.steps import SetPoint, Step, Wait
from support.time_left import visit

WAIT = Wait(band=0.01, stable_for=300.0, nearness=2.0)
UP, DOWN = visit(20, 100, 20.0, settling=600), visit(100, 60, 50.0, settling=1000)


def test_heating_and_cooling_each_have_their_own_pace_and_settling():
    habits = BathHabits([UP, DOWN])
    assert habits.travel(30, 150, 2.0) == pytest.approx(118 * 20)
    assert habits.travel(30, -10, 2.0) == pytest.approx(38 * 50)
    assert (habits.settling(40, WAIT), habits.settling(-40, WAIT)) == (600, 1000)
    assert habits.knows(30, -10, WAIT)


def test_a_bath_that_cools_slowly_when_it_is_cold_is_known_for_that():
    habits = BathHabits([DOWN, visit(10, -30, 200.0)])
    assert habits.travel(95, 65) == pytest.approx(30 * 50)
    assert habits.travel(5, -25) == pytest.approx(30 * 200)


def test_a_direction_that_was_never_seen_is_a_guess():
    habits = BathHabits([UP])
    assert habits.travel(50, 40) == pytest.approx(10 * 20 * 2)
    assert not habits.knows(50, 40, WAIT)
    assert not BathHabits().knows(23, 50, WAIT)


def test_the_settling_is_that_of_the_nearest_band_and_of_a_bath_that_moved():
    fine, resting = visit(20, 50, 20.0, settling=2000, band=0.001), visit(23, 23.1, 0, settling=0)
    habits = BathHabits([resting, fine, UP])
    assert habits.settling(30, Wait(0.002, 60.0, 2.0)) == 2000
    assert habits.settling(30, WAIT) == 600
    assert habits.settling(0.0, WAIT) == 0


def test_a_bath_that_never_arrived_teaches_nothing():
    stuck = visit(20, 30, 700.0).model_copy(update={"arrived": None, "stable": None})
    assert BathHabits([stuck, UP]).travel(20, 30) == pytest.approx(200)


def test_a_bath_goes_back_to_idle_after_its_run():
    bath = KnownBath("", BathHabits([UP, DOWN]), idle=23.0, left_at=100.0, left_since=1000.0)
    assert [bath.temperature(now) for now in (0, 1500, 1e6)] == pytest.approx([100, 90, 23])


@given(st.floats(-80, 660), st.floats(-80, 660), st.floats(0, 1e5))
def test_a_bath_is_always_between_its_origin_and_its_target(origin, target, seconds):
    found = BathHabits([UP, DOWN]).after(origin, target, seconds)
    assert min(origin, target) - 1e-9 <= found <= max(origin, target) + 1e-9


def course_to(*points, habits=()):
    clock, left = SimpleNamespace(now=0.0, monotonic=lambda: clock.now), []
    steps = [
        Step(f"wait {n}", "ch", 1e-3, 1, 0, set_point=SetPoint("oil", celsius), wait=WAIT)
        for n, celsius in enumerate(points, 1)
    ]
    baths = {"oil": KnownBath("", BathHabits(habits), idle=20.0)}
    return BathCourse(steps, clock, baths, left.append), clock, left


def test_the_waits_run_down_and_a_skipped_point_is_not_counted():
    course, clock, left = course_to(50, 100, 80, habits=[UP, DOWN])
    assert [leg.seconds for leg in course.legs_left()] == pytest.approx(
        [28 * 20 + 900, 48 * 20 + 900, 18 * 50 + 1300]
    )
    course.skip("wait 2")
    assert course.legs_left()[-1].seconds == pytest.approx(28 * 20 + 900)
    course.begin_wait("wait 1")
    clock.now = 560
    course.note_wait(True, 1.0, 0.0)
    clock.now += 100
    assert course.legs_left()[0].seconds == pytest.approx(800)
    clock.now += 5000  # it is late, and has kept its band for only 40 s
    course.note_wait(True, 0.02, 40.0)
    assert course.legs_left()[0].seconds == pytest.approx(260)
    course.end_wait()
    course.begin_wait("wait 3")
    assert [(done.number, done.arrived, done.stable) for done in left] == [(1, 560, 5660)]


def test_a_new_bath_is_judged_by_its_pace_so_far_and_its_trace_stays_short():
    course, clock, _ = course_to(120)
    course.begin_wait("wait 1")
    for clock.now in np.arange(0.0, 5000.0):
        garbled = clock.now == 4000
        course.note_temperature(900.0 if garbled else 20 + clock.now / 100)
    [leg], trace = course.legs_left(), course.visit().trace
    assert leg.is_guess
    assert leg.seconds == pytest.approx(48 * 100 + 900 + 300, rel=0.03)
    assert 60 <= len(trace) <= 120
    assert max(celsius for _, celsius in trace) < 70
