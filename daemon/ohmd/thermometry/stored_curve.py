"""A fitted curve as the quantities of a result, and the same curve read back from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from ohmd.messages import RunResult
from ohmd.results import Quantity
from ohmd.runs.budget import ESTIMATES, Inputs, inherit
from ohmd.runs.evaluation import Evaluation
from ohmd.thermometry.curve import WATER_T90, Calibration, Curve, Equation, curve_called
from ohmd.thermometry.its90 import MeasuredIts90

CURVE_DETAILS: dict[str, str | None] = dict.fromkeys(
    (
        "curve",
        "curve_of",
        "curve_coefficients",
        "curve_from_degC",
        "curve_to_degC",
        "curve_current_A",
    )
)


def publish_curve(
    evaluation: Evaluation,
    sensor: str,
    curve: type[Curve],
    model: Callable[[Inputs], Equation],
    span: tuple[float, float],
    current: float,
) -> dict[tuple[str, str], float]:
    """Adds all that `calibrated_by` needs, and returns the covariance of the coefficients.

    `current` is the one at which the curve holds, and 0 for zero power.
    """

    def coefficient(name: str, x: Inputs) -> Any:
        equation = model(x)
        return (equation.coefficients | equation.other_forms)[name]

    plain = model(ESTIMATES)
    found = {
        name: evaluation.add(name, partial(coefficient, name), curve.unit(name))
        for name in plain.coefficients | plain.other_forms
    }
    details = (curve.key, sensor, " ".join(plain.coefficients), *map(float, span), current)
    for name, value in zip(CURVE_DETAILS, details, strict=True):
        evaluation.details[name] = value  # type: ignore[assignment]
    return covariance({name: found[name] for name in plain.coefficients})


def covariance(quantities: Mapping[str, Quantity]) -> dict[tuple[str, str], float]:
    """Of quantities of one model, whose budgets therefore name each error alike."""
    effects = {name: _effects(one) for name, one in quantities.items()}

    def between(first: str, second: str) -> float:
        return sum(size * effects[second].get(line, 0.0) for line, size in effects[first].items())

    # Where errors may or may not be one, a quantity's u is larger than its separate terms give.
    scale = {
        name: one.u / between(name, name) ** 0.5 if one.u else 0.0
        for name, one in quantities.items()
    }
    return {(a, b): between(a, b) * scale[a] * scale[b] for a in quantities for b in quantities}


def _effects(quantity: Quantity) -> dict[str, float]:
    terms = (term for line in quantity.budget for term in line.parts or [line])
    return {term.name: term.sensitivity * term.u for term in terms}


@dataclass(frozen=True)
class StoredCurve(Calibration):
    """It carries the whole budget of its result, so shared errors stay shared when it is used."""

    result: RunResult
    prefix: str

    @property
    def equation(self) -> Equation:
        return self._equation(ESTIMATES)

    @property
    def holds_at_current(self) -> float | None:
        current = self.result.details.get(f"{self.prefix}curve_current_A")
        return None if current is None else float(current)

    @property
    def span(self) -> tuple[float, float]:
        coldest, hottest = (float(self._detail(f"curve_{end}_degC")) for end in ("from", "to"))
        return coldest, hottest

    def temperature(self, x: Inputs, sensor: str, resistance: Any) -> Any:
        return self._equation(x).temperature(resistance)

    def at_water(self, x: Inputs, sensor: str) -> Any:
        return self._equation(x).resistance(WATER_T90)

    def _equation(self, x: Inputs) -> Equation:
        names = self._detail("curve_coefficients").split()
        coefficients = {name: inherit(x, self.result, self.prefix + name) for name in names}
        return curve_called(self._detail("curve")).equation_of(coefficients)

    def _detail(self, name: str) -> str:
        return str(self.result.details[self.prefix + name])


def stored_calibration(result: RunResult, sensor: str) -> Calibration:
    prefix = _prefix_of(result, sensor)
    return MeasuredIts90(result) if prefix is None else StoredCurve(result, prefix)


def stored_curve_type(result: RunResult, sensor: str) -> type[Curve] | None:
    """None if the result has no curve of that sensor, as when its lead was open."""
    if (prefix := _prefix_of(result, sensor)) is not None:
        return curve_called(str(result.details[f"{prefix}curve"]))
    return curve_called("its90") if "subranges" in result.details else None


def _prefix_of(result: RunResult, sensor: str) -> str | None:
    for key, value in result.details.items():
        if key.endswith("curve_of") and value == sensor:
            return key.removesuffix("curve_of")
    return None
