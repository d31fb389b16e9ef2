"""Rehearses a random station, and finds the true value of each quantity in the simulator."""

import copy
import re
from collections import defaultdict
from functools import partial
from statistics import fmean, median

from scipy.optimize import brentq

from ohmd.rehearsal.session import open_rehearsal
from ohmd.runs.description import RunRecord
from ohmd.runs.snapshot import Snapshot
from ohmd.simulation.draws import Draws
from ohmd_sim.physics.networks import SupplyTerminals
from ohmd_sim.physics.places import cell_temperature
from ohmd_sim.physics.platinum import pt100_ratio
from support import stations
from support.random_benches.parts import random_for
from support.random_benches.stations import STATIONS

WATER = 0.01


async def errors_in_u(case, seed, folder):
    """For each quantity of the job's result, how far it is from the truth in units of its U."""
    station = stations.station(STATIONS[case](random_for(case, seed)).document, folder)
    async with open_rehearsal(station, kept=False) as rehearsal:
        records = watch(rehearsal.bench, station)
        # One bench in four has the earlier runs whose noise a job may pool with its own.
        pools = getattr(station.jobs["job"], "pooled_noise", None) is True
        for name in [*station.jobs, *["job"] * 5 * (pools and seed % 4 == 0)]:
            *_, last = [rehearsed async for rehearsed in rehearsal.run(name)]
        result = last.result
        run = await rehearsal.journal.store.read(partial(record_of, result=result))
    truths = records[result.run].truths(run)
    errors = {
        name: (quantity.value - truths[name]) / quantity.U
        for name, quantity in result.quantities.items()
        if quantity.budget
    }
    return errors | records[result.run].errors_of_table(result)


def record_of(reader, result):
    snapshot = Snapshot.from_json(reader.snapshot(result.run))
    return RunRecord(result, snapshot, reader.readings_behind(result))


def watch(bench, station, law=None):
    """Return a record for each run, which is filled as it goes. `law` replaces that of RX."""
    records = defaultdict(partial(Record, station, bench, bench.clock.now()))
    arrange = bench.operator.arrange

    def arrange_and_copy(snapshot, planned, run):
        if law:
            bench.simulator.resistors["RX"].law = law
        arrange(snapshot, planned, run)
        records[run].keep(snapshot, planned)

    bench.operator.arrange = arrange_and_copy
    return records


