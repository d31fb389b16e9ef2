"""`temperature-coefficient`: α and β, from readings taken while a bath is swept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, ClassVar

import numpy as np

from ohmd import metrology
from ohmd.errors import InputError
from ohmd.messages import RunResult
from ohmd.methods import resistance
from ohmd.resistance.artefacts import BaseResistor, Resistor, conditions_of
from ohmd.resistance.conditions import Conditions
from ohmd.resistance.driven_sweep import DrivenSweep
from ohmd.resistance.labels import AT_REFERENCE, TemperatureCoefficientLabels
from ohmd.resistance.results import temperature_coefficient_result
from ohmd.resistance.standard import Standard
from ohmd.results import Quantity, Result, figure
from ohmd.runs.artefact import Artefact
from ohmd.runs.baths.display import compare_with_display
from ohmd.runs.budget import ESTIMATES, Inputs
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.description import Plot, RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.exposure import Exposure, Series
from ohmd.runs.measured import Measured
from ohmd.runs.shared_errors import is_scatter
from ohmd.simulation.scene import Scene

_COVARIANCE = "alpha_beta_covariance"
_BEYOND_CHANCE = 1.5  # times U
_REHEARSED_SWEEP = 3.0  # K, to each side


class TemperatureCoefficientProcedure(TemperatureCoefficientLabels, DrivenSweep):
    method_text: ClassVar[str] = (
        "The ratio to a standard resistor was measured while the resistor's temperature was swept. "
        "R = R₀·(1 + α·Δt + β·Δt²) was fitted, with Δt counted from the reference temperature."
    )
    unknowns: ClassVar[tuple[type, ...]] = (Resistor, Standard)

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        connections = super().connections(catalog)
        connection = connections[self.channel]
        of_unknown, of_standard = map(_thermometer_of, (connection.unknown, connection.standard))
        if of_unknown is None:
            raise InputError(f"{connection.channel.unknown} needs temperature.thermometer")
        if of_unknown == of_standard:
            raise InputError("the standard is at the same thermometer, and would be swept too")
        self.check_points(connection)
        return connections

    def draw_errors(self, scene: Scene) -> None:
        if self.points:
            return
        connection = scene.connection
        thermometer = _thermometer_of(connection.unknown) or ""
        coldest, warmest = connection.thermometers()[thermometer]
        middle, reach = (coldest + warmest) / 2, min(_REHEARSED_SWEEP, (warmest - coldest) / 4)
        scene.sweep(thermometer, [middle - reach, middle + reach, middle - reach])

    def _points(self, evaluation: Evaluation) -> tuple[Series, Series]:
        """The unknown's temperatures, and its ratios to the standard at a steady temperature."""
        connection = evaluation.connections[self.channel]
        steps = self.fitted_steps
        ratios = np.concatenate([evaluation.ratios(step).values for step in steps])
        if thermometer := _thermometer_of(connection.standard):
            shown = _shown(evaluation, thermometer, steps)
            ratios *= connection.standard.temperature_factor(shown)
        return _shown(evaluation, _thermometer_of(connection.unknown) or "", steps), ratios

    def plots_of_runs(self, records: Sequence[RunRecord]) -> Iterator[Plot]:
        sweeps = [self._points(self.evaluation(run.snapshot, run.readings)) for run in records]
        temperatures, ratios = map(np.concatenate, zip(*sweeps, strict=True))
        points = zip(temperatures.tolist(), ((ratios / ratios[0] - 1) * 1e6).tolist(), strict=True)
        first = records[0].result
        title = f"Run {first.run}: the sweep"
        if len(records) > 1:
            title = f"The sweeps of all {len(records)} runs"
        yield Plot(title, "t / °C", "Relative change / 10⁻⁶", list(points))

    def completed(self, combined: Result, runs: Sequence[RunResult]) -> Result:
        """The fit's part of the covariance averages down, and that of the declared errors stays."""
        shared, correlations = [], []
        for own in (run.quantities for run in runs):
            shared.append(_shared_covariance(own["alpha"], own["beta"]))
            spread = _scatter(own["alpha"]) * _scatter(own["beta"])
            correlations.append((own[_COVARIANCE].value - shared[-1]) / spread if spread else 0.0)
        alpha, beta = combined.quantities["alpha"], combined.quantities["beta"]
        covariance = fmean(shared) + fmean(correlations) * _scatter(alpha) * _scatter(beta)
        quantities = combined.quantities | {_COVARIANCE: _covariance_of(alpha, beta, covariance)}
        return combined.model_copy(update={"quantities": quantities})

    def compute(self, evaluation: Evaluation) -> None:
        connection, steps = evaluation.connections[self.channel], self.fitted_steps
        readings = evaluation.ratios(steps[0])
        unknown = connection.unknown
        assert isinstance(unknown, BaseResistor)
        temperatures, ratios = self._points(evaluation)
        for step in steps if self.points else ():
            # On a ramp, the display is read after the readings at its first point.
            settled = evaluation.temperatures(_thermometer_of(unknown) or "", step)[: self.readings]
            compare_with_display(evaluation, [step], float(np.median(settled)))
        reference = unknown.reference_temperature
        # Settled points do not show how the resistor follows, so no lag is fitted to them.
        found = resistance.temperature_coefficient(
            temperatures, ratios, readings.elapsed if len(steps) == 1 else None, reference=reference
        )
        level = float(found.value.value)
        measured = Measured(
            evaluation, connection, steps, lambda x: level, level, readings[0].current
        )
        sweep = _Sweep(measured, found, temperatures - reference)
        evaluation.add("resistance", sweep.resistance, "ohm")
        alpha = evaluation.add("alpha", sweep.alpha, "1/K")
        beta = evaluation.add("beta", sweep.beta, "1/K^2")
        covariance = found.covariance + _shared_covariance(alpha, beta)
        evaluation.quantities[_COVARIANCE] = _covariance_of(alpha, beta, covariance)
        if unknown.per_watt or unknown.per_kilopascal:
            evaluation.add(AT_REFERENCE, sweep.at_reference, "ohm")
        if lag := found.lag:
            # A ratio may be a whole interval old when it is fetched, and took another to measure.
            oldest = 1.5 * float(np.median(np.diff(readings.elapsed)))
            timing = metrology.normal(0.0, oldest / math.sqrt(3))
            evaluation.add("thermal_lag", lambda x: _fitted(x, lag) + x("timing", timing), "s")
        evaluation.merge(temperature_coefficient_result(found))
        evaluation.flags.discard("no-type-b")  # the fit had none, but the budgets do
        if len(steps) > 1:
            evaluation.flags.discard("lag-unknown")  # each point had settled, so none was lagging
        _weigh_flags(evaluation, found.residuals)


