"""Random benches for `thermometer-calibration`: the probe, its points and its specification."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio
from support.random_benches.parts import RandomStation

Law = Callable[[float], float]
_LIMITS = {"min_temperature": "-200 degC", "max_temperature": "670 degC"}
# IEC 60751 gives each class of a wire-wound probe its limit at 0 °C, its growth and its range.
_CLASSES = {
    "AA": (0.1, 0.0017, -50, 250),
    "A": (0.15, 0.002, -100, 450),
    "B": (0.3, 0.005, -196, 600),
}


@dataclass
class Probe:
    """A law gives the resistance at a temperature in °C."""

    law: Law
    coefficients: dict[str, float]  # those that are true, if the fitted equation can follow the law
    nominal_law: Law | None = None  # its errors are stated against this
    points: list[float] = field(default_factory=list)
    limit: Callable[[float], float] | None = None  # the largest error that may pass there

    def error(self, celsius):
        return temperature_of(self.nominal_law, self.law(celsius), celsius) - celsius

    def margin(self, coldest, hottest):
        """Return the least distance from the true error to its limit. It is negative outside."""
        along = {*np.linspace(coldest, hottest, 41), min(max(coldest, 0.0), hottest)}
        return min(self.limit(celsius) - abs(self.error(celsius)) for celsius in along)


def temperature_of(law, ohms, near):
    return brentq(lambda celsius: law(celsius) - ohms, near - 30, near + 30, xtol=1e-9)


def iec_60751(celsius):
    return 100 * pt100_ratio(celsius)


def platinum(random, *, sound=True):
    """Unless it is `sound`, its points have gaps and the fitted equation may not follow it."""
    station, sensor = _bench(random, sound)
    curve = sensor["curve"] = station.choose(["cvd", "cvd", "its90"])
    spans = [(-196, -196), (-190, -60), (0, 1), (1, 20)]
    coldest = station.between(*station.choose(spans[:3] if not sound and curve == "cvd" else spans))
    hottest = station.between(*station.choose([(660, 660), (250, 660), (90, 250), (90, 250)]))
    follows = curve if sound else station.choose(["its90", "its90", "its90", "cvd"])
    probe = _callendar_probe(station) if follows == "cvd" else _its90_probe(station, hottest)
    station.probe = probe
    if follows != curve:
        probe.coefficients = {}
    if curve == "cvd":
        probe.nominal_law = iec_60751
    elif station.chance(0.8):
        zeros = dict.fromkeys(["a4", "b4", "a7", "b7", "c7"], 0.0)
        sensor["its90"] = {"rtpw": "100 ohm", "coefficients": zeros, "uncertainty": {"u": "5 mK"}}
        probe.nominal_law = lambda celsius: 100 * sprt_ratio(celsius, 0, 0)
    # Each side of 0 °C needs a point for each of its coefficients, and one more to check them.
    below = 0 if coldest >= 0 else 2 if curve == "cvd" else 3 + (coldest < -189)
    above = 4 if curve == "cvd" else 3 + (hottest > 156) + (hottest > 419)
    if sound:
        cold = _evenly(station, coldest, 0.0, below + 1)[:-1]
        warm = _evenly(station, max(coldest, 0.0), hottest, above)
    else:
        cold = _with_gaps(station, coldest, 0.0, below + station.whole(2))[:-1] if below else []
        warm = _with_gaps(station, max(coldest, 0.0), hottest, above - station.chance(0.1))
    reference = "its90" if coldest > -189 and hottest < 230 else "cvd"
    return _completed(station, [*cold, *warm], reference)


def thermistor(random):
    """Half have gaps, and a term in ln²R that neither of the equations has."""
    sound = random.random() < 0.5
    station, sensor = _bench(random, sound)
    curve = sensor["curve"] = station.choose(["steinhart_hart", "exponential"])
    ohms = station.between(99.9, 100.1)
    if curve == "exponential":
        named = {"b1": station.between(4400, 4800), "b2": station.between(-1.4e5, -1e5), "b3": -6e6}
        named["b0"] = math.log(100) - sum(named[f"b{n}"] / 298.15**n for n in (1, 2, 3))
        nominal_law = _exponential_law(named)
        true = named | {"b0": named["b0"] + math.log(ohms / 100)}
        station.probe = Probe(_exponential_law(true), true)
    else:
        b, c = station.between(2.3e-4, 2.8e-4), station.between(0.5e-7, 1.5e-7)
        named, true = (_through(at_25, b, 0.0, c) for at_25 in (100.0, ohms))
        nominal_law = _steinhart_hart_law(named)
        station.probe = Probe(_steinhart_hart_law(true), true)
    if not sound:
        b, square = station.between(2.3e-4, 2.8e-4), station.between(-3e-6, 3e-6)
        true = _through(ohms, named.get("B", b) - 8 * square, square, named.get("C", 1e-7))
        station.probe = Probe(_steinhart_hart_law(true, square), {})
    if station.chance():
        span = {"min_temperature": "0 degC", "max_temperature": "100 degC"}
        sensor[curve] = named | span | {"uncertainty": {"u": "0.1 K"}}
        station.probe.nominal_law = nominal_law
    ends = station.between(1, 15), station.between(45, 99)
    count = len(named) + 1 - (not sound and station.chance(0.12))
    return _completed(station, (_evenly if sound else _with_gaps)(station, *ends, count), "cvd")


def _through(ohms, b, square, c):
    """Return the coefficients of Steinhart and Hart that give this resistance at 25 °C."""
    log = math.log(ohms)
    return {"A": 1 / 298.15 - log * (b + log * (square + log * c)), "B": b, "C": c}


def _exponential_law(named):
    return lambda t: math.exp(sum(named[f"b{n}"] / (t + 273.15) ** n for n in range(4)))


def _steinhart_hart_law(named, square=0.0):
    a, b, c = named.values()

    def law(celsius):
        def excess(log):
            return a + log * (b + log * (square + log * c)) - 1 / (celsius + 273.15)

        return math.exp(brentq(excess, -2, 10, xtol=1e-14))

    return law


def _callendar_probe(station):
    r0 = station.between(99.97, 100.03)
    spreads = ((3.9083e-3, 2e-4), (-5.775e-7, 2e-3), (-4.183e-12, 2e-2))
    a, b, c = (usual * (1 + station.between(-spread, spread)) for usual, spread in spreads)
    alpha = a + 100 * b
    older = {"alpha": alpha, "delta": -1e4 * b / alpha, "beta": -1e8 * c / alpha}
    named = {"r0": r0, "A": a, "B": b, "C": c} | older
    return Probe(lambda celsius: r0 * pt100_ratio(celsius, a, b, c), named)


def _its90_probe(station, hottest):
    """It is of pure platinum, or of the platinum of an industrial probe."""
    rtpw = station.between(99.97, 100.03)
    a = station.choose([station.between(-3e-4, 0), station.between(-0.0202, -0.0198)])
    b = 0.0 if station.is_sound else station.choose([0.0, station.between(-6e-4, -1e-4)])
    if b and a > -0.01:  # its deviation is then 0 at both ends of the range, and large between
        rtpw, a = 100.0, -b * (sprt_ratio(hottest, 0, 0) - 1)
    named = {"rtpw": rtpw}
    for number in range(3, 12) if not b else ():
        named |= {f"a{number}": a, f"b{number}": 0.0, f"c{number}": 0.0, "c1": 0.0}
    return Probe(lambda celsius: rtpw * sprt_ratio(celsius, a, b), named)


def _evenly(station, coldest, hottest, count):
    step = (hottest - coldest) / max(count - 1, 1)
    inner = [coldest + step * (n + station.between(-0.15, 0.15)) for n in range(1, count - 1)]
    return [coldest, *inner, hottest][-count:]


def _with_gaps(station, coldest, hottest, count):
    """One step is 2 to 10 times as long as each of the others."""
    steps = np.ones(count - 1)
    steps[station.whole(count - 1)] = station.between(2, 10)
    steps = steps.cumsum()
    return [coldest, *(coldest + (hottest - coldest) * steps / steps[-1]).tolist()]


def _bench(random, sound):
    """It has one probe, as the others of a rack would only repeat its errors."""
    station = RandomStation(random, ["isotech-microk", "hart-1590"])
    station.is_sound = sound
    station.current = min(station.current, 1.4e-3)  # a microK takes 0.5 V at most
    # It is from 0.7 mK to 10 mK. A bench with gaps is better, as its U would hide their effect.
    station.scale = 10 ** (station.between(-5.7, -4.5) if sound else station.between(-6.2, -5.5))
    station.add_standard("RS", 100.0, history=False)
    for key in ("temperature", "reference_temperature", "alpha", "beta"):  # it costs readings
        station.document["standards"]["RS"].pop(key, None)
    station.instruments.pop("probe-RS", None)
    station.baths.clear()
    station.add_sensor("RX", None, None)
    station.truth["RX"] = {"value": "100 ohm", "time_constant": "1 ms"}
    sensor = station.document["sensors"]["RX"]
    sensor["nominal"] = "100 ohm"
    return station, sensor


def _completed(station, points, reference):
    kelvin = station.scale / 3e-3
    station.add_sensor("REF", None, station.choose(["cvd", reference]))
    for name in ("REF", "RX"):
        station.document["sensors"][name] |= _LIMITS
        station.truth[name]["lag"] = f"{station.between(0, 3)!r} s"
    station.add_channel("reference", "REF", "RS")
    station.add_channel("ch", "RX", "RS", input=2 if station.meter == "hart-1590" else 3)
    station.set_noise(100.0, 100.0)
    meter = station.simulation["instruments"]["meter"]
    meter |= {key: noise / 6 for key, noise in meter.items()}
    bath = {"driver": "hart-bath", "resource": "ASRL7::INSTR", "idle_temperature": "23 degC"}
    is_in_reach = points[0] > -40 and points[-1] < 260
    station.instruments["bath"] = (bath if is_in_reach else {"driver": "manual-bath"}) | _LIMITS
    station.baths["bath"] = {
        "temperature": "23 degC",
        "heating_rate": 6000.0,  # a slow bath would only cost readings
        "cooling_rate": 6000.0,
        "time_constant": "0.5 s",
        "ripple": f"{kelvin * station.between(0, 1)!r} K",
        "display_offset": f"{station.between(-0.5, 0.5)!r} K",
    }
    station.add_job("job", "thermometer-calibration", reference="reference", channels=["ch"])
    job = station.document["jobs"]["job"]
    points = station.probe.points = [round(celsius, 1) for celsius in points]
    job |= {"uniformity": station.kelvin(), "immersion": station.kelvin(), "bath": "bath"}
    job |= {"stability": f"{4 * kelvin!r} K", "stable_for": "10 s", "readings": 3}
    job["table_step"] = f"{math.ceil((points[-1] - points[0]) / 8)} K"
    job["points"] = [{"temperature": f"{celsius} degC"} for celsius in points]
    if station.chance(0.3):
        job["immersion"] = station.by_temperature(job["immersion"])
    if station.chance(0.2):
        job["uncertainty"] = {"stirring": station.kelvin()}
    if (curve := station.document["sensors"]["REF"].get("cvd")) and station.chance(0.3):
        curve["uncertainty"] = station.by_temperature(curve["uncertainty"])
    if station.chance(0.3):  # the hottest point is in a furnace
        job["points"][-1]["uniformity"] = station.term(4 * station.size() / 3e-3, "K")
    if station.chance(0.2):
        between = round((points[-2] + points[-1]) / 2, 1)
        job["points"].insert(-1, {"temperature": f"{between} degC", "check": True})
    _add_hysteresis(station, job)
    if station.probe.nominal_law and station.chance(0.7):
        _add_specification(station, job)
    return station


def _add_hysteresis(station, job):
    """A sound bench declares it, or comes back to a middle point from the hottest."""
    kelvin, points = station.scale / 3e-3, station.probe.points
    ways = ["item", "method", "middle", "middle"] + ["end"] * (not station.is_sound)
    way = station.choose(ways)
    size = kelvin * (
        60 if way == "end" else station.choose([0.5, 5, 20] if station.is_sound else [1])
    )
    station.truth["RX"]["hysteresis"] = f"{size * station.between(0, 1)!r} K"
    if way in ("item", "method"):
        table = job if way == "method" else station.document["sensors"]["RX"]
        table["hysteresis"] = {"half_width": f"{size / 2!r} K"}
    else:
        middle = min(points[1:-1], key=lambda celsius: abs(2 * celsius - points[0] - points[-1]))
        job["points"].append({"temperature": f"{middle if way == 'middle' else points[0]} degC"})


def _add_specification(station, job):
    """The limit lies within a few U of the true error, so that a wrong verdict is possible."""
    probe, sensor = station.probe, station.document["sensors"]["RX"]
    ends, wanted = (probe.points[0], probe.points[-1]), 2 * station.margin() / 3e-3
    job["decision_rule"] = station.choose(["simple", "guard-band", "three-way"])
    name = station.choose(list(_CLASSES))
    at_zero, growth, coldest, hottest = _CLASSES[name]
    probe.limit = lambda celsius: at_zero + growth * abs(celsius)
    law = probe.law

    def excess(factor):
        probe.law = lambda celsius: factor * law(celsius)
        return probe.margin(*ends) - wanted

    is_in_range = coldest <= ends[0] and ends[1] <= hottest
    if probe.nominal_law is iec_60751 and is_in_range and excess(1.0) > 0:
        factor = brentq(excess, 1.0, 1 + station.signed(0.03))
        excess(factor)
        sensor |= {"tolerance_class": name, "element": "wire"}
        if probe.coefficients:
            probe.coefficients["r0"] *= factor
    else:
        probe.limit = lambda _: 0.0
        worst = -probe.margin(*ends)
        at_points = max(abs(probe.error(celsius)) for celsius in probe.points)
        if worst - at_points > abs(wanted) and station.chance():  # only the points are within it
            wanted = (at_points - worst) / 3
        tolerance = float(max(worst + wanted, station.scale / 3e-3))
        probe.limit, job["tolerance"] = (lambda _: tolerance), f"{tolerance!r} K"
