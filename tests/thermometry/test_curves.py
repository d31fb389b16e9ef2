"""Every curve's fit, against the simulator's own arithmetic and against numpy."""

import math
from functools import partial

import numpy as np
import pytest

from ohmd import metrology, plugins
from ohmd.methods.thermometry import Cvd
from ohmd.metrology import MetrologyError
from ohmd.runs import budget
from ohmd.thermometry.covariance import covariance
from ohmd.thermometry.curve import curve_called
from ohmd.thermometry.cvd import is_usual
from ohmd.thermometry.sensor import Sensor
from ohmd.thermometry.steinhart_hart import _true_resistance

CASES = [
    ("cvd", 100.03, [-40, 0.2, 60, 110, 180]),
    ("cvd", 999.7, [5, 40, 80]),
    ("its90", 25.51, [0.3, 90, 170, 260, 400]),
    ("its90", 99.8, [-80, -40, 20, 120, 230]),
    ("steinhart-hart", 2252.0, [0, 15, 37, 60, 90]),
    ("exponential", 1e4, [-10, 15, 37, 60, 90]),
]
THERMISTOR = {"A": 1.032e-3, "B": 2.387e-4, "C": 1.58e-7, "uncertainty": {"u": "10 mK"}}
THERMISTOR |= {"min_temperature": "-20 degC", "max_temperature": "70 degC"}


def points(name, value, t90):
    curve = curve_called(name)
    law = curve.hidden_law(value, np.random.default_rng(3))
    return curve, law, [law(t) for t in t90]


def test_each_curve_knows_the_key_under_which_it_is_registered():
    assert all(key == curve.key for key, curve in plugins.each(plugins.CURVES))


@pytest.mark.parametrize(("name", "value", "t90"), CASES)
def test_a_fit_gives_back_the_hidden_curve_between_its_points(name, value, t90):
    curve, law, resistance = points(name, value, t90)
    curve.require_points(t90)
    equation = curve.equation_of(curve.fit(t90, resistance).coefficients)
    for t in np.linspace(t90[0], t90[-1], 9):
        slope = (law(t + 0.01) - law(t - 0.01)) / 0.02
        assert equation.slope(t) == pytest.approx(slope, rel=1e-4)
        assert equation.temperature(law(t)) == pytest.approx(t, abs=2e-5)
        assert equation.resistance(t) == pytest.approx(law(t), abs=2e-5 * abs(slope))


@pytest.mark.parametrize(("name", "value", "t90"), CASES)
def test_an_error_that_all_points_share_does_not_average_away(name, value, t90):
    curve, law, resistance = points(name, value, t90)
    between = (t90[1] + t90[2]) / 2

    def model(x):
        common = x("reference", metrology.normal(0, 0.01))
        return curve.fit([t + common for t in t90], resistance).temperature(law(between))

    assert budget.evaluate(model, "degC").quantity.u == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize(("name", "value", "t90"), [CASES[0], CASES[2], CASES[4]])
def test_a_point_with_a_large_u_hardly_counts(name, value, t90):
    curve, law, resistance = points(name, value, t90)
    resistance[2] = law(t90[2] + 0.1)
    weighted = curve.fit(t90, resistance, [0.001, 0.001, 1, 0.001, 0.001])
    assert weighted.temperature(law(t90[2])) == pytest.approx(t90[2], abs=1e-4)
    assert abs(curve.fit(t90, resistance).temperature(law(t90[2])) - t90[2]) > 0.02


def test_the_covariance_of_the_coefficients_is_that_of_numpys_least_squares():
    t90, u = [0, 20, 40, 60, 80], 0.002
    curve, _, resistance = points("steinhart_hart", 1e4, t90)

    def coefficient(name, x):
        shown = [x(f"point {t}", metrology.normal(t, u)) for t in t90]
        return curve.fit(shown, resistance).coefficients[name]

    found = covariance({n: budget.evaluate(partial(coefficient, n), "1/K").quantity for n in "ABC"})
    rows = np.log(resistance)[:, None] ** [0, 1, 3] * ((np.array(t90) + 273.15) ** 2 / u)[:, None]
    expected = np.linalg.pinv(rows) @ np.linalg.pinv(rows).T
    assert list(found.values()) == pytest.approx(expected[np.triu_indices(3)], rel=1e-4, abs=0)


