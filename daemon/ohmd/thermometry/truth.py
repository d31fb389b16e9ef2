"""The hidden truth of simulated thermometers."""

from functools import cache
from typing import TYPE_CHECKING

from ohmd.runs.terms import ranged_terms
from ohmd.simulation.draws import SPREAD_OF_UNKNOWNS, Draws
from ohmd.station.simulation_table import TrueResistor
from ohmd.thermometry.curve import Curve, Law
from ohmd.thermometry.cvd import CallendarVanDusen
from ohmd.thermometry.its90 import Its90
from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio
from ohmd_sim.resistor import SimulatedResistor

if TYPE_CHECKING:
    from ohmd.simulation.scene import Scene
    from ohmd.thermometry.sensor import BaseSensor
    from ohmd_sim.bench import Bench

_WATER = 0.01
_SPREAD_OF_INDUSTRIAL = 1e-4  # of R0, where class A allows 6e-4
_COLDEST, _HOTTEST = -259.0, 962.0


def simulate(
    bench: "Bench", name: str, sensor: "BaseSensor", truth: TrueResistor
) -> SimulatedResistor:
    random, curve = bench.random(name), sensor.declared_curve
    deviate = random.standard_normal()
    has_own_curve = sensor.curve or sensor.tolerance or sensor.wires < 4 or not sensor.is_platinum
    is_described = truth.industrial or {"a", "b"} & truth.model_fields_set
    if has_own_curve and not (curve or is_described):
        value = truth.value or sensor.nominal * (1 + _SPREAD_OF_INDUSTRIAL * deviate)
        return truth.resistor(bench, value, sensor.curve_type.hidden_law(value, random))
    value = truth.value or sensor.nominal * (1 + SPREAD_OF_UNKNOWNS * deviate)
    if truth.industrial or isinstance(curve, CallendarVanDusen):
        return truth.resistor(bench, value, lambda t: value * pt100_ratio(t))
    if curve is None or isinstance(curve, Its90):
        return truth.resistor(bench, value, lambda t: value * sprt_ratio(t, truth.a, truth.b))
    scale = truth.value / curve.reference_resistance if truth.value else 1.0
    return truth.resistor(bench, value, lambda t: scale * curve.resistance(t))


def draw_errors(scene: "Scene", name: str, sensor: "BaseSensor") -> None:
    true, truth = scene.resistor(name), scene.truth(name)
    if sensor.declared_curve and not truth.value:
        true.law = _true_law(sensor.declared_curve, scene.draws, name)
    if sensor.self_heating:
        kelvin = scene.draws.value(sensor.self_heating, name, "heating", occasion=scene.run)
        true.kelvin_per_watt = scene.power_factor * kelvin / sensor.self_heating_power
    if not (truth.bath or scene.planned.step.set_point):
        lowest, highest = sensor.span
        scene.hold(name, _WATER)
        if not lowest < true.resistance < highest:
            hold_at_resistance(scene, name, (lowest + highest) / 2)


def _true_law(curve: Curve, draws: Draws, name: str) -> Law:
    """One draw serves every range of the curve's uncertainty, each at its own size."""
    if not any(ranged_terms(curve)):
        return curve.true_law(draws, name)
    near = cache(lambda celsius: curve.at(celsius).true_law(draws, name))
    return lambda t: near(round(t, 1))(t)


def hold_at_resistance(scene: "Scene", name: str, ohms: float) -> None:
    """Of a platinum sensor, unless the station file has put it in a bath."""
    law, low, high = scene.resistor(name).law, _COLDEST, _HOTTEST
    if law and not scene.truth(name).bath:
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if law(middle) < ohms else (low, middle)
        scene.hold(name, low)
