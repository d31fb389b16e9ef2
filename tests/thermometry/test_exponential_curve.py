"""A thermistor's R = exp(b0 + b1/T + b2/T² + b3/T³), as a sensor's curve and as a fitted one."""

import math

import numpy as np
import pytest
from pytest import approx

from ohmd.calibrations.combination import combine
from ohmd.reports.dcc.elements import d_si
from ohmd.reports.text import PrintedQuantity
from ohmd.runs import budget
from ohmd.thermometry.curve import curve_called
from ohmd.thermometry.sensor import Sensor
from ohmd.thermometry.stored_curve import stored_calibration
from support.made_up_racks import calibrated, job_at

# The two examples in the manual of the Fluke 1504, each of a thermistor of about 10 kohm.
FOUR = {"b0": -4.6853436, "b1": 4.6354171e3, "b2": -1.2531030e5, "b3": -6.2365913e6}
THREE = {"b0": -4.2501569, "b1": 3.8997001e3, "b3": -1.4225654e7}
RANGE = {"min_temperature": "-20 degC", "max_temperature": "100 degC", "uncertainty": {"u": "5 mK"}}


def ohms(t90, b):
    return math.exp(sum(value / (t90 + 273.15) ** int(name[1]) for name, value in b.items()))


def sensor(b):
    keys = {"nominal": f"{ohms(25, FOUR if 'b2' in b else THREE):.2g} ohm", "max_current": "10 uA"}
    return Sensor.model_validate(keys | {"exponential": b | RANGE})


@pytest.mark.parametrize("b", [FOUR, THREE])
@pytest.mark.parametrize("t90", [-20, 0.01, 37, 100])
def test_a_certificates_coefficients_give_the_temperature_and_its_u(b, t90):
    curve = sensor(b).declared_curve
    found = budget.evaluate(lambda x: curve.temperature(x, "NTC", ohms(t90, b)), "degC").quantity
    assert (found.value, found.u) == approx((t90, 0.005), abs=1e-9)


@pytest.mark.parametrize(
    "wrong", [{"b1": -4635.4}, {"b2": -1.25e6}, {"b3": -6.2e8}, {"b0": 4.685}, {"b2": 1.25e5}]
)
def test_a_lost_sign_or_power_of_ten_is_refused(wrong):
    with pytest.raises(ValueError, match=r"do not describe a thermistor|far from its nominal"):
        sensor(FOUR | wrong)


@pytest.mark.parametrize(("b", "t90"), [(FOUR, [0, 25, 50, 75]), (THREE, [0, 40, 80])])
def test_a_fit_gives_back_the_coefficients_and_has_b2_only_from_four_temperatures(b, t90):
    assert curve_called("exponential").fit(t90, [ohms(t, b) for t in t90]).coefficients == approx(b)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_fit_to_a_short_range_still_converts_within_it(seed):
    t90, noise = [30, 32, 34, 36, 38], np.random.default_rng(seed).normal(0, 0.003, 5)
    found = curve_called("exponential").fit(t90, [ohms(t, FOUR) for t in t90 + noise])
    assert found.temperature(ohms(33, FOUR)) == approx(33, abs=0.01)


@pytest.mark.soak
def test_an_item_gets_the_coefficients_as_a_readout_takes_them():
    def law(t90):
        return 100 * ohms(t90, FOUR) / ohms(25, FOUR)

    record, rack = calibrated(job_at(10, 25, 40, 55, 70, 40), {"curve": "exponential"}, law=law)
    job, result = record.snapshot.job, record.result
    assert not {"fit-unchecked", "hysteresis-unknown"} & {*result.flags}
    printed = {
        name: PrintedQuantity.of(name, job.label(name, {}), result.quantities[name])
        for name in FOUR
    }
    assert printed["b1"].printed()[0].replace("\u202f", " ").startswith("4635.41")
    keyed_in = {name: float(quantity.value) for name, quantity in printed.items()}
    assert ohms(33, keyed_in) == approx(law(33), rel=1e-7)
    assert d_si(result.quantities["b3"].unit) == r"\kelvin\tothe{3}"
    curve = stored_calibration(rack.result, "P1")
    assert curve.temperature(budget.ESTIMATES, "P1", law(33)) == approx(33, abs=1e-6)

    # The coefficients are so closely correlated that a printed covariance needs many digits.
    mean = combine(job, [result, result.model_copy(update={"run": 7})])
    for found in (result, mean):
        text = dict(job.facts_of_table(type(record)(found, record.snapshot, record.readings)))
        listed = text["Covariance of the coefficients"].splitlines()[0].replace("−", "-")
        matrix = np.zeros((4, 4))
        matrix[np.triu_indices(4)] = [float(term.split("=")[1]) for term in listed.split(";")]
        matrix += np.triu(matrix, 1).T
        for row in found.table:
            change = (row["t90_degC"] + 273.15) ** -np.arange(4.0) * row["R_ohm"]
            assert 0.7 < 2 * math.sqrt(change @ matrix @ change) / row["U_ohm"] < 1.7
