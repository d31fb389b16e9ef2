"""A fitted curve as the quantities of a result, and the same curve read back from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from ohmd.messages import RunResult
from ohmd.result_details import covariance_details
from ohmd.runs.budget import ESTIMATES, Inputs, Model, evaluate, inherit
from ohmd.runs.evaluation import Evaluation
from ohmd.thermometry.covariance import covariance
from ohmd.thermometry.curve import WATER_T90, Calibration, Curve, Equation, curve_called
from ohmd.thermometry.its90 import MeasuredIts90
from ohmd.thermometry.shape import Shape, WithoutShape

CURVE_DETAILS: dict[str, str | None] = dict.fromkeys(
    (
        "curve",
        "curve_of",
        "curve_coefficients",
        "curve_from_degC",
        "curve_to_degC",
        "curve_current_A",
        "curve_shape_u",
    )
)
SHAPE = "curve_shape_u"
UNCHECKED = "curve_unchecked"  # where no spare point checks the curve, in words
# The coefficients that are resistances at a stated temperature.
RESISTANCES_AT = {"r0": 0.0, "rtpw": WATER_T90}


def publish_curve(
    evaluation: Evaluation,
    sensor: str,
    curve: type[Curve],
    model: Callable[[Inputs], Equation],
    span: tuple[float, float],
    current: float,
    shape: Shape,
) -> None:
    """Add all that `calibrated_by` needs, and the covariance of the coefficients.

    `current` is the one at which the curve holds, and 0 for zero power.
    """

    def fitted(name: str, x: Inputs) -> Any:
        equation = model(x)
        return (equation.coefficients | equation.other_forms)[name]

    plain = model(ESTIMATES)
    names = plain.coefficients | plain.other_forms
    models: dict[str, Model] = {name: partial(fitted, name) for name in names}
    for name, t90 in RESISTANCES_AT.items():
        if name in models and shape.at(t90):
            error = partial(shape.error, sensor=sensor, t90=t90)
            models = _with_error_of(name, models, error, plain.slope(t90))
    found = {name: evaluation.add(name, own, curve.unit(name)) for name, own in models.items()}
    details = (
        curve.key,
        sensor,
        " ".join(plain.coefficients),
        *map(float, span),
        current,
        str(shape),
    )
    for name, value in zip(CURVE_DETAILS, details, strict=True):
        if value != "":
            evaluation.details[name] = value  # type: ignore[assignment]
    covariances = covariance({name: found[name] for name in plain.coefficients})
    evaluation.details |= covariance_details(covariances)


def _with_error_of(
    moved: str, models: Mapping[str, Model], error: Model, slope: float
) -> dict[str, Model]:
    """Add an error in kelvins to the coefficient `moved`, and let the others follow it.

    They follow as their covariance says, so that the curve still passes through its points.
    """
    between = covariance({name: evaluate(own, "1").quantity for name, own in models.items()})

    def following(name: str, x: Inputs) -> Any:
        share = between.get((moved, name), between.get((name, moved), 0.0)) / between[moved, moved]
        return models[name](x) + share * slope * error(x)

    return {name: partial(following, name) for name in models}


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
        t90 = self._equation(WithoutShape(x)).temperature(resistance)
        return t90 + Shape.read(self.result.details.get(self.prefix + SHAPE)).error(x, sensor, t90)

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
