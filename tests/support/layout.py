"""A bench of two meters, as a station file describes it and as it is really built.

One meter reads R1 and R2 against S1 through a scanner. The other is wired by hand to H1, H2 or H3
against S2. H1 and H2 look alike, and H3 does not. A thermometer may stand beside S1.
R2 and H3 may stand in a bath, which a job on either meter takes through its points.
The thermometers REF and P1 are then in it too, on the scanner.
Orders bring the items I1 and I2, in slots of the scanner, and Q1 and Q2, which are wired by hand.
Deliveries bring W1 to W3 and the probes T1 and T2, for which ohmd chooses the slots.
They also bring the decade box W4, the three-wire probe T3, and the indicator T4.
W5 and W6 have one serial, and so have the probes T5 and T6. The second of each is delicate.
"""

from dataclasses import dataclass, field, replace

from ohmd_sim.bench import Bench
from ohmd_sim.circuit import Imperfections
from ohmd_sim.physics.indicator import SimulatedIndicator
from ohmd_sim.physics.leads import Leads
from ohmd_sim.physics.networks import SimulatedDecadeBox
from ohmd_sim.physics.places import Bath
from ohmd_sim.physics.platinum import pt100_ratio
from ohmd_sim.resistor import SimulatedResistor
from support.stations import METERS

MODELS = ("hart-1590", "isotech-microk", "mi-6010", "scpi-bridge", "adc-front-end")
THERMOMETERS, ROOM = (None, None, "fluke-1502a", "fluke-1529", "fluke-1620a"), 23.0
SCANNERS = ("scpi-scanner", "keysight-34970a")
ADDRESSES = {"a": "GPIB0::1::INSTR", "b": "GPIB0::2::INSTR", "scanner": "GPIB0::3::INSTR"}
ADDRESSES |= {"a-dvm": "GPIB0::4::INSTR", "b-dvm": "GPIB0::5::INSTR", "probe": "GPIB0::6::INSTR"}
ADDRESSES |= {"bath": "GPIB0::7::INSTR", "bath-probe": "GPIB0::8::INSTR"}
BATHS, IDLE = (None, None, None, "hart-bath", "julabo", "julabo", "fluke-914x", "lauda"), 22
SWEEPS = {"sweep-r": ("R2", (27, 19, 23)), "sweep-h": ("H3", (24, 20, 22.5))}
SENSORS, IN_BATH = ("REF", "P1"), (*SWEEPS, "calibrate")
OHMS = {"R1": 100.001, "R2": 100.003, "S1": 100, "H1": 100.005, "H2": 100.007, "H3": 60, "S2": 100}
STANDARD_OF = {"R1": "S1", "R2": "S1", "H1": "S2", "H2": "S2", "H3": "S2"}
# Each current in mA, with the lowest limit that allows every job at it.
LIMIT_FOR = {0.8: 1.2, 2: 3, 3.2: 4.8}
MONITORS = {"watch-r": "R1", "watch-h": "H1"}
JOBS = (*MONITORS, *(name.lower() for name in STANDARD_OF))
# Each item's ohms, its limit in mA, its position and its standard.
ITEMS = {
    "I1": (100.009, 4.8, "slot-1", "S1"),
    "I2": (100.011, 1.2, "slot-2", "S1"),
    "Q1": (100.013, 4.8, "by-hand", "S2"),
    "Q2": (100.015, 1.2, "by-hand", "S2"),
}
SLOTS = {6: "I1", 7: "I2"}  # what stands in them at first
# The ohms and the limit in mA of each item that comes on a sheet. T2 cannot bear a sweep.
DELIVERED = {"W1": (100.017, 4.8), "W2": (100.019, 1.2), "W3": (100.021, 4.8)}
DELIVERED |= {"T1": (100, 4.8), "T2": (100, 1.2)}
DELIVERED |= {"W4": (100.023, 4.8), "T3": (100, 4.8), "T4": (100, 4.8)}
BOX = {0: (0.01, 1.2), 60: (60.012, 1.2), 100: DELIVERED["W4"]}  # each setting of W4
_OWN_CELLS = {
    "W4": """\"['0 ohm', {nominal = '60 ohm', max_current = '1.2 mA'}, '100 ohm']";;""",
    "T3": ";3;",
    "T4": ";;0.1 K",
}
PROBES = {"T1": ((15, 30), "20; 26"), "T2": ((15, 24.5), "21")}  # the range and the points
PROBES |= {"T3": ((15, 30), "20"), "T4": ((15, 24.5), "20; 21")}
# The maker and the serial of each item that shares its serial with another.
TWINS = {"W5": ("Acme", "W9"), "W6": ("Best", "W9"), "T5": ("Acme", "T9"), "T6": ("Best", "T9")}
DELIVERED |= {"W5": (100.025, 4.8), "W6": (100.027, 1.2), "T5": (100, 4.8), "T6": (100, 1.2)}
PROBES |= {"T5": ((15, 30), "21"), "T6": PROBES["T2"]}
_FLAWS = Imperfections(balancing_time=6, bridge_noise=0.5e-6)