def test_the_standards_coefficients_in_callendars_form():
    older = curve_called("cvd").typical(100).other_forms
    assert older == pytest.approx({"alpha": 0.00385055, "delta": 1.49979, "beta": 0.10863}, 1e-4)


@pytest.mark.parametrize(
    ("name", "t90", "expected"),
    [
        ("cvd", [0, 0.5, 100], "3 temperatures"),
        ("steinhart_hart", [0, 25, 25], "3 temperatures"),
        ("its90", [-40, 0, 100, 150], "needs 2 or more temperatures below 0 degC"),
        ("its90", [100, 200], "add one near 0 degC"),
        ("its90", [0, 300, 500, 700], "beyond the sub-ranges"),
    ],
)
def test_points_that_cannot_give_the_curve_are_refused(name, t90, expected):
    with pytest.raises(MetrologyError, match=expected):
        curve_called(name).require_points(t90)


@pytest.mark.parametrize(("fitted", "true"), [(0, 4), (2, 4), (4, 0)])
def test_the_wrong_kind_of_sensor_gets_no_curve(fitted, true):
    with pytest.raises(MetrologyError):
        curve_called(CASES[fitted][0]).fit(CASES[4][2], points(*CASES[true][:2], CASES[4][2])[2])


@pytest.mark.parametrize(("b", "c"), [(2.4e-4, 1e-7), (2.9e-4, -1e-7), (2.6e-4, 0), (-2e-5, 1e-6)])
def test_a_thermistors_resistance_is_found_whatever_the_signs(b, c):
    a = 1 / 298.15 - b * math.log(1e4) - c * math.log(1e4) ** 3
    equation = curve_called("steinhart_hart").equation_of({"A": a, "B": b, "C": c})
    assert equation.resistance(25) == pytest.approx(1e4, rel=1e-10)
    assert equation.resistance(41) == pytest.approx(_true_resistance(41, a, b, c), rel=1e-9)


def thermistor(**keys):
    return Sensor.model_validate({"nominal": "10 kohm", "max_current": "0.1 mA"} | keys)


def test_a_thermistor_has_a_span_and_a_scale_of_its_own():
    sensor = thermistor(steinhart_hart=THERMISTOR)
    assert sensor.span[0] < sensor.rough.resistance(70) < sensor.rough.resistance(-20)
    assert 4.3e4 < sensor.rough.resistance(-20) < sensor.span[1]
    assert (sensor.scale, thermistor().scale) == ("relative", "platinum")
    assert thermistor(curve="steinhart-hart").span == (120, 5e4)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"steinhart_hart": THERMISTOR | {"C": 1.58e-4}}, "do not describe a thermistor"),
        ({"steinhart_hart": THERMISTOR | {"B": -2.387e-4}}, "do not describe a thermistor"),
        ({"steinhart_hart": THERMISTOR | {"A": 1.032e-4}}, "far from its nominal"),
        ({"steinhart_hart": THERMISTOR, "curve": "cvd"}, "nominal|has no cvd curve"),
        ({"curve": "steinhart_hart", "tolerance_class": "A"}, "for platinum"),
        ({"curve": "beta"}, "is no curve"),
        ({"tolerance_class": "Z"}, "is no tolerance class"),
    ],
)
def test_a_mistake_in_a_sensor_is_refused(keys, expected):
    with pytest.raises(ValueError, match=expected):
        thermistor(**keys)


def test_without_a_range_a_platinum_curve_spans_that_of_iec_60751():
    curve = curve_called("cvd").model_validate({"r0": "100 ohm", "uncertainty": {"u": "10 mK"}})
    assert curve.span == (-200, 850)


def test_only_coefficients_near_the_standards_are_usual():
    assert is_usual(Cvd(100.0, 3.9083e-3, -5.775e-7))
    assert not is_usual(Cvd(100.0, 3.9083e-3, 5.775e-7))


def test_a_thermistor_has_no_resistance_below_absolute_zero():
    with pytest.raises(MetrologyError, match="-300 degC is below absolute zero"):
        curve_called("steinhart-hart").typical(10e3).resistance(-300.0)
