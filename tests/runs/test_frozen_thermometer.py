import pytest

from ohmd.errors import OhmdError
from ohmd.rehearsal.session import open_rehearsal
from ohmd.runs.repeats import TemperatureRepeats
from ohmd_sim.emulators.emulator import Emulator
from ohmd_sim.emulators.thermometer import ThermometerEmulator
from support import baths, stations

RAMP = [20.001 + 0.023 * step for step in range(8)]


@pytest.mark.parametrize(
    ("before", "is_frozen"),
    [
        (RAMP, True),
        ([*RAMP, 20.171, 20.175, 20.176], False),  # a bath that settles
        ([20.001, 20.002] * 6, False),  # the last digit flickers
        ([20.001, 27.003], False),  # the next point
        ([round(one + 273.15, 3) - 273.15 for one in [20.001, 20.002] * 6], False),
    ],
)
def test_only_a_dead_stop_after_large_changes_is_stale(before, is_frozen):
    repeats = TemperatureRepeats()
    assert not any(repeats.is_stale(one) for one in [*before, before[-1]])
    assert [repeats.is_stale(before[-1]) for _ in range(50)] == [is_frozen] * 50


async def test_a_thermometer_that_freezes_on_a_ramp_fails_the_run(tmp_path, monkeypatch):
    ramp = {"jobs.job.points": baths.degrees(19, 27, 19), "jobs.job.ramp_time": "10 min"}
    station = stations.station(
        baths.document("julabo", ramp | {"jobs.job.readings": None}), tmp_path
    )
    unless_frozen = Emulator.unless_frozen

    def freezing_at_25(emulator, reading):
        emulator.is_frozen |= isinstance(emulator, ThermometerEmulator) and reading > 25
        return unless_frozen(emulator, reading)

    monkeypatch.setattr(Emulator, "unless_frozen", freezing_at_25)
    async with open_rehearsal(station, kept=False) as rehearsal:
        with pytest.raises(OhmdError, match="has frozen"):
            [one async for one in rehearsal.run("job")]
