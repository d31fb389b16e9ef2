"""IEC 60751 and the three-wire limits."""

import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ohmd import metrology as m
from ohmd.methods.thermometry import Cvd, fit_cvd, three_wire_limits, tolerance_class
from ohmd_drivers.quantities import parse_exactly

# IEC 60751's table for a Pt100.
PT100 = {-200: 18.52, -100: 60.26, -50: 80.31, 100: 138.51, 200: 175.86, 400: 247.09, 850: 390.48}


def test_the_standards_table():
    assert Cvd(100).resistance(np.array(list(PT100))) == approx(list(PT100.values()), abs=5e-3)
    t90 = Cvd(100).temperature(np.array(list(PT100.values())))
    assert t90 == approx(list(PT100), abs=0.017)
    assert not Cvd(100).outside(t90).any()
    assert Cvd(100).outside([-200.03, 850.03]).all()


@given(st.floats(-200, 850), st.floats(10, 2000), st.floats(3.8e-3, 4e-3), st.floats(-7e-7, 0))
def test_the_round_trip(t90, r0, a, b):
    sensor = Cvd(r0, a, b)
    assert sensor.temperature(sensor.resistance(t90)) == approx(t90, abs=1e-9)


@pytest.mark.parametrize("ohms", [25.0, 100.0, 300.0])
def test_sensitivities_agree_with_the_engines_own_solver(ohms):
    def solved(r, r0, a, b, c):
        def equation(t):
            return r0 * (1 + a * t + b * t**2 + c * (t - 100) * t**3 * (ohms < 100)) - r

        return m.solve(equation, 0)

    values = {"r": ohms, "r0": 100, "a": 3.9e-3, "b": -6e-7, "c": -4e-12}
    inputs = {name: m.normal(value, abs(value) * 1e-4) for name, value in values.items()}
    ours = m.propagate(lambda r, **sensor: Cvd(**sensor).temperature(r), inputs)
    expected = [line.sensitivity for line in m.propagate(solved, inputs).budget]
    assert [line.sensitivity for line in ours.budget] == approx(expected, rel=1e-9)


def test_ptbs_specimen_certificate():
    """GP_DCC_temperature_resistance_1.2. Its point at −0.001 degC must not bring in C."""
    t90 = [-0.001, 10.001, 20.001, 29.999, 39.999, 49.999, 60.0, 30.001, 0.001]
    ohms = [100.022, 103.9329, 107.83, 111.713, 115.5841, 119.4422, 123.288, 111.7131, 100.0224]
    fit = fit_cvd(t90, ohms)
    r0, a, b = (each.value for each in fit.coefficients.values())
    assert r0 == approx(100.0225, abs=3.9e-4)
    assert a == approx(3.9155e-3, abs=4.1e-7)
    assert b == approx(-6.469e-7, abs=6.2e-9)
    products = m.propagate(lambda r0, a, b: {"b": r0 * b, "a": r0 * a, "r0": r0}, fit.coefficients)
    ours = [[m.covariance(x, y) for x in products.values()] for y in products.values()]
    assert np.array(ours) == approx(np.polyfit(t90, ohms, 2, cov=True)[1], rel=1e-6, abs=0)


def test_c_is_fitted_from_cold_points():
    t90 = [-190, -80, 0, 100, 400]
    ohms = [
        99.9 * (1 + 3.92e-3 * t - 6e-7 * t**2 - 3e-12 * (t - 100) * min(t, 0) ** 3) for t in t90
    ]
    found = vars(Cvd.through(t90, ohms))
    expected = {"r0": 99.9, "a": 3.92e-3, "b": -6e-7, "c": -3e-12, "d": 0}
    assert found == approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "element", "low", "high", "at_100"),
    [
        ("AA", "wire", -50, 250, 0.27),
        ("AA", None, 0, 150, 0.27),
        ("A", "wire", -100, 450, 0.35),
        ("A", "film", -30, 300, 0.35),
        ("B", "wire", -196, 600, 0.8),
        ("B", "film", -50, 500, 0.8),
        ("C", "film", -50, 600, 1.6),
        ("W0.1", None, -100, 350, 0.27),
    ],
)
def test_the_classes(name, element, low, high, at_100):
    grade = tolerance_class(name, element)
    assert grade.tolerance(100) == approx(at_100)
    assert grade.outside([low - 0.1, low, high, high + 0.1]).tolist() == [1, 0, 0, 1]
    with pytest.raises(m.MetrologyError, match="is defined from"):
        grade.limits(100, high + 1)


def test_class_limits_in_ohms():
    assert tolerance_class("A").limits(100, 0) == approx((99.94, 100.06), abs=5e-3)
    assert tolerance_class("B").limits(100, 0) == approx((99.88, 100.12), abs=5e-3)
    assert tolerance_class("B").tolerance(-50) == approx(0.55)


@pytest.mark.parametrize(
    ("limits", "awg", "length", "ca", "expected"),
    [
        ((99.94, 100.06), 28, "76in", False, "99.91 100.09 0.03"),  # Minco's two examples
        ((99.88, 100.12), 28, "76in", False, "99.85 100.15 0.03"),
        ((9.015, 9.055), 28, "76in", True, "8.986 9.084 0.029"),  # 0.0285, upward
        ((99.94, 100.06), 28, "10ft", False, "99.89 100.11 0.05"),  # 0.045, which floats round down
        ((99.94, 100.06), 28, "3.048m", False, "99.89 100.11 0.05"),
        ((99.94, 100.06), 28, "3.0479m", False, "99.90 100.10 0.04"),
    ],
)
def test_three_wire_limits(limits, awg, length, ca, expected):
    found = three_wire_limits(*limits, awg=awg, metres=parse_exactly(length, "m")[0], ca=ca)
    assert (f"{found.low} {found.high} {found.adjustment}", found.reasons) == (expected, {})


@pytest.mark.parametrize(
    ("awg", "feet", "ca_inches"),
    [(20, 14, 72), (22, 9, 48), (24, 6, 30), (26, 4, 18), (28, 2, 12), (30, 1.5, 7), (32, 0.8, 0)],
)
def test_each_gauge(awg, feet, ca_inches):
    def at(length, ca=False):
        return three_wire_limits(
            99.88, 100.12, awg=awg, metres=parse_exactly(length, "m")[0], ca=ca
        )

    assert not at(f"{feet}ft").reasons and not at(f"{ca_inches or 0.1}in", ca=True).reasons
    assert list(at(f"{feet - 0.01:.2f}ft").reasons) == ["leads-too-short"]
    if ca_inches:
        assert list(at(f"{ca_inches - 0.1}in", ca=True).reasons) == ["leads-too-short"]
    diameter = 0.127e-3 * 92 ** ((36 - awg) / 39)
    copper = 1.7241e-8 * 0.3048 / (math.pi * diameter**2 / 4)
    assert float(at("1000ft").adjustment) == approx(1000 * 2**0.5 * 0.05 * copper, rel=0.04)


@pytest.mark.parametrize(
    ("high", "awg", "reason"),
    [
        ("100.06", 18, "leads-too-thick"),
        ("100.06", 27, "gauge-not-listed"),
        ("100.06", 34, "gauge-not-listed"),
        ("100.05", 28, "tolerance-too-tight"),
    ],
)
def test_outside_its_scope_nothing_is_adjusted(high, awg, reason):
    found = three_wire_limits("99.94", high, awg=awg, metres=Decimal("15.24"))
    assert (found.low, found.high, found.adjustment) == (Decimal("99.94"), Decimal(high), 0)
    assert list(found.reasons) == [reason]
