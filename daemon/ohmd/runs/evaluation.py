"""One result in the making: the means that it took, its quantities and its flags."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import tee
from typing import Any

import numpy as np

from ohmd import metrology
from ohmd.errors import OhmdError
from ohmd.messages import Reading
from ohmd.methods.settling import Transient, settling_length
from ohmd.results import (
    THIS_RUN,
    ErrorIdentity,
    OperatingPoint,
    Quantity,
    Result,
    Statistics,
    is_figure,
)
from ohmd.runs import budget
from ohmd.runs.artefact import Artefact
from ohmd.runs.check import LONG_TERM, OUT_OF_CONTROL, judge
from ohmd.runs.exposure import Exposure, Series
from ohmd.runs.job import Job
from ohmd.runs.pooled_noise import StepMean, details, pooled
from ohmd.runs.reading_table import Common, ReadingTable
from ohmd.runs.settings import RunSettings, warnings_passed_on
from ohmd.runs.sizes import ANYWHERE, OUTSIDE, Place
from ohmd.runs.statement import main_quantity
from ohmd.runs.steps import CHECK, DISCARDED
from ohmd.runs.terms import Ranged
from ohmd.runs.wild import WILD, flag_wild
from ohmd.severity import MATTERS, warnings_among

_NO_DOUBT = {DISCARDED, WILD}


class Evaluation:
    def __init__(
        self,
        settings: RunSettings,
        readings: Sequence[Reading],
        job: Job,
        *,
        finds_settling: bool,
    ) -> None:
        self.settings = settings
        self.connections = settings.connections
        self.readings = flag_wild(
            ReadingTable.of(readings).where(lambda one: CHECK not in one.flags)
        )
        self.quantities: dict[str, Quantity] = {}
        self.statistics: dict[str, Statistics] = {}
        self.details: dict[str, str | float] = {}
        self.table: list[dict[str, float]] = []
        self.flags = set[str]()
        self.transients: dict[str, Transient] = {}  # known of a step from beyond its own readings
        # The keys are the names of quantities, or prefixes such as "probe." for all of a channel's.
        self.operating_points: dict[str, list[OperatingPoint]] = {}
        self.has_cmc = bool(job.cmc)
        self._job = job
        self._type_a = job.type_a
        self._finds_settling = finds_settling
        self._sound = self.readings.where(lambda one: not one.flags).grouped(_step_and_thermometer)
        self._means: dict[str, metrology.TypeA] = {}
        self._unsettled: dict[str, int] = {}
        self._temperatures: dict[tuple[str, str], Series] = {}
        self._marginal = set[str]()  # flags that are notes, unless they are also in `flags`
        self._matters: dict[str, bool] = {}  # of the flags whose size a model has given

    def ratios(self, step: str) -> ReadingTable:
        """Those without a flag."""
        return self._sound.get((step, None)) or ReadingTable.of()

    def temperatures(self, thermometer: str, step: str) -> Series:
        """What it showed beside each of the step's ratios."""
        if (step, thermometer) not in self._temperatures:
            shown = self._sound.get((step, thermometer))
            if not shown:
                raise OhmdError(f"{thermometer} gave no sound temperature in {step}")
            # It is read just after each ratio. Where that failed, its neighbours stand in.
            wanted = self.ratios(step).numbers + self._place_of(thermometer, step)
            self._temperatures[step, thermometer] = np.interp(wanted, shown.numbers, shown.values)
        return self._temperatures[step, thermometer]

    def corrected_ratios(self, step: str) -> Series:
        """Each as it would have been with both resistors at their reference temperatures."""
        standard, unknown = self._temperature_factors(step)
        return self.ratios(step).values * standard / unknown

    def mean(self, step: str) -> metrology.TypeA:
        """Of a step's ratios. Its statistics and its flags go into the result.

        What a thermometer explains of their scatter is taken out of each reading first.
        """
        if step not in self._means:
            readings, expected = self.ratios(step), self.transients.get(step)
            _require_two(readings, step)
            found = self._pooled_means.get(step) or self._own_mean(step)
            self._means[step] = mean = found.mean
            unsettled = self._unsettled[step]
            settling = [(readings[0].number, readings[unsettled - 1].number)] if unsettled else []
            self.statistics[step] = found.statistics(left_out=settling)
            for flag in mean.flags:
                (self._marginal if flag in mean.marginal_flags else self.flags).add(flag)
            if expected:  # it may have come to light only once this step was over
                self.flag("unsettled", expected.left_in_mean(len(readings))[unsettled] > mean.u / 2)
        return self._means[step]

    def has_familiar_noise(self, step: str) -> bool:
        return step in self._pooled_means and self._pooled_means[step].is_familiar

    def used_ratios(self, step: str) -> ReadingTable:
        """Those that are in the step's mean."""
        self.mean(step)
        return self.ratios(step)[self._unsettled[step] :]

    def exposure(self, thermometer: str, steps: Sequence[str]) -> Exposure:
        """Of the readings that are in these steps' means."""
        return Exposure.mean_of(
            [self.temperatures(thermometer, one)[self._unsettled.get(one, 0) :] for one in steps]
        )

    def mean_temperature(self, thermometer: str, steps: Sequence[str]) -> metrology.Input:
        exposure = self.exposure(thermometer, steps)
        scatter = metrology.type_a(exposure.temperatures, method=self._type_a)
        return metrology.student_t(exposure.moment(1, about=0.0), scatter.u, scatter.dof)

    def quantity(
        self, model: budget.Model, unit: str, correlations: budget.Correlations | None = None
    ) -> Quantity:
        found = budget.evaluate(model, unit, correlations)
        self.flags.update(found.flags)
        for flag, size in found.doubts:
            matters = size > MATTERS * found.quantity.U
            self._matters[flag] = self._matters.get(flag, False) or matters
            self.flag(flag, matters)
        return found.quantity

    def add(self, name: str, model: budget.Model, unit: str) -> Quantity:
        self.quantities[name] = self.quantity(self.with_kelvin_terms(name, model, unit), unit)
        return self.quantities[name]

    def with_kelvin_terms(self, name: str, model: budget.Model, unit: str) -> budget.Model:
        """The model with the job's own terms in kelvins, if they move that quantity."""
        sign = self._job.in_kelvin.get(name.rpartition(".")[2])
        if not sign or unit not in ("K", "degC"):
            return model

        def places() -> Iterator[Place]:
            shown = self.quantities.get(name[: name.rfind(".") + 1] + "t90")
            yield Place(celsius=shown.value if shown else float(model(budget.ESTIMATES))).rounded()

        return lambda x: model(x) + sign * self.own_errors(x, "K", at=places())

    def set_temperatures(self, steps: Sequence[str], unknown: Artefact) -> list[float]:
        """Return those that the job itself gave the unknown in these steps."""
        wanted = (step for step in self._job.steps(self.connections) if step.name in steps)
        return [t for step in wanted for t in self._job.temperatures_in(step, unknown)]

    def sized(self, term: Ranged, places: Iterable[Place]) -> metrology.Input:
        """Return the term as it is at these places, which are looked up only if they matter."""
        needed = list(places) if term.needs else [ANYWHERE]
        self.flag(OUTSIDE, not all(map(term.size.covers, needed)))
        return term.at(*needed).as_input()

    def own_errors(
        self,
        x: budget.Inputs,
        unit: str,
        occasion: str | None = None,
        *,
        at: Iterable[Place] = (ANYWHERE,),
    ) -> Any:
        """The sum of the job's own terms in that unit. On two occasions they may differ."""

        def identity(term: str, *, varies: bool = False) -> ErrorIdentity:
            where = {"owner": "method", "term": term, "occasion": occasion}
            return ErrorIdentity(**where, run=THIS_RUN, varies=varies)

        total = 0.0
        terms = {name: term for name, term in self._job.uncertainty.items() if term.unit == unit}
        for (name, term), there in zip(terms.items(), tee(at, len(terms)), strict=True):
            given = self.sized(term, there)
            total += x(f"method.{name}", given, identity(name, varies=term.varies))
        if unit == "1" and (scatter := self.settings.long_term):
            given = metrology.student_t(0.0, scatter.u, scatter.dof)
            total += x(LONG_TERM, given, identity(LONG_TERM))
        return total

    def merge(self, result: Result) -> None:
        """Takes up what it does not yet have of a method's own result."""
        self.quantities = result.quantities | self.quantities
        self.statistics = result.statistics | self.statistics
        self.flags.update(result.flags)

    def flag(self, name: str, raised: object) -> None:
        if raised:
            self.flags.add(name)

    def note(self, name: str, *, matters: bool) -> None:
        """Raises a flag whose size the procedure knows."""
        self.flags.add(name)
        self._matters[name] = matters

    def result(self, procedure: str) -> Result:
        self._list_wild_readings()
        self.details.update(details(self._pooled_means))
        doubtful = self.readings.where(lambda one: one.flags and not _NO_DOUBT & {*one.flags})
        self.flag("doubtful-readings", doubtful)
        sources = self.settings.sources.values()
        self.flag("rests-on-flagged-result", any(map(warnings_passed_on, sources)))
        job, check = self._job, None
        self.flag("no-long-term-scatter", job.long_term_scatter and not self.settings.long_term)
        if scatter := self.settings.long_term:
            self.flag("long-term-scatter-old", scatter.is_old)
            self.flag("long-term-scatter-unlike", scatter.is_like_item is False)
        first = next(iter(self.connections.values()), None)
        if first and job.limits and job.limits.unit != "K":
            self.details["nominal_ohm"] = first.unknown.nominal
        if first and job.check_standard:
            charted = self.quantities[main_quantity(self.quantities)]
            check = judge(first.channel.instrument, charted, self.settings.limits)
            self.flag(OUT_OF_CONTROL, check.is_out_of_control)
        serious = (flag for flag in sorted(self.flags) if self._matters.get(flag, True))
        result = Result(
            procedure=procedure,
            flags=sorted(self.flags | self._marginal),
            warnings=warnings_among(serious, self.quantities, self.statistics),
            quantities={name: self._with_operating_points(name) for name in self.quantities},
            statistics=self.statistics,
            details=self.details,
            table=self.table,
            check=check,
            long_term=self.settings.long_term,
        )
        return job.stated_result(result)

    def _with_operating_points(self, name: str) -> Quantity:
        quantity, prefix = self.quantities[name], name[: name.rfind(".") + 1]
        points = self.operating_points.get(name) or self.operating_points.get(prefix)
        if not (points and self.has_cmc) or is_figure(quantity):
            return quantity
        return quantity.model_copy(update={"operating_points": points})

    def _own_mean(self, step: str) -> StepMean:
        values, unsettled = self.corrected_ratios(step), 0
        if self._finds_settling:
            unsettled = settling_length(values, self.transients.get(step))
            self.details[f"{step}: left out while settling"] = unsettled
        self._unsettled[step] = unsettled
        standard, unknown = (one[unsettled:].mean() for one in self._temperature_factors(step))
        values = values[unsettled:] * unknown / standard
        return StepMean(values, metrology.type_a(values, method=self._type_a))

    @cached_property
    def _pooled_means(self) -> dict[str, StepMean]:
        """Of every step that has been read so far, if this job pools its noise."""
        if not (self.settings.noise and self._type_a == "autocorrelated"):
            return {}
        steps = (one.name for one in self._job.steps(self.connections))
        own = {step: self._own_mean(step) for step in steps if len(self.ratios(step)) > 1}
        return pooled(self.settings.noise, own)

    def _list_wild_readings(self) -> None:
        """They are stored without a flag, so only the result can say that they were left out."""
        for wild in self.readings.where(lambda one: WILD in one.flags):
            self.flags.add("wild-readings")
            thermometer = None if wild.kind == "ratio" else wild.channel
            name = thermometer or wild.step
            if name not in self.statistics:
                others = self._sound[wild.step, thermometer].values
                self.statistics[name] = Statistics.from_type_a(metrology.type_a(others))
            self.statistics[name].left_out.append((wild.number, wild.number))

    def _place_of(self, thermometer: str, step: str) -> int:
        """How many readings after a ratio this thermometer's comes."""
        connection = self.connections[self.ratios(step)[0].channel]
        return 1 + list(connection.thermometers()).index(thermometer)

    def _temperature_factors(self, step: str) -> list[Series]:
        """Of the standard and of the unknown, at each of the step's ratios."""
        readings = self.ratios(step)
        connection = self.connections[readings[0].channel]
        return [
            one.temperature_factor(self.temperatures(thermometer, step))
            if (thermometer := next(iter(one.thermometers()), None))
            else np.ones(len(readings))
            for one in (connection.standard, connection.unknown)
        ]


def _step_and_thermometer(one: Common) -> tuple[str, str | None]:
    return one.step, None if one.kind == "ratio" else one.channel


def _require_two(readings: Sequence[Reading], what: str) -> None:
    if len(readings) < 2:
        raise OhmdError(f"{what} has {len(readings)} sound readings, too few for a result")
