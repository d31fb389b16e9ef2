"""A standard with one calibration and a known rate of drift."""

import datetime

import pytest

from support import stations
from support.rehearsed import rehearse
from support.synthetic_runs import START, about, effects, record_of, result_of, snapshot_of

RATE = {"value": "-0.8 ppm/year", "U": "0.3 ppm/a", "k": 3}
DATED = {"standards.RS.date": START.date() - datetime.timedelta(days=1461)}  # four years


def test_the_rate_corrects_the_value_and_its_uncertainty_grows_with_the_time():
    snapshot = snapshot_of(stations.document(changes=DATED | {"standards.RS.drift": RATE}))
    result = result_of(snapshot, about(1.0))
    found = result.quantities["resistance"]
    assert found.value == pytest.approx(stations.TRUE_STANDARD * (1 - 3.2e-6), rel=1e-12)
    assert effects(found)["RS drift"] == pytest.approx(100 * 0.4e-6, rel=1e-4)
    assert "drift-unknown" not in result.flags
    assert "drift of −0.8 µΩ/Ω a year" in snapshot.connections["ch"].standard.origin()


def test_the_rate_of_a_standard_of_our_own_counts_from_the_day_of_its_run():
    own = {"calibrated_by": "job", "nominal": "100 ohm", "max_current": "5 mA", "drift": RATE}
    whole = stations.document(changes={"resistors.RX": None, "standards.RX": own})
    whole["resistors"]["RY"] = {"nominal": "100 ohm", "max_current": "5 mA"}
    whole["channels"]["next"] = whole["channels"]["ch"] | {"unknown": "RY", "standard": "RX"}
    whole["jobs"]["next"] = whole["jobs"]["job"] | {"channel": "next"}
    first = result_of(snapshot_of(whole), about(1.0))
    later = snapshot_of(whole, "next")
    found = record_of(later, lambda _: about(1.0), run=2, day=1461, earlier=[first]).result
    expected = stations.TRUE_STANDARD * (1 - 3.2e-6)
    assert found.quantities["resistance"].value == pytest.approx(expected, rel=1e-12)


async def test_a_simulated_standard_drifts_as_declared(tmp_path):
    changes = DATED | {
        "standards.RS.drift": {"value": "5 ppm", "u": "0.001 ppm"},
        "simulation.start": START.date(),
        "simulation.from_declarations": True,
        "simulation.resistors.RS": None,
    }
    found = (await rehearse(stations.document(changes=changes), tmp_path))["job"]
    assert found.quantities["ratio"].value < 1 - 17e-6
    assert found.quantities["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, rel=2e-7)


def test_a_rate_needs_the_one_day_from_which_it_counts():
    [undated] = stations.problems(stations.document(changes={"standards.RS.drift": RATE}))
    assert "needs the certificate's date" in undated
    certificate = {"value": "100 ohm", "U": "1 ppm", "k": 2}
    history = [certificate | {"date": datetime.date(year, 1, 1)} for year in (2024, 2025)]
    standard = {"certificates": history, "max_current": "5 mA", "drift": RATE}
    [twice] = stations.problems(stations.document(changes={"standards.RS": standard}))
    assert "fitted to its certificates" in twice
