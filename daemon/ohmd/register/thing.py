"""The keys that every thing has, and which of its certificates holds on a day."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Self,
    TypeVar,
    get_args,
)

from pydantic import AfterValidator, Field, model_validator

from ohmd.names import Source
from ohmd.register.identity import Identity
from ohmd_drivers.roles import Settings

if TYPE_CHECKING:
    from ohmd.register.dcc import Dcc
    from ohmd.register.imported import StatedValue

POSTDATED = "certificate-postdated"  # a flag
# The store's days are those of UTC, and the laboratory's calendar may be a day ahead of that.
_TIME_ZONES = datetime.timedelta(days=1)


def _one_line(text: str) -> str:
    if not (text.strip() and text.isprintable()):
        raise ValueError(f"{text!r} should be one line of visible text")
    return text.strip()


Day = Annotated[datetime.date, Field(strict=False)]
Label = Annotated[str, Field(max_length=60), AfterValidator(_one_line)]
Digest = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
# It tells whether an earlier result was there when the run that is being revised was made.
WasThere = Callable[[Source], bool]


class Certificate(Settings):
    """A subclass adds what the certificate states."""

    number: Label | None = None
    issuer: Annotated[str, Field(max_length=200)] | None = None
    date: Day | None = None
    due: Day | None = None
    sha256: Digest | None = None  # of the DCC that it was read from
    imported: bool = False

    @model_validator(mode="after")
    def _is_due_after_its_date(self) -> Self:
        if self.date and self.due and self.due < self.date:
            raise ValueError("due is before date")
        return self

    @property
    def citation(self) -> str:
        number, due = self.number and f"certificate {self.number}", self.due and f"due {self.due}"
        parts = self.issuer, number, self.date, due, self.imported and "imported"
        return ", ".join(str(part) for part in parts if part)


class Use(NamedTuple):
    """What a thing makes of an imported value. One that is `known` is in the station file."""

    kind: Literal["certificate", "known", "record", "conflict"]
    reason: str = ""  # why it is not one of the thing's certificates, where it might have been


CertificateT = TypeVar("CertificateT", bound=Certificate)


def in_force(certificates: Sequence[CertificateT], day: datetime.date) -> CertificateT | None:
    """Return the newest that was there on that day. One with no date has always been there."""
    there = (entry for entry in certificates if (entry.date or day) <= day)
    return max(there, key=lambda entry: entry.date or day, default=None)


def cited(certificates: Sequence[CertificateT], day: datetime.date) -> CertificateT | None:
    """Return the one in force. If all are later, the first must serve, and it is flagged."""
    first = min(certificates, key=lambda entry: entry.date or day, default=None)
    return in_force(certificates, day) or first


def is_after(date: datetime.date | None, day: datetime.date) -> bool:
    return date is not None and date - day > _TIME_ZONES


class Thing(Settings):
    """A standard, a sensor, a cell, a meter or a customer's item."""

    noun: ClassVar[str] = "Thing"
    overdue_flag: ClassVar[str] = "standard-overdue"
    # The keys whose values a new certificate replaces.
    certified_keys: ClassVar[tuple[str, ...]] = ("certificates",)

    serial: Label | None = None
    manufacturer: Label | None = None
    model: Label | None = None
    owner: Annotated[str, Field(max_length=1000)] | None = None
    certificates: list[Certificate] = Field(default_factory=list)

    @classmethod
    def lone_keys(cls) -> list[str]:
        """Return the keys of a certificate that may stand in the thing's own table."""
        (certificate,) = get_args(cls.model_fields["certificates"].annotation)
        return [key for key in certificate.model_fields if key not in cls.model_fields]

    @model_validator(mode="before")
    @classmethod
    def _gather_lone_certificate(cls, table: Any) -> Any:
        if not isinstance(table, dict) or "certificates" in table:
            return table
        lone = {key: table[key] for key in cls.lone_keys() if key in table}
        if "calibrated_by" in table:  # the result is its certificate, and has a due date of its own
            lone.pop("due", None)
        rest = {key: value for key, value in table.items() if key not in lone}
        return rest | {"certificates": [lone]} if lone else table

    @model_validator(mode="after")
    def _has_distinct_dates(self) -> Self:
        dates = {entry.date for entry in self.certificates} - {None}
        if len(self.certificates) > max(1, len(dates)):
            raise ValueError("each of several certificates needs a date of its own")
        return self

    @property
    def identity(self) -> Identity:
        return Identity.of(vars(self))

    @property
    def all_certificates(self) -> Sequence[Certificate]:
        """Return them all, also where one is written in other keys than `certificates`."""
        return self.certificates

    def declared(self) -> dict[str, Any]:
        """Return its keys as a result publishes them."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def later_entries(self, day: datetime.date) -> Iterator[str]:
        """Describe each entry that is dated after that day."""
        for entry in self.all_certificates:
            if is_after(entry.date, day):
                yield f"a certificate dated {entry.date}"

    def date_flags(self, day: datetime.date, known_on: datetime.date) -> Iterator[str]:
        """Yield the flags of a result that was measured on `day`, and evaluated on `known_on`."""
        entry = cited(self.all_certificates, day)
        if entry and entry.due and entry.due < day:
            yield self.overdue_flag
        if entry and (is_after(entry.date, day) or any(self.later_entries(known_on))):
            yield POSTDATED

    def as_cited(self, day: datetime.date) -> Self:
        """Return it with only the certificate that a result of that day names."""
        if len(self.certificates) < 2:
            return self
        return self.model_copy(update={"certificates": [cited(self.certificates, day)]})

    def as_of(self, day: datetime.date) -> Self:
        """Return it with only what a measurement on that day may use. A snapshot holds this."""
        return self.as_cited(day)

    def revising(self, then: Self, day: datetime.date, was_there: WasThere) -> Self:
        """Return today's data for a run of that day, whose snapshot has `then`.

        A laboratory may put a new certificate in the place of the old one. The new one did not
        hold on that day, so the run keeps the old one.
        """
        today = self.as_of(day)
        if today.certificates and not in_force(today.certificates, day):
            return today.with_keys_of(then.as_of(day), *self.certified_keys)
        return today

    @classmethod
    def keys_from(cls, dcc: "Dcc", table: Mapping[str, Any]) -> dict[str, Any]:
        """Return what a DCC states for the thing of this table, beyond its number and its dates."""
        return {}

    def use_of(self, stated: "StatedValue") -> Use:
        return Use("conflict", f"a {self.noun.lower()} has no {stated.quantity}")

    def other_conditions(self, stated: "StatedValue") -> str | None:
        """Say why the value does not hold under the conditions that the thing's values are for."""
        return None

    def with_imported(self, values: Sequence["StatedValue"]) -> Self:
        """Return it with those that count as its certificates, in the place of any that it had."""
        return self

    def value_on(self, day: datetime.date) -> float | None:
        """Return the value that the line through its certificates has on that day."""
        return None

    def with_keys_of(self, other: "Thing", *keys: str) -> Self:
        return self.model_copy(update={key: getattr(other, key) for key in keys})

    def cited_lines(self) -> list[str]:
        """Return the lines by which a customer's certificate names it."""
        lines = (self.identity.plate, *(entry.citation for entry in self.all_certificates))
        return list(filter(None, lines))
