"""For each procedure, a function from a random generator to a station whose job `job` has it."""

from functools import partial

from ohmd_sim.physics.platinum import pt100_ratio
from support.random_benches.parts import ALL_METERS, BRIDGES, CONTROLLED, RandomStation

_COMBINATIONS = ["R1", "R2", "R3", "R4", "R1+R2", "R3|R4", "R2+R3|R4", "R1+R3", "R1|R2", "R2+R4"]
_COMBINATIONS += ["1/(R1+R2)", "1/(R1+R3)"]
_FIXED_POINTS = {5: ["Hg", "Ga"], 8: ["Sn", "Zn"], 9: ["In", "Sn"], 10: ["In"], 11: ["Ga"]}
_ALL_FIXED_POINTS = _FIXED_POINTS | {4: ["Ar", "Hg"], 7: ["Sn", "Zn", "Al"]}


def _pair(station, *, sensor=False):
    """The channel `ch`, of RX against RS."""
    standard = station.choose([25.0, 100.0]) if station.meter in CONTROLLED else 100.0
    station.add_standard("RS", standard)
    if sensor:
        station.baths["oil"] = {"temperature": f"{station.between(-60, 200)!r} degC"}
        nominal = station.add_sensor("RX", "oil", station.choose(["cvd", "its90"]))
    else:
        station.add_resistor("RX", nominal := standard * station.choose([0.3, 1, 1, 1.7]))
    station.add_channel("ch", "RX", "RS")
    station.set_noise(nominal, standard)
    return nominal, standard


def _second_input(station):
    return {} if station.is_bridge else {"input": 2 if station.meter == "hart-1590" else 3}


def resistor(random, *, sensor=False):
    station = RandomStation(random, list(ALL_METERS), scanner=random.random() < 0.3)
    _pair(station, sensor=sensor)
    station.add_job("job", "resistor", channel="ch")
    return station


def resistor_setting(random):
    station = RandomStation(random, CONTROLLED, scanner=random.random() < 0.3)
    nominal, _ = _pair(station)
    box, truth = station.document.pop("resistors")["RX"], station.truth["RX"]
    box["settings"] = [box.pop("nominal"), f"{nominal / 2} ohm", f"{nominal * 3} ohm"]
    truth["settings"] = [truth["value"]]
    station.document["decade_boxes"] = {"RX": box}
    station.add_job("job", "resistor-setting", channel="ch", setting=f"{nominal} ohm")
    station.document["jobs"]["job"]["low_current_check"] = True
    return station


def aged_reference(random):
    station = RandomStation(random, list(ALL_METERS))
    _pair(station, sensor=True)
    station.age_sensor("RX")
    station.add_job("job", "resistor", channel="ch")
    return station


def thermistor(random):
    station = RandomStation(random, list(ALL_METERS))
    station.add_standard("RS", 100.0)
    station.baths["oil"] = {"temperature": f"{station.between(10, 50)!r} degC"}
    station.add_thermistor("RX", "oil")
    station.add_channel("ch", "RX", "RS")
    station.set_noise(100.0, 100.0)
    station.add_job("job", "resistor", channel="ch")
    return station


def chain(random):
    """Two steps up, through a transfer standard."""
    station = RandomStation(random, BRIDGES, scanner=True)
    step = station.choose([1, 2.5, 10])
    station.add_standard("RS", 10.0)
    transfer = station.add_resistor("RT", 10.0 * step)
    station.document["standards"]["RT"] = station.document["resistors"].pop("RT")
    transfer["calibrated_by"] = "up"
    station.add_resistor("RX", 10.0 * step**2)
    station.add_channel("up", "RT", "RS")
    station.add_channel("ch", "RX", "RT")
    station.set_noise(step, 1)
    station.add_job("up", "resistor", channel="up")
    station.add_job("job", "resistor", channel="ch")
    return station