class Record:
    """Keeps a copy of both resistors as they were in each step of one run."""

    def __init__(self, station, bench, start):
        self.station, self.bench, self.start = station, bench, start
        self.steps, self.meter_errors = {}, {}
        self.delays = []

    def keep(self, snapshot, planned):
        if snapshot.job.procedure == "temperature-coefficient" and not self.steps:
            self._watch_delays()
        channel = snapshot.connections[planned.step.channel].channel
        pair = [copy.copy(self.true(name)) for name in (channel.unknown, channel.standard)]
        vars(pair[0]).pop("temperature", None)  # the copy is not watched
        pair[0].added = 0.0  # an error of the method, which is no part of the resistor
        if channel.unknown == channel.standard:
            pair[1] = SupplyTerminals(0.0, bridge=pair[0])
        self.steps[planned.step.name] = *pair, planned.plan
        circuit = self.bench.simulator.circuits["meter"]
        self.meter_errors[planned.step.name] = circuit.imperfections.ratio_error

    def true(self, name):
        return self.bench.simulator.resistors[name]

    def truths(self, run):
        result, self.job, self.connections = run.result, run.snapshot.job, run.snapshot.connections
        pairs = (connection.pair for connection in self.connections.values())
        self.declared = {name: artefact for pair in pairs for name, artefact in pair.items()}
        self.times = defaultdict(list)
        channels = defaultdict(dict)
        for one in run.readings:
            if one.unit == "1" and not one.flags and one.step != "waiting":
                self.times[one.step].append((one.time - self.start).total_seconds())
                channels[one.channel][one.step] = None
        if result.procedure == "temperature-coefficient" and self.job.points:
            return self._temperature_coefficient(result, None)
        found = {}
        for channel, steps in channels.items():
            of_channel = self._of_channel(channel, list(steps))
            found |= of_channel | {f"{channel}.{name}": one for name, one in of_channel.items()}
        own = getattr(self, "_" + result.procedure.replace("-", "_"), None)
        return found | (own(result, found) if own else {})

    def _mean(self, steps, value):
        """Of `value(unknown, standard, plan, now)` over each step, and then over the steps."""
        return fmean(fmean(value(*self.steps[s], now) for now in self.times[s]) for s in steps)

    def _of_channel(self, channel, steps):
        share = 0.0 if "second" in steps else 1.0  # of the current: zero-power extrapolates to none

        def ratio(unknown, standard, plan, now):
            value = _steady(unknown, share * plan.current, now)
            current = (
                plan.standard_current(value / standard.resistance)
                if plan.comparator
                else plan.current
            )
            return value / _steady(standard, share * current, now)

        def resistance(unknown, _, plan, now):
            return _steady(unknown, share * plan.current, now) / unknown.factor

        def heating(unknown, _, plan, now):
            return _steady(unknown, plan.current, now) - _steady(unknown, 0.0, now)

        temperature = self._mean(steps, lambda unknown, _, __, now: unknown.temperature(now))
        connection = self.connections[channel]
        given = self.station.simulation.resistors.get(connection.channel.unknown)
        return {
            "ratio": self._mean(steps, ratio),
            "resistance": self._mean(steps, resistance),
            "self_heating": self._mean(steps[:1], heating),
            "resistance_at_reference": given and given.value,
            "temperature": temperature,
            "t90": temperature,
        }

    def _w(self, celsius):
        return self.true("RX").law(celsius) / self.true("RX").law(WATER)

    def _fixed_point(self, result, _):
        defined, rtpw = cell_temperature(self.job.point, 0, 0), self.true("RX").law(WATER)
        if self.job.point == "H2O":
            return {"rtpw": rtpw}
        measured = result.quantities["W"].value
        t90 = brentq(lambda celsius: self._w(celsius) - measured, defined - 1, defined + 1)
        return {"W": self._w(defined), "rtpw_used": rtpw, "t90": t90}

    def _sprt_calibration(self, result, _):
        truth = self.station.simulation.resistors["RX"]
        found = {"rtpw": self.true("RX").law(WATER), "water_drift": 0.0, "residual(Ga)": 0.0}
        for name in result.quantities:
            if point := re.fullmatch(r"W\((\w+)\)", name):
                found[name] = self._w(cell_temperature(point[1], 0, 0))
            elif re.fullmatch(r"[abc]\d+", name):
                found[name] = getattr(truth, name[0], 0.0)
        if "a10" in found:  # its line goes through the point of indium, whatever b is
            found["a10"] += truth.b * (found["W(In)"] - 1)
        return found

    def errors_of_table(self, result):
        if not result.table:
            return {}
        row, law = result.table[-1], self.true("RX").law
        t90 = row["t90_degC"]
        from_r = brentq(lambda celsius: law(celsius) - row["R_ohm"], t90 - 1, t90 + 1)
        from_w = brentq(lambda celsius: self._w(celsius) - row["W"], t90 - 1, t90 + 1)
        return {
            "table from R": (t90 - from_r) / row["U_K"],
            "table from W": (t90 - from_w) / row["U_from_W_K"],
        }

    def _comparison(self, _, found):
        cvd, bath = self.declared["RX"].cvd, found["ch.t90"]
        ohms = self.true("RX").law(bath)
        shown = brentq(lambda t: cvd.r0 * pt100_ratio(t, cvd.A, cvd.B, cvd.C) - ohms, -100, 300)
        there, back = (
            self._mean([f"reference {way}"], lambda unknown, _, __, now: unknown.temperature(now))
            for way in ("there", "back")
        )
        return {"t90": bath, "ch.error": shown - bath, "bath_drift": back - there}

    def _rtd_acceptance(self, *_):
        if bath := self.station.simulation.baths.get("oil"):
            return {"resistance": self.true("RX").law(bath.temperature)}
        return {"resistance": (self.job.low + self.job.high) / 2}

    def _exchange(self, *_):
        draws = Draws(self.bench.simulator)
        of_job = sum(draws.error(term, "ring", name) for name, term in self.job.uncertainty.items())
        error = fmean(self.meter_errors[step] for step in self.times) - of_job
        return {"ratio_error": error, "ratio_error_paper": error}

    _r_group = _exchange

    def _linearity(self, *_):
        def standard(first, second, plan, now):
            return _steady(second if second.law else first, plan.current, now)

        bend = self.bench.simulator.circuits["meter"].imperfections.nonlinearity
        reference = self._mean(self.times, lambda *step: standard(*step))
        found = {f"R{n}": one / reference for n, one in enumerate(self.true("RX").base, 1)}
        for step in self.times:
            unknown, against, plan = self.steps[step]
            squares = plan.current**2 * (unknown.resistance**2 - against.resistance**2)
            found[f"error {step}"] = self.meter_errors[step] + bend * squares
        return found | {"cubic": -bend}

    def _temperature_coefficient(self, result, _):
        *_, (unknown, _, plan) = self.steps.values()
        truth = self.station.simulation.resistors["RX"]
        reference = self.declared["RX"].reference_temperature
        unknown.place, unknown.warmer = (lambda _: reference), 0.0
        found = {"alpha": truth.alpha, "beta": truth.beta}
        found["resistance"] = _steady(unknown, plan.current, 0.0) / unknown.factor
        if self.job.points:
            return found | {"down_less_up": 0.0, "resistance_at_reference": truth.value}
        # The ratio is taken over some time, and the temperature after it.
        times = self.times["readings"]
        warming = 4 * 3.0 / (times[-1] - times[0])
        gap = 2 * median(self.delays) * warming * truth.alpha
        return found | {"thermal_lag": 0.0, "down_less_up": gap}

    def _watch_delays(self):
        """Notes how long after the unknown was sampled its thermometer is."""
        resistor, sampled = self.true("RX"), []
        probe = self.bench.simulator.emulators[self.station.instruments["probe-RX"].resource]
        own = partial(type(resistor).temperature, resistor)
        shown = vars(probe).setdefault("unwatched", probe.temperature)

        def of_resistor(now):
            sampled.append(now)
            return own(now)

        def of_probe(now):
            self.delays.append(now - fmean(sampled))
            sampled.clear()
            return shown(now)

        resistor.temperature, probe.temperature = of_resistor, of_probe

    def _output(self, bridge):
        now = self.times["readings"][0]
        by_voltage = self.declared["RX"].supply == "voltage"
        return bridge.at(now) / (bridge.load(now) if by_voltage else 1)

    def _bridge_zero(self, *_):
        bridge = self.steps["readings"][0]
        bridge.place, bridge.strain = None, 0.0
        return {"output": self._output(bridge)}

    def _sensor_bridge(self, _, found):
        bridge, declared = self.steps["readings"][0], self.declared["RX"]
        factor = Draws(self.bench.simulator).value(declared.gauge_factor, "RX", "gauge factor")
        increment = factor * bridge.strain if factor else pt100_ratio(found["t90"]) - 1
        return {"strain": bridge.strain, "increment": increment, "output": self._output(bridge)}


def _steady(resistor, current, now):
    resistor.carry(current, -1e9)
    return resistor.at(now)
