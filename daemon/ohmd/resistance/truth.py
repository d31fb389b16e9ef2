"""The hidden truth of simulated resistors and standards. It shares no arithmetic with budgets."""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ohmd.runs.terms import YearlyChange
from ohmd.simulation.draws import SPREAD_OF_UNKNOWNS, Draws
from ohmd.station.simulation_table import TrueResistor
from ohmd_sim.physics.networks import SimulatedDecadeBox
from ohmd_sim.resistor import SimulatedResistor

if TYPE_CHECKING:
    from ohmd.resistance.artefacts import BaseResistor
    from ohmd.simulation.scene import Scene
    from ohmd_sim.bench import Bench


def simulate(
    bench: "Bench", name: str, resistor: "BaseResistor", truth: TrueResistor
) -> SimulatedResistor:
    """Without a given value, a standard lies where its last certificate says it might."""
    deviate = bench.random(name).standard_normal()
    drawn = resistor.nominal * (1 + SPREAD_OF_UNKNOWNS * deviate)
    for last in (resistor.certified_values() or [])[-1:]:
        drawn = last.value + last.U / last.k * deviate
    value = truth.value or drawn
    return truth.resistor(
        bench, value, lambda t: value * (1 + truth.alpha * (t - 23) + truth.beta * (t - 23) ** 2)
    )


def simulate_box(
    bench: "Bench", name: str, nominals: Sequence[float], zero: float, truth: TrueResistor
) -> SimulatedDecadeBox:
    """Each setting takes the given value that is nearest to it, if that is within 10 %."""
    values = {0.0: zero}
    for nominal in nominals:
        deviate = bench.random(f"{name} {nominal!r}").standard_normal()
        given = [ohms for ohms in truth.settings if abs(ohms / nominal - 1) < 0.1]
        drawn = nominal * (1 + SPREAD_OF_UNKNOWNS * deviate)
        nearest = min(((abs(ohms - nominal), ohms) for ohms in given), default=(0.0, drawn))
        values[nominal] = zero + nearest[1]

    def law(t: float) -> float:
        return box.dialled * (1 + truth.alpha * (t - 23) + truth.beta * (t - 23) ** 2)

    box = SimulatedDecadeBox(0.0, truth.self_heating, truth.time_constant, law=law, values=values)
    box.home = bench.baths[truth.bath].place(truth.position) if truth.bath else None
    box.dial(max(nominals))
    box.move_to(box.home, 0.0)
    return box


def draw_errors(
    scene: "Scene",
    name: str,
    resistor: "BaseResistor",
    occasion: str,
    drift: YearlyChange | None = None,
    value: float | None = None,
) -> None:
    true, truth, draws = scene.resistor(name), scene.truth(name), scene.draws
    if true.law is None:  # it is one setting of a calibrator
        return
    value = value or truth.value or _drawn_value(draws, name, resistor, scene.day)
    if drift and not truth.value:
        dates = (certificate.date for certificate in resistor.certificates_in_full())
        since = next(dates, scene.simulation.start) or scene.day
        value *= 1 + draws.value(drift, name, "rate of drift") * (scene.day - since).days / 365.25
    alpha = draws.value(resistor.alpha, name, "alpha") if resistor.alpha else truth.alpha
    beta = draws.value(resistor.beta, name, "beta") if resistor.beta else truth.beta
    heating = truth.self_heating
    if resistor.per_watt:
        heating = draws.value(resistor.per_watt, name, "per_watt")
    value /= 1 + heating * (resistor.reference_current or 0.0) ** 2 * value
    if resistor.per_kilopascal:
        pascals = draws.value(resistor.pressure, name, "pressure", occasion=occasion)
        coefficient = draws.value(resistor.per_kilopascal, name, "per_kilopascal")
        value *= 1 + coefficient * (pascals - resistor.reference_pressure) / 1000
    reference, stated = resistor.reference_temperature, resistor.temperature
    true.law = lambda t: value * (1 + (t - reference) * (alpha + beta * (t - reference)))
    true.self_heating = scene.power_factor * heating
    true.warmer = draws.error(stated, name, "temperature", occasion=occasion)
    if truth.bath:
        return
    if stated and stated.thermometer:
        true.move_to(scene.bath_read_by(stated.thermometer).at, scene.now)
    else:
        scene.hold(name, reference if stated is None or stated.value is None else stated.value)


def _drawn_value(draws: Draws, name: str, resistor: "BaseResistor", day: datetime.date) -> float:
    """At its reference conditions. A standard with a history drifts along a straight line."""
    history = resistor.certificates_in_full()
    if not history:
        return resistor.nominal * (1 + SPREAD_OF_UNKNOWNS * draws.deviate(None, name))
    values = [
        one.value + one.U / one.k * draws.deviate(one.dof, name, f"certificate of {one.date}")
        for one in history
    ]
    if len(history) == 1:
        return values[0]
    days = [((one.date or day) - day).days for one in history]
    weights = [one.k / one.U for one in history]
    return values[0] + float(np.polyfit(days, np.array(values) - values[0], 1, w=weights)[-1])
