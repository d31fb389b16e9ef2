"""The count of a run's readings and its time left, worked out by hand."""

from types import SimpleNamespace

import pytest

from ohmd.runs.progress import Progress
from ohmd.runs.steps import PlannedStep, Step
from ohmd_drivers.roles import RatioPlan

# The first reading of a step takes 30 s, and each further one 4 s.
PLAN = RatioPlan(1e-3, seconds_per_reading=4, seconds_to_start=30)
CHECK = PlannedStep(Step("check", "ch", 1e-4, 1, 0), None, PLAN)
FIRST = PlannedStep(Step("first", "ch", 1e-3, 10, 2), None, PLAN, check=CHECK)
SECOND = PlannedStep(Step("second", "ch", 2e-3, 5, 1), None, PLAN, check=CHECK)
WHOLE = 30 + (30 + 11 * 4) + (30 + 5 * 4)  # the channel is checked only once


@pytest.fixture
def clock():
    clock = SimpleNamespace(now=500.0, monotonic=lambda: clock.now)
    return clock


@pytest.fixture
def progress(clock):
    return Progress([FIRST, SECOND], clock, endless=False)


def test_the_time_left_runs_down_from_the_start_and_never_below_zero(progress, clock):
    assert (progress.done, progress.total, progress.seconds_left()) == (0, 18, WHOLE)
    progress.begin()
    clock.now += 7
    assert progress.seconds_left() == WHOLE - 7
    clock.now += 1000
    assert progress.seconds_left() == 0


def test_the_pace_is_learnt_from_all_but_the_first_reading_of_a_step(progress, clock):
    progress.begin()
    for planned, seconds in ((CHECK, 90), (FIRST, 90)):
        clock.now += seconds
        progress.count(planned, counts=True)
    assert (progress.done, progress.total, progress.seconds_left()) == (1, 18, 11 * 4 + 50)
    for seconds, counts in ((5, True), (7, False)):
        clock.now += seconds
        progress.count(FIRST, counts=counts)
    assert (progress.done, progress.total, progress.seconds_per_reading(SECOND)) == (2, 18, 6)
    assert progress.seconds_left() == (10 + 6) * 6 + (30 - 4)


def test_a_step_can_be_left_out_or_given_more_readings(progress):
    progress.skip("second")
    assert (progress.total, progress.seconds_left()) == (12, WHOLE - 50)
    progress.extend("first", 20)
    assert (progress.total, progress.seconds_left()) == (20, WHOLE - 50 + 8 * 4)


def test_a_run_without_end_has_no_total_and_no_time_left(clock):
    progress = Progress([FIRST], clock, endless=True)
    assert (progress.total, progress.seconds_left()) == (None, None)