@dataclass(frozen=True)
class Layout:
    models: tuple[str, str] = ("hart-1590", "isotech-microk")
    scanned: str = "a"  # the meter that has the scanner
    rack: tuple[str, ...] = ("R1", "R2", "S1")
    watched: tuple[str, ...] = ("R1",)  # by the monitor watch-r
    currents: dict = field(
        default_factory=lambda: {"R1": 3.2, "R2": 2, "H1": 3.2, "H2": 0.8, "H3": 0.8}
    )
    limits: dict = field(default_factory=lambda: dict.fromkeys(OHMS, 4.8) | {"H2": 1.2, "H3": 1.2})
    job_keys: dict = field(default_factory=dict)
    method_keys: dict = field(default_factory=dict)
    approval: dict = field(default_factory=dict)
    thermometer: str | None = None
    bath: str | None = None
    scanner: str = "scpi-scanner"
    ranges: dict = field(default_factory=lambda: dict.fromkeys(("bath", "R2", "H3"), (15, 30)))
    labels: dict = field(default_factory=dict)  # what the station file calls a thing or the bath

    @property
    def by_hand(self):
        return "b" if self.scanned == "a" else "a"

    def limited(self, name, milliamperes):
        return replace(self, limits=self.limits | {name: milliamperes})

    def ranged(self, name, lowest, highest):
        return replace(self, ranges=self.ranges | {name: (lowest, highest)})

    def relabelled(self, name):
        """Add an x to its name, or take that off again. The two standards may also swap names."""
        now = {old: self.labels.get(old, old) for old in (name, "S1", "S2")}
        if name == "swap":
            return replace(self, labels=self.labels | {"S1": now["S2"], "S2": now["S1"]})
        label = now[name][:-1] if now[name].endswith("x") else f"{now[name]}x"
        return replace(self, labels=self.labels | {name: label})

    def meter_of(self, unknown):
        return self.scanned if unknown in (*self.rack, *SENSORS) else self.by_hand

    def terminals(self, meter):
        keys = self._channel_keys(meter)
        return keys.get("input", "unknown"), keys.get("standard_input", "standard")

    def parts(self, meter):
        """The model of each emulator, by name. A front end's source has the meter's own address."""
        model = self.models["ab".index(meter)]
        if model == "adc-front-end":
            return {meter: "keithley-6221", f"{meter}-dvm": "keithley-2182a"}
        return {meter: model}

    def document(self):
        whole = _with_labels(self._document(), self.labels)
        for section in ("instruments", "standards", "resistors"):
            whole[section] = {self.labels.get(n, n): its for n, its in whole[section].items()}
        return whole

    def _document(self):
        instruments = {
            name: {"driver": model, "uncertainty": {"ratio": {"u": "0.02 ppm"}}}
            | {"current_uncertainty": {"half_width": "0.1 %"}}
            for name, model in zip("ab", self.models, strict=True)
        } | {"scanner": {"driver": self.scanner}}
        instruments[self.scanned]["scanner"] = "scanner"
        artefacts = {
            name: {"max_current": f"{self.limits[name]} mA", "serial": f"no. {name}"}
            for name in OHMS
        }
        if self.thermometer:
            instruments["probe"] = {"driver": self.thermometer}
            artefacts["S1"]["temperature"] = {"thermometer": "probe", "u": "10 mK"}
        if self.bath:
            instruments["bath"] = {"driver": self.bath, "idle_temperature": f"{IDLE} degC"}
            instruments["bath"]["holds"] = ["R2", "H3"]
            instruments["bath-probe"] = {"driver": "scpi-thermometer"}
            for name, (lowest, highest) in self.ranges.items():
                table = instruments.get(name) or artefacts[name]
                table |= {"min_temperature": f"{lowest} degC", "max_temperature": f"{highest} degC"}
                if name in artefacts:
                    table["temperature"] = {
                        "thermometer": "bath-probe",
                        "u": "10 mK",
                        "within": "40 K",
                    }
        instruments = {n: one | {"resource": ADDRESSES[n]} for n, one in instruments.items()}
        for meter in "ab":
            if (dvm := f"{meter}-dvm") in (parts := self.parts(meter)):
                source, at = f"{meter}-source", instruments[meter].pop("resource")
                instruments[meter] |= {"source": source, "voltmeter": dvm, "order": "four-sample"}
                instruments[source] = {"driver": parts[meter], "resource": at}
                instruments[dvm] = {"driver": parts[dvm], "resource": ADDRESSES[dvm], "nplc": 25}
        for channel, name in enumerate(self.rack, 1):
            artefacts[name]["scanner_channel"] = channel
        jobs = {name.lower(): {"procedure": "resistor", "channel": name} for name in STANDARD_OF}
        jobs["r2"]["procedure"] = "zero-power"
        jobs["watch-r"] = {"procedure": "monitor", "channels": list(self.watched)}
        jobs["watch-h"] = {"procedure": "monitor", "channels": ["H1"]}
        for job, (channel, points) in SWEEPS.items() if self.bath else ():
            jobs[job] = {"procedure": "temperature-coefficient", "channel": channel, "bath": "bath"}
            jobs[job] |= {"points": [f"{one} degC" for one in points]}
            jobs[job] |= {"stability": "0.1 K", "stable_for": "1 s", "longest_wait": "3 min"}
        sensors, methods = {}, {}
        if self.bath:
            probe = {"nominal": "100 ohm", "max_current": "5 mA"}
            probe |= {"min_temperature": "-50 degC", "max_temperature": "200 degC"}
            sensors = {name: probe | {"scanner_channel": n} for n, name in enumerate(SENSORS, 4)}
            sensors["REF"]["cvd"] = {"r0": "100 ohm", "uncertainty": {"u": "10 mK"}}
            jobs["calibrate"] = jobs["sweep-r"] | {"procedure": "thermometer-calibration"}
            jobs["calibrate"] |= {"reference": "REF", "channels": ["P1"]}
            jobs["calibrate"] |= {key: {"u": "2 mK"} for key in ("uniformity", "immersion")}
            del jobs["calibrate"]["channel"]
            methods["probes"] = {k: v for k, v in jobs["calibrate"].items() if k != "channels"}
            methods["probes"] |= {"standard": "S1", "current": "1 mA", "readings": 3, "discard": 1}
            methods["probes"] |= {"point_range": ["19 degC", "27 degC"]}
            methods["probes"] |= self._channel_keys(self.scanned)
        return {
            "name": "test",
            "mqtt": {"broker": "mqtt://127.0.0.1", "commands": True},  # it is never connected to
            "instruments": instruments,
            "standards": {
                name: artefacts[name] | {"value": "100 ohm", "U": "0.06 ppm", "k": 2}
                for name in ("S1", "S2")
            },
            "resistors": {
                name: artefacts[name] | {"nominal": f"{round(OHMS[name])} ohm"}
                for name in STANDARD_OF
            },
            "sensors": sensors,
            "channels": {
                name: {"instrument": self.meter_of(name), "unknown": name, "standard": standard}
                | {"current": f"{self.currents.get(name, 1)} mA"}
                | self._channel_keys(self.meter_of(name))
                for name, standard in (STANDARD_OF | dict.fromkeys(sensors, "S1")).items()
            },
            "jobs": {
                name: job | {"readings": 6, "discard": 1} | self.job_keys.get(name, {})
                for name, job in jobs.items()
            },
            "positions": {
                f"slot-{slot}": {"instrument": self.scanned, "scanner_channel": channel}
                for slot, channel in enumerate(SLOTS, 1)
            }
            | {"by-hand": {"instrument": self.by_hand}},
            "methods": {
                f"strong-{standard}": {"procedure": "resistor", "standard": standard}
                | {"nominal": "100 ohm", "current": "3.2 mA", "readings": 6, "discard": 1}
                | {"repeats": 2, "spacing": "15 s"}
                | self._channel_keys(self.meter_of(standard))
                | self.method_keys
                for standard in ("S1", "S2")
            }
            | {
                f"gentle-{standard}": {"based_on": f"strong-{standard}", "current": "0.8 mA"}
                | self.method_keys
                for standard in ("S1", "S2")
            }
            | methods,
            "certificates": {"ambient": {"thermometer": "probe"} if self.thermometer else {}},
            "approval": self.approval,
            "simulation": {"time": "fast"},
        }

    def build(self, time, seed):
        bench = Bench(time, seed)
        bench.resistors = {name: SimulatedResistor(ohms) for name, ohms in OHMS.items()}
        items = ITEMS | DELIVERED
        bench.resistors |= {name: SimulatedResistor(one[0]) for name, one in items.items()}
        values = {setting: ohms for setting, (ohms, _) in BOX.items()}
        bench.resistors["W4"] = SimulatedDecadeBox(values[0], values=values)
        for meter in "ab":
            models = {ADDRESSES[name]: model for name, model in self.parts(meter).items()}
            bench.add_meter(meter, models, {}, _FLAWS)
        if self.thermometer:
            bench.add_thermometer("probe", ADDRESSES["probe"], self.thermometer, lambda _: ROOM)
        if self.bath:
            bath = Bath([(0, IDLE)], time_constant=2, heating_rate=60, cooling_rate=60)
            bench.baths["bath"] = bath
            for name in (*SENSORS, *PROBES):
                bench.resistors[name] = SimulatedResistor(100, law=lambda t: 100 * pt100_ratio(t))
                bench.resistors[name].move_to(bath.at, 0)
            bench.resistors["T3"].leads = Leads([0.2] * 3)
            bench.resistors["T4"] = SimulatedIndicator(0, law=lambda t: t + 0.1, resolution=0.1)
            bench.resistors["T4"].move_to(bath.at, 0)
            bench.add_bath_controller("bath", ADDRESSES["bath"], self.bath)
            bench.add_thermometer(
                "bath-probe", ADDRESSES["bath-probe"], "scpi-thermometer", bath.at
            )
        bench.add_scanner(ADDRESSES["scanner"], self.scanner, self.scanned, {})
        return bench

    def wire(self, bench, by_hand, slots=SLOTS):
        """Moves the cables, but no relay. `by_hand` is the unknown on the other meter."""
        scanner, resistors = bench.emulators[ADDRESSES["scanner"]], bench.resistors
        names = self.rack + (SENSORS if self.bath else ())
        rack = {channel: resistors[name] for channel, name in enumerate(names, 1)}
        rack |= {channel: resistors[name] for channel, name in slots.items()}
        closed, terminals = scanner.closed, self.terminals(self.scanned)
        scanner.circuit = bench.circuits[self.scanned]
        in_use = dict(scanner.circuit.wiring)  # by a meter that may not have stopped yet
        scanner.install(rack, terminals)
        scanner.circuit.wiring |= in_use
        scanner.closed = closed
        for at, channel in zip(terminals, closed, strict=True):
            if channel:
                scanner.circuit.wiring[at] = rack[channel]
        pair = resistors[by_hand], resistors["S2"]
        bench.circuits[self.by_hand].wiring.update(
            zip(self.terminals(self.by_hand), pair, strict=True)
        )

    def _channel_keys(self, meter):
        keys = METERS[self.models["ab".index(meter)]][1]
        return keys | ({"reversal_time": "4 s"} if "reversal_time" in keys else {})


