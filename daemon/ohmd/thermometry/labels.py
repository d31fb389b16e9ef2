"""What this field's procedures call their quantities. It must import no numpy."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from ohmd.flags import Flag
from ohmd.messages import RunResult
from ohmd.resistance.labels import ZeroPowerLabels
from ohmd.runs.labels import Label, Labelled
from ohmd.thermometry.flags import CALIBRATION_FLAGS, FLAGS

if TYPE_CHECKING:
    from ohmd.runs.channels import Connection

SCALE_ERROR = "scale_error"
# Every name that a coefficient of an ITS-90 deviation function can have, such as a8.
_DEVIATION = [f"{letter}{number}" for letter in "abcd" for number in range(1, 12)]
_CALLENDAR = {"alpha": "α", "delta": "δ", "beta": "β"}
_CURVE_LABELS: dict[str, str | Label] = {
    "r0": Label("Resistance at 0 °C, R₀", all_digits=True, symbol="R₀"),
    "rtpw": Label("Resistance at the triple point of water", all_digits=True, symbol="Rtpw"),
    **{name: Label(f"Coefficient {name}", all_digits=True) for name in (*"ABC", "b0", *_DEVIATION)},
    **{
        name: Label(f"Coefficient {symbol}", all_digits=True, symbol=symbol)
        for name, symbol in _CALLENDAR.items()
    },
}
AT_POINTS = {
    "resistance": "Resistance",
    "error": "Error",
    "residual": "Residual",
    "indication": "Indication",
    "reference": "Reference temperature",
    "t90": "Temperature of the bath",
}


class ThermometryLabels(Labelled):
    flags: ClassVar[Mapping[str, Flag]] = FLAGS


class FixedPointLabels(ZeroPowerLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        **ZeroPowerLabels.labels,
        "rtpw": "Resistance at the triple point of water",
        "rtpw_used": "Resistance at the triple point of water, as used",
        "resistance": "Resistance in the cell at zero power, uncorrected",
        "t90": "Defined temperature, with U of W as a temperature",
    }
    flags: ClassVar[Mapping[str, Flag]] = FLAGS


class ComparisonLabels(ThermometryLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "bath_drift": "Drift of the bath",
        "t90": "Temperature t₉₀ of the bath",
        "CHANNEL.error": "Error of temperature",
    }


class RtdAcceptanceLabels(ThermometryLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "low": "Lower limit",
        "high": "Upper limit",
        "adjustment": "Adjustment of the limits for three-wire leads",
    }


class SprtCalibrationLabels(ThermometryLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "rtpw": Label("Resistance at the triple point of water", symbol="Rtpw"),
        "water_drift": "Change at the water point, first to last",
        SCALE_ERROR: Label("Non-uniqueness of the scale, midway between points", annex_only=True),
        **{name: Label(f"Coefficient {name}", all_digits=True) for name in _DEVIATION},
    }
    headline: ClassVar[tuple[str, ...]] = ("rtpw",)

    @classmethod
    def label(cls, name: str, connections: Mapping[str, "Connection"]) -> Label:
        if point := re.fullmatch(r"residual\((\w+)\)", name):
            return Label(f"Residual at the redundant point {point[1]}")
        return super().label(name, connections)

    @classmethod
    def repeated_budgets(cls, result: RunResult) -> Collection[str]:
        """The coefficients follow from the values of W."""
        return _DEVIATION


class ThermometerCalibrationLabels(Labelled):
    labels: ClassVar[Mapping[str, str | Label]] = _CURVE_LABELS | {
        "hysteresis": Label("Change at a repeated point", annex_only=True),
        "repeatability": Label("Change at a repeat that is no test of hysteresis", annex_only=True),
    }
    flags: ClassVar[Mapping[str, Flag]] = FLAGS | CALIBRATION_FLAGS
    headline: ClassVar[tuple[str, ...]] = ("r0", "rtpw")

    @classmethod
    def label(cls, name: str, connections: Mapping[str, "Connection"]) -> Label:
        channel, _, own = name.rpartition(".")
        if channel in connections:
            found = super().label(own, connections)
            return replace(found, text=f"{connections[channel].channel.unknown}: {found.text}")
        return _label_at_point(name) or super().label(name, connections)

    @classmethod
    def repeated_budgets(cls, result: RunResult) -> Collection[str]:
        """Each point keeps one budget. Of the coefficients only the first does, for the fit."""
        names = result.quantities
        kind = "error" if any(name.startswith("error at ") for name in names) else "resistance"
        printed = {name for name in names if name.startswith((f"{kind} at ", "t90 at "))}
        return (
            names.keys() - printed - set(str(result.details.get("curve_coefficients")).split()[:1])
        )


def _label_at_point(name: str) -> Label | None:
    kind, _, where = name.partition(" at ")
    if not (where and kind in AT_POINTS):
        return None
    text = f"{AT_POINTS[kind]} at {where.replace('degC', '°C')}"
    return Label(text, annex_only=kind in ("residual", "t90"))
