"""Callendar–Van Dusen with a term D·t³ above 0 degC."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ohmd import metrology as m
from ohmd.methods.thermometry import Cvd
from ohmd.thermometry.cvd import CallendarVanDusen
from ohmd_sim.physics.platinum import pt100_ratio

A, B, C, D = 3.9205e-3, -6.61e-7, -4.4e-12, 9.7e-11


@given(st.floats(-200, 850), st.floats(-2e-10, 2e-10))
def test_both_ways_against_the_simulators_arithmetic(t90, d):
    sensor, ohms = Cvd(25.5, A, B, C, d), 25.5 * pt100_ratio(t90, A, B, C, d)
    assert sensor.resistance(t90) == approx(ohms, rel=1e-14)
    assert sensor.temperature(ohms) == approx(t90, abs=1e-9)


def test_the_sensitivity_to_d():
    ohms = 100 * (1 + A * 400 + B * 400**2 + D * 400**3)
    found = m.propagate(lambda d: Cvd(100, A, B, C, d).temperature(ohms), {"d": m.normal(D, 1e-12)})
    assert found.budget[0].sensitivity == approx(-(400**3) / (A + 800 * B + 3 * D * 400**2))


def test_on_the_command_line(ohmd):
    words = ["calc", "cvd", "--r0", 100, "--json", "--temperature", 300, "--temperature", -80]
    warm, cold = ohmd(*words, *(f"--coefficient={x}" for x in (f"A={A}", f"B={B}", f"D={D}"))).json
    assert warm["quantities"]["resistance"]["value"] == approx(100 * pt100_ratio(300, A, B, d=D))
    assert cold["quantities"]["resistance"]["value"] == approx(100 * pt100_ratio(-80, A, B))
    assert cold["flags"] == ["standard-c"]


@pytest.mark.parametrize(
    ("r0", "a", "b", "c", "d"),
    [  # These are MSL's reports Temperature/2023/171 to 174, as MSLNZ/hs-logger gives them.
        (99.98018307, 3.92166e-3, -6.677e-7, -4.266e-12, 1.011e-10),
        (99.96137726, 3.92361e-3, -6.675e-7, -4.12e-12, 1.018e-10),
        (99.97378307, 3.92166e-3, -6.677e-7, -4.266e-12, 1.011e-10),
        (99.97773887, 3.92305e-3, -6.656e-7, -5.148e-12, 9.582e-11),
    ],
)
def test_published_sets_at_both_ends_of_their_range(ohmd, r0, a, b, c, d):
    words = [f"--coefficient={name}={x}" for name, x in zip("ABCD", (a, b, c, d), strict=True)]
    words += [f"--resistance={r0 * pt100_ratio(t, a, b, c, d):.9f}" for t in (-40, 200)]
    rows = ohmd("calc", "cvd", "--r0", r0, "--json", *words).json
    assert [row["quantities"]["t90"]["value"] for row in rows] == approx([-40, 200], abs=1e-7)
    assert [row["flags"] for row in rows] == [[], []]


def test_in_a_station_file():
    keys = {"r0": "100 ohm", "A": A, "B": B, "uncertainty": {"u": "5 mK"}}
    curve = CallendarVanDusen.model_validate(keys | {"D": "9.7 × 10⁻¹¹ °C⁻³"})
    assert curve.equation.resistance(300.0) == approx(100 * pt100_ratio(300, A, B, d=D), rel=1e-12)
    assert "D = 9.7 × 10⁻¹¹" in curve.description
    with pytest.raises(ValueError, match="power of ten"):
        CallendarVanDusen.model_validate(keys | {"D": 9.7})
