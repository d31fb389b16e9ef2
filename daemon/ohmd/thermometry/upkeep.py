"""What has become of a reference thermometer since its calibration: drift, and its water point."""

import datetime
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from ohmd import metrology
from ohmd.errors import OhmdError
from ohmd.methods.thermometry import mean
from ohmd.notation import with_unit
from ohmd.results import ErrorIdentity
from ohmd.runs.budget import ESTIMATES, Inputs, inherit
from ohmd.runs.settings import RunSettings
from ohmd.runs.terms import TemperatureOffset
from ohmd.thermometry.curve import WATER_T90, Calibration, Law
from ohmd.thermometry.sensor_history import SensorHistory

if TYPE_CHECKING:
    from ohmd.simulation.scene import Scene

_DAYS_A_YEAR = 365.25
# About 0.25 K. A thermometer that has moved further needs a new calibration.
_GREATEST_CHANGE = 1e-3


class Upkeep(SensorHistory):
    """How a sensor has aged. A run evaluates it `as_of` its day, with no lists left in it."""

    drift: TemperatureOffset | None = None  # in a year; a value says how much higher it reads

    @model_validator(mode="after")
    def _has_a_date_for_its_drift(self) -> Self:
        is_dated = any(entry.date for entry in self.all_certificates)
        if self.drift and not (is_dated or self.calibrated_by or self.has_water_point):
            raise ValueError("drift is a change in a year, so it needs the calibration's date")
        return self

    def temperature_today(
        self, x: Inputs, settings: RunSettings, name: str, calibration: Calibration, resistance: Any
    ) -> Any:
        """A model. Its errors are the same wherever this thermometer is used."""
        if not self._water_date(settings):
            return calibration.temperature(x, name, resistance) - self._drift(x, settings, name)
        water = self._water_value(x, settings, name)
        change = mean(water) / calibration.at_water(ESTIMATES, name) - 1
        require_small(change, f"the water-point value of {name}")
        # The curve is scaled, which keeps W. But strain adds the same ohms at every temperature,
        # which changes W. Anything from none to all of the change may be of that kind.
        added = metrology.normal(0.0, abs(change) / math.sqrt(3))
        share = x(f"{name} change of W", added, ErrorIdentity(owner=name, term="change of W"))
        w = resistance / water
        as_then = (w + share * (mean(w) - 1)) * calibration.at_water(x, name)
        return calibration.temperature(x, name, as_then) - self._drift(x, settings, name)

    def upkeep_flags(self, settings: RunSettings) -> Iterator[str]:
        yield from settings.date_flags(self)
        since = self._known_since(settings)
        if since and since != settings.date and not self.drift:
            yield "thermometer-drift-unknown"

    @property
    def is_traceable(self) -> bool:
        entries = self.all_certificates
        return bool(self.calibrated_by or (entries and all(e.issuer and e.date for e in entries)))

    def upkeep_lines(self) -> Iterator[str]:
        """For a certificate."""
        yield from (entry.citation for entry in self.all_certificates)
        if water := self.water_point:
            yield f"At the water point on {water.date}: {with_unit(water.value, 'ohm')}"
        if self.water_point_by:
            yield "Its water point was checked in this laboratory, as listed below."
        if self.drift:
            drift = self.drift.as_input()
            yield f"Drift in a year: {drift.value * 1e3:.3g} mK, with u = {drift.u * 1e3:.2g} mK"

    def aged_law(self, scene: "Scene", name: str, law: Law) -> Law:
        """For the simulator: a thermometer that has changed as declared since it had this law."""
        scale, since = 1.0, self.date
        if water := self.water_point:
            scale, since = scene.draws.value(water, name, "water") / law(WATER_T90), water.date
        years = (scene.day - since).days / 365.25 if since and not self.water_point_by else 0.0
        higher = scene.draws.value(self.drift, name, "drift") * years
        return lambda t: scale * law(t + higher)

    def _calibration_date(self, settings: RunSettings) -> datetime.date | None:
        if not self.calibrated_by:
            return self.date
        return settings.source(self.calibrated_by).measured.date()

    def _water_date(self, settings: RunSettings) -> datetime.date | None:
        """None unless there is a water-point value that is newer than the calibration."""
        if self.water_point_by:
            water = settings.source(self.water_point_by)
            if self.calibrated_by and water.run < settings.source(self.calibrated_by).run:
                return None
            day = water.measured.date()
        elif self.water_point:
            day = self.water_point.date
        else:
            return None
        return day if day >= (self._calibration_date(settings) or day) else None

    def _water_value(self, x: Inputs, settings: RunSettings, name: str) -> Any:
        if self.water_point_by:
            return inherit(x, settings.source(self.water_point_by), "rtpw")
        assert self.water_point
        identity = ErrorIdentity(owner=name, term="water point")
        return x(f"{name} water point", self.water_point.as_input(), identity)

    def _known_since(self, settings: RunSettings) -> datetime.date | None:
        return self._water_date(settings) or self._calibration_date(settings)

    def _drift(self, x: Inputs, settings: RunSettings, name: str) -> Any:
        since = self._known_since(settings)
        if not (self.drift and since):
            return 0.0
        rate = x(f"{name} drift", self.drift.as_input(), ErrorIdentity(owner=name, term="drift"))
        return rate * (settings.date - since).days / _DAYS_A_YEAR


def require_small(change: float, what: str) -> None:
    if abs(change) > _GREATEST_CHANGE:
        raise OhmdError(
            f"{what} differs from its calibration by {change:.2%}. "
            "Check it, or calibrate the thermometer anew"
        )
