"""`sprt-calibration`: from stored fixed-point runs to coefficients. It reads no instrument."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from ohmd.errors import OhmdError
from ohmd.messages import RunResult
from ohmd.methods.thermometry import FIXED_POINTS, Sprt, reference_slope, subrange
from ohmd.names import Source
from ohmd.result_details import covariance_details
from ohmd.results import Quantity, Result, as_printed
from ohmd.runs import budget
from ohmd.runs.artefact import Fact
from ohmd.runs.budget import ESTIMATES, Inputs, Model, inherit
from ohmd.runs.declared_ranges import outside
from ohmd.runs.dependency import Dependency
from ohmd.runs.description import Column, FittedCurve, Plot, RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.method import Stage
from ohmd.runs.procedure import Connections, OnOneChannel
from ohmd.runs.statement import RAISED, StatedUnits
from ohmd.runs.steps import Step
from ohmd.runs.terms import TemperatureTerm
from ohmd.thermometry.cmc import place_coefficients, point_on
from ohmd.thermometry.covariance import covariance, covariance_fact, covariance_of_mean
from ohmd.thermometry.curve import WATER_T90, calibration_error
from ohmd.thermometry.its90 import WATER, Its90Equation, MeasuredIts90, scale_share, through
from ohmd.thermometry.labels import SCALE_ERROR, SprtCalibrationLabels
from ohmd.thermometry.plateaus import Plateaus, WaterChoice
from ohmd.thermometry.sensor import Sensor
from ohmd.thermometry.sprt_method import Subranges, ideal_thermometer, sprt_stages
from ohmd_drivers.units import Kelvin

_WATER_VALUES = {
    "before": "the value before each point",
    "after": "the value after each point",
    "mean": "the mean of the values before and after each point",
}
_BEYOND_CHANCE = 1.5
# In kelvins. It is the last printed digit of W, and the scale's two reference functions differ by
# as much at the water point. A temperature from W would otherwise have almost no U at 0 °C.
_LEAST_U = 2.5e-6


class SprtCalibration(SprtCalibrationLabels, OnOneChannel):
    method_text: ClassVar[str] = (
        "The thermometer was measured at fixed points of ITS-90, at zero power. W is its resistance"
        " over that at the triple point of water. The coefficients are those of the scale's "
        "deviation function W − Wr for each sub-range stated. They are correlated: use them with "
        "all their digits, and take the uncertainty of a temperature from the table."
    )
    detail_names: ClassVar[Mapping[str, str | None]] = {
        "subranges": None,
        "coefficients": None,
        "plateaus": "Plateaus that were combined",
    }
    columns: ClassVar[Mapping[str, Column]] = {
        "t90_degC": Column("t₉₀", "degC", ".10g"),
        "W": Column("W", "1", ".8f"),
        "R_ohm": Column("R", "ohm", "#.8g"),
        "U_K": Column("U from R", "K", "#.2g"),
        "U_from_W_K": Column("U from W", "K", "#.2g", least=_LEAST_U),
    }
    table_note: ClassVar[str] = (
        "At zero power. U, with the coverage of the results above, is what the calibration "
        "contributes to a temperature that is found from R with the water-point resistance above, "
        "or from W with one of the user's own. It leaves out the user's measurement, and the "
        "scale's non-uniqueness unless that is stated. W is 1 at the water point by definition, so "
        "U from W almost vanishes near it."
    )
    unknowns: ClassVar[tuple[type, ...]] = (Sensor,)

    subranges: Subranges
    runs: Annotated[list[Source], Field(min_length=2)]
    table_step: Annotated[Kelvin, Field(ge=1)] = 20.0
    water_value: WaterChoice | None = None  # if unset: the one that each run's own job named
    non_uniqueness: TemperatureTerm | None = None
    subrange_inconsistency: TemperatureTerm | None = None

    @model_validator(mode="after")
    def _subranges_fit_together(self) -> Self:
        ideal_thermometer(self.subranges)
        return self

    @classmethod
    def stages(
        cls, keys: Mapping[str, Any], channels: Sequence[str], job_of: Callable[[str], str]
    ) -> list[Stage]:
        return sprt_stages(keys, channels[0], job_of)

    def stated_units(self, connections: Connections) -> StatedUnits:
        """Its own terms would have no reading to act on: they belong to the fixed points."""
        return {"uncertainty": (), "cmc": ("1", "ohm", "K"), "tolerance": ()}

    def validate_statement(self, connections: Connections) -> Iterator[str]:
        yield from super().validate_statement(connections)
        sensor = connections[self.channel]
        points = [WATER, *(name for number in self.subranges for name in subrange(number).points)]
        places = [sensor.unknown.expected_place(FIXED_POINTS[name].t90) for name in points]
        for size in self.cmc:
            yield from outside("cmc", size, sensor.channel.unknown, places)

    def steps(self, connections: Connections) -> Sequence[Step]:
        return []

    def dependencies(self, connections: Connections) -> Iterator[Dependency]:
        sensor = connections[self.channel].channel.unknown
        return (Dependency(source, ("fixed-point",), sensor, "resistance") for source in self.runs)

    def facts(self, record: RunRecord) -> Iterator[Fact]:
        yield "Sub-ranges of ITS-90", "\n".join(map(_subrange_in_words, sorted(self.subranges)))
        if self.water_value:
            yield "Water point used for W", _WATER_VALUES[self.water_value]
        for name, term in self._scale_terms.items():
            u = f"u = {term.as_input().u * 1e3:.2g} mK"
            yield f"{name.capitalize()} in the table's U", f"{u} midway between the fixed points"
        yield from super().facts(record)

    def facts_of_table(self, record: RunRecord) -> Iterator[Fact]:
        return covariance_fact(record.result)

    def fitted_curve(self, record: RunRecord) -> FittedCurve:
        quantities, parts = record.result.quantities, [subrange(n) for n in sorted(self.subranges)]
        names = [part.printed_name(name) for part in parts for name in part.coefficients]
        measured = {
            point.t90: f"W({name})"
            for name, point in sorted(FIXED_POINTS.items(), key=lambda entry: entry[1].t90)
            if f"W({name})" in quantities
        }
        span = min(part.low for part in parts), max(part.high for part in parts)
        return FittedCurve(["rtpw", *names], span, list(measured), list(measured.values()))

    def references(self, record: RunRecord) -> Iterator[Fact]:
        return iter(())  # they are those of its runs

    def is_measured_in(self, earlier: RunRecord) -> bool:
        return earlier.result.procedure == "fixed-point"

    def plots(self, record: RunRecord) -> Iterator[Plot]:
        if points := [(row["t90_degC"], row["U_K"] * 1e3) for row in record.result.table]:
            yield Plot(
                "Uncertainty of the calibration", "t₉₀ / °C", "U / mK", points, annex_only=False
            )

    @property
    def _scale_terms(self) -> dict[str, TemperatureTerm]:
        terms = {
            "non-uniqueness": self.non_uniqueness,
            "sub-range inconsistency": self.subrange_inconsistency,
        }
        return {name: term for name, term in terms.items() if term}

    def compute(self, evaluation: Evaluation) -> None:
        sensor = evaluation.connections[self.channel].channel.unknown
        results = map(evaluation.settings.source, self.runs)
        runs = Plateaus(evaluation, sensor, results, self.water_value)
        names = [name for number in self.subranges for name in subrange(number).points]
        if missing := [name for name in (WATER, *names) if name not in runs.points]:
            raise OhmdError(f"none of its runs was at {' or '.join(missing)}")
        ideal = ideal_thermometer(self.subranges)
        spare = [name for name in runs.points if name not in (WATER, *names)]
        spare = [name for name in spare if not ideal.outside(FIXED_POINTS[name].t90)]
        for name in (*names, *spare):
            runs.take_up(name)

        def thermometer(x: Inputs) -> Sprt:
            return through(self.subranges, {name: runs.w(name, x) for name in names})

        def coefficient(name: str, x: Inputs) -> Any:
            return thermometer(x).printed[name]

        def scale_error(x: Inputs) -> Any:
            terms = self._scale_terms.items()
            return sum(calibration_error(x, sensor, name, term) for name, term in terms)

        def temperature(w: Any, x: Inputs) -> Any:
            t90 = thermometer(x).temperature(w)
            return t90 + scale_share(self.subranges, t90) * scale_error(x)

        def residual(name: str, x: Inputs) -> Any:
            return temperature(runs.w(name, x), x) - FIXED_POINTS[name].t90

        sprt = thermometer(ESTIMATES)
        sprt.require_platinum()
        evaluation.add("rtpw", runs.rtpw, "ohm")
        for name in sprt.printed:
            evaluation.add(name, partial(coefficient, name), "1")
        for name in (*names, *spare):
            evaluation.add(f"W({name})", partial(runs.w, name), "1")
        found = [evaluation.add(f"residual({n})", partial(residual, n), "K") for n in spare]
        _note_if_beyond_u(evaluation, "redundant-point-off", found)
        _water_drift(evaluation, runs, names)
        if self._scale_terms:
            evaluation.add(SCALE_ERROR, scale_error, "K")
        evaluation.details["subranges"] = " ".join(map(str, sorted(self.subranges)))
        evaluation.details["coefficients"] = _listed(sprt)
        if repeated := [f"{runs.count(n)} of {n}" for n in (*names, *spare) if runs.count(n) > 1]:
            evaluation.details["plateaus"] = ", ".join(repeated)
        evaluation.flag("not-an-sprt", not sprt.is_acceptable())
        evaluation.table, is_raised = self._table(sprt, runs.rtpw, temperature, evaluation.quantity)
        evaluation.flag(RAISED, is_raised)
        curve = Its90Equation(evaluation.quantities["rtpw"].value, sprt)
        self._place_quantities(evaluation, curve, names, spare)
        covariances = covariance({name: evaluation.quantities[name] for name in curve.coefficients})
        evaluation.details |= covariance_details(covariances)

    def _place_quantities(
        self, evaluation: Evaluation, curve: Its90Equation, names: list[str], spare: list[str]
    ) -> None:
        """Say at which fixed point the CMC applies to each quantity."""
        at = {name: point_on(curve, FIXED_POINTS[name].t90) for name in (WATER, *names, *spare)}
        places = evaluation.operating_points
        places["rtpw"] = places["water_drift"] = [at[WATER]]
        for name in (*names, *spare):
            places[f"W({name})"] = places[f"residual({name})"] = [at[name]]
        used = {name: at[name] for name in names}

        def coefficients(errors: Sequence[Any]) -> Mapping[str, Any]:
            w = {
                name: (point.resistance + point.slope * error) / curve.rtpw
                for (name, point), error in zip(used.items(), errors, strict=True)
            }
            return through(self.subranges, w).printed

        place_coefficients(evaluation, list(used.values()), coefficients)

    def completed(self, combined: Result, runs: Sequence[RunResult]) -> Result:
        curve = MeasuredIts90(runs[-1].model_copy(update={"quantities": combined.quantities}))
        sprt = curve.equation.sprt
        table, is_raised = self._table(
            sprt,
            partial(inherit, result=curve.result, name="rtpw"),
            lambda w, x: curve.temperature_at(x, w),
            lambda model, unit: budget.evaluate(model, unit).quantity,
        )
        flags = sorted({*combined.flags, RAISED}) if is_raised else combined.flags
        details = combined.details | {"coefficients": _listed(sprt)}
        tabled = combined.model_copy(update={"table": table, "details": details, "flags": flags})
        return tabled.with_covariances(covariance_of_mean(combined, runs))

    def _table(
        self,
        sprt: Sprt,
        at_water: Model,
        temperature: Callable[[Any, Inputs], Any],
        quantity: Callable[[Model, str], Quantity],
    ) -> tuple[list[dict[str, float]], bool]:
        """The rows, and whether any U in them was raised to the CMC."""
        rtpw, table, is_raised = float(at_water(ESTIMATES)), [], False

        def from_resistance(w: float, x: Inputs) -> Any:
            return temperature(w * rtpw / at_water(x), x)

        first = math.ceil(sprt.below.low / self.table_step)
        for index in range(first, math.floor(sprt.above.high / self.table_step) + 1):
            w = float(sprt.ratio(t90 := index * self.table_step))
            row = {"t90_degC": t90, "W": w, "R_ohm": w * rtpw}
            place = {"operating_points": [point_on(Its90Equation(rtpw, sprt), t90)]}
            for column, model in (("U_K", from_resistance), ("U_from_W_K", temperature)):
                stated = self.stated(quantity(partial(model, w), "degC").model_copy(update=place))
                row[column] = max(float(as_printed(stated)[1]), _LEAST_U)
                is_raised = is_raised or stated.U_evaluated is not None
            table.append(row)
        return table, is_raised


def _subrange_in_words(number: int) -> str:
    part = subrange(number)
    ends = f"{part.low:z.4f} °C to {part.high:z.4f} °C".replace("-", "−")
    return f"{ends}, for the coefficients {', '.join(map(part.printed_name, part.coefficients))}"


def _listed(sprt: Sprt) -> str:
    """For a reader at a terminal: rounded to their own U, they would not fit together."""
    return ", ".join(f"{name} = {value:.9e}" for name, value in sprt.printed.items())


def _water_drift(evaluation: Evaluation, runs: Plateaus, used: list[str]) -> None:
    """From the first water-point value that any of the runs had, to the last."""
    # A thermometer changes most in the cell that is furthest from the water point.
    furthest = max(used, key=lambda name: abs(FIXED_POINTS[name].t90))
    evaluation.flag("water-drift-unknown", not runs.has_water_around(furthest))
    if len(runs.waters) < 2:
        return
    first, last = runs.waters[min(runs.waters)], runs.waters[max(runs.waters)]
    slope = float(reference_slope(WATER_T90))
    drift = evaluation.add(
        "water_drift", lambda x: (inherit(x, *last) / inherit(x, *first) - 1) / slope, "K"
    )
    _note_if_beyond_u(evaluation, "water-drift", [drift])


def _note_if_beyond_u(evaluation: Evaluation, flag: str, should_be_zero: list[Quantity]) -> None:
    """Only a value well beyond chance is a warning."""
    if beyond := [one for one in should_be_zero if abs(one.value) > one.U]:
        evaluation.note(
            flag, matters=any(abs(one.value) > _BEYOND_CHANCE * one.U for one in beyond)
        )