@dataclass(frozen=True)
class _Sweep:
    """The fit, with all that the station declares. Its methods are models."""

    measured: Measured
    fit: resistance.TemperatureCoefficient  # to ratios whose standard was corrected one by one
    warmer: Series  # the unknown than its reference temperature, at each reading

    def resistance(self, x: Inputs) -> Any:
        """At the reference temperature, and at the current and the pressure of the run."""
        fitted = _fitted(x, self.fit.value) / self.measured.level
        moved = (
            1 - self.fit.alpha.value * self._error(x) + self.fit.beta.value * self._error(x) ** 2
        )
        whole = self.measured.resistance(x) * fitted * moved
        if not _thermometer_of(self.measured.connection.standard):
            return whole
        # The ratios hold the standard's temperature already, reading by reading.
        in_scale = self._conditions(self.measured.connection.channel.standard).by_temperature(x)
        return whole / (1 + in_scale) * (1 + self._from_standard(x, 0))

    def at_reference(self, x: Inputs) -> Any:
        own = self._conditions(self.measured.connection.channel.unknown)
        current = self.measured.true_current(x)
        return self.resistance(x) / (1 + own.by_power(x, current) + own.by_pressure(x))

    def alpha(self, x: Inputs) -> Any:
        moved = -2 * self.fit.beta.value * self._error(x)
        return _fitted(x, self.fit.alpha) + moved + self._from_standard(x, 1)

    def beta(self, x: Inputs) -> Any:
        return _fitted(x, self.fit.beta) + self._from_standard(x, 2)

    def _error(self, x: Inputs) -> Any:
        """The correction to the unknown's thermometer."""
        return self._conditions(self.measured.connection.channel.unknown).temperature_error(x)

    def _from_standard(self, x: Inputs, power: int) -> Any:
        """What the errors of the standard's corrections add to that power's coefficient."""
        thermometer = _thermometer_of(self.measured.connection.standard)
        if thermometer is None:
            return 0.0
        weights = np.linalg.pinv(np.vander(self.warmer, 3, increasing=True))[power]
        shown = _shown(self.measured.evaluation, thermometer, self.measured.steps)
        exposure = Exposure(shown, weights)
        standard = self._conditions(self.measured.connection.channel.standard)
        return standard.by_temperature(x, exposure) - standard.by_temperature(ESTIMATES, exposure)

    def _conditions(self, name: str) -> Conditions:
        return conditions_of(self.measured, name)


def _weigh_flags(evaluation: Evaluation, residuals: metrology.TypeA) -> None:
    """Leave a flag of the fit as a note where chance or the timing of the readings explains it."""
    if "correlated-residuals" in evaluation.flags:
        by_chance = 3 / math.sqrt(residuals.n)
        matters = (residuals.autocorrelation or 0.0) > by_chance
        evaluation.note("correlated-residuals", matters=matters)
    if "lag-unknown" in evaluation.flags:  # it would show as a gap between the two ways
        evaluation.note("lag-unknown", matters="up-down-differ" in evaluation.flags)
    if "up-down-differ" in evaluation.flags:
        # The thermometer is read after each ratio, which looks like a lag. U of the lag holds that.
        shown = evaluation.quantities.get("thermal_lag") or evaluation.quantities["down_less_up"]
        evaluation.note("up-down-differ", matters=abs(shown.value) > _BEYOND_CHANCE * shown.U)


def _thermometer_of(artefact: Artefact) -> str | None:
    return next(iter(artefact.thermometers()), None)


def _shown(evaluation: Evaluation, thermometer: str, steps: Sequence[str]) -> Series:
    return np.concatenate([evaluation.temperatures(thermometer, step) for step in steps])


def _fitted(x: Inputs, estimate: metrology.Estimate) -> Any:
    return x("fit", metrology.student_t(estimate.value, estimate.u, estimate.dof))


def _covariance_of(alpha: Quantity, beta: Quantity, covariance: float) -> Quantity:
    """Rounding must not take a correlation that is nearly full beyond ±1."""
    most = alpha.u * beta.u
    return figure(min(max(covariance, -most), most), "1/K^3")


def _scatter(quantity: Quantity) -> float:
    """Return the part of its u that comes from the readings."""
    return math.hypot(*(line.contribution for line in quantity.budget if is_scatter(line)))


def _shared_covariance(first: Quantity, second: Quantity) -> float:
    """From the declared errors that both have."""
    effects = [
        {
            term.identity: term.sensitivity * term.u
            for line in quantity.budget
            for term in line.parts or [line]
            if term.identity
        }
        for quantity in (first, second)
    ]
    return sum(effect * effects[1].get(identity, 0.0) for identity, effect in effects[0].items())
