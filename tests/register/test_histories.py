"""Years of a laboratory. `tests/soak/histories.py` plays many more of them, and longer ones."""

import re
from functools import partial

import pytest

from support.histories import stories
from support.histories.mutants import MUTANTS
from support.histories.play import drawn_events, play, tell_story

slow = partial(pytest.param, marks=pytest.mark.soak)


@pytest.mark.parametrize(("seed", "events"), [(0, 5), (3, 5)])
def test_a_short_history_breaks_no_rule(tmp_path, seed, events):
    verdict = play(seed, tmp_path, partial(drawn_events, count=events))
    assert verdict.faults == []
    assert verdict.counts["certificates"]


@pytest.mark.soak
@pytest.mark.parametrize(
    ("meter", "story"),
    [
        ("BRIDGE", stories.jobs_pass_their_names_on),
        slow("BRIDGE", stories.job_is_renamed_when_its_meter_is_replaced),
        slow("BRIDGE", stories.methods_swap_their_names_with_a_correction),
        slow("READOUT", stories.baths_swap_their_names),
        slow("READOUT", stories.jobs_on_one_sensor_swap_their_names),
    ],
)
def test_a_renaming_that_meets_another_change_breaks_no_rule(tmp_path, meter, story):
    assert tell_story(story, meter, tmp_path).faults == []


@pytest.mark.soak
def test_an_item_is_looked_for_in_both_of_two_alike_baths_that_swap_their_names(tmp_path):
    def story(station):
        station.lab.hottest["BATH2"] = station.lab.hottest["BATH1"]
        stories.baths_swap_their_names(station)

    verdict = tell_story(story, "READOUT", tmp_path)
    (prompt,) = (text for note in verdict.notes if note.kind == "prompts" for text in note.said)
    assert re.match(r"take 001 \(Acme\) of order \S+ out of BATH2 or BATH1\.", prompt)
    assert not any(fault.startswith("safety") for fault in verdict.faults)


FOUND_BY = {
    "an item is known by its serial": ("READOUT", stories.namesake_in_the_bath, "safety"),
    "a bath is known by its name": ("READOUT", stories.baths_swap_their_names, "safety"),
    "a restore forgets the bench": ("READOUT", stories.restore_with_a_probe_in_the_bath, "safety"),
    "a namesake is the previous value": (
        "BRIDGE",
        stories.namesake_of_another_customer,
        "another item",
    ),
    "every certificate is cited": ("BRIDGE", stories.new_certificate, "were in force"),
    "a revision restarts the drift": ("BRIDGE", stories.chain_is_revised_and_then_used, "twins"),
    "a water point is backdated": ("READOUT", stories.later_water_point, "unchanged data moved"),
    "the oldest due date counts": ("BRIDGE", stories.new_certificate, "nothing was overdue"),
    "a future date passes": ("BRIDGE", stories.future_date, "dated in the future"),
    "a wrong clock passes": ("BRIDGE", stories.wrong_clock, "clock is behind"),
    "a doubt stops at the first step": ("BRIDGE", stories.chain_from_a_bad_spell, "spell: "),
    "a cell is not recalled": ("READOUT", stories.corrected_cell, "nothing warns"),
    "one morning is long-term": ("BRIDGE", stories.checks_of_one_morning, "long-term scatter"),
}


@pytest.mark.soak
@pytest.mark.parametrize("fault", MUTANTS)
def test_the_judge_finds_a_fault_that_is_put_back(tmp_path, fault):
    meter, story, complaint = FOUND_BY[fault]
    with MUTANTS[fault]:
        faults = tell_story(story, meter, tmp_path).faults
    assert any(complaint in text for text in faults), faults


@pytest.mark.soak
def test_a_sensor_may_pass_over_a_certificate_from_the_future(tmp_path):
    story = stories.future_date_of_a_sensor_with_an_earlier_certificate
    assert not tell_story(story, "READOUT", tmp_path).faults