def adopted(random):
    """A 1:1 ratio that is corrected by an exchange."""
    station = _ring(random, "exchange", "verify", BRIDGES)
    station.declared["corrections"] = [{"result": "verify", "replaces": "ratio"}]
    station.add_channel("ch", "RX", "RS")
    station.add_job("job", "resistor", channel="ch")
    return station


def zero_power(random, *, sensor=False):
    station = RandomStation(random)
    _pair(station, sensor=sensor)
    if not sensor:  # what is extrapolated away need not be declared
        station.truth["RX"]["self_heating"] = station.per_watt(100.0)
    keys = {"design": station.choose(["paper", "optimal"])}
    if station.chance():
        keys["currents"] = [
            f"{station.current * factor} A" for factor in station.choose([(0.5, 1), (1, 0.5)])
        ]
    station.add_job("job", "zero-power", channel="ch", **keys)
    return station


def monitor(random):
    station = RandomStation(random, [*BRIDGES, "hart-1590", "isotech-microk"], scanner=True)
    _pair(station)
    station.baths["oil"] = {"temperature": f"{station.between(-60, 200)!r} degC"}
    station.add_sensor("RY", "oil", station.choose(["cvd", "its90"]))
    station.add_channel("second", "RY", "RS", **_second_input(station))
    station.add_job("job", "monitor", channels=["ch", "second"])
    return station


def _cell(station, depth):
    return {
        "cell": {"value": f"{station.between(-1, 1) * 1e-4!r} K"} | station.kelvin(),
        "depth": {"value": f"{depth!r} m"} | station.term(min(0.03, station.size() / 6e-6), "m"),
    }


def _sprt_bench(random):
    station = RandomStation(random)
    station.add_standard("RS", standard := station.choose([25.0, 100.0]))
    nominal = station.add_sensor("RX", None, None)
    station.document["sensors"]["RX"]["nominal"] = "25.5 ohm"
    station.truth["RX"]["value"] = f"{25.5 * station.between(0.995, 1.005)!r} ohm"
    station.add_channel("ch", "RX", "RS")
    station.set_noise(min(nominal, 25.5), standard)
    depth = station.between(0.1, 0.25)
    water = _cell(station, depth)

    def add_point(name, point):
        keys = water if point == "H2O" else _cell(station, depth) | {"water": "water"}
        if point in ("Ga", "In", "Sn", "Zn") and station.chance():
            pascals = min(5e3, station.size() / 1e-10)
            keys["pressure"] = {"value": "98 kPa"} | station.term(pascals, "Pa")
        station.add_job(name, "fixed-point", channel="ch", point=point, **keys)
        station.document["jobs"][name]["readings"] = 12

    return station, add_point


def fixed_point(random):
    station, add_point = _sprt_bench(random)
    add_point("water", "H2O")
    add_point("job", station.choose(["Ar", "Hg", "Ga", "In", "Sn", "Zn"]))
    return station


def water_point(random):
    """An order's item has no earlier run, so this is the one fixed point that can be a method."""
    station, add_point = _sprt_bench(random)
    add_point("job", "H2O")
    return station


def sprt_method(random):
    """Its job has the keys of the method, and so it can be run only through an order."""
    station = water_point(random)
    job, truth = station.document["jobs"]["job"], station.truth["RX"]
    numbers = station.choose([[4], [5], [7], [8], [9], [10], [10], [11], [4, 8]])
    points = [point for number in numbers for point in _ALL_FIXED_POINTS[number]]
    if numbers == [9] and station.chance():
        job["redundant"] = ["Ga"]
    cells = {point: _cell(station, 0.18) for point in [*points, *job.get("redundant", [])]}
    cells[job.pop("point")] = {key: job.pop(key) for key in ("cell", "depth")}
    job |= {"procedure": "sprt-calibration", "subranges": numbers, "cells": cells}
    job["table_step"] = "14 K" if numbers[0] in (5, 11) else "75 K"
    if numbers == [10]:
        # The sub-range has no term in b, so its curve errs by b (W − 1)² / 4 in the middle.
        kelvin = station.size() / 3e-3
        truth["b"] = float(kelvin * random.normal() * 3.87e-3 / (0.61**2 / 4))
        job["subrange_inconsistency"] = {"u": f"{kelvin!r} K"}
    elif numbers[0] in (5, 7, 8, 9):
        truth["b"] = station.between(-2e-5, 0)
    return station


