"""Takes a random order to its certificate, and judges what that prints against the hidden truth.

Nothing here uses the arithmetic of ohmd.
"""

import asyncio
import math
import re
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from statistics import NormalDist, fmean

import numpy as np

from ohmd.errors import OhmdError
from ohmd.rehearsal.session import open_rehearsal
from support import stations
from support.random_benches import budgets
from support.random_benches.orders import NUMBER, random_order
from support.random_benches.printed import issue_and_read
from support.random_benches.thermometers import temperature_of
from support.random_benches.truth import WATER, record_of, watch

_RESISTANCES = re.compile(r"resistance.*|rtpw|r0|output")
_TEMPERATURES = re.compile(r"t90|error at .*|water_drift|residual\(.*")
# A floor is converted with the measured value and slope, and the judge knows only the true ones.
_OF_FLOOR = 0.999


@dataclass
class Findings:
    is_sound: bool
    marks: list[str]
    told: str
    errors: list[tuple[str, float]]  # each interval's name, and its error in units of its U
    pass_is_wrong: bool | None  # None unless the verdict is a pass
    checked: dict[str, int] = field(default_factory=dict)  # how often each rule below was applied
    faults: list[str] = field(default_factory=list)  # what must never happen, even once

    def require(self, rule, holds, otherwise):
        self.checked[rule] = self.checked.get(rule, 0) + 1
        if not holds:
            self.faults.append(f"{rule}: {otherwise}")


def judge_order(case, seed, folder, *, further_error=False):
    """With `further_error`, the same readings are also evaluated with one more declared error."""
    order = random_order(case, seed)
    rehearsed = asyncio.run(_rehearse(order, folder))
    printed = issue_and_read(rehearsed.data, NUMBER, folder / "certificates")
    certificate = _Certificate(order, printed, rehearsed)
    findings = Findings(
        order.station.is_sound,
        printed.marks,
        printed.told,
        [*certificate.errors_of_quantities(), *certificate.errors_of_table()],
        certificate.pass_is_wrong(),
    )
    findings.require("PDF", not printed.missing_from_pdf, f"it lacks {printed.missing_from_pdf}")
    for name, U, floor in certificate.floors():
        findings.require("CMC", _OF_FLOOR * floor <= U, f"U of {name} is {U}, under {floor:.3g}")
    if printed.covariances:
        fault = _fault_of_covariances(printed)
        findings.require("covariance", not fault, fault)
    budgets.require_declared_terms(findings, order, rehearsed.calibration)
    # A job that chooses its readings by its budget would not take the same ones again.
    if further_error and not order.method.keys() & {"target", "stop_early"}:
        added = budgets.declare_further_error(order)
        again = asyncio.run(_rehearse(order, folder / "again", rehearsed.arranged))
        budgets.require_no_less(findings, added, rehearsed.calibration, again.calibration)
    return findings


@dataclass
class _Rehearsed:
    data: object
    calibration: object
    truths: dict[str, float]
    law: object  # the item's true one
    celsius: float  # where the item was last measured
    arranged: dict  # the settings from which the simulator drew each run's errors


async def _rehearse(order, folder, earlier=None):
    """With the settings of an `earlier` rehearsal, the simulator draws the same errors again."""
    station, probe = stations.station(order.station.document, folder), order.station.probe
    async with open_rehearsal(station, kept=False) as rehearsal:
        operator, arranged = rehearsal.bench.operator, dict(earlier or {})
        arrange = operator.arrange
        operator.arrange = lambda snapshot, planned, run: arrange(
            arranged.setdefault(run, snapshot), planned, run
        )
        records = watch(rehearsal.bench, station, probe and probe.law)
        done = await rehearsal.calibrate(stations.as_toml(order.document), "order.toml")
        if not done.calibrations:
            raise OhmdError(done.state.items[0].reason)
        [calibration], each, read = done.calibrations, [], rehearsal.journal.store.read
        for *_, number in () if probe else calibration.repeats:
            result = await read(lambda reader, number=number: reader.newest_result(number))
            each.append(records[number].truths(await read(partial(record_of, result=result))))
        true = rehearsal.bench.simulator.resistors["RX"]
    known = [name for name in each[0] if each[0][name] is not None] if each else []
    truths = {name: fmean(repeat[name] for repeat in each) for name in known}
    law, celsius = getattr(true, "law", None), truths.get("temperature", WATER)
    return _Rehearsed(station.data, calibration, truths, law, celsius, arranged)


