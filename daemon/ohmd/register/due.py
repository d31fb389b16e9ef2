"""Says what is overdue, what soon falls due, and what is dated in the future."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from ohmd.notation import counted
from ohmd.register.thing import Certificate, Thing, cited

SOON = timedelta(days=30)


@dataclass(frozen=True)
class Due:
    name: str
    thing: Thing
    certificate: Certificate
    date: date
    days_left: int

    @property
    def is_overdue(self) -> bool:
        return self.days_left < 0

    @property
    def text(self) -> str:
        source = ", by an imported certificate" if self.certificate.imported else ""
        if self.is_overdue:
            return (
                f"{self.name} is overdue: its calibration was due on {self.date}{source}. "
                "Results that rest on it are flagged until it has a new certificate."
            )
        left = f"in {counted(self.days_left, 'day')}" if self.days_left else "which is today"
        return f"{self.name} is due for calibration on {self.date}, {left}{source}."


def falling_due(things: Mapping[str, Thing], day: date, within: timedelta = SOON) -> list[Due]:
    """List what is overdue on that day or falls due within that time, the earliest first."""
    found = []
    for name, thing in things.items():
        entry = cited(thing.all_certificates, day)
        if entry and entry.due and entry.due - day <= within:
            found.append(Due(name, thing, entry, entry.due, (entry.due - day).days))
    return sorted(found, key=lambda due: due.date)


def postdated(things: Mapping[str, Thing], day: date) -> Iterator[str]:
    for name, thing in things.items():
        for entry in thing.later_entries(day):
            yield (
                f"{name} has {entry}, which is in the future, as today is {day}. "
                "Correct that date, or the computer's clock."
            )


def date_warnings(things: Mapping[str, Thing], day: date) -> list[str]:
    """Return what the laboratory should know before it measures with these things."""
    return [*postdated(things, day), *(due.text for due in falling_due(things, day))]
