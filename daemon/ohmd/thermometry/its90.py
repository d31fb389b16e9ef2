"""The curve of a standard platinum thermometer, from its certificate or from a stored result."""

from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ohmd.messages import RunResult
from ohmd.methods.thermometry import (
    FIXED_POINTS,
    SUBRANGES,
    Number,
    Sprt,
    fit_comparison,
    fixed_point,
    mean,
    reference_slope,
    subrange,
    water_factor,
)
from ohmd.notation import listed_coefficients, with_unit
from ohmd.runs.budget import Inputs, inherit
from ohmd.runs.terms import RangedTemperatureTerm, TemperatureTerm
from ohmd.simulation.draws import Draws
from ohmd.thermometry.curve import (
    PLATINUM_RATIOS,
    Calibration,
    Curve,
    Equation,
    Law,
    calibration_error,
    curve_called,
    weights_of,
)
from ohmd.thermometry.labels import SCALE_ERROR
from ohmd_drivers.units import Resistance
from ohmd_sim.physics.platinum import sprt_ratio
from ohmd_sim.physics.sprt import SimulatedSprt

PointName = Annotated[str, AfterValidator(lambda name: fixed_point(name).name)]
WATER = "H2O"
_AT_WATER = FIXED_POINTS[WATER].t90
_A_OF_INDUSTRIAL = 0.019  # Its W rises this much more slowly than the reference function.


class CertifiedPoint(TemperatureTerm):
    W: Annotated[float, Field(gt=0)] | None = None


@dataclass(frozen=True, eq=False)
class Its90Equation(Equation):
    rtpw: Number
    sprt: Sprt

    @property
    def coefficients(self) -> dict[str, Number]:
        return {"rtpw": self.rtpw, **self.sprt.printed}

    @property
    def degree(self) -> int:
        return len(self.sprt.above.coefficients)

    def alternative(self) -> tuple[Equation, float]:
        """The curve of IEC 60751 is as plausible as the platinum is impure, which `a` shows."""
        a = mean(self.sprt.coefficients[self.sprt.above.number]["a"])
        return curve_called("cvd").typical(1.0), min(1.0, abs(a) / _A_OF_INDUSTRIAL)

    def resistance(self, t90: Number) -> Number:
        return self.rtpw * self.sprt.ratio(t90)

    def temperature(self, resistance: Number) -> Number:
        return self.sprt.temperature(resistance / self.rtpw)

    def slope(self, t90: float) -> float:
        plain = Sprt.named({name: mean(one) for name, one in self.sprt.printed.items()})
        w, step = float(plain.ratio(t90)), 1e-7
        part = plain.below if w < 1 else plain.above
        up, down = (
            part.deviation(w + one, plain.coefficients[part.number]) for one in (step, -step)
        )
        return float(mean(self.rtpw) * reference_slope(t90) / (1 - (up - down) / (2 * step)))


