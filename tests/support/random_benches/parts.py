"""The meters, artefacts and declarations of which random stations are made."""

import copy
import datetime
import math

import numpy as np

from support.stations import METERS

_ON_GPIB = {"resource": "GPIB0::6::INSTR"}
# Each meter's instruments, what its channels need, and the size of error that suits its digits.
ALL_METERS = {
    "mi-6010": (*METERS["mi-6010"], 0.1e-6),
    "mi-6010b": (*METERS["mi-6010b"], 0.1e-6),
    "scpi-bridge": (*METERS["scpi-bridge"], 0.1e-6),
    "hart-1590": (*METERS["hart-1590"], 2e-6),
    "isotech-microk": (*METERS["isotech-microk"], 1e-6),
    "adc-front-end": (*METERS["adc-front-end"], 2e-6),
    "fluke-1594a": ({"meter": {"driver": "fluke-1594a"} | _ON_GPIB}, {"input": 1}, 1e-6),
    "guildline-6622a": (
        {"meter": {"driver": "guildline-6622a"} | _ON_GPIB},
        {"reversal_time": "6 s"},
        0.1e-6,
    ),
    "isotech-millik": (
        {"meter": {"driver": "isotech-millik"} | _ON_GPIB},
        {"input": 1, "standard_input": 2},
        30e-6,
    ),
    "fluke-8508a": ({"meter": {"driver": "fluke-8508a", "digits": 6} | _ON_GPIB}, {}, 2e-6),
}
# These can change their current and switch it off, as most procedures need.
CONTROLLED = list(ALL_METERS)[:6]
BRIDGES = CONTROLLED[:3]
_THERMOMETERS = ("scpi-thermometer", "fluke-1529", "fluke-1502a", "fluke-1620a")
_SHAPES = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
_DOMINANT, _CHANCE_TO_DOMINATE = 6.0, 0.12


