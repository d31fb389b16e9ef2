"""An item is given up only after more failures in a row than its method's retries."""

import pytest

from ohmd.calibrations.repeats import Attempt, Tally
from ohmd.station.methods import MethodSettings
from ohmd.store.reader import StoredRun

TIME = "2031-03-04T05:06:07+00:00"
STATES = {"+": "completed", "f": "failed", "i": "interrupted"}


def tally_of(story):
    """Each character of the story is one run, as in STATES."""
    runs = (
        StoredRun(number, "job", "resistor", STATES[letter], TIME, TIME, TIME, None, number)
        for number, letter in enumerate(story, 1)
    )
    method = MethodSettings.model_construct(repeats=4, retries=2, spacing=0.0)
    return Tally(["job"], method).add(Attempt(run, run.state == "completed", True) for run in runs)


@pytest.mark.parametrize("story", ["ff", "ff+ff", "f+f+f+f", "i" * 19 + "+" + "i" * 19])
def test_a_good_run_starts_the_count_of_failures_again(story):
    assert tally_of(story).failure is None


@pytest.mark.parametrize("story", ["fff", "ff+fff", "fifif", "+" + "i" * 20])
def test_too_many_failures_in_a_row_end_the_item(story):
    assert tally_of(story).failure


def test_the_pause_before_a_retry_grows_and_starts_short_again_after_a_good_run():
    assert [tally_of(story).pause for story in ("f", "ff", "ff+f")] == [10, 300, 10]
