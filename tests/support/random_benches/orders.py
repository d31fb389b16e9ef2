"""Turns a random station's job into a method, and its unknown into the item of an order."""

import datetime
from dataclasses import dataclass, field
from functools import partial

from support.random_benches import stations, thermometers
from support.random_benches.parts import RandomStation, random_for

NUMBER = "R-1"
_SECTIONS = ("resistors", "sensors", "four_arm_bridges")
_TERMS = {"meter": "gain", "method": "wiring", "method.item": "insulation", "item": "transport"}
_DETAILS = {
    "laboratory": {"name": "Test Lab", "address": "1 Lab Road", "country": "DE"},
    "place": "laboratory",
    "signatory": "The head of the lab",
    "traceability": "To the SI.",
    "ambient": {"temperature": ["22 degC", "24 degC"]},
}
# The first word of each is its procedure.
ORDERS = {
    "resistor": stations.resistor,
    "resistor of a sensor": partial(stations.resistor, sensor=True),
    "zero-power": stations.zero_power,
    "temperature-coefficient": stations.slow_sweep,
    "temperature-coefficient in steps": stations.temperature_coefficient_in_steps,
    "fixed-point": stations.water_point,
    "sprt-calibration": stations.sprt_method,
    "thermometer-calibration": thermometers.platinum,
    "thermometer-calibration with gaps": partial(thermometers.platinum, sound=False),
    "thermometer-calibration of a thermistor": thermometers.thermistor,
    "thermometer-calibration at own points": thermometers.platinum,
    "thermometer-calibration of a thermistor at own points": thermometers.thermistor,
    "rtd-acceptance": stations.rtd_near_a_limit,
    # A bridge with a supply voltage is its own standard, which a method cannot name.
    "bridge-zero": partial(stations.bridge_zero, supplies=["current"]),
}


@dataclass
class Cmc:
    """A part that is 0 is not declared."""

    fraction: float = 0.0
    ohms: float = 0.0
    is_sum: bool = False  # of the fraction and the ohms; otherwise the larger holds
    kelvin: float = 0.0
    step: float | None = None  # above this temperature, the kelvins grow with it

    def of_resistance(self, ohms):
        return (sum if self.is_sum else max)([self.fraction * ohms, self.ohms])

    def of_temperature(self, celsius):
        is_above = self.step is not None and celsius > self.step + 0.5
        return self.kelvin * (2 + abs(celsius) / 200 if is_above else 1)

    def written(self):
        sizes = [f"{self.fraction * 1e6!r} ppm"] * bool(self.fraction)
        sizes += [f"{self.ohms!r} ohm"] * bool(self.ohms)
        if self.is_sum and sizes:
            sizes = [" + ".join(sizes) + " from 1 ohm to 1 kohm", "0.001 ppm at 10 kohm"]
        if self.kelvin and self.step is not None:
            grown = f"{2 * self.kelvin!r} K + {self.kelvin / 200!r} K/K"
            sizes += [f"{self.kelvin!r} K from -200 degC to {self.step} degC"]
            sizes += [f"{grown} above {self.step} degC to 670 degC"]
        elif self.kelvin:
            sizes += [f"{self.kelvin!r} K"]
        return sizes


@dataclass
class RandomOrder:
    station: RandomStation
    section: str  # where the item would stand in a station file
    method: dict
    item: dict
    cmc: Cmc = field(default_factory=Cmc)
    terms: dict[str, float] = field(default_factory=dict)  # each relative u, by the term's name
    varying: set[str] = field(default_factory=set)  # the terms that are another in each run

    @property
    def procedure(self):
        return self.method["procedure"]

    @property
    def nominal(self):
        return float((self.method["item"] | self.item)["nominal"].split()[0])

    @property
    def document(self):
        customer = {"name": "Example Ltd", "address": "1 Road"}
        return {"number": NUMBER, "customer": customer, "items": [self.item]}

    @property
    def tables_of_terms(self):
        """Return each table that can declare a relative error of the item's value, by its level."""
        standard = self.station.document["standards"]["RS"]
        tables = {"meter": self.station.declared, "standard": standard, "method": self.method}
        if self.section != "four_arm_bridges":
            tables |= {"method.item": self.method["item"], "item": self.item}
        return tables

    def declare(self, level, name, u, **keys):
        term = self.station.term(u) | keys
        if self.section == "resistors" and level != "standard" and self.station.chance(0.4):
            term = self.station.by_range(term, self.nominal)
        self.tables_of_terms[level].setdefault("uncertainty", {})[name] = term
        self.terms[name] = u
        if keys.get("varies"):
            self.varying.add(name)