class RandomStation:
    """A station document in the making."""

    def __init__(self, random, meters=CONTROLLED, *, scanner=False):
        self.random = random
        self.meter = self.choose(meters)
        instruments, self.channel_keys, self.scale = copy.deepcopy(ALL_METERS[self.meter])
        self.is_bridge = "reversal_time" in self.channel_keys
        self.current = self.choose([0.3e-3, 0.5e-3, 1e-3, 1.4e-3, 1.9e-3])
        if self.meter == "isotech-millik":
            self.current = 1e-3
        elif self.meter == "fluke-8508a":
            instruments["meter"]["range_currents"] = {"2 kohm": f"{self.current} A"}
        elif self.meter not in CONTROLLED:
            instruments["meter"]["panel_current"] = f"{self.current} A"
        if "dvm" in instruments:
            instruments["dvm"]["driver"] = self.choose(["keysight-34420a", "keithley-2182a"])
        self.instruments = instruments
        self.declared = instruments["meter"]
        self.declared["uncertainty"] = {"ratio": self.term(self.size())}
        if self.chance():
            self.declared["uncertainty"]["stability"] = self.term(self.size()) | {"varies": True}
        self.declared["current_uncertainty"] = self.term(10 ** random.uniform(-4, -2.3))
        self.scanner = scanner and self.is_bridge
        if self.scanner:
            driver = self.choose(["data-proof-160", "keysight-34970a"])
            instruments["scanner"] = {"driver": driver, "resource": "GPIB0::24::INSTR"}
            self.declared["scanner"] = "scanner"
        self.truth, self.baths, self.places = {}, {}, 0
        self.simulation = {"from_declarations": True, "time": "fast", "seed": self.whole(2**31)}
        self.simulation |= {"resistors": self.truth, "baths": self.baths}
        self.document = {"name": "random", "instruments": instruments, "channels": {}, "jobs": {}}
        self.document["simulation"] = self.simulation
        # The seed decides these, so that they take no draw from the rest of the bench.
        if self.simulation["seed"] % 3 == 0:
            instruments["room"] = {"driver": "fluke-1620a", "resource": "ASRL/dev/ttyUSB7::INSTR"}
            self.document["certificates"] = {"ambient": {"thermometer": "room"}}
        if self.meter == "fluke-1594a" and self.simulation["seed"] % 2:
            own = {"panel_current": self.declared["panel_current"], "reference_input": 2}
            self.declared |= {"panel_current": "5 mA", "inputs": {"1": own}}
        self.probe = None  # the truth of a thermometer that is calibrated in a bath
        self.limits = None  # the lowest and the highest resistance that may pass
        self.is_sound = True  # nothing on the bench deserves a warning

    def choose(self, options):
        return options[self.whole(len(options))]

    def whole(self, below):
        return int(self.random.integers(below))

    def chance(self, probability=0.5):
        return self.random.random() < probability

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def signed(self, size):
        return size * self.choose([-1, 1])

    def size(self):
        """A relative standard uncertainty. Now and then it is the one that dominates."""
        usual = self.scale * 10 ** self.between(-1, 0)
        return self.scale * _DOMINANT if self.chance(_CHANCE_TO_DOMINATE) else usual

    def margin(self):
        """Return how far a limit lies beyond the truth, as a fraction. It is about −1 to 4 U."""
        return self.scale * self.between(-3, 12)

    def term(self, u, unit=""):
        """That standard uncertainty, in one of the ways in which a lab can state it."""

        def written(number):
            return f"{number!r} {unit}" if unit else f"{number * 1e6!r} ppm"

        way = self.choose(["u", "U", "rectangular", *_SHAPES])
        if way in _SHAPES:
            return {"half_width": written(u * _SHAPES[way]), "distribution": way}
        k = self.choose([1, 2.5, 3])
        stated = {"u": written(u)} if way == "u" else {"U": written(k * u), "k": k}
        return stated | ({"dof": self.choose([6, 20])} if self.chance(0.2) else {})

    def by_range(self, term, ohms):
        """Write a relative term as a sum that holds only in the range of this resistance."""
        key = next(key for key in ("u", "U", "half_width") if key in term)
        ppm, share = float(term[key].split()[0]), self.between(0, 1)
        own = f"{ppm * share!r} ppm + {ppm * (1 - share) * ohms!r} uohm"
        sizes = [f"{ppm * 9!r} ppm from 1 mohm to 3 ohm", f"{own} above 3 ohm to 500 ohm"]
        return term | {key: [*sizes, f"{ppm / 9!r} ppm above 500 ohm to 1 Mohm"]}

    def by_temperature(self, term):
        """Write a term in kelvins that grows away from 0 °C, and is twice as large below it."""
        key = next(key for key in ("u", "U", "half_width") if key in term)
        kelvin = float(term[key].split()[0])
        warm = f"{kelvin!r} K + {kelvin / 300!r} K/K above 0 degC to 670 degC"
        return term | {key: [f"{2 * kelvin!r} K from -200 degC to 0 degC", warm]}

    def kelvin(self):
        """A term in kelvin that matters to platinum as much as `size` does."""
        return self.term(self.size() / 3e-3, "K")

    def set_noise(self, nominal, standard):
        noise, ratio = self.size() * 4, nominal / standard
        volts = self.current * min(nominal, standard)
        walker = 0.1 / (self.current * standard) * math.sqrt((ratio**2 + ratio**-2) / 2)
        own = {"bridge_noise": noise, "readout_noise": noise / walker}
        self.simulation["instruments"] = {"meter": own | {"voltage_noise": noise * volts / 2}}

    def add(self, section, name, table, truth):
        self.places += 1
        table["max_current"] = "100 mA"
        if self.scanner:
            table["scanner_channel"] = self.places
        if self.chance(0.4) and section != "four_arm_bridges":
            table["uncertainty"] = {self.choose(["drift", "leakage"]): self.term(self.size())}
        self.document.setdefault(section, {})[name] = table
        self.truth[name] = truth | {"time_constant": "1 ms"}
        return table

    def add_standard(self, name, nominal, *, history=True):
        value, k = nominal * (1 + self.between(-20e-6, 20e-6)), self.choose([1, 2.5, 3])
        u = self.size() * nominal
        table = {"value": f"{value!r} ohm", "U": f"{k * u!r} ohm", "k": k}
        if history and self.chance(0.15):
            rate, today = self.signed(3 * u), datetime.datetime.now(datetime.UTC).date()
            years = [-0.5 - year for year in reversed(range(2 + self.whole(4)))]
            table = {
                "certificates": [
                    table
                    | {"value": f"{value + rate * year + u * self.random.normal()!r} ohm"}
                    | {"date": str(today + datetime.timedelta(days=round(365 * year)))}
                    for year in years
                ]
            }
        elif self.chance(0.2):
            table["dof"] = self.choose([6, 20])
        return self.add("standards", name, table | self.conditions(name, nominal), {})

    def add_resistor(self, name, nominal):
        value = nominal * (1 + self.between(-50e-6, 50e-6))
        table = {"nominal": f"{nominal} ohm"} | self.conditions(name, nominal, name == "RX")
        return self.add("resistors", name, table, {"value": f"{value!r} ohm"})

    def per_watt(self, nominal):
        return self.signed(min(0.1, 3 * self.size() / (self.current**2 * nominal)))

    def _coefficient(self, size):
        """Known well, known badly, or only known to lie within limits."""
        value, u = self.choose([(size, size / 30), (size, size / 3), (0.0, size)])
        return {"value": f"{self.signed(value) * 1e6!r} ppm"} | self.term(u)

    def conditions(self, name, nominal, always_a_temperature=False):
        table = {}
        if always_a_temperature or self.chance():
            u, reference = 10 ** self.between(-2, -0.5), self.choose([20.0, 23.0, 25.0])
            warmer = self.choose([0.0, self.between(-4, 4) * u])
            table["reference_temperature"] = f"{reference} degC"
            table["temperature"] = self.term(u, "K")
            if self.chance():
                table["temperature"]["value"] = f"{reference + warmer!r} degC"
            else:
                table["temperature"]["thermometer"] = self.add_bath(name, reference + warmer, 5 * u)
            for key, power in self.choose(
                [[("alpha", 1)], [("beta", 2)], [("alpha", 1), ("beta", 2)]]
            ):
                table[key] = self._coefficient(self.size() / u**power / power**2)
        if self.chance(0.4):
            table["per_watt"] = self._coefficient(abs(self.per_watt(nominal)))
            if self.chance():
                table["reference_current"] = f"{self.current * self.between(0.5, 2)!r} A"
        if self.chance(0.25):
            pascals = self.choose([101_325.0, 99_000.0])
            table["reference_pressure"] = f"{pascals} Pa"
            table["pressure"] = {"value": f"{self.choose([pascals, pascals + 900])} Pa"}
            table["pressure"] |= self.term(500.0, "Pa")
            table["per_kilopascal"] = self._coefficient(2 * self.size())
        return table

    def add_bath(self, name, celsius, wander):
        """With a thermometer of its own, whose name it gives. It warms or cools as the runs go."""
        thermometer, address = f"probe-{name}", len(self.instruments)
        self.instruments[thermometer] = {"driver": self.choose(_THERMOMETERS)}
        self.instruments[thermometer]["resource"] = f"GPIB3::{address}::INSTR"
        ramps = [
            {"to": f"{celsius + self.between(-1, 1) * wander!r} degC", "takes": "20 min"}
            for _ in range(8)
        ]
        self.baths[name] = {"temperature": f"{celsius!r} degC", "ramps": ramps}
        self.baths[name]["thermometers"] = [thermometer]
        return thermometer

    def add_sensor(self, name, bath, calibration):
        """`calibration` is "cvd", "its90" or None."""
        nominal = 100.0 if calibration == "cvd" else self.choose([25.5, 100.0])
        heating = 3 * self.size() / 3e-3 * (1e-3 / self.current) ** 2
        table = {"nominal": f"{nominal} ohm"}
        table["self_heating"] = {"value": f"{heating!r} K"} | self.term(heating / 4, "K")
        truth, actual = {"bath": bath} if bath else {}, nominal * self.between(0.995, 1.005)
        if calibration == "cvd":
            table["cvd"] = {"r0": f"{actual!r} ohm", "A": self.between(3.9e-3, 3.92e-3)}
            table["cvd"] |= {"B": self.between(-5.9e-7, -5.7e-7), "uncertainty": self.kelvin()}
        elif calibration == "its90":
            table["its90"] = {"rtpw": f"{actual!r} ohm"} | self._its90()
        else:
            truth |= {"value": f"{actual!r} ohm", "a": self.between(-2e-4, 0), "b": 0.0}
        self.add("sensors", name, table, truth)
        return nominal

    def age_sensor(self, name):
        """Its certificate is some years old, and it may have had its water point measured since."""
        table = self.document["sensors"][name]
        table["date"] = "2015-06-01"
        table["drift"] = {"value": f"{self.signed(self.size() / 3e-3)!r} K"}
        table["drift"] |= self.term(self.size() / 3e-2, "K")
        if self.chance():
            cvd = table.get("cvd")
            ohms = float((cvd["r0"] if cvd else table["its90"]["rtpw"]).split()[0])
            ohms *= (1 + 3.9e-5 if cvd else 1) * (1 + self.signed(self.size()))
            table["water_point"] = {"value": f"{ohms!r} ohm", "date": "2019-02-01"}
            table["water_point"] |= self.term(ohms * self.size(), "ohm")
        if self.chance():
            self._list_history(table)

    def _list_history(self, table):
        """List the same calibration and water point beside earlier ones, which no longer hold."""
        key = "cvd" if "cvd" in table else "its90"
        table["certificates"] = [
            {"number": "now", "date": table.pop("date"), key: table.pop(key)},
            {"number": "old", "date": "2010-06-01", "due": "2011-06-01"},
        ]
        if water := table.pop("water_point", None):
            table["water_points"] = [water | {"date": "2016-02-01"}, water]

    def add_thermistor(self, name, bath):
        b, c = self.between(2.2e-4, 3e-4), self.between(-0.5e-7, 2e-7)
        curve = {"A": 1 / 298.15 - b * math.log(100) - c * math.log(100) ** 3, "B": b, "C": c}
        curve |= {"min_temperature": "10 degC", "max_temperature": "50 degC"}
        table = {"nominal": "100 ohm", "self_heating_current": f"{self.current} A"}
        table["steinhart_hart"] = curve | {"uncertainty": self.term(self.size() / 4e-2, "K")}
        heating = 3 * self.size() / 4e-2
        table["self_heating"] = {"value": f"{heating!r} K"} | self.term(heating / 4, "K")
        self.add("sensors", name, table, {"bath": bath})

    def _its90(self):
        upper, points = self.choose([(7, ["Sn", "Zn", "Al"]), (8, ["Sn", "Zn"]), (9, ["In", "Sn"])])
        names = [f"{letter}{upper}" for letter in "abc"[: len(points)]] + ["a4", "b4"]
        sizes = {"a": 1.5e-4, "b": 1e-5, "c": 1e-6}
        coefficients = {name: self.between(-1, 0) * sizes[name[0]] for name in names}
        if self.chance(0.3):
            return {"coefficients": coefficients, "uncertainty": self.kelvin()}
        stated = {point: self.kelvin() for point in ("H2O", "Ar", "Hg", *points)}
        return {"coefficients": coefficients, "points": stated}

    def add_channel(self, name, unknown, standard, **keys):
        pair = {"instrument": "meter", "unknown": unknown, "standard": standard}
        current = {"current": f"{self.current} A"}
        self.document["channels"][name] = pair | current | self.channel_keys | keys

    def add_job(self, name, procedure, **keys):
        counts = {"readings": 16 + self.whole(10), "discard": 1, "low_current_check": False}
        if self.chance():
            counts["type_a"] = "independent"
        if procedure in ("resistor", "zero-power", "fixed-point"):
            counts["pooled_noise"] = counts["readings"] > 17
        if procedure in ("resistor", "zero-power", "monitor") and self.chance(0.3):
            term = self.choose([self.term(self.size()), self.term(10 * self.size(), "ohm")])
            counts["uncertainty"] = {"own": term | {"varies": bool(self.chance())}}
        self.document["jobs"][name] = {"procedure": procedure} | counts | keys


def random_for(procedure, seed):
    return np.random.default_rng([seed, *procedure.encode()])
