"""One result in the making: the means that it took, its quantities and its flags."""

from collections.abc import Mapping, Sequence
from typing import Literal

from ohmd import metrology
from ohmd.errors import OhmdError
from ohmd.messages import Reading
from ohmd.methods.settling import Transient, settling_length
from ohmd.procedures import ledger
from ohmd.procedures.acquisition import DISCARDED
from ohmd.procedures.basis import Basis
from ohmd.results import Quantity, Result, Statistics
from ohmd.station.planning import CHECK


class Evaluation:
    def __init__(
        self,
        basis: Basis,
        readings: Sequence[Reading],
        type_a: Literal["autocorrelated", "independent"],
        *,
        finds_settling: bool,
    ) -> None:
        self.basis = basis
        self.connections = basis.connections
        self.readings = [one for one in readings if CHECK not in one.flags]
        self.quantities: dict[str, Quantity] = {}
        self.statistics: dict[str, Statistics] = {}
        self.details: dict[str, str | float] = {}
        self.table: list[dict[str, float]] = []
        self.flags = set[str]()
        self.transients: dict[str, Transient] = {}  # known of a step from beyond its own readings
        self._type_a = type_a
        self._finds_settling = finds_settling
        self._sound = [one for one in self.readings if not one.flags]
        self._means: dict[tuple[str, str], metrology.TypeA] = {}

    def ratios(self, step: str) -> list[Reading]:
        """Those without a flag."""
        return [one for one in self._sound if one.step == step and one.unit == "1"]

    def temperatures(self, thermometer: str) -> list[Reading]:
        return [one for one in self._sound if one.channel == thermometer and one.unit == "degC"]

    def mean(self, step: str) -> metrology.TypeA:
        """Of a step's ratios. Its statistics and its flags go into the result."""
        if (step, "1") not in self._means:
            readings, unsettled = self.ratios(step), 0
            expected = self.transients.get(step)
            if self._finds_settling:
                unsettled = settling_length([one.value or 0.0 for one in readings], expected)
                self.details[f"{step}: left out while settling"] = unsettled
            mean = self._means[step, "1"] = self._mean_of(readings[unsettled:], step)
            self.statistics[step] = Statistics.from_type_a(mean)
            self.flags.update(mean.flags)
            if expected:  # it may have come to light only once this step was over
                self.flag("unsettled", expected.left_in_mean(len(readings))[unsettled] > mean.u / 2)
        return self._means[step, "1"]

    def mean_temperature(self, thermometer: str) -> metrology.TypeA:
        if (thermometer, "degC") not in self._means:
            mean = self._mean_of(self.temperatures(thermometer), thermometer)
            self._means[thermometer, "degC"] = mean
        return self._means[thermometer, "degC"]

    def quantity(
        self,
        model: ledger.Model,
        unit: str,
        correlations: Mapping[tuple[str, str], float] | None = None,
    ) -> Quantity:
        quantity, flags = ledger.evaluate(model, unit, correlations)
        # In these models that is a coefficient at its reference condition, which is no oversight.
        self.flags.update(flag for flag in flags if flag != "zero-sensitivity")
        return quantity

    def add(self, name: str, model: ledger.Model, unit: str) -> Quantity:
        self.quantities[name] = self.quantity(model, unit)
        return self.quantities[name]

    def merge(self, result: Result) -> None:
        self.quantities |= result.quantities
        self.statistics |= result.statistics
        self.flags.update(result.flags)

    def flag(self, name: str, raised: object) -> None:
        if raised:
            self.flags.add(name)

    def result(self, procedure: str) -> Result:
        self.flag(
            "doubtful-readings", any(r.flags and DISCARDED not in r.flags for r in self.readings)
        )
        self.flag("rests-on-flagged-result", any(one.flags for one in self.basis.sources.values()))
        return Result(
            procedure=procedure,
            flags=sorted(self.flags),
            quantities=self.quantities,
            statistics=self.statistics,
            details=self.details,
            table=self.table,
        )

    def _mean_of(self, readings: Sequence[Reading], what: str) -> metrology.TypeA:
        values = [one.value for one in readings if one.value is not None]
        if len(values) < 2:
            raise OhmdError(f"{what} has {len(values)} sound readings, too few for a result")
        return metrology.type_a(values, method=self._type_a)
