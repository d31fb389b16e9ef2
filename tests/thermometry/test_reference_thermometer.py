"""A reference thermometer's dates, its drift, and a new value at the water point."""

import datetime
import math

import pytest
from pytest import approx

from ohmd.rehearsal.session import open_rehearsal
from ohmd.runs.snapshot import Snapshot
from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio
from support import stations
from support.rehearsed import rehearse

ITS90 = {"rtpw": "25.5 ohm", "coefficients": {"a8": -1.2e-4, "b8": -1e-5}}
ITS90["points"] = {"H2O": {"u": "5 mK"}, "Sn": {"u": "0 K"}, "Zn": {"u": "0 K"}}
SENSOR = {"nominal": "25.5 ohm", "max_current": "2 mA", "self_heating": {"u": "0 K"}}
SENSOR |= {"its90": ITS90, "issuer": "Institute", "date": "2020-01-01"}
RISE = 20e-6  # since the certificate
BENCH = {
    "resistors": None,
    "sensors.RX": SENSOR,
    "simulation.resistors.RX": {"value": f"{25.5 * (1 + RISE)} ohm", "bath": "oil"},
    "simulation.baths.oil": {"temperature": "150 degC"},
    "simulation.instruments.meter.readout_noise": 2e-8,
    "jobs.job": {"procedure": "resistor", "channel": "ch", "readings": 10, "discard": 2},
}
W, SLOPE = sprt_ratio(150, -1.2e-4, -1e-5), 3.809e-3
WATER = {"value": f"{25.5 * (1 + RISE)} ohm", "u": "5 uohm", "date": "2021-01-01"}


def document(sensor, **more):
    changes = {f"sensors.RX.{key}": value for key, value in sensor.items()}
    return stations.document("isotech-microk", BENCH | changes | more)


@pytest.fixture
async def on_day(tmp_path):
    """Evaluates one run's readings for a sensor with other keys, on another day."""
    async with open_rehearsal(stations.station(document({}), tmp_path), kept=False) as rehearsal:
        (result,) = [one.result async for one in rehearsal.run("job")]
        text, readings = await rehearsal.journal.store.read(
            lambda store: (store.snapshot(result.run), store.readings_behind(result))
        )

    def evaluate(day, **keys):
        station = stations.station(document(keys))
        changes = {"connections": station.connections_of(station.jobs["job"])}
        changes["date"] = datetime.date.fromisoformat(day)
        return Snapshot.from_json(text).model_copy(update=changes).evaluate(readings)

    return evaluate


def lines(result):
    return {one.name: one.contribution for one in result.quantities["t90"].budget}


def own_flags(result):
    return [flag for flag in result.flags if flag.startswith("thermometer")]


async def test_drift_grows_from_the_date_and_a_due_date_passes(on_day):
    plain = on_day("2024-01-01", due="2023-12-31")
    assert plain.quantities["t90"].value == approx(150 + RISE * W / SLOPE, abs=1e-4)
    assert own_flags(plain) == ["thermometer-drift-unknown", "thermometer-overdue"]
    drifted = on_day("2024-01-01", due="2024-01-01", drift={"value": "2 mK", "u": "1 mK"})
    assert plain.quantities["t90"].value - drifted.quantities["t90"].value == approx(0.008)
    assert lines(drifted)["RX drift"] == approx(0.004)
    assert own_flags(drifted) == []


async def test_a_new_water_value_takes_out_the_change_and_restarts_the_drift(on_day):
    result = on_day("2021-07-02", water_point=WATER, drift={"u": "1 mK"})
    assert result.quantities["t90"].value == approx(150, abs=1e-4)
    found = lines(result)
    assert found["RX drift"] == approx(0.5e-3, rel=0.01)
    assert found["RX water point"] == approx(5e-6 / 25.5 * W / SLOPE, rel=0.01)
    assert found["RX change of W"] == approx(RISE / math.sqrt(3) * (W - 1) / SLOPE, rel=0.01)

    # With a water point of one's own, an error of the certificate's cell is in W alone: it is
    # full at tin and zinc, and nothing at water.
    tin, zinc = (sprt_ratio(t, -1.2e-4, -1e-5) for t in (231.928, 419.527))
    share = sum(a * (W - 1) * (W - b) / ((a - 1) * (a - b)) for a, b in ((tin, zinc), (zinc, tin)))
    assert found["RX H2O"] == approx(5e-3 * 3.988e-3 * share / SLOPE, rel=0.01)


async def test_a_water_point_that_is_measured_here_brings_it_up_to_date(tmp_path):
    water = {"procedure": "fixed-point", "channel": "ch", "point": "H2O", "readings": 10}
    water |= {"cell": {"u": "0.1 mK"}, "depth": {"value": "180 mm", "u": "1 mm"}}
    cvd = {"r0": "25.5 ohm", "uncertainty": {"u": "10 mK"}}
    keys = {"its90": None, "cvd": cvd, "water_point_by": "water"}
    more = {"jobs.water": water, "simulation.resistors.RX.industrial": True}

    def back_in_the_bath(job, bench):
        bench.resistors["RX"].move_to(bench.resistors["RX"].home, bench.time.elapsed())

    results = await rehearse(
        document(keys, **more), tmp_path, "water", "job", prepare=back_in_the_bath
    )
    assert results["job"].quantities["t90"].value == approx(150, abs=2e-4)
    assert lines(results["job"])["standard"] < 1e-8  # it served both runs
    # The certificate's error at 0 °C is taken out of the curve, but may not be that at 150 °C.
    at_water = pt100_ratio(150) * 3.9083 / 3.735
    assert results["job"].quantities["t90"].u == approx(0.01 * math.hypot(1, at_water), rel=0.02)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"due": "2019-01-01"}, "due is before date"),
        ({"date": None, "drift": {"u": "1 mK"}}, "needs the calibration's date"),
        ({"its90": None}, "it has none"),
        ({"water_point": WATER | {"date": "2019-01-01"}}, "older than the calibration"),
        ({"water_point": WATER | {"value": "25.05 ohm"}}, "differs from its calibration by -1.76%"),
        ({"water_point_by": "job"}, "must be a fixed-point job"),
    ],
)
def test_a_mistake_is_found_before_anything_runs(keys, expected):
    (problem,) = stations.problems(document(keys))
    assert expected in problem