class Its90(Curve):
    key: ClassVar[str] = "its90"
    formula: ClassVar[str] = (
        "ITS-90: W = R / Rtpw, and W − Wr is the scale's deviation function for the sub-range "
        "whose number the coefficients bear"
    )
    is_platinum: ClassVar[bool] = True
    ratios: ClassVar[tuple[float, float]] = PLATINUM_RATIOS

    rtpw: Resistance
    coefficients: dict[str, float]
    points: dict[PointName, CertifiedPoint] = Field(default_factory=dict)
    uncertainty: RangedTemperatureTerm | None = None

    @model_validator(mode="after")
    def _is_a_whole_certificate(self) -> Self:
        needed = {WATER, *_points_of(self.sprt.coefficients)}
        if self.uncertainty is None and (missing := sorted(needed - self.points.keys())):
            raise ValueError(f"give uncertainty, or else points for {', '.join(missing)} too")
        if self.uncertainty is None and 1 in self.sprt.coefficients:
            raise ValueError("sub-range 1 has points that are not fixed ones; give uncertainty")
        return self

    @classmethod
    def fit(
        cls, t90: Sequence[Number], resistance: Sequence[Number], u: Sequence[float] | None = None
    ) -> Its90Equation:
        """Rtpw is fitted too. Each side of the water point gets its narrowest sub-range."""
        return Its90Equation(*fit_comparison(t90, resistance, weights_of(t90, resistance, u)))

    @classmethod
    def equation_of(cls, coefficients: Mapping[str, Number]) -> Its90Equation:
        deviation = {name: one for name, one in coefficients.items() if name != "rtpw"}
        return Its90Equation(coefficients["rtpw"], Sprt.named(deviation))

    @classmethod
    def typical(cls, nominal: float) -> Its90Equation:
        """The scale's reference function."""
        return cls.equation_of({"rtpw": nominal, "a4": 0.0, "b4": 0.0, "a8": 0.0, "b8": 0.0})

    @classmethod
    def unit(cls, coefficient: str) -> str:
        return "ohm" if coefficient == "rtpw" else "1"

    @property
    def holds_at_current(self) -> float:
        return 0.0

    @property
    def equation(self) -> Its90Equation:
        return Its90Equation(self.rtpw, self.sprt)

    @property
    def sprt(self) -> Sprt:
        return Sprt.from_certificate(self.coefficients)

    @property
    def reference_resistance(self) -> float:
        return self.rtpw

    @property
    def span(self) -> tuple[float, float]:
        return self.sprt.below.low, self.sprt.above.high

    @property
    def description(self) -> str:
        terms = listed_coefficients(self.coefficients)
        return f"ITS-90: Rtpw = {with_unit(self.rtpw, 'ohm')}, {terms}"

    def temperature(self, x: Inputs, sensor: str, resistance: Any) -> Any:
        w, sprt, error = resistance / self.rtpw, self.sprt, partial(calibration_error, x, sensor)
        if self.uncertainty:
            return sprt.temperature(w) + error("calibration", self.sized(self.uncertainty))
        water = error(WATER, self.points[WATER])
        errors = {
            FIXED_POINTS[point].t90: error(point, self.points[point])
            for point in _points_of(sprt.coefficients)
        }
        return sprt.with_errors(errors, water).temperature(w / water_factor(water))

    def at_water(self, x: Inputs, sensor: str) -> Any:
        if self.uncertainty:
            return self.rtpw
        return self.rtpw * water_factor(calibration_error(x, sensor, WATER, self.points[WATER]))

    def flags(self, t90: float) -> Iterator[str]:
        if self.sprt.outside(t90):
            yield "outside-range"
        printed = {FIXED_POINTS[name].t90: one.W for name, one in self.points.items() if one.W}
        if printed and not self.sprt.reproduces(list(printed), list(printed.values())):
            yield "inconsistent-certificate"

    @classmethod
    def hidden_law(cls, value: float, random: np.random.Generator) -> Law:
        # Below the water point few sub-ranges have the term in b, and so none is given there.
        a, b = random.uniform(-3e-4, -0.5e-4), random.uniform(-2e-5, 0)
        return lambda t: value * sprt_ratio(t, a, b if t > 0 else 0.0)

    def true_law(self, draws: Draws, sensor: str) -> Law:
        printed = SimulatedSprt(self.sprt.coefficients)
        if self.uncertainty:
            error = draws.error(self.sized(self.uncertainty), sensor, "calibration")
            return lambda t: self.rtpw * printed.ratio(t + error)
        # The certificate has the resistances that were read, in cells that were not quite right.
        errors = {name: draws.error(one, sensor, name) for name, one in self.points.items()}
        in_cell = sprt_ratio(_AT_WATER + errors[WATER], 0, 0) / sprt_ratio(_AT_WATER, 0, 0)
        true = printed.through(
            {
                number: {
                    (t := FIXED_POINTS[point].t90) + errors[point]: printed.ratio(t) * in_cell
                    for point in subrange(number).points
                }
                for number in printed.coefficients
            }
        )
        return lambda t: self.rtpw / in_cell * true.ratio(t)


@dataclass(frozen=True)
class MeasuredIts90(Calibration):
    """Of a sensor that is `calibrated_by` fixed points, with all of that result's budget."""

    result: RunResult

    @property
    def holds_at_current(self) -> float:
        return 0.0

    @property
    def equation(self) -> Its90Equation:
        names = (part.printed_name(one) for part in SUBRANGES.values() for one in part.coefficients)
        found = self.result.quantities
        return Its90.equation_of({n: found[n].value for n in ("rtpw", *names) if n in found})

    @property
    def span(self) -> tuple[float, float]:
        return self.equation.sprt.below.low, self.equation.sprt.above.high

    def temperature(self, x: Inputs, sensor: str, resistance: Any) -> Any:
        return self.temperature_at(x, resistance / self.at_water(x, sensor))

    def temperature_at(self, x: Inputs, w: Any) -> Any:
        numbers = sorted(self.equation.sprt.coefficients)
        points = {name: inherit(x, self.result, f"W({name})") for name in _points_of(numbers)}
        t90 = through(numbers, points).temperature(w)
        if SCALE_ERROR not in self.result.quantities:
            return t90
        return t90 + scale_share(numbers, t90) * inherit(x, self.result, SCALE_ERROR)

    def at_water(self, x: Inputs, sensor: str) -> Any:
        return inherit(x, self.result, "rtpw")

    def flags(self, t90: float) -> Iterator[str]:
        if self.equation.sprt.outside(t90):
            yield "outside-range"


def through(numbers: Iterable[int], w: Mapping[str, Any]) -> Sprt:
    """The thermometer that has this W at each fixed point. A sub-range takes its own points."""
    coefficients = {}
    for number in numbers:
        own = subrange(number).points
        t90 = [FIXED_POINTS[name].t90 for name in own]
        coefficients[number] = subrange(number).fit(t90, [w[name] for name in own])
    return Sprt(coefficients)


def scale_share(numbers: Iterable[int], t90: Number) -> float:
    """How much of the declared non-uniqueness holds at this temperature.

    There is none at the calibration points. Between two of them it is taken as a parabola.
    """
    t = mean(t90)
    nodes = sorted({_AT_WATER, *(FIXED_POINTS[name].t90 for name in _points_of(numbers))})
    upper = min(max(bisect(nodes, t), 1), len(nodes) - 1)
    along = (t - nodes[upper - 1]) / (nodes[upper] - nodes[upper - 1])
    return min(1.0, abs(4 * along * (1 - along)))


def _points_of(numbers: Iterable[int]) -> list[str]:
    return [name for number in numbers for name in subrange(number).points]
