"""Terms and CMCs that depend on the temperature. Expected sizes are worked by hand."""

import pytest
from pytest import approx

from ohmd.calibrations.combination import combine
from ohmd.runs.sizes import OUTSIDE
from ohmd.runs.snapshot import Snapshot
from ohmd_sim.physics.platinum import pt100_ratio
from support import stations
from support.rehearsed import rehearse
from support.synthetic_runs import about, effects, record_of, result_of, snapshot_of

BANDS = ["4 mK from -40 degC to 100 degC", "10 mK + 0.1 mK/K above 100 degC to 300 degC"]
IN_KELVIN = {0: 0.004, 100: 0.004, 200: 0.030, 300: 0.040}
PT100 = {"nominal": "100 ohm", "max_current": "2 mA"}
PT100 |= {"min_temperature": "-90 degC", "max_temperature": "450 degC"}
REFERENCE = PT100 | {"cvd": {"r0": "100 ohm", "uncertainty": {"u": "1 mK"}}}
RACK = {"procedure": "thermometer-calibration", "reference": "ref", "channels": ["ch"]}
RACK |= {"uniformity": {"u": "1 mK"}, "immersion": {"u": "0.1 mK"}, "stability": "0.5 mK"}
RACK |= {"points": [f"{t90} degC" for t90 in IN_KELVIN], "readings": 4, "table_step": "50 K"}


def rack(changes):
    pair = {"instrument": "meter", "standard": "RS", "current": "1 mA", "standard_input": 2}
    whole = {"resistors": None, "simulation": None, "standards.RS.value": "100 ohm"}
    whole |= {"sensors.REF": REFERENCE, "sensors.RX": PT100, "jobs.job": RACK}
    whole["channels.ref"] = pair | {"unknown": "REF", "input": 10}
    return stations.document("isotech-microk", whole | changes)


def calibrated(changes, run=1):
    snapshot = Snapshot.from_json(snapshot_of(rack(changes)).model_dump_json())
    record = record_of(snapshot, lambda step: about(pt100_ratio(step.set_point.celsius)), run=run)
    return record.result.model_copy(update=dict(snapshot.job.item_result("ch", [record])))


def lone_sensor(uncertainty, changes=None):
    sensor = {"resistors": None, "sensors.RX": REFERENCE, "standards.RS.value": "100 ohm"}
    sensor["sensors.RX.cvd.uncertainty"] = uncertainty
    return stations.document("isotech-microk", sensor | (changes or {}))


def test_each_point_has_the_sizes_of_its_range():
    lines = {
        "sensors.REF.cvd.uncertainty": "REF calibration",
        "jobs.job.uniformity": "bath uniformity",
        "jobs.job.immersion": "immersion",
        "jobs.job.uncertainty.stem": "method.stem",
    }
    changes = {key: {"U": BANDS, "k": k} for k, key in enumerate(lines, 2)}
    # This is 1 mK at 300 °C, where a Pt100 has 212.05 ohm and 0.3562 ohm/K.
    leakage = ["0 ppm from 0 degC to 250 degC", "1.68 ppm above 250 degC to 300 degC"]
    result = calibrated(changes | {"sensors.RX.uncertainty.leakage": {"u": leakage}})
    for t90, U in IN_KELVIN.items():
        sizes = effects(result.quantities[f"error at {t90} degC"])
        expected = {line: U / k for k, line in enumerate(lines.values(), 2)}
        for line, u in (expected | {"RX.leakage": 0.001 * (t90 == 300)}).items():
            found = sum(size for name, size in sizes.items() if name.startswith(line))
            assert abs(found) == approx(u, rel=2e-3, abs=1e-6), (line, t90)
    assert OUTSIDE not in result.flags


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sensors.REF.cvd.uncertainty", {"u": BANDS}),
        ("jobs.job.cmc", BANDS),
        ("jobs.job.uniformity", {"u": BANDS}),
        ("jobs.job.uncertainty.stem", {"u": BANDS}),
    ],
)
def test_a_point_outside_every_range_is_refused(key, value):
    points = {"jobs.job.points": ["0 degC", "200 degC", "420 degC"]}
    problems = stations.problems(rack({key: value} | points))
    assert problems and all("would be at 420 °C" in problem for problem in problems)


