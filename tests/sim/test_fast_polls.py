"""Fast time leaves out the polls that can find nothing, and that must change no reading."""

import asyncio

import pytest

from ohmd_sim.timebase import FastTime
from support import stations
from support.lab import unpublished


@pytest.mark.parametrize("meter", ["mi-6010", "scpi-bridge", "isotech-microk"])
async def test_readings_and_a_fault_come_at_the_same_times_as_with_every_poll(
    tmp_path, monkeypatch, meter
):
    async def observed(folder):
        document = stations.document(meter, {"simulation.start": "2028-01-10"})
        async with unpublished(document, folder) as lab:
            whole = await lab.measure()

            async def cut_the_power():
                await lab.clock.sleep(whole.readings[5].elapsed + 0.7)
                lab.emulator().restart()

            run = await lab.start("job")
            cut = lab.clock.spawn(cut_the_power())
            broken = await lab.finished(run)
            await asyncio.wait([cut])
        readings = [(one.time, one.value) for one in (*whole.readings, *broken.readings)]
        return readings, broken.run.state, broken.run.ended

    quick = await observed(tmp_path / "quick")
    monkeypatch.setattr(FastTime, "nothing_before", lambda *_: None)
    assert quick == await observed(tmp_path / "every poll")
    assert len(quick[0]) >= 14 + 6
