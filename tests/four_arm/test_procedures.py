import pytest

from support import stations
from support.lab import unpublished
from support.rehearsed import rehearse

OFFSET = {"channel": "ch", "offset": {"half_width": "0.2 uV"}, "readings": 10}
PT100 = {
    "resistors": None,
    "four_arm_bridges.RX": {"sensor": "pt100", "layout": "quarter", "supply": "current"},
    "four_arm_bridges.RX.r10": "100 ohm",
    "four_arm_bridges.RX.initial_error": "0.06 %",
    "four_arm_bridges.RX.increment_error": "0.2 %",
    "four_arm_bridges.RX.max_current": "5 mA",
    "simulation.baths.oven.temperature": "0 degC",
    "simulation.resistors.RX": {"bath": "oven"},
    "jobs.job": OFFSET | {"procedure": "sensor-bridge"},
    "jobs.zero": OFFSET | {"procedure": "bridge-zero", "rest_temperature": {"half_width": "2 mK"}},
}
# Nearly the worst that the tolerances allow: the limit error is of first order.
WORST = {
    "simulation.resistors.RX.initial_errors": [0.99 * sign * 6e-4 for sign in (1, -1, 1, -1)],
    "simulation.resistors.RX.increment_errors": [0.99 * 2e-3, 0.0, 0.0, 0.0],
}


async def one_round(lab):
    run = await lab.start("job")
    await lab.has(run, 1, "result")
    await lab.cancel("job")
    finished = await lab.finished(run)
    assert await lab.replays(finished)
    return finished.results[0]


async def at(lab, celsius):
    lab.daemon.bench.simulator.baths["oven"].profile = [(0, celsius)]
    quantities = (await one_round(lab)).quantities
    return quantities["t90"].value - celsius, quantities["t90_limit_error"].value


@pytest.mark.parametrize("errors", [WORST, {}], ids=["worst", "drawn"])
async def test_a_pt100_bridge_stays_within_its_limit_error_from_0_to_600_degc(tmp_path, errors):
    async with unpublished(stations.document("adc-front-end", PT100 | errors), tmp_path) as lab:
        found = [await at(lab, celsius) for celsius in range(0, 601, 100)]
    assert all(abs(error) < limit for error, limit in found)
    assert not errors or all(error > 0.95 * limit for error, limit in found)
    # Warsza's 0.476 % of t0, through the slopes of the output and of the Pt100 at 600 °C.
    assert found[-1][1] == pytest.approx(0.00476 * 6.137**2 / 16 / 3.2153e-3, rel=0.02)


async def test_a_cmc_in_kelvins_bounds_the_increment_and_the_output_of_a_pt100_bridge(tmp_path):
    changes = PT100 | {"jobs.job.cmc": "5 K"}
    async with unpublished(stations.document("adc-front-end", changes), tmp_path) as lab:
        found = (await one_round(lab)).quantities
    # Near balance, the output of a quarter bridge is a quarter of the change of its arm.
    expected = {"t90": 5, "increment": 5 * 3.9083e-3, "output": 25 * 5 * 3.9083e-3}
    assert {name: found[name].U for name in expected} == pytest.approx(expected, rel=2e-3)


async def test_a_stored_zero_removes_the_initial_errors_at_balance_only(tmp_path):
    changes = PT100 | WORST | {"jobs.job.zero": "zero"}
    async with unpublished(stations.document("adc-front-end", changes), tmp_path) as lab:
        assert (await one_round(lab)).flags == ["drift-unknown", "no-zero-yet"]
        assert (await lab.measure("zero"))["output"].value == pytest.approx(
            25 * 0.99 * 24e-4, rel=1e-2
        )
        (cold, cold_limit), (hot, hot_limit) = await at(lab, 0), await at(lab, 600)
    assert abs(cold) < 0.002 < cold_limit < 0.01
    assert 1 < abs(hot) < hot_limit
    assert hot_limit == pytest.approx(0.00265 * 6.137**2 / 16 / 3.2153e-3, rel=0.03)


