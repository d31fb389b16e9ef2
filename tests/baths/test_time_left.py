"""The time left of a run that has a bath, beside the simulated time that the run then takes."""

import pytest

from ohmd.cli import display
from ohmd.service.run.run import Run
from support import baths, stations
from support.lab import unpublished
from support.time_left import shown_and_taken

SLOW = {"simulation.baths.bath.heating_rate": 0.5, "simulation.baths.bath.cooling_rate": 0.2}
SLOW |= {"jobs.job.set_point_tolerance": "0.5 K", "jobs.job.readings": 3}


@pytest.fixture
def statuses(monkeypatch):
    """The status of each run at its first set point, before its bath has been read."""
    found, note = {}, Run.note_set_point

    async def noting(run, planned, **keys):
        found.setdefault(run.number, []).append(
            (run.status(running=True), run._bench.clock.monotonic())
        )
        await note(run, planned, **keys)

    monkeypatch.setattr(Run, "note_set_point", noting)
    return found


@pytest.mark.soak
async def test_a_bath_is_remembered_after_a_restart_and_under_another_name(tmp_path, statuses):
    async with unpublished(baths.document(changes=SLOW), tmp_path) as lab:
        await lab.measure()
        visits = [event["visit"] for event in await lab.events("bath-visited")]
    assert [(visit["number"], visit["set_points"][0][1]) for visit in visits] == [
        (1, 19),
        (2, 27),
        (3, 24),
    ]
    # The bath controls by its own sensor, which reads 0.3 K too high.
    assert [visit["trace"][-1][1] for visit in visits] == pytest.approx(
        [18.7, 26.7, 23.7], abs=0.02
    )
    first = statuses[1][0][0]
    assert first.is_guess
    assert "a guess" in display.progress(first)

    document = baths.document(changes=SLOW | {"jobs.job.points": baths.degrees(28, 17, 22)})
    document["instruments"]["oil"] = document["instruments"].pop("bath")
    document["simulation"]["baths"]["oil"] = document["simulation"]["baths"].pop("bath")
    async with unpublished(stations.changed(document, {"jobs.job.bath": "oil"}), tmp_path) as lab:
        await lab.clock.sleep(3600)
        await lab.measure()
        ended = lab.clock.monotonic()
    for status, then in statuses[2]:
        assert not status.is_guess
        assert status.seconds_left == pytest.approx(ended - then, rel=0.2)
    assert display.progress(status).startswith("point 2 of 3, measuring at 17 degC, 0:")


@pytest.mark.soak
async def test_a_ramp_counts_in_the_time_left(tmp_path, statuses):
    ramp = {"jobs.job.ramp_time": "20 min", "jobs.job.points": baths.degrees(22, 26, 22)}
    async with unpublished(baths.document(changes=ramp), tmp_path) as lab:
        await lab.measure()
        [(status, then)], ended = statuses[1], lab.clock.monotonic()
        [event] = await lab.events("bath-visited")
    assert status.seconds_left == pytest.approx(ended - then, rel=0.2)
    assert [celsius for _, celsius in event["visit"]["set_points"]] == [22, 22, 26, 22]
    assert max(celsius for _, celsius in event["visit"]["trace"]) == pytest.approx(25.7, abs=0.3)


@pytest.mark.soak
@pytest.mark.parametrize("in_waves", [False, True])
async def test_an_order_knows_its_time_once_the_bath_has_had_one_run(tmp_path, in_waves):
    quick = {"simulation.baths.bath": {"time_constant": "30 s"}, "methods.pt100.stable_for": "30 s"}
    quick["methods.pt100.points"] = baths.degrees(15, 30, 45)
    later = {"methods.pt100.points": baths.degrees(10, 25, 70)}
    later["methods.pt100.repeats"] = 1 if in_waves else 2
    (first, _), (second, taken) = await shown_and_taken(tmp_path, quick, later, in_waves=in_waves)
    assert first.is_guess
    assert not second.is_guess
    assert second.seconds_left == pytest.approx(taken, rel=0.2)