def random_order(case, seed):
    station = ORDERS[case](random_for(f"order {case}", seed))
    _make_sound(station)
    order = _as_order(station)
    _add_terms(order)
    _add_repeats_and_target(order)
    _add_statement(order)
    _add_specification(order)
    if case.endswith("at own points"):
        _add_own_points(order)
    for key in ("position", "method"):
        if station.chance(0.3):
            del order.item[key]
    _add_shorthand(order)
    return order


def _add_shorthand(order):
    """Reach the method through a chain of others, and make the position one of a row."""
    station, document = order.station, order.station.document
    if "method" in order.item and station.chance(0.3):
        document["methods"] |= {"last": {"based_on": "middle"}, "middle": {"based_on": "method"}}
        order.item["method"] = "last"
    position = document["positions"]["slot"]
    for key in position.keys() & {"input", "scanner_channel"} if station.chance(0.3) else ():
        (number,) = position[f"{key}s"] = [position.pop(key)]
        if "position" in order.item:
            order.item["position"] = f"slot-{number}"


def _make_sound(station):
    """Declare all that a certificate needs, so that nothing on the bench deserves a warning."""
    document, today = station.document, datetime.datetime.now(datetime.UTC).date()
    issued = {"issuer": "Institute of Tests", "date": str(today - datetime.timedelta(days=183))}
    document["certificates"] = _DETAILS | document.get("certificates", {})
    standard = document["standards"]["RS"]
    for certificate in standard.get("certificates", [standard]):
        certificate |= issued | certificate
    if "certificates" not in standard and station.chance(0.4):
        rate = f"{station.signed(10 * station.size()) * 1e6!r} ppm/year"
        standard["drift"] = {"value": rate, "u": f"{2 * station.size() * 1e6!r} ppm/year"}
    else:
        standard.setdefault("uncertainty", {}).setdefault("drift", station.term(station.size()))
    standard.setdefault("per_watt", {"value": "0 ppm", "u": "0.1 ppm"})
    for bath in station.baths.values():
        bath.pop("ramps", None)  # readings that follow a ramp would rightly be flagged for drift
    for sensor in document.get("sensors", {}).values():
        if sensor.keys() & {"cvd", "its90"} and "curve" not in sensor:
            sensor |= issued | {"drift": station.kelvin()}
        if "cvd" in sensor:
            sensor["cvd"]["C"] = -4.2e-12


def _as_order(station):
    document = station.document
    section = next(name for name in _SECTIONS if "RX" in document.get(name, {}))
    keys, channel = document[section].pop("RX"), document["channels"].pop("ch")
    method = document["jobs"].pop("job") | channel
    for key in ("channel", "channels", "unknown"):
        method.pop(key, None)
    position = {"instrument": "meter"} | (
        {"input": method.pop("input")} if "input" in method else {}
    )
    if "scanner_channel" in keys:
        position["scanner_channel"] = keys.pop("scanner_channel")
    document |= {"positions": {"slot": position}, "methods": {"method": method}}
    is_sensor = section == "sensors" and method["procedure"] == "resistor"
    method["item"] = {"kind": "sensor"} if is_sensor else {}
    item = {"serial": "RX", "position": "slot", "method": "method"}
    for key, value in keys.items():
        (method["item"] if station.chance(0.3) else item)[key] = value
    return RandomOrder(station, section, method, item)


