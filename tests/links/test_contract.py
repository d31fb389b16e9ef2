"""Every driver, over every link that it supports."""

import pytest

from links.wired import DRIVERS, side_by_side, wired
from ohmd_drivers import RatioMeter, Scanner
from ohmd_drivers.registry import driver_names
from support import stations
from support.baths import BATHS
from support.lab import measure


def test_no_driver_is_left_out():
    baths = {*BATHS, "manual-bath"}  # tests/baths has their contract
    assert {*DRIVERS, *baths, "adc-front-end"} == set(driver_names())


async def keeps_the_contract(driver, link, folder):
    async with wired(driver, link, folder) as bench:
        instrument, resistors = bench.instrument, (bench.unknown, bench.standard)
        identity = await instrument.identify()
        state = await bench.tested.state()
        assert all(isinstance(text, str) and text for text in state.values())
        if link not in ("vxi11", "served-files"):  # `ohmd sim` puts no silent model on these
            assert "SIMULATED" in identity
        assert bench.unknown.highest_current == 0 or not instrument.switches_off

        await bench.begin()
        if isinstance(instrument, Scanner):
            await instrument.connect(3, 9)
            assert tuple(map(id, bench.emulator.circuit.wiring.values())) == tuple(
                map(id, resistors)
            )
        else:
            for deviate in (0.3, -0.7):
                bench.change_truth(deviate)
                reading = await instrument.read()
                assert reading.flags == ()
                assert bench.is_true(reading.value), (reading, bench.truth)
        if isinstance(instrument, RatioMeter):
            assert bench.unknown.highest_current == pytest.approx(1e-3)

        await instrument.close()
        await instrument.make_safe()  # from a closed link, as after a failure
        if instrument.switches_off:
            assert [one.current for one in resistors] == [0, 0]
        assert await instrument.identify() == identity
        assert not bench.emulator.rejected


@pytest.mark.parametrize("driver", DRIVERS)
async def test_contract(driver, tmp_path, monkeypatch):
    monkeypatch.setattr("ohmd_drivers.links.Port.quiet_time", 0.01)  # nothing here comes late
    await side_by_side(keeps_the_contract, [(driver, one) for one in DRIVERS[driver][0]], tmp_path)


@pytest.mark.parametrize(
    ("resource", "is_paused"), [("GPIB0::9::INSTR", True), ("USB0::0x1::0x2::7::INSTR", False)]
)
async def test_a_slow_reading_times_out_in_steps_on_gpib_and_never_on_usbtmc(
    tmp_path, resource, is_paused
):
    """Through pyvisa-sim: no socket or terminal can stand in for these two."""
    timeouts = []

    def count_timeouts(lab):
        emulator, next_message = lab.emulator(), lab.emulator().next_message
        emulator.next_message = lambda seconds: next_message(seconds) or timeouts.append(seconds)

    changes = {"instruments.meter.resource": resource}
    finished = await measure(tmp_path, "isotech-microk", changes, count_timeouts)
    assert finished["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, rel=2e-6)
    assert bool(timeouts) == is_paused
