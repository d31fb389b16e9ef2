from itertools import pairwise

import pytest

from ohmd.rehearsal.session import open_rehearsal
from support import baths, stations
from support.baths import ALPHA, BETA, degrees


async def swept(document, folder):
    async with open_rehearsal(stations.station(document, folder), kept=False) as rehearsal:
        [done] = [one async for one in rehearsal.run("job")]
        return done, rehearsal.bench.simulator


def assert_true_coefficients(result):
    for name, true in (("alpha", ALPHA), ("beta", BETA)):
        found = result.quantities[name]
        assert abs(found.value - true) < 1.5 * found.U < 0.05 * abs(true)


@pytest.mark.parametrize("driver", baths.BATHS[:3])
async def test_steps_give_the_hidden_coefficients_and_end_at_idle(driver, tmp_path):
    done, simulator = await swept(baths.document(driver), tmp_path)
    assert_true_coefficients(done.result)
    assert (done.prompts, done.warnings) == ([], [])
    emulator = simulator.emulators[baths.ADDRESS]
    assert simulator.baths["bath"].set_point == 22
    assert not emulator.rejected and not emulator.tampered


@pytest.mark.parametrize(
    ("changes", "name", "idle"),
    [({}, "bath", "22 degC"), ({"jobs.job.bath": None}, "the bath", "its idle temperature")],
)
async def test_without_a_driver_the_operator_is_asked(changes, name, idle, tmp_path):
    done, _ = await swept(baths.document("manual-bath", changes), tmp_path)
    assert_true_coefficients(done.result)
    assert done.prompts == [
        f"set {name} to 19 degC, and see that RX stands in {name}",
        f"set {name} to 27 degC",
        f"set {name} to 24 degC",
    ]
    assert done.warnings == [f"job: set {name} back to {idle}, as ohmd cannot"]


async def test_a_ramp_keeps_its_rate_and_finds_the_lag(tmp_path):
    ramp = {"jobs.job.points": degrees(19, 27, 19), "jobs.job.ramp_time": "10 min"}
    lagging = {"jobs.job.readings": None, "simulation.resistors.RX.lag": "20 s"}
    done, simulator = await swept(baths.document("julabo", ramp | lagging), tmp_path)
    assert_true_coefficients(done.result)
    assert done.result.quantities["thermal_lag"].value == pytest.approx(20, abs=12)
    sent = [one.split()[1] for one in simulator.emulators[baths.ADDRESS].heard if "OUT_SP" in one]
    *ramped, idle = map(float, sent)
    assert (min(ramped), idle) == (19, 22) and 26.7 < max(ramped) <= 27 and ramped[-1] < 19.3
    assert not done.warnings
    # 8 K in 10 min, at 20 s for a reading.
    assert max(abs(b - a) for a, b in pairwise(ramped)) < 0.3