def _add_terms(order):
    station = order.station
    for level, name in _TERMS.items():
        if level in order.tables_of_terms and station.chance(0.35):
            varies = {"varies": True} if level == "method" and station.chance() else {}
            order.declare(level, name, station.size(), **varies)


def _add_repeats_and_target(order):
    station, method = order.station, order.method
    is_long = order.procedure in ("thermometer-calibration", "sprt-calibration")
    method["repeats"] = station.choose([1, 1, 1, 1, 2, 2, 3] if is_long else [1, 2, 2, 3, 4, 6])
    method["spacing"] = station.choose(["0 s", "1 h", "20 h"])
    if order.procedure in ("resistor", "zero-power", "fixed-point") and station.chance(0.2):
        del method["readings"], method["discard"]
        method["target"] = f"{station.scale * station.between(3, 15) * 1e6!r} ppm"
        method["longest"] = "40 min" if station.is_bridge else "10 min"
        method["repeats"] = min(method["repeats"], 2)
    elif order.procedure == "resistor" and station.chance(0.4):
        method |= {"stop_early": True, "readings": 20 + station.whole(30)}


def _add_statement(order):
    station, method = order.station, order.method
    method |= station.choose([{}] * 7 + [{"k": 2}, {"k": 2}, {"coverage": 0.99}])
    order.cmc = _random_cmc(order)
    method["cmc"] = order.cmc.written()
    if order.section == "resistors" and station.chance(0.7):
        nominal = order.nominal
        off = abs(float(station.truth["RX"]["value"].split()[0]) - nominal)
        ohms = max(off + station.margin() * nominal, station.scale * nominal)
        station.limits = nominal - ohms, nominal + ohms
        method["tolerance"] = station.choose([f"{ohms!r} ohm", f"{ohms / nominal * 1e6!r} ppm"])
        method["decision_rule"] = station.choose(["simple", "guard-band", "three-way"])


def _add_specification(order):
    """Make the method's limit the customer's. A resistor's far side then gets another width."""
    station, method = order.station, order.method
    if "tolerance" not in method or order.procedure == "rtd-acceptance" or station.chance():
        return
    order.item["specification"] = method["tolerance"]
    method["tolerance"] = "50 K" if station.probe else "0.5 %"  # any item would pass that
    if method["decision_rule"] != "simple" and station.chance():
        method["guard_band"] = station.choose([1.5, 3])
    if order.section == "resistors":
        ends = [end - order.nominal for end in station.limits]
        is_high = float(station.truth["RX"]["value"].split()[0]) > order.nominal
        ends[not is_high] *= station.between(0.1, 3)
        station.limits = tuple(order.nominal + end for end in ends)
        order.item["specification"] = [f"{end!r} ohm" for end in ends]


def _add_own_points(order):
    """They may be too few for a curve, or too few for a check of hysteresis."""
    station, probe = order.station, order.station.probe
    order.method["point_range"] = [f"{end} degC" for end in (probe.points[0], probe.points[-1])]
    own = [celsius for celsius in probe.points if station.chance(0.6)]
    between = round(station.between(probe.points[0], probe.points[-1]), 1)
    is_apart = all(abs(between - celsius) > 3 for celsius in own)
    probe.points = sorted([*own, between] if is_apart else own)
    order.item["points"] = [f"{celsius} degC" for celsius in reversed(probe.points)]
    order.method["readings"] = 10  # with no fit, no residual would show what fewer can hide
    order.method["item"].pop("hysteresis", None)
    order.item["hysteresis"] = {"half_width": station.truth["RX"]["hysteresis"]}


def _random_cmc(order):
    station, cmc = order.station, Cmc()

    def size(chance):
        return station.scale * 10 ** station.between(0, 0.8) * station.chance(chance)

    if not station.probe:
        cmc.fraction, cmc.ohms = size(0.25), 50 * size(0.25)
        cmc.is_sum = order.section == "resistors" and station.chance()
    if order.section == "sensors":
        cmc.kelvin = size(0.35) / 3e-3
    if order.procedure.endswith("-calibration") and station.chance():
        cmc.step = station.choose([-50, 25, 200])
    return cmc
