"""Standards: resistors whose value is known, from certificates or from an earlier result."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ohmd import metrology
from ohmd.messages import CertifiedValue
from ohmd.methods import resistance
from ohmd.names import Name, Source
from ohmd.notation import with_unit
from ohmd.register.dcc import Dcc
from ohmd.register.imported import StatedValue
from ohmd.register.thing import Certificate, Day, Use, WasThere, in_force
from ohmd.resistance import earlier_values
from ohmd.resistance import truth as hidden
from ohmd.resistance.artefacts import BaseResistor
from ohmd.resistance.certificate import StandardCertificate
from ohmd.resistance.labels import AT_REFERENCE
from ohmd.results import ErrorIdentity
from ohmd.runs.budget import Inputs, inherit
from ohmd.runs.dependency import Dependency, declared
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.terms import RangedTerm, Term, YearlyChange
from ohmd_drivers.units import Resistance

if TYPE_CHECKING:
    from ohmd.simulation.scene import Scene

# Where a lab declares no drift, this says whether that could matter. Few standards are worse.
_POSSIBLE_DRIFT = 2e-6  # a year
_DAYS_A_YEAR = 365.25
_DRIFT_TERM = re.compile("drift|stab|(?<![a-z])age?ing", re.IGNORECASE)
# A term such as bath_stability is about the surroundings, and says nothing of the years.
_OF_SURROUNDINGS = re.compile("bath|temp|therm|press|current|power|short", re.IGNORECASE)
# A result that gave its value must have been evaluated with these as they are now.
_CONDITIONS: tuple[str, ...] = ("alpha", "beta", "per_watt", "per_kilopascal")
_CONDITIONS += ("reference_temperature", "reference_current", "reference_pressure")
_ORIGIN: tuple[str, ...] = ("certificates", "calibrated_by", "calibration_due", "declared_nominal")
_ORIGIN += ("drift", "stability", "checked_by")


class Standard(BaseResistor):
    noun: ClassVar[str] = "Standard"
    reference_noun: ClassVar[str] = "Standard resistor"
    can_be_standard: ClassVar[bool] = True

    kind: Literal["standard"] = "standard"
    certificates: list[StandardCertificate] = Field(default_factory=list)  # type: ignore[assignment]
    calibrated_by: Source | None = None
    calibration_due: Day | None = Field(default=None, alias="due")  # with calibrated_by
    drift: YearlyChange | None = None  # where no history of certificates gives it
    # How far it strays from the line of its drift: as declared, or as its own checks show.
    stability: Term | None = None
    checked_by: Name | None = None
    declared_nominal: Resistance | None = Field(default=None, alias="nominal")

    model_config = ConfigDict(serialize_by_alias=True)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if bool(self.certificates) == (self.calibrated_by is not None):
            raise ValueError("give value, U and k; or certificates; or calibrated_by and nominal")
        if not (self.certificates or self.declared_nominal):
            raise ValueError("calibrated_by needs nominal")
        if self.calibrated_by and (self.stability or self.checked_by):
            raise ValueError("stability and checked_by need certificates; use an uncertainty term")
        if self.calibration_due and not self.calibrated_by:
            raise ValueError("move due into the entry of certificates that it belongs to")
        if self.drift and len(self.certificates) > 1:
            raise ValueError("its drift is fitted to its certificates; remove drift, or keep one")
        if self.drift and not all(entry.date for entry in self.certificates):
            raise ValueError("drift is a change in a year, so it needs the certificate's date")
        lowest, highest = self.span
        if not all(lowest <= one.value <= highest for one in self.certificates):
            raise ValueError("a certificate's value is outside the tolerance; is it mistyped?")
        return self

    @property
    def nominal(self) -> float:
        return self.declared_nominal or self.certificates[-1].value

    @property
    def _inherited_quantity(self) -> str:
        return AT_REFERENCE if self.has_coefficients else "resistance"

    @property
    def drift_terms(self) -> list[RangedTerm]:
        """Those of its `uncertainty` terms that cover its change since it was calibrated."""
        return [
            term
            for name, term in self.uncertainty.items()
            if _DRIFT_TERM.search(name) and not _OF_SURROUNDINGS.search(name)
        ]

    @property
    def all_certificates(self) -> Sequence[Certificate]:
        return (
            [Certificate(due=self.calibration_due)] if self.calibration_due else self.certificates
        )

    def as_of(self, day: datetime.date) -> Self:
        """Return the standard unchanged, since its drift is fitted to all of its certificates."""
        return self

    @classmethod
    def keys_from(cls, dcc: Dcc, table: Mapping[str, Any]) -> dict[str, Any]:
        return earlier_values.certificate_keys(dcc.resistance())

    def use_of(self, stated: StatedValue) -> Use:
        use = super().use_of(stated)
        return use if use.kind == "conflict" else earlier_values.use_of(self._as_typed(), stated)

    def other_conditions(self, stated: StatedValue) -> str | None:
        return earlier_values.other_conditions(self, stated)

    def with_imported(self, values: Sequence[StatedValue]) -> Self:
        counted = (value for value in values if self.use_of(value).kind == "certificate")
        tables = (earlier_values.certificate_keys(vars(value)) for value in counted)
        imported = [StandardCertificate(**table, imported=True) for table in tables]
        return self._as_typed()._beside(sorted(imported, key=lambda entry: str(entry.date)))

    def _as_typed(self) -> Self:
        typed = [entry for entry in self.certificates if not entry.imported]
        return self.model_copy(update={"certificates": typed})

    def _beside(self, imported: Sequence[StandardCertificate]) -> Self:
        """The typed ones stay last, since the last one gives the nominal value."""
        days, numbers = ({getattr(own, key) for own in imported} for key in ("date", "number"))
        kept = (
            e for e in self.certificates if e.date not in days and e.number not in numbers - {None}
        )
        return self.model_copy(update={"certificates": [*imported, *kept]})

    def value_on(self, day: datetime.date) -> float | None:
        if not self.certificates or self.drift:
            return None
        prediction = self._predicted(day, None)
        return float(prediction.certificate.value + prediction.drift.value)

    def _predicted(
        self, day: datetime.date, wander: metrology.Input | None
    ) -> resistance.Prediction:
        values = [
            resistance.DatedValue(
                (entry.date or day).toordinal(),
                entry.value,
                entry.U / entry.k,
                entry.dof or math.inf,
            )
            for entry in self.certificates
        ]
        return resistance.predict(values, day.toordinal(), wander)

    def revising(self, then: Self, day: datetime.date, was_there: WasThere) -> Self:
        """Imported certificates count as they stand today, so that a withdrawn one is left out."""
        if not self.certificates or self.drift:
            return self._revising(then, day, was_there)
        revised = self._as_typed()._revising(then._as_typed(), day, was_there)
        if revised.calibrated_by or revised.drift or not all(e.date for e in revised.certificates):
            return revised
        return revised._beside([entry for entry in self.certificates if entry.imported])

    def _revising(self, then: Self, day: datetime.date, was_there: WasThere) -> Self:
        now = self.read_as(then)
        if self.calibrated_by and was_there(self.calibrated_by):
            # Its due date has moved on with each calibration that the job has made since.
            return now.with_keys_of(then, "calibration_due") if then.calibrated_by else now
        held = [entry for entry in then.certificates if (entry.date or day) <= day]
        if self.certificates and (
            in_force(self.certificates, day) or not (held or then.calibrated_by)
        ):
            return now
        if self.certificates and held and all(entry.date for entry in held) and not self.drift:
            # The one that was in force has left the file. The later ones can only show its drift.
            return now.model_copy(update={"certificates": [*held, *self.certificates]})
        return now.with_keys_of(then, *_ORIGIN)

    def certificates_in_full(self) -> list[StandardCertificate]:
        return self.certificates

    def certified_values(self) -> list[CertifiedValue]:
        return [CertifiedValue(**dict(one)) for one in self.certificates]

    @property
    def is_traceable(self) -> bool:
        return all(one.issuer and one.date for one in self.certificates)

    def traceability(self) -> list[str]:
        lines = list(map(str, self.certificates))
        if self.calibrated_by:
            lines = ["Calibrated in this laboratory, as listed below."]
        if self.drift:
            rate, u = with_unit(self.drift.value * 1e6, "µΩ/Ω"), self.drift.as_input().u * 1e6
            lines.append(f"Corrected for a drift of {rate} a year, with u = {u:.2g} µΩ/Ω")
        return lines

    def dependencies(self, name: str, *, as_standard: bool) -> Iterator[Dependency]:
        if self.calibrated_by and as_standard:
            procedures, quantity = ("resistor", "zero-power"), self._inherited_quantity
            same = declared(self, *_CONDITIONS)
            yield Dependency(self.calibrated_by, procedures, name, quantity, declared=same)

    def reference_value(self, x: Inputs, evaluation: Evaluation, name: str) -> Any:
        today, history = evaluation.settings.date, self.certificates
        evaluation.flags.update(evaluation.settings.date_flags(self))
        if self.calibrated_by:
            earlier = evaluation.settings.source(self.calibrated_by)
            value = inherit(x, earlier, self._inherited_quantity)
            if (days := (today - earlier.measured.date()).days) > 0:
                value = value * self._unknown_drift(x, evaluation, "drift-unknown", days)
                value = value * self._known_drift(x, name, days)
            return value
        wander = self._wander(evaluation, name)
        prediction = self._predicted(today, wander)
        value = x("standard", prediction.certificate, ErrorIdentity(owner=name, term="certificate"))
        if len(history) > 1 or wander:
            # It holds the resistor's wander about the line, which another day may not share.
            on_the_day = ErrorIdentity(owner=name, term="drift", occasion=str(today))
            value = value + x(f"{name} fitted drift", prediction.drift, on_the_day)
        if since := history[0].date:
            value = value * self._known_drift(x, name, (today - since).days)
        for flag in prediction.flags:
            if flag not in ("drift-unknown", "drift-unchecked"):
                evaluation.flags.add(flag)
            else:
                # A certificate with no date is taken to be a year old.
                days = min(abs((today - one.date).days) if one.date else 365 for one in history)
                value = value * self._unknown_drift(x, evaluation, flag, days)
        return value

    def check_job(self) -> str | None:
        return self.checked_by

    def _wander(self, evaluation: Evaluation, name: str) -> metrology.Input | None:
        """In ohms: the larger of what is declared and what the laboratory's own checks show."""
        known = [self.stability.as_input(scale=self.nominal)] if self.stability else []
        if seen := evaluation.settings.wander.get(name):
            known.append(metrology.normal(0.0, seen.u * self.nominal, seen.dof))
        evaluation.flag("checks-too-recent", self.checked_by and not seen)
        return max(known, key=lambda one: one.u, default=None)

    def _known_drift(self, x: Inputs, name: str, days: int) -> Any:
        """Return the factor by which the declared `drift` changes it in so many days."""
        if not self.drift:
            return 1.0
        identity = ErrorIdentity(owner=name, term="rate of drift")
        return 1 + x(f"{name} drift", self.drift.as_input(), identity) * days / _DAYS_A_YEAR

    def draw_errors(self, scene: "Scene", name: str, occasion: str) -> None:
        hidden.draw_errors(scene, name, self, occasion, self.drift)

    def _unknown_drift(self, x: Inputs, evaluation: Evaluation, flag: str, days: int) -> Any:
        """A factor of 1. With no drift term, it raises the flag and gives it its size."""
        if self.drift or self.drift_terms:
            return 1.0
        evaluation.flags.add(flag)
        return 1 + x.doubt(flag, _POSSIBLE_DRIFT * days / 365)