class _Certificate:
    def __init__(self, order, printed, rehearsed):
        self.order, self.printed, self.probe = order, printed, order.station.probe
        self.law, self.celsius, self.truths = rehearsed.law, rehearsed.celsius, rehearsed.truths
        if self.probe:
            self.truths = self._truths_of_probe()
        elif order.section == "resistors":
            self.main = next(name for name in _MAIN if name in printed.intervals)
            self.truths["relative_deviation"] = self.truths[self.main] / order.nominal - 1

    def _truths_of_probe(self):
        truths = {}
        for name in self.printed.intervals:
            if at := re.match(r"(resistance|error) at (\S+) degC", name):
                of_point = self.law if at[1] == "resistance" else self.probe.error
                truths[name] = of_point(float(at[2]))
            elif name in ("r0", "rtpw"):
                truths[name] = self.law(self._celsius_of(name))
            else:  # a coefficient has no true value unless the equation can follow the probe
                truths[name] = self.probe.coefficients.get(name)
        return truths

    def _celsius_of(self, name):
        if at := re.search(r"at (\S+) degC", name):
            return float(at[1])
        if at := re.search(r"\((\w+)\)", name):
            return _FIXED_POINTS[at[1]]
        return {"r0": 0.0, "rtpw": WATER}.get(name, self.celsius)

    def _slope(self, celsius):
        return abs(self.law(celsius + 0.005) - self.law(celsius - 0.005)) / 0.01

    def errors_of_quantities(self):
        for name, stated in self.printed.intervals.items():
            if (truth := self.truths[name]) is not None:
                is_coefficient = self.probe and " at " not in name and name not in ("r0", "rtpw")
                error = (float(stated.value) - truth) / float(stated.U)
                yield "coefficient" if is_coefficient else name, error

    def errors_of_table(self):
        """The row in the widest gap is also counted alone, as the others would hide its fault."""
        rows = [{name: float(cell) for name, cell in row.items()} for row in self.printed.table]
        if self.probe and rows:
            below, above = max(pairwise(self.probe.points), key=lambda pair: pair[1] - pair[0])
            in_gap = min(rows, key=lambda row: abs(2 * row["t90"] - below - above))
        for row in rows:
            celsius = row["t90"]
            error = (temperature_of(self.law, row["R"], celsius) - celsius) / row["U"]
            yield "table", error
            if self.probe and row is in_gap:
                yield "table in the widest gap", error
            if "error" in row:
                yield "table of errors", (row["error"] - self.probe.error(celsius)) / row["U"]
            if "W" in row:
                true = temperature_of(self.law, row["W"] * self.law(WATER), celsius)
                yield "table from W", (true - celsius) / row["U from W"]

    def pass_is_wrong(self):
        """The simple rule allows for no uncertainty, so it is wrong only by more than U."""
        printed, is_simple = self.printed, self.order.method.get("decision_rule") == "simple"
        if printed.verdict != "pass":
            return None
        if self.probe:
            errors = (it.U for name, it in printed.intervals.items() if name.startswith("error at"))
            U = float(max([row["U"] for row in printed.table] or errors))
            stretches = printed.judged_stretches or [(at, at) for at in self.probe.points]
            margin = min(self.probe.margin(*stretch) for stretch in stretches)
        else:
            name = self.main if self.order.section == "resistors" else "resistance"
            (low, high), truth = self.order.station.limits, self.truths[name]
            margin, U = min(truth - low, high - truth), float(printed.intervals[name].U)
        return margin < (-U if is_simple else 0.0)

    def floors(self):
        """Yield each printed U that the CMC bounds, with that bound in the unit of U."""
        # A CMC is stated for about 95 %, which is k = 2.
        normal = NormalDist().inv_cdf((1 + self.order.method.get("coverage", 0.95)) / 2)
        for name, U, floor in [*self._floors_of_quantities(), *self._floors_of_table()]:
            if floor:
                yield name, float(U), floor * max(1.0, normal / 2)

    def _floor_in_ohms(self, celsius):
        """Return the CMC of a thermometer at this temperature, in whatever unit it was declared."""
        cmc = self.order.cmc
        by_slope = cmc.of_temperature(celsius) * self._slope(celsius)
        return max(cmc.of_resistance(self.law(celsius)), by_slope)

    def _floors_of_quantities(self):
        intervals, cmc = self.printed.intervals, self.order.cmc
        for name, stated in intervals.items():
            celsius = self._celsius_of(name)
            if self.order.section != "sensors":
                if name == "relative_deviation":
                    ohms = float(intervals[self.main].value)
                    yield name, stated.U, cmc.of_resistance(ohms) / self.order.nominal
                elif _RESISTANCES.fullmatch(name):
                    yield name, stated.U, cmc.of_resistance(abs(float(stated.value)))
            elif _RESISTANCES.fullmatch(name):
                yield name, stated.U, self._floor_in_ohms(celsius)
            elif _TEMPERATURES.fullmatch(name):
                yield name, stated.U, self._floor_in_ohms(celsius) / self._slope(celsius)
            elif name.startswith("W("):
                yield name, stated.U, self._floor_in_ohms(celsius) / self.law(WATER)

    def _floors_of_table(self):
        for row in self.printed.table:
            celsius = float(row["t90"])
            ohms = self._floor_in_ohms(celsius)
            for column in row.keys() & {"U", "U from W", "U(R)"}:
                floor = ohms if column == "U(R)" else ohms / self._slope(celsius)
                yield f"{column} at {row['t90']} °C", row[column], floor


_MAIN = ("resistance_at_reference", "resistance")
_FIXED_POINTS = {"Ar": -189.3442, "Hg": -38.8344, "Ga": 29.7646, "In": 156.5985}
_FIXED_POINTS |= {"Sn": 231.928, "Zn": 419.527, "Al": 660.323}


def _fault_of_covariances(printed):
    """Return why the printed digits cannot be those of a covariance matrix, if they cannot."""
    terms = {pair: float(value) for pair, value in printed.covariances.items()}
    names = list(dict.fromkeys(name for pair in terms for name in pair))
    for name in names:
        stated = printed.intervals[name]
        half_a_digit = 0.05 * 10.0 ** stated.U.adjusted()  # U is printed with two
        largest = (float(stated.U) + half_a_digit) / (stated.k - 0.005)
        if not 0 < terms.setdefault((name, name), largest**2) <= largest**2:
            return f"the variance of {name} is {terms[name, name]}, but its U is {stated.U}"
    matrix = np.array([[terms.get((a, b), terms.get((b, a))) for b in names] for a in names])
    spread = np.sqrt(matrix.diagonal())
    least = np.linalg.eigvalsh(matrix / np.outer(spread, spread))[0]
    if least < 0 or math.isnan(least):
        return f"the correlations of {', '.join(names)} have an eigenvalue of {least:.2g}"
    return None
