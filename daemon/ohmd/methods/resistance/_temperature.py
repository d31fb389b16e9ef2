"""R = R₀·(1 + α·(t − t₀) + β·(t − t₀)²), from a sweep of the temperature."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ohmd.methods.resistance._serial_fit import SerialFit, Series, serial_fit
from ohmd.methods.resistance._sweep import (
    best_lag,
    corners,
    directions,
    lagged,
    longest_lag,
    start_transient,
)
from ohmd.metrology import Estimate, Input, MetrologyError, TypeA, covariance, propagate

# Fewer readings are settled points, not a record of how the resistor follows.
FEWEST_FOR_LAG = 20
# A difference must exceed its uncertainty at this coverage to be flagged.
SIGNIFICANT = 0.99


@dataclass(frozen=True, eq=False)
class TemperatureCoefficient:
    """The estimates share their inputs, so any model that uses them keeps their covariance."""

    reference: float  # °C
    value: Estimate  # at the reference temperature
    alpha: Estimate  # 1/K
    beta: Estimate  # 1/K²
    covariance: float  # of α and β, 1/K³
    lag: Estimate | None  # s, of the resistor behind the thermometer
    down_less_up: Estimate | None  # relative, at equal thermometer readings
    residuals: TypeA
    flags: tuple[str, ...]


def temperature_coefficient(
    temperatures: ArrayLike,
    values: ArrayLike,
    times: ArrayLike | None = None,
    *,
    reference: float = 23.0,
    standard: float | Input | Estimate = 1.0,
    thermometer: float | Input | Estimate = 0.0,
) -> TemperatureCoefficient:
    """From readings in the order taken, in °C and seconds. With times, the lag is fitted too.

    `values` times `standard` are resistances. `thermometer` is a correction in K to all its
    readings, with the uncertainty of its calibration.
    """
    t, readings, seconds = _checked(temperatures, values, times, reference)
    # Relative deviations about the middle of the sweep keep the fit well conditioned.
    middle, level = float(t.min() + t.max()) / 2, float(np.median(readings))
    x, y = t - middle, (readings - level) / level
    legs = directions(x)
    flags = [] if legs.any() else ["one-way"]
    fit = serial_fit(_parabola(x), y)
    difference = lag = None
    if legs.any() and len(y) > 4:
        difference = _down_less_up(x, y, legs)
    if legs.any() and seconds is not None and len(y) >= FEWEST_FOR_LAG:
        fit, lag = _with_lag(seconds, x, y) or (fit, None)
    if any(map(_is_significant, (difference, lag))):
        flags.append("up-down-differ")
    if legs.any() and lag is None and len(y) >= FEWEST_FOR_LAG:
        flags.append("lag-unknown")
    if abs(reference - middle) > 0.6 * float(np.ptp(t)):
        flags.append("reference-outside")
    flags += fit.flags
    flags += [flag for flag in fit.residuals.flags if flag in ("outliers", "unsettled")]
    if not any(getattr(each, "u", 0) for each in (standard, thermometer)):
        flags.append("no-type-b")
    if not np.ptp(readings):
        flags.append("no-scatter")

    def model(standard: Any, thermometer: Any, **terms: Any) -> dict[str, Any]:
        a, b, c = terms.values()
        at = reference - middle - thermometer
        there = 1 + a + b * at + c * at**2
        return {
            "value": standard * level * there,
            "alpha": (b + 2 * c * at) / there,
            "beta": c / there,
        }

    terms = {f"fit {name}": fit.coefficients[name] for name in ("level", "slope", "curvature")}
    found = propagate(model, {**terms, "standard": standard, "thermometer": thermometer})
    return TemperatureCoefficient(
        reference=reference,
        value=found["value"],
        alpha=found["alpha"],
        beta=found["beta"],
        covariance=covariance(found["alpha"], found["beta"]),
        lag=lag,
        down_less_up=difference,
        residuals=fit.residuals,
        flags=tuple(flags),
    )


def _parabola(x: Series) -> dict[str, Series]:
    return {"level": np.ones_like(x), "slope": x, "curvature": x**2}


def _down_less_up(x: Series, y: Series, legs: Series) -> Estimate:
    # The ends of a sweep lag too, and would blur the gap. Only a few points cannot spare them.
    if np.count_nonzero(legs) >= 10 and np.unique(x[legs > 0]).size >= 3:
        x, y, legs = x[legs != 0], y[legs != 0], legs[legs != 0]
    gap = serial_fit(_parabola(x) | {"gap": -legs / 2}, y).coefficients["gap"]
    found: Estimate = propagate(lambda fit: fit, {"fit": gap})
    return found


def _with_lag(times: Series, x: Series, y: Series) -> tuple[SerialFit, Estimate] | None:
    """The fit linearised about the best lag, so that its uncertainty reaches α and β."""
    if not np.ptp(y):
        return None
    lag, longest = best_lag(times, x, y), longest_lag(times)
    if abs(lag) > 0.99 * longest:
        return None
    own = lagged(times, x, lag)
    columns = _parabola(own) | start_transient(times, lag)
    _, slope, curvature, *_ = np.linalg.lstsq(np.column_stack(list(columns.values())), y)[0]
    step = 1e-6 * longest
    shift = (lagged(times, x, lag + step) - lagged(times, x, lag - step)) / (2 * step)
    moves = corners(times, x, lag) | {"lag": shift}
    response = slope + 2 * curvature * own
    fit = serial_fit(columns | {name: response * move for name, move in moves.items()}, y)
    found = propagate(lambda fit: lag + fit, {"fit": fit.coefficients["lag"]})
    # A resistor that hardly responds to temperature does not show how late it responds.
    return (fit, found) if longest / 4 > found.U else None


def _is_significant(estimate: Estimate | None) -> bool:
    if estimate is None:
        return False
    wide = propagate(lambda x: x, {"x": estimate}, coverage=SIGNIFICANT)
    # Below a part in 1e13 it is the rounding of readings that have no noise.
    return bool(abs(wide.value) > max(wide.U, 1e-13))


def _checked(
    temperatures: ArrayLike, values: ArrayLike, times: ArrayLike | None, reference: float
) -> tuple[Series, Series, Series | None]:
    t, readings = np.asarray(temperatures, dtype=float), np.asarray(values, dtype=float)
    seconds = None if times is None else np.asarray(times, dtype=float)
    for name, series in (("temperature", t), ("value", readings), ("time", seconds)):
        if series is not None and (series.ndim != 1 or series.shape != t.shape):
            raise MetrologyError(f"each temperature needs one {name}")
        if series is not None and not np.isfinite(series).all():
            raise MetrologyError(f"{name} {_first(~np.isfinite(series))} is not a finite number")
    if len(t) < 4:
        raise MetrologyError(f"α and β with an uncertainty need 4 or more readings, not {len(t)}")
    if not -273.15 < reference < 2000:
        raise MetrologyError(f"the reference temperature cannot be {reference:g} °C")
    if (impossible := (t < -273.15) | (t > 2000)).any():
        raise MetrologyError(f"temperature {_first(impossible)} cannot be {t[impossible][0]:g} °C")
    if (readings <= 0).any():
        raise MetrologyError(f"value {_first(readings <= 0)} is not above 0, as a resistance is")
    if t.min() > reference + 200:
        raise MetrologyError(
            f"the temperatures begin at {t.min():g}, far above the reference of {reference:g} °C: "
            "they must be in °C, not in kelvin"
        )
    # Two plateaus and the thermometer's noise would give a curvature that means nothing.
    if not (np.abs(t - (t.min() + t.max()) / 2) < 0.45 * np.ptp(t)).any():
        raise MetrologyError("α and β need 3 or more clearly different temperatures")
    if seconds is None:
        return t, readings, None
    if (stalled := np.diff(seconds) <= 0).any():
        raise MetrologyError(f"reading {_first(stalled) + 1} is not later than the one before it")
    return t, readings, seconds - seconds[0]


def _first(where: Any) -> int:
    return int(np.argmax(where)) + 1