def _with_labels(table, labels):
    """Replace each name that refers to a thing or the bath. Channels and jobs keep theirs."""
    found = {}
    for key, value in table.items():
        if isinstance(value, dict):
            found[key] = _with_labels(value, labels)
        elif key == "holds":
            found[key] = [labels.get(name, name) for name in value]
        else:
            is_name = key in ("instrument", "unknown", "standard", "bath")
            found[key] = labels.get(value, value) if is_name else value
    return found


def with_plate(maker, serial):
    """Return the item that has this plate. With no maker, it is the sturdier of two twins."""
    fitting = (name for name, plate in TWINS.items() if plate == (maker or "Acme", serial))
    return next(fitting, serial)


def is_in_bath(job):
    return job in IN_BATH or any(f"-{probe}" in job for probe in (*PROBES, "T9"))


def sheet_of(names):
    rows = ["Serial;Nominal (ohm);Max current (mA);Method;Min temperature;Max temperature;Points"]
    rows[0] += ";Settings;Wires;Resolution;Manufacturer"
    for name in names:
        limit = DELIVERED[name][1]
        rest = "strong-S1;;;" if limit > 3 else "gentle-S1;;;"
        if name in PROBES:
            (lowest, highest), points = PROBES[name]
            rest = f'probes;{lowest} degC;{highest} degC;"{points} degC"'
        maker, serial = TWINS.get(name, ("", name))
        rows.append(f"{serial};100;{limit};{rest};{_OWN_CELLS.get(name, ';;')};{maker}")
    return "\n".join(rows)


def order_text(number, **methods):
    """Each item is given with "strong" or "gentle"."""
    lines = [f'number = "{number}"']
    for serial, method in methods.items():
        _, limit, position, standard = ITEMS[serial]
        lines += ["[[items]]", f'serial = "{serial}"', f'position = "{position}"']
        lines += ['nominal = "100 ohm"', f'max_current = "{limit} mA"']
        lines += [f'method = "{method}-{standard}"']
    return "\n".join(lines)