def sprt_calibration(random, *, in_full=False):
    station, add_point = _sprt_bench(random)
    number = station.choose(list(_FIXED_POINTS))
    if len(_FIXED_POINTS[number]) > 1:
        station.truth["RX"]["b"] = station.between(-2e-5, 0)
    runs = {"water": "H2O"} | {point: point for point in _FIXED_POINTS[number]} | {"again": "H2O"}
    if in_full:  # a second plateau, and a redundant point where there is one
        del runs["again"]
        runs |= {"between": "H2O", "repeat": _FIXED_POINTS[number][0]}
        runs |= ({"spare": "Ga"} if number in (8, 9, 10) else {}) | {"again": "H2O"}
    for job, point in runs.items():
        add_point(job, point)
    keys = {"channel": "ch", "subranges": [number], "runs": list(runs)}
    if in_full:
        jobs = station.document["jobs"]
        jobs["repeat"] = jobs[runs["repeat"]]
        keys["water_value"] = station.choose(["before", "after", "mean"])
    keys["table_step"] = "25 K" if number in (5, 11) else "120 K"
    station.document["jobs"]["job"] = {"procedure": "sprt-calibration"} | keys
    return station


def comparison(random):
    station = RandomStation(random, [*BRIDGES, "hart-1590", "isotech-microk"], scanner=True)
    celsius = station.between(-60, 200)
    drift = {"to": f"{celsius + station.signed(20 * station.scale / 3e-3)!r} degC", "takes": "10 h"}
    station.baths["oil"] = {"temperature": f"{celsius!r} degC", "ramps": [drift]}
    station.add_standard("RS", 100.0)
    nominal = station.add_sensor("REF", "oil", station.choose(["cvd", "its90"]))
    station.add_sensor("RX", "oil", "cvd")
    station.add_channel("reference", "REF", "RS")
    keys = _second_input(station)
    other = station.meter != "hart-1590" and station.chance()
    if other:
        station.add_standard("RS2", 25.0)
        keys |= {} if station.is_bridge else {"standard_input": 203}
    station.add_channel("ch", "RX", "RS2" if other else "RS", **keys)
    station.set_noise(nominal, 100.0)
    station.simulation["instruments"]["meter"] = {
        key: noise / 6 for key, noise in station.simulation["instruments"]["meter"].items()
    }
    keys = {"reference": "reference", "channels": ["ch"], "uniformity": station.kelvin()}
    keys |= {"stability": f"{station.scale / 3e-3!r} K", "stable_for": "1 s", "readings": 12}
    station.add_job("job", "comparison", **keys)
    return station


def rtd_acceptance(random):
    station = RandomStation(random, list(ALL_METERS))
    station.add_standard("RS", 100.0)
    station.add_sensor("RX", None, "cvd")
    station.add_channel("ch", "RX", "RS")
    station.set_noise(100.0, 100.0)
    middle = station.choose([80.31, 100.0, 138.51])
    keys = {"low": f"{middle - 0.06:.2f} ohm", "high": f"{middle + 0.06:.2f} ohm"}
    keys["bath"] = {"value": f"{station.signed(station.size() / 3e-3)!r} K"} | station.kelvin()
    station.add_job("job", "rtd-acceptance", channel="ch", **keys)
    return station