@pytest.mark.soak
def test_each_point_and_each_row_has_the_cmc_of_its_range_also_after_repeats():
    changes = {"jobs.job.cmc": BANDS, "sensors.REF.cvd.uncertainty": {"u": "0.1 mK"}}
    runs = [calibrated(changes, run) for run in (1, 2)]
    for result in (runs[0], combine(snapshot_of(rack(changes)).job, runs)):
        found = {t90: result.quantities[f"error at {t90} degC"].U for t90 in IN_KELVIN}
        assert found == approx(IN_KELVIN)
        rows = {row["t90_degC"]: row["U_K"] for row in result.table}
        assert rows[50] < 0.02 and rows[250] >= 0.035


@pytest.mark.parametrize(("t90", "u", "is_outside"), [(250, 0.035, False), (400, 0.05, True)])
def test_a_thermometer_that_shows_a_temperature_outside_its_ranges_is_flagged(t90, u, is_outside):
    result = result_of(snapshot_of(lone_sensor({"u": BANDS})), about(pt100_ratio(t90)))
    assert effects(result.quantities["t90"])["RX calibration"] == approx(u, rel=1e-3)
    assert (OUTSIDE in result.warnings) == is_outside


def test_a_jobs_own_term_in_kelvins_follows_what_the_thermometer_shows():
    whole = lone_sensor({"u": "1 mK"}, {"jobs.job.uncertainty.stem": {"u": BANDS}})
    result = result_of(snapshot_of(whole), about(pt100_ratio(250)))
    assert effects(result.quantities["t90"])["method.stem"] == approx(0.035, rel=1e-3)


def test_an_sprt_has_the_term_of_its_fixed_point_and_is_refused_outside_the_scope():
    cell = {"cell": {"u": "0.2 mK"}, "depth": {"value": "180 mm", "u": "0 m"}, "channel": "ch"}
    water = cell | {"procedure": "fixed-point", "point": "H2O", "readings": 4}
    water["uncertainty"] = {"stem": {"u": ["1 mK at 0.01 degC", "9 mK at 231.9 degC"]}}
    whole = {"resistors": None, "simulation": None, "jobs.job": water}
    whole["sensors.RX"] = {"nominal": "25 ohm", "max_current": "2 mA"}
    snapshot = snapshot_of(stations.document("isotech-microk", whole))
    rtpw = record_of(snapshot, lambda _: about(0.255)).result.quantities["rtpw"]
    assert abs(effects(rtpw)["method.stem"]) == approx(25.5 * 0.0039885 * 0.001, rel=1e-3)
    whole["jobs.gallium"] = water | {"point": "Ga", "water": "job"}
    whole["jobs.curve"] = {"procedure": "sprt-calibration", "channel": "ch", "subranges": [11]}
    whole["jobs.curve"] |= {"runs": ["job", "gallium"], "cmc": "1 mK at 0.01 degC"}
    term, cmc = stations.problems(stations.document("isotech-microk", whole))
    assert "29.7646 °C, but uncertainty.stem is" in term and "29.7646 °C, but cmc is" in cmc


@pytest.mark.parametrize("key", ["sensors.RX.cvd.uncertainty", "jobs.job.uncertainty.stem"])
async def test_a_simulated_thermometer_errs_by_the_size_of_its_range(key, tmp_path_factory):
    async def error(size):
        changes = {"simulation.from_declarations": True, "standards.RS.U": "0.001 ppm"}
        changes["simulation.resistors"] = {"RX": {"bath": "hot", "self_heating": 0.0}}
        changes["simulation.baths.hot.temperature"] = "250 degC"
        whole = lone_sensor({"u": "0 mK"}, changes | {key: {"u": size}})
        result = (await rehearse(whole, tmp_path_factory.mktemp("bench")))["job"]
        return result.quantities["t90"].value - 250

    ranged = await error(BANDS)
    assert abs(ranged) > 0.003
    assert ranged == approx(await error("35 mK"), rel=1e-3)
