"""A certificate's Callendar–Van Dusen coefficients, for the station file and the command line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from ohmd.methods.thermometry import C_SHOWS_BELOW, Cvd, Number, cvd_unknowns, mean
from ohmd.notation import listed_coefficients, scientific, with_unit
from ohmd.results import ErrorIdentity
from ohmd.runs.budget import Inputs
from ohmd.runs.sizes import Place
from ohmd.runs.terms import RangedTemperatureTerm
from ohmd.simulation.draws import Draws
from ohmd.thermometry.curve import (
    PLATINUM_RATIOS,
    WATER_T90,
    Curve,
    Equation,
    Law,
    calibration_error,
    curve_called,
    weights_of,
)
from ohmd_drivers.quantities import parse_quantity
from ohmd_drivers.units import Celsius, Resistance
from ohmd_sim.physics.platinum import pt100_ratio

# Of each coefficient: its unit, the bounds that platinum keeps to, and the value of IEC 60751.
_COEFFICIENTS = {
    "A": ("1/K", 3e-3, 5e-3, Cvd.a),
    "B": ("1/K^2", -1e-6, 0.0, Cvd.b),
    "C": ("1/K^4", -1e-10, 1e-10, Cvd.c),
    "D": ("1/K^3", -1e-9, 1e-9, Cvd.d),
    "alpha": ("1/K", 3e-3, 4.5e-3, 0.00385055),
    "delta": ("K", 0.5, 2.2, 1.49979),
    "beta": ("K", -2.0, 2.0, 0.10863),
}
_CALLENDAR = ("alpha", "delta", "beta")


def coefficient(name: str, written: object, *, has_range: bool = False) -> float:
    """Raises ValueError for what no platinum sensor has, as when a sign or a power was lost.

    A fit to a short range can give any B and C. With a range, the caller judges the whole curve.
    """
    unit, low, high, usual = _COEFFICIENTS[name]
    is_number = isinstance(written, int | float) and not isinstance(written, bool)
    value, _ = parse_quantity(repr(written) if is_number else written, unit, bare=True)
    if not (has_range or low < value <= high):
        hint = "check its sign" if low < -value <= high else "check its power of ten"
        raise ValueError(
            f"{name} = {value:.6g} does not describe a platinum sensor: it must lie between "
            f"{low:g} and {high:g}, and the standard has {usual:.6g}; {hint}. "
            "If it comes from a fit to a short range, give that range too"
        )
    return value


def is_usual(sensor: Cvd) -> bool:
    """Whether its coefficients are accepted without the range in which they hold."""
    try:
        for name, value in zip("ABCD", (sensor.a, sensor.b, sensor.c, sensor.d), strict=True):
            coefficient(name, float(value))
        sensor.require_platinum()
    except ValueError:
        return False
    return True


def as_abc(given: Mapping[str, Any], *, has_range: bool = False) -> dict[str, Any]:
    """With A, B and C in place of alpha, delta and beta. Other keys are left as they are."""
    older = {
        name: coefficient(name, given[name], has_range=has_range)
        for name in _CALLENDAR
        if name in given
    }
    if not older:
        return dict(given)
    if given.keys() & {"A", "B", "C"} or not {"alpha", "delta"} <= older.keys():
        raise ValueError("give either A, B and C, or alpha, delta and (below 0 degC) beta")
    alpha, delta = older["alpha"], older["delta"]
    found = {"A": alpha * (1 + delta / 100), "B": -alpha * delta / 1e4}
    if "beta" in older:
        found["C"] = -alpha * older["beta"] / 1e8
    return {name: value for name, value in given.items() if name not in older} | found


@dataclass(frozen=True, eq=False)
class CvdEquation(Equation):
    cvd: Cvd
    has_own_c: bool  # or else that of IEC 60751

    @property
    def coefficients(self) -> dict[str, Number]:
        own = {"r0": self.cvd.r0, "A": self.cvd.a, "B": self.cvd.b}
        own |= {"C": self.cvd.c} if self.has_own_c else {}
        return own | {"D": self.cvd.d} if mean(self.cvd.d) else own

    @property
    def degree(self) -> int:
        return self.unknowns - 1 - self.has_own_c

    def alternative(self) -> tuple[Equation, float]:
        """Real platinum follows ITS-90 more closely than it does this equation."""
        return curve_called("its90").typical(1.0), 1.0

    @property
    def other_forms(self) -> dict[str, Number]:
        alpha = self.cvd.a + 100 * self.cvd.b
        older = {"alpha": alpha, "delta": -1e4 * self.cvd.b / alpha}
        return older | {"beta": -1e8 * self.cvd.c / alpha} if self.has_own_c else older

    def resistance(self, t90: Number) -> Number:
        return self.cvd.resistance(t90)

    def temperature(self, resistance: Number) -> Number:
        return self.cvd.temperature(resistance)

    def slope(self, t90: float) -> float:
        return mean(self.cvd.slope(t90))

    def flags(self, t90: float) -> Iterator[str]:
        if self.cvd.outside(t90):
            yield "outside-range"
        if t90 < C_SHOWS_BELOW and not self.has_own_c:
            yield "standard-c"


class CallendarVanDusen(Curve):
    key: ClassVar[str] = "cvd"
    formula: ClassVar[str] = (
        "Callendar–Van Dusen: R = R₀ (1 + A t + B t² + C (t − 100 °C) t³). C is 0 above 0 °C. "
        "Where no C is given, that of IEC 60751 is used below 0 °C, −4.183 × 10⁻¹² /K⁴"
    )
    is_platinum: ClassVar[bool] = True
    ratios: ClassVar[tuple[float, float]] = PLATINUM_RATIOS

    r0: Resistance
    min_temperature: Celsius | None = None
    max_temperature: Celsius | None = None
    A: float = Cvd.a
    B: float = Cvd.b
    C: float = Cvd.c
    D: float = Cvd.d
    uncertainty: RangedTemperatureTerm

    @model_validator(mode="before")
    @classmethod
    def _takes_alpha_delta_beta(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return as_abc(table, has_range=table.get("min_temperature") is not None)

    @field_validator("A", "B", "C", "D", mode="before")
    @classmethod
    def _is_platinum(cls, written: object, info: ValidationInfo) -> float:
        has_range = info.data.get("min_temperature") is not None
        return coefficient(str(info.field_name), written, has_range=has_range)

    @model_validator(mode="after")
    def _follows_platinum_in_its_range(self) -> Self:
        if (self.min_temperature is None) != (self.max_temperature is None):
            raise ValueError("min_temperature and max_temperature go together")
        if self.span[0] >= self.span[1]:
            raise ValueError("min_temperature must be below max_temperature")
        if self.min_temperature is not None:
            self.equation.cvd.require_platinum(self.span)
        return self

    @classmethod
    def fit(
        cls, t90: Sequence[Number], resistance: Sequence[Number], u: Sequence[float] | None = None
    ) -> CvdEquation:
        per_kelvin = weights_of(t90, resistance, u)
        has_own_c = "c" in cvd_unknowns(t90, resistance)
        places = [mean(t) for t in t90]
        weights = [one / Cvd(1.0).slope(t) for one, t in zip(per_kelvin, places, strict=True)]
        found = Cvd.through(t90, resistance, weights)
        Cvd(*map(mean, (found.r0, found.a, found.b, found.c))).require_platinum(places)
        return CvdEquation(found, has_own_c)

    @classmethod
    def equation_of(cls, coefficients: Mapping[str, Number]) -> CvdEquation:
        r0, a, b = (coefficients[name] for name in ("r0", "A", "B"))
        c, d = coefficients.get("C", Cvd.c), coefficients.get("D", Cvd.d)
        return CvdEquation(Cvd(r0, a, b, c, d), "C" in coefficients)

    @classmethod
    def typical(cls, nominal: float) -> CvdEquation:
        """That of IEC 60751."""
        return CvdEquation(Cvd(nominal), has_own_c=True)

    @classmethod
    def unit(cls, coefficient: str) -> str:
        return "ohm" if coefficient == "r0" else _COEFFICIENTS[coefficient][0]

    @property
    def equation(self) -> CvdEquation:
        has_own_c = Cvd.c != self.C or (Cvd.a, Cvd.b) == (self.A, self.B)
        return CvdEquation(Cvd(self.r0, self.A, self.B, self.C, self.D), has_own_c)

    @property
    def reference_resistance(self) -> float:
        return self.r0

    @property
    def span(self) -> tuple[float, float]:
        if self.min_temperature is None or self.max_temperature is None:
            return -200.0, 850.0
        return self.min_temperature, self.max_temperature

    @property
    def description(self) -> str:
        r0 = with_unit(self.r0, "ohm")
        cubic = f", and above 0 °C a term D t³ with D = {scientific(self.D)}" if self.D else ""
        terms = listed_coefficients({"A": self.A, "B": self.B, "C": self.C})
        return f"Callendar–Van Dusen: R₀ = {r0}, {terms}{cubic}"

    def temperature(self, x: Inputs, sensor: str, resistance: Any) -> Any:
        error = calibration_error(x, sensor, "calibration", self.sized(self.uncertainty))
        return self.equation.temperature(resistance) + error

    def at_water(self, x: Inputs, sensor: str) -> Any:
        """The certificate does not say how much of its error there is shared by other points."""
        identity = ErrorIdentity(owner=sensor, term="calibration", occasion="at water")
        given = self.uncertainty.at(Place(celsius=WATER_T90)).as_input()
        error = x(f"{sensor} calibration at water", given, identity)
        return self.equation.resistance(WATER_T90 - error)

    def flags(self, t90: float) -> Iterator[str]:
        if self.min_temperature is not None:
            yield from super().flags(t90)
            if not is_usual(self.equation.cvd):
                yield "unusual-coefficients"
            return
        yield from self.equation.flags(t90)

    @classmethod
    def hidden_law(cls, value: float, random: np.random.Generator) -> Law:
        """Within about a third of class A."""
        a = 3.9083e-3 * (1 + 2e-4 * random.uniform(-1, 1))
        b = -5.775e-7 * (1 + 2e-3 * random.uniform(-1, 1))
        return lambda t: value * pt100_ratio(t, a, b)

    def true_law(self, draws: Draws, sensor: str) -> Law:
        error = draws.error(self.sized(self.uncertainty), sensor, "calibration")
        return lambda t: self.r0 * pt100_ratio(t + error, self.A, self.B, self.C, self.D)
