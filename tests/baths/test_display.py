"""A reference that hangs half out of the bath, against the bath's own display."""

import pytest

from ohmd.calibrations.same_job import Today
from ohmd.messages import Event
from ohmd.rehearsal.session import open_rehearsal
from ohmd.result_details import offsets_in
from ohmd.revisions.revise import revisable
from ohmd.revisions.todays_data import snapshot_today
from ohmd.runs.baths.offset import DISAGREES, BathOffset
from ohmd.store.reader import read_store
from support import baths, stations
from support.rehearsed import rehearse
from thermometry.test_thermometer_calibration import rack

THREE_POINTS = {"jobs.job.points": baths.degrees(0, 60, 130)}


async def run_rack(folder, *, display, low_by=0.0, changes=None):
    """Run the job once more on the folder's store, with a reference that is `low_by` too cold."""
    truth = {"simulation.baths.bath.display_offset": f"{display} K"}
    station = stations.station(rack(changes=THREE_POINTS | truth | (changes or {})), folder)
    async with open_rehearsal(station, kept=True) as rehearsal:
        reference = rehearsal.bench.simulator.resistors["REF"]
        law = reference.law
        reference.law = lambda celsius: law(celsius - low_by)
        [done] = [done async for done in rehearsal.run("job")]
    with read_store(station.data) as store:
        record = revisable(store, done.result.run)
    replayed = record.snapshot.evaluate(record.readings)
    assert (replayed.flags, replayed.details) == (record.result.flags, record.result.details)
    return station, record


@pytest.mark.soak
async def test_a_first_run_is_flagged_and_warned_of_until_the_offset_is_declared(tmp_path):
    station, record = await run_rack(tmp_path, display=-0.3, low_by=1.5)
    assert DISAGREES in record.result.warnings
    assert DISAGREES in record.snapshot.job.item_result("P1", [record]).warnings
    offsets = [offset for _, offset in offsets_in(record.result.details, "bath")]
    assert offsets == pytest.approx([1.2] * 3, abs=0.05)
    declared = THREE_POINTS | {"instruments.bath.display_offset": "1.1 K"}
    with read_store(station.data) as store:
        events = [Event.model_validate_json(one.payload) for one in store.messages(kind="event")]
        stored = revisable(store, 1)
        today = stations.station(rack(changes=declared), tmp_path)
        revised = snapshot_today(Today(store, today), stored, None)
    assert "deep enough" in next(event.text for event in events if event.event == DISAGREES)
    assert DISAGREES in stored.snapshot.evaluate(stored.readings).flags
    assert DISAGREES not in revised.evaluate(stored.readings).flags


@pytest.mark.soak
async def test_earlier_runs_show_a_smaller_error_and_a_flagged_run_never_becomes_usual(tmp_path):
    async def is_flagged(**how):
        return DISAGREES in (await run_rack(tmp_path, **how))[1].result.flags

    renamed = {"instruments.oil": rack()["instruments"]["bath"], "instruments.bath": None}
    renamed |= {
        "jobs.job.bath": "oil",
        "simulation.baths.oil": rack()["simulation"]["baths"]["bath"],
    }
    assert not await is_flagged(display=-0.6)
    assert not await is_flagged(display=-0.55)
    for _ in range(3):
        assert await is_flagged(display=-0.6, low_by=0.5)
    assert await is_flagged(display=0, changes=renamed)  # its display has been adjusted
    assert not await is_flagged(display=0, changes={"instruments.bath.display_offset": "0 K"})


@pytest.mark.parametrize(("offset", "is_flagged"), [("0.8 K", False), ("1.5 K", True)])
async def test_a_resistors_thermometer_is_compared_too(tmp_path, offset, is_flagged):
    document = baths.document("lauda", {"simulation.baths.bath.display_offset": offset})
    assert (DISAGREES in (await rehearse(document, tmp_path))["job"].warnings) == is_flagged


@pytest.mark.parametrize(
    ("celsius", "offset", "is_believed"),
    [
        (50, 0.5, True),  # on the line between two earlier points
        (50, 0.1, False),
        (105, 0.4, False),  # near an earlier point
        (200, -0.9, True),  # the earlier run says nothing here
        (200, -1.1, False),
        (600, 2.2, True),
        (600, 2.6, False),
    ],
)
def test_an_offset_may_depend_on_the_temperature(celsius, offset, is_believed):
    known = BathOffset(place="", earlier={"run 1": [[0.0, 0.1], [100.0, 0.8], [400.0, 1.5]]})
    assert (known.objection(celsius, offset) is None) == is_believed
