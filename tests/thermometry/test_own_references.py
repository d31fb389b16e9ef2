"""A thermistor and an ITS-90 probe are calibrated in a bath, and then measure with that result."""

import pytest

from ohmd.rehearsal.session import open_rehearsal
from support import stations

LIMITS = {"min_temperature": "-10 degC", "max_temperature": "90 degC"}
SENSOR = {"nominal": "100 ohm", "max_current": "2 mA"} | LIMITS
BATH = {"temperature": "23 degC", "heating_rate": 600.0, "cooling_rate": 600.0, "ripple": "0 K"}
COUNTS = {"readings": 3, "discard": 0}
BENCH = {
    "resistors": None,
    "sensors.REF": SENSOR | {"cvd": {"r0": "100 ohm", "uncertainty": {"u": "10 mK"}}},
    "channels.ref": {"instrument": "meter", "unknown": "REF", "standard": "RS", "current": "1 mA"}
    | {"input": 3, "standard_input": 2},
    "instruments.bath": {"driver": "hart-bath", "resource": "ASRL7::INSTR"}
    | {"idle_temperature": "23 degC"}
    | LIMITS,
    "simulation.baths.bath": BATH | {"time_constant": "2 s"},
    "simulation.resistors.RX": None,
    "jobs.job": {"procedure": "thermometer-calibration", "reference": "ref", "channels": ["ch"]}
    | {"bath": "bath", "points": [f"{t} degC" for t in (10, 25, 40, 60)], **COUNTS}
    | {"uniformity": {"u": "0.5 mK"}, "immersion": {"u": "0.5 mK"}}
    | {"stability": "2 mK", "stable_for": "10 s"},
    "jobs.use": {"procedure": "resistor", "channel": "ch", **COUNTS},
}


@pytest.mark.parametrize("curve", ["steinhart-hart", "its90"])
async def test_it_measures_between_its_points_with_the_references_u(tmp_path, curve):
    sensor = {"sensors.RX": SENSOR | {"curve": curve, "calibrated_by": "job"}}
    station = stations.station(stations.document("isotech-microk", BENCH | sensor), tmp_path)
    async with open_rehearsal(station, kept=False) as rehearsal:
        (calibration,) = [one.result async for one in rehearsal.run("job")]
        probe, results = rehearsal.bench.simulator.resistors["RX"], []
        arrange = rehearsal.bench.operator.arrange
        for celsius in (33.0, 70.0):

            def hold(*step, celsius=celsius):
                arrange(*step)
                probe.move_to(lambda _: celsius, 0.0)

            rehearsal.bench.operator.arrange = hold
            results += [one.result async for one in rehearsal.run("use")]
    within, beyond = results
    assert within.quantities["t90"].value == pytest.approx(33, abs=0.003)
    assert 0.0099 < within.quantities["t90"].u < 0.0105
    assert "outside-range" in set(beyond.flags) - set(within.flags)

    # Its span and its limits come from its kind of curve, so the station file must agree.
    other = "cvd" if curve == "steinhart-hart" else "steinhart-hart"
    (dependency,) = (
        station.artefacts["RX"]
        .model_copy(update={"curve": other})
        .dependencies("RX", as_standard=False)
    )
    assert "add curve =" in dependency.objection(calibration)