async def test_a_zero_of_a_warm_or_of_another_bridge_is_not_used(tmp_path):
    changes = PT100 | {"jobs.job.zero": "zero"}
    async with unpublished(stations.document("adc-front-end", changes), tmp_path) as lab:
        lab.daemon.bench.simulator.baths["oven"].profile = [(0, 22)]
        assert "is it at rest?" in (await lab.measure("zero")).run.reason
        lab.daemon.bench.simulator.baths["oven"].profile = [(0, 0)]
        assert (await lab.measure("zero")).result
    changes |= {"four_arm_bridges.RX.supply": "voltage", "channels.ch.standard": "RX"}
    async with unpublished(stations.document("adc-front-end", changes), tmp_path) as lab:
        assert "evaluated with another supply" in (await lab.measure()).run.reason


@pytest.mark.parametrize("order", ["symmetric", "one-way"])
async def test_a_strain_gauge_on_a_voltage_supply(tmp_path, order):
    changes = PT100 | {
        "four_arm_bridges.RX.sensor": "strain-gauge",
        "four_arm_bridges.RX.layout": "full",
        "four_arm_bridges.RX.supply": "voltage",
        "four_arm_bridges.RX.r10": "350 ohm",
        "four_arm_bridges.RX.initial_error": "1 ppm",
        "four_arm_bridges.RX.correlation": 0.5,
        "four_arm_bridges.RX.gauge_factor": {"value": 2.1, "half_width": 0.01},
        "channels.ch.standard": "RX",
        "jobs.zero": None,
        "instruments.meter.order": order,
        "jobs.job.offset.half_width": "3 uV",
        "simulation.resistors.RX": {"strain": -800e-6},
    }
    async with unpublished(stations.document("adc-front-end", changes), tmp_path) as lab:
        quantities = (await one_round(lab)).quantities
    assert abs(quantities["strain"].value + 800e-6) < quantities["strain_limit_error"].value < 15e-6
    assert quantities["output"].value == pytest.approx(-2.1 * 800e-6, rel=0.01)


async def test_a_zero_that_is_a_little_beyond_its_u_is_not_refused(tmp_path):
    changes = PT100 | {
        "four_arm_bridges.RX.initial_error": "1 ppm",
        "jobs.zero.rest_temperature": {"u": "0.1 K"},
        "simulation.baths.oven.temperature": "0.25 degC",
    }
    results = await rehearse(stations.document("adc-front-end", changes), tmp_path, "zero")
    zero = results["zero"].quantities["output"]
    assert zero.value / zero.U == pytest.approx(2.5 / 1.96, rel=0.05)


@pytest.mark.parametrize("relative", [None, "0.2 %"])
async def test_an_absolute_error_of_the_increment_outlasts_the_zero(tmp_path, relative):
    changes = PT100 | {
        "four_arm_bridges.RX.increment_error": relative,
        "four_arm_bridges.RX.absolute_increment_error": "400 ppm",
        "jobs.job.zero": "zero",
        "simulation.from_declarations": True,
    }
    results = await rehearse(stations.document("adc-front-end", changes), tmp_path, "zero", "job")
    t90 = results["job"].quantities["t90"]
    # 95 % of a rectangular error, over the slope of a Pt100 at 0 °C.
    assert pytest.approx(0.95 * 400e-6 / 3.9083e-3, rel=0.01) == t90.U
    assert 0.01 < abs(t90.value) < 400e-6 / 3.9083e-3


@pytest.mark.parametrize(
    ("meter", "changes", "expected"),
    [
        ("adc-front-end", PT100 | {"four_arm_bridges.RX.increment_error": None}, "or both"),
        ("hart-1590", PT100, "read through an ADC front end"),
        ("adc-front-end", PT100 | {"four_arm_bridges.RX.layout": "full"}, "quarter or opposite"),
        ("adc-front-end", PT100 | {"four_arm_bridges.RX.supply": "voltage"}, 'standard = "RX"'),
        ("adc-front-end", PT100 | {"four_arm_bridges.RX.max_current": "0.5 mA"}, "max_current"),
        ("adc-front-end", {"instruments.meter.order": "one-way"}, "does not reverse the current"),
    ],
)
def test_a_mistake_is_found_before_anything_runs(meter, changes, expected):
    assert expected in stations.problems(stations.document(meter, changes))[0]
