"""Gives each artefact of a simulated station its hidden truth."""

from collections.abc import Mapping
from functools import partial

from ohmd.station.artefacts import Artefact, Calibrator, FourArm, Sensor, Standard
from ohmd.station.simulation import TrueResistor
from ohmd_sim.bench import Bench
from ohmd_sim.physics import networks
from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio
from ohmd_sim.resistor import Place, Resistor

_SPREAD_OF_UNKNOWNS = 5e-6
_SIGNS: Mapping[str, tuple[int, ...]] = {
    "full": (1, -1, 1, -1),
    "half-12": (1, -1, 0, 0),
    "half-14": (1, 0, 0, -1),
    "opposite": (1, 0, 1, 0),
    "quarter": (1, 0, 0, 0),
}


def true_resistor(bench: Bench, name: str, artefact: Artefact, truth: TrueResistor) -> Resistor:
    random = bench.random(name)
    place = bench.baths[truth.bath].at if truth.bath else None
    if isinstance(artefact, FourArm):
        drawn = random.uniform(-1, 1, (2, 4)) * [
            [artefact.initial_error],
            [artefact.increment_error],
        ]
        initial, increment = truth.initial_errors or drawn[0], truth.increment_errors or drawn[1]
        arms = partial(_arms, artefact, truth, place, list(initial), list(increment))
        return networks.FourArmBridge(
            artefact.nominal, arms=arms, output_load=artefact.load or float("inf")
        )
    if isinstance(artefact, Calibrator):
        base = truth.base or [one * random.normal(1, 100e-6) for one in artefact.base]
        return networks.Calibrator(base[0], base=base)
    value = truth.value or _drawn(artefact, random.standard_normal())
    resistor = Resistor(value, truth.self_heating, truth.time_constant, lag=truth.lag, home=place)
    if not isinstance(artefact, Sensor):
        resistor.law = lambda t: value * (1 + truth.alpha * (t - 23) + truth.beta * (t - 23) ** 2)
    elif truth.industrial or artefact.cvd:
        resistor.law = lambda t: value * pt100_ratio(t)
    else:
        resistor.law = lambda t: value * sprt_ratio(t, truth.a, truth.b)
    if place:
        resistor.move_to(place, 0.0)
    return resistor


def _drawn(artefact: Artefact, deviate: float) -> float:
    """A standard lies where its last certificate says it might."""
    if isinstance(artefact, Standard) and artefact.certificates:
        last = artefact.certificates[-1]
        return last.value + last.U / last.k * deviate
    return artefact.nominal * (1 + _SPREAD_OF_UNKNOWNS * deviate)


def _arms(
    bridge: FourArm,
    truth: TrueResistor,
    place: Place | None,
    initial: list[float],
    increment: list[float],
    now: float,
) -> list[float]:
    if bridge.gauge_factor:
        change = bridge.gauge_factor.value * truth.strain
    else:
        change = pt100_ratio(place(now) if place else 0.0) - 1
    sizes = (1, bridge.m, bridge.m * bridge.n, bridge.n)
    return [
        bridge.r10 * size * (1 + start) * (1 + sign * change * (1 + step))
        for size, sign, start, step in zip(
            sizes, _SIGNS[bridge.layout], initial, increment, strict=True
        )
    ]