def rtd_near_a_limit(random):
    station = rtd_acceptance(random)
    celsius, curve = station.between(-190, 420), station.document["sensors"]["RX"]["cvd"]
    station.baths["oil"] = {"temperature": f"{celsius!r} degC"}
    station.truth["RX"]["bath"] = "oil"
    ohms = float(curve["r0"].split()[0]) * pt100_ratio(celsius, curve["A"], curve["B"])
    side = station.choose([-1, 1])
    near = ohms + side * station.margin() * max(ohms, 100.0)
    low, high = station.limits = sorted([near, near - side * 0.3])
    station.document["jobs"]["job"] |= {"low": f"{low!r} ohm", "high": f"{high!r} ohm"}
    return station


def _ring(random, procedure, name, meters=CONTROLLED):
    station = RandomStation(random, meters, scanner=True)
    nominal = station.choose([25.0, 100.0])
    station.add_standard("RS", nominal)
    resistors = ["RS", "RX"] + ["RY"] * (procedure == "r-group")
    for one in resistors[1:]:
        station.add_resistor(one, nominal)
    station.set_noise(nominal, nominal)
    keys = {"instrument": "meter", "resistors": resistors, "current": f"{station.current} A"}
    keys["uncertainty"] = {"linearity": station.term(station.size())}
    station.add_job(name, procedure, **keys, **station.channel_keys)
    return station


def linearity(random, meters):
    station = RandomStation(random, meters)
    station.add_standard("RS", 100.0)
    base = [81.82, 48.18, 36.51, 31.24]
    true = [f"{one * (1 + station.between(-1e-4, 1e-4))!r} ohm" for one in base]
    station.add("calibrators", "RX", {"base": [f"{one} ohm" for one in base]}, {"base": true})
    station.add_channel("ch", "RX", "RS")
    station.set_noise(50.0, 100.0)
    if station.meter == "adc-front-end":
        bend = station.signed(station.size()) / (100 * station.current) ** 2
        station.simulation["instruments"]["meter"]["nonlinearity"] = bend
    station.add_job("job", "linearity", channel="ch", combinations=_COMBINATIONS, readings=6)
    return station


def temperature_coefficient(random):
    station = RandomStation(random)
    _pair(station)
    unknown, truth = station.document["resistors"]["RX"], station.truth["RX"]
    for key in ("alpha", "beta"):
        unknown.pop(key, None)
    station.baths.pop("RX", None)
    station.instruments["probe-RX"] = {"driver": "scpi-thermometer", "resource": "GPIB4::1::INSTR"}
    unknown["temperature"] = {"thermometer": "probe-RX"} | station.term(0.03, "K")
    truth |= {
        "alpha": station.signed(30 * station.size()),
        "beta": station.signed(5 * station.size()),
    }
    station.add_job("job", "temperature-coefficient", channel="ch", readings=60)
    return station


def slow_sweep(random):
    """The resistor changes by about its noise from one reading to the next, and not by more."""
    station = temperature_coefficient(random)
    noise = station.simulation["instruments"]["meter"]["bridge_noise"]
    station.truth["RX"]["alpha"] = station.signed(noise * station.between(1, 6))
    station.truth["RX"]["beta"] = station.signed(noise * station.between(0.2, 1))
    return station


def temperature_coefficient_in_steps(random):
    station = temperature_coefficient(random)
    document = station.document
    unknown = document["resistors"]["RX"]
    middle = float(unknown.get("reference_temperature", "23 degC").split()[0])
    limits = {"min_temperature": "0 degC", "max_temperature": "50 degC"}
    unknown |= limits
    driver = str(random.choice(["hart-bath", "julabo", "fluke-914x", "lauda"]))
    bath = {"driver": driver, "resource": "GPIB4::2::INSTR", "idle_temperature": "23 degC"}
    if driver == "lauda":
        bath |= {"panel_unit": "degC", "display_offset": "0.1 K", "display_tolerance": "0.8 K"}
    document["instruments"]["bath"] = bath | limits
    truth = {"time_constant": "5 s", "heating_rate": 20.0, "cooling_rate": 10.0}
    truth["display_offset"] = f"{random.uniform(-0.5, 0.5)!r} K"
    document["simulation"].setdefault("baths", {})["bath"] = truth
    points = [f"{middle + step} degC" for step in (-3, 0, 3, 1, -2)]
    job = {"bath": "bath", "points": points, "stability": "2 mK", "stable_for": "10 s"}
    document["jobs"]["job"] |= job | {"readings": 8}
    return station


