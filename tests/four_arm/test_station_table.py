"""What follows from a bridge's table in the station file: its span, its load and its errors."""

import math

import pytest
from pytest import approx

from ohmd.errors import InputError, OhmdError
from ohmd.four_arm.bridge import FourArm
from ohmd_drivers.roles import RatioSetup
from support import stations
from support.synthetic_runs import about, effects, record_of, snapshot_of

GAUGE = {"sensor": "strain-gauge", "layout": "quarter", "supply": "current", "r10": "100 ohm"}
GAUGE |= {"initial_error": "0.1 %", "increment_error": "0.2 %", "max_current": "5 mA"}
GAUGE["gauge_factor"] = {"value": 2.0, "half_width": 0.01}
SETUP = RatioSetup(1e-3, 1e-3, 100, 100, 100)


def output(e):
    """Of a quarter bridge of four 100 ohm arms, in ohms."""
    return 100 * e / (4 + e)


def supply(e):
    return 100 * (2 + e) * 2 / (4 + e)


@pytest.mark.parametrize(("factor", "most"), [(2.0, 0.1), (150.0, 0.9)])
@pytest.mark.parametrize("absolute", [0, 0.3])
def test_the_span_holds_5_percent_of_strain_and_the_errors_at_balance(factor, most, absolute):
    keys = {"gauge_factor": {"value": factor, "u": 0.0}}
    keys |= {"absolute_increment_error": f"{absolute} %"} if absolute else {}
    bridge = FourArm.model_validate(GAUGE | keys)
    margin = 0.02 * (output(most) - output(-most)) + 0.1 + absolute
    assert bridge.span == approx((output(-most) - margin, output(most) + margin))
    assert bridge.supply_terminals.span == approx((0.98 * supply(-most), 1.02 * supply(most)))


def test_the_source_drives_the_bridge_and_a_standard_only_if_there_is_one():
    by_current = FourArm.model_validate(GAUGE)
    by_voltage = FourArm.model_validate(GAUGE | {"supply": "voltage"})
    standard = by_voltage.standard_for("B", by_voltage)
    assert by_current.adjust_setup(SETUP, standard).load == approx(1.02 * supply(0.1) + 100)
    setup = by_voltage.adjust_setup(SETUP, standard)
    assert (setup.load, setup.standard_span) == (approx(1.02 * supply(0.1)), standard.span)
    low, high = (100 * e / (2 * (2 + e)) for e in (-0.1, 0.1))
    assert by_voltage.span[1] == approx(high + 0.02 * (high - low) + 0.1)
    with pytest.raises(InputError, match="the same resistor"):
        by_current.standard_for("B", by_current)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"gauge_factor": None}, "gauge_factor goes with a strain-gauge"),
        ({"sensor": "pt100", "gauge_factor": None, "layout": "full"}, "quarter or opposite"),
        ({"increment_error": None}, "give increment_error"),
        ({"uncertainty": {"drift": {"u": "1 ppm"}}}, "not uncertainty"),
    ],
)
def test_a_bridge_that_cannot_be_is_refused(keys, expected):
    with pytest.raises(ValueError, match=expected):
        FourArm.model_validate(GAUGE | keys)


def measured(job, ohms, **keys):
    job = job | {"channel": "ch", "offset": {"half_width": "0.3 uV"}}
    changes = {"resistors": None, "simulation": None, "four_arm_bridges.RX": GAUGE | keys}
    changes |= {"jobs.job": job, "standards.RS.value": "100 ohm"}
    snapshot = snapshot_of(stations.document("adc-front-end", changes))
    return record_of(snapshot, lambda _: about(ohms / 100)).result.quantities


def test_an_absolute_error_of_the_increment_is_there_at_balance():
    keys = {"initial_error": "0 %", "increment_error": None, "absolute_increment_error": "0.3 %"}
    found = measured({"procedure": "sensor-bridge"}, 0.0, **keys)
    # 0.3 uV at 1 mA are 0.3 mohm, and the output rises by 25 ohm for each unit of increment.
    assert found["increment_limit_error"].value == approx(0.003 + 0.3e-3 / 25, rel=1e-6)


ZERO = {"procedure": "bridge-zero", "rest_strain": {"u": "1 ppm"}}


def test_a_zero_needs_to_be_told_how_near_to_rest_its_own_kind_of_sensor_is():
    with pytest.raises(InputError, match="or rest_strain for a strain gauge"):
        measured({"procedure": "bridge-zero", "rest_temperature": {"u": "1 mK"}}, 0.0)


def test_a_zero_is_refused_only_where_the_arms_and_chance_cannot_explain_it():
    # Four arms at 0.1 % give 0.1 ohm, and 2.5 U add about 0.8 mohm.
    lines = effects(measured(ZERO, -0.1006)["output"])
    assert (lines["at rest"], lines["offset"]) == approx((-25 * 2e-6, 0.3e-3 / math.sqrt(3)))
    with pytest.raises(OhmdError, match="is it at rest"):
        measured(ZERO, -0.1011)
