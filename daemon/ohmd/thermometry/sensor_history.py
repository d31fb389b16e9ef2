"""A thermometer's dated calibrations and water-point values, and which of them hold on a day."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, create_model, model_validator

from ohmd import plugins
from ohmd.names import Source
from ohmd.register.dcc import Dcc
from ohmd.register.imported import StatedValue
from ohmd.register.thing import (
    Certificate,
    Day,
    Digest,
    Label,
    Thing,
    Use,
    WasThere,
    cited,
    is_after,
)
from ohmd.runs.terms import Declared
from ohmd.thermometry.curve import Curve
from ohmd.thermometry.from_dcc import curve_keys
from ohmd_drivers.units import Resistance

CURVES: dict[str, type[Curve]] = dict(plugins.each(plugins.CURVES))
CURVE_KEYS: dict[str, Any] = {name: (curve | None, None) for name, curve in CURVES.items()}
_OF_A_CERTIFICATE = ("number", "issuer", "date", "due", "sha256")

if TYPE_CHECKING:
    SensorCertificate = Certificate
else:
    SensorCertificate = create_model(
        "SensorCertificate", __base__=Certificate, __module__=__name__, **CURVE_KEYS
    )


def curves_in(table: object) -> list[Curve]:
    """Return the curves that a sensor's own table gives, or one of its certificates."""
    return list(filter(None, (getattr(table, key) for key in CURVES)))


class WaterValue(Declared):
    """A resistance at 0.01 °C and zero power that was not measured on this station."""

    value: Resistance
    u: Resistance | None = None
    U: Resistance | None = None
    half_width: Resistance | None = None
    date: Day


class SensorHistory(Thing):
    """`as_of` moves what holds on a day from the two lists into the sensor's own keys."""

    overdue_flag: ClassVar[str] = "thermometer-overdue"

    calibrated_by: Source | None = None
    number: Label | None = None
    issuer: Annotated[str, Field(max_length=200)] | None = None
    date: Day | None = None
    due: Day | None = None
    sha256: Digest | None = None
    certificates: list[SensorCertificate] = Field(default_factory=list)
    water_point: WaterValue | None = None
    water_points: list[WaterValue] = Field(default_factory=list)
    water_point_by: Source | None = None

    @model_validator(mode="after")
    def _has_sound_dates(self) -> Self:
        if self.calibrated_by and (self.date or self.issuer or self.number or self.certificates):
            raise ValueError("calibrated_by gives the date and the issuer; remove them")
        lone = [key for key in _OF_A_CERTIFICATE if getattr(self, key)]
        if lone and self.certificates:
            raise ValueError(f"move {lone[0]} into the entry of certificates that it belongs to")
        if sum(map(bool, (self.water_point, self.water_points, self.water_point_by))) > 1:
            raise ValueError("give water_point or water_point_by, not both; or list water_points")
        if self.date and self.due and self.due < self.date:
            raise ValueError("due is before date")
        if self.date and self.water_point and self.water_point.date < self.date:
            raise ValueError("water_point is older than the calibration; remove it")
        if len({water.date for water in self.water_points}) < len(self.water_points):
            raise ValueError("each of several water_points needs a date of its own")
        return self

    @model_validator(mode="after")
    def _has_one_curve_for_each_certificate(self) -> Self:
        if any(len(curves_in(entry)) > 1 for entry in self.certificates):
            raise ValueError(f"a certificate has only one of {', '.join(CURVES)}")
        newest = cited(self.certificates, datetime.date.max)
        if newest and bool(curves_in(newest)) == bool(curves_in(self)):
            raise ValueError(
                "give the curve of the newest certificate once: "
                "in its entry of certificates, or in the sensor's own table"
            )
        return self

    @classmethod
    def keys_from(cls, dcc: Dcc, table: Mapping[str, Any]) -> dict[str, Any]:
        return curve_keys(dcc, table)

    def use_of(self, stated: StatedValue) -> Use:
        if stated.quantity == "resistance":
            return Use("conflict", "the quantity of a thermometer must be r0 or rtpw")
        return Use("record")

    @property
    def all_certificates(self) -> Sequence[Certificate]:
        lone = {key: getattr(self, key) for key in _OF_A_CERTIFICATE}
        return [Certificate(**lone)] if any(lone.values()) else self.certificates

    @property
    def newest_curve(self) -> Curve | None:
        newest = cited(self.certificates, datetime.date.max)
        return next(iter(curves_in(self) or (curves_in(newest) if newest else [])), None)

    @property
    def has_water_point(self) -> bool:
        return bool(self.water_values or self.water_point_by)

    @property
    def water_values(self) -> list[WaterValue]:
        return [self.water_point] if self.water_point else self.water_points

    def later_entries(self, day: datetime.date) -> Iterator[str]:
        yield from super().later_entries(day)
        for water in self.water_values:
            if is_after(water.date, day):
                yield f"a water-point value dated {water.date}"

    def as_of(self, day: datetime.date) -> Self:
        """An earlier certificate that gives no curve is only a record, and cannot be used."""
        changes: dict[str, Any] = {}
        newest = cited(self.certificates, datetime.date.max)
        usable = [entry for entry in self.certificates if curves_in(entry) or entry is newest]
        if entry := cited(usable, day):
            keys = [*_OF_A_CERTIFICATE, *(CURVES if curves_in(entry) else ())]
            changes = {key: getattr(entry, key) for key in keys} | {"certificates": []}
        since = entry.date if entry else self.date
        values = sorted(self.water_values, key=lambda water: water.date)
        held = [water for water in values if (since or water.date) <= water.date <= day][-1:]
        if not (since or self.calibrated_by):
            held = held or values[:1]  # nothing else dates its drift, and a later value is flagged
        if self.water_points or held != values:
            changes |= {"water_point": next(iter(held), None), "water_points": []}
        return self.model_copy(update=changes) if changes else self

    def revising(self, then: Self, day: datetime.date, was_there: WasThere) -> Self:
        now, then = self.as_of(day), then.as_of(day)
        was_calibrated = bool(then.calibrated_by or then.newest_curve)
        if now.calibrated_by:
            is_recalibrated = not was_there(now.calibrated_by)
        else:
            is_recalibrated = was_calibrated and (now.date or day) > day >= (then.date or day)
        if is_recalibrated and not was_calibrated:
            return then
        if is_recalibrated:
            now = now._with_calibration_of(then)
        elif now.calibrated_by and then.calibrated_by:
            # Its due date has moved on with each calibration that the job has made since.
            now = now.with_keys_of(then, "due")
        if now.water_point_by:
            has_water_point = was_there(now.water_point_by)
        else:
            has_water_point = bool(now.water_point and now.water_point.date <= day)
        has_later = bool(now.water_point_by) or any(own.date > day for own in self.water_values)
        if not has_water_point and (has_later or is_recalibrated):
            # A later value or a later calibration has taken the place of the one that held then.
            return now.with_keys_of(then, "water_point", "water_point_by").as_of(day)
        return now

    def _with_calibration_of(self, then: Self) -> Self:
        keys = ("calibrated_by", *_OF_A_CERTIFICATE, *CURVES)
        # A drift needs a date to count from.
        return self.with_keys_of(
            then, *keys, *(() if then.date or then.calibrated_by else ["drift"])
        )