def _four_arm(random, supplies=("current", "voltage")):
    station = RandomStation(random, ["adc-front-end"])
    is_pt100, supply = station.chance(), station.choose(supplies)
    layouts = ["quarter", "opposite"] + ["full", "half-12", "half-14"] * (not is_pt100)
    table = {"sensor": "pt100" if is_pt100 else "strain-gauge", "layout": station.choose(layouts)}
    table |= {"supply": supply, "r10": f"{station.choose([100, 350])} ohm"}
    table |= {"m": station.choose([1.0, 1.0, 2.0]), "n": station.choose([1.0, 1.0, 1.5])}
    table["initial_error"] = f"{10 * station.size() * 1e6!r} ppm"
    table["increment_error"] = f"{station.size() * (10 if is_pt100 else 3000) * 1e6!r} ppm"
    table["correlation"] = station.choose([0.0, 0.0, 0.7, -0.5])
    if is_pt100:
        station.baths["oven"] = {"temperature": f"{station.between(-100, 400)!r} degC"}
        truth, rest = {"bath": "oven"}, {"rest_temperature": station.kelvin()}
    else:
        table["gauge_factor"] = {"value": 2.1} | {"u": 2.1 * 3000 * station.size()}
        truth = {"strain": station.signed(station.between(2e-4, 2e-3))}
        rest = {"rest_strain": station.term(station.size())}
    if station.chance():
        table["absolute_increment_error"] = f"{10 * station.size() * 1e6!r} ppm"
        if station.chance():
            del table["increment_error"]
    station.add("four_arm_bridges", "RX", table, truth)
    if supply == "current":
        station.add_standard("RS", 100.0)
    station.add_channel("ch", "RX", "RS" if supply == "current" else "RX")
    station.set_noise(100.0, 100.0)
    keys = {"channel": "ch", "offset": station.term(station.size() * station.current * 30, "V")}
    return station, keys, rest


def bridge_zero(random, supplies=("current", "voltage")):
    station, keys, rest = _four_arm(random, supplies)
    station.add_job("job", "bridge-zero", **keys, **rest)
    return station


def sensor_bridge(random):
    station, keys, rest = _four_arm(random)
    if station.chance():
        station.add_job("zero", "bridge-zero", **keys, **rest)
        keys["zero"] = "zero"
    station.add_job("job", "sensor-bridge", **keys)
    return station


# The first word of each is its procedure.
STATIONS = {
    "resistor": resistor,
    "resistor of a sensor": partial(resistor, sensor=True),
    "resistor of an aged reference": aged_reference,
    "resistor of a thermistor": thermistor,
    "resistor in a chain": chain,
    "resistor with an adopted exchange": adopted,
    "resistor-setting": resistor_setting,
    "zero-power": zero_power,
    "zero-power of a sensor": partial(zero_power, sensor=True),
    "monitor": monitor,
    "fixed-point": fixed_point,
    "sprt-calibration": sprt_calibration,
    "sprt-calibration with spare plateaus": partial(sprt_calibration, in_full=True),
    "comparison": comparison,
    "rtd-acceptance": rtd_acceptance,
    "r-group": partial(_ring, procedure="r-group", name="job"),
    "exchange": partial(_ring, procedure="exchange", name="job"),
    "linearity": partial(linearity, meters=CONTROLLED[:-1]),
    "linearity of a front end": partial(linearity, meters=["adc-front-end"]),
    "temperature-coefficient": temperature_coefficient,
    "temperature-coefficient in steps": temperature_coefficient_in_steps,
    "bridge-zero": bridge_zero,
    "sensor-bridge": sensor_bridge,
}
