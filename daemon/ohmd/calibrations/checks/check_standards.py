"""What the stored checks say: their charts, their bad spells, and the results in doubt.

Each check is judged once, when it is made, and its result keeps that verdict. So neither a new
baseline nor a revision can undo an alarm. Only a person can take a mark off, with a reason.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ohmd.calibrations.checks.bad_spells import Doubt, Spell
from ohmd.calibrations.same_job import Today, job_lines
from ohmd.messages import RunResult
from ohmd.store.checks import Closure, StoredCheck
from ohmd.store.reader import Reader

_CREEP_LIMIT = 2.0  # standard deviations of a check


@dataclass(frozen=True)
class Creep:
    """The centre has followed the checks so far that a person must look.

    No chart can tell a slow fault of the meter from a drift of the check standard.
    """

    alarm: StoredCheck
    moved: float  # relative, up to the newest check
    accepted: Closure | None  # when a person last looked

    @property
    def text(self) -> str:
        alarm = self.alarm
        since = f"{self.accepted.time:%Y-%m-%d}" if self.accepted else "the baseline"
        return (
            f"The centre of the check standard {alarm.job} on {alarm.meter} has followed its "
            f"checks by {self.moved * 1e6:+z.2g} ppm since {since}. That may be the resistor's own "
            "drift, or a slow fault of the meter or the standard. Verify them, and then give "
            f"'ohmd chart --close {alarm.run} --reason TEXT'."
        )


@dataclass(frozen=True)
class Chart:
    """The checks of one job on one meter."""

    checks: list[StoredCheck]  # oldest first
    closures: Sequence[Closure] = ()
    job_today: str | None = None

    @property
    def last(self) -> StoredCheck:
        return self.checks[-1]

    def spells(self) -> Iterator[Spell]:
        start = None
        for index, check in enumerate([*self.checks, None]):
            if check and check.point.is_out_of_control:
                start = index if start is None else start
            elif start is not None:
                alarm, first = self.checks[start], self._first_doubtful(start)
                last_good = self.checks[first - 1] if first else None
                yield Spell(
                    last_good, alarm, check, self.checks[first:index], self._closures_of(alarm)
                )
                start = None

    def creep(self) -> Creep | None:
        """Return the movement of the centre that nobody has accepted yet, if it is large."""
        checks, start, accepted = self.checks, 0.0, None
        for index, check in enumerate(self.checks):
            if check.point.moved is None:  # a new baseline begins, or the limits are stated
                checks = self.checks[index + 1 :]
        while alarm := _first_far_from(start, checks):
            if not (closures := self._closures_of(alarm)):
                return Creep(alarm, (self.last.point.moved or 0.0) - start, accepted)
            accepted = closures[0]
            seen = [check for check in checks if check.seq < accepted.seq]
            start, checks = seen[-1].point.moved or 0.0, checks[len(seen) :]
        return None

    def _closures_of(self, alarm: StoredCheck) -> list[Closure]:
        return [closure for closure in self.closures if closure.run == alarm.run]

    def _first_doubtful(self, alarm: int) -> int:
        """A small shift is found late. It began when the sum that found it last left zero."""
        point, first = self.checks[alarm].point, alarm
        side = "above" if point.above > point.below else "below"
        while first and point.state == "shift" and getattr(self.checks[first - 1].point, side):
            first -= 1
        return first


def _first_far_from(start: float, checks: Sequence[StoredCheck]) -> StoredCheck | None:
    # A fault may widen the limits as well, so the narrowest so far count.
    narrowest = math.inf
    for check in checks:
        point = check.point
        narrowest = min(narrowest, (point.standard_deviation or math.inf) / abs(point.value))
        is_far = abs((point.moved or 0.0) - start) > _CREEP_LIMIT * narrowest
        # A check that is out of control has a doubt of its own, which is closed by the same number.
        if is_far and not point.is_out_of_control:
            return check
    return None


def charts(reader: Reader, today: Today | None = None) -> list[Chart]:
    """A chart is that of one resistor, meter and job, whatever they were called.

    With `today`, each chart that a job of the station file continues has that job's name.
    """
    subjects: dict[tuple[int | None, int | None], list[StoredCheck]] = defaultdict(list)
    for check in reader.checks():
        subjects[check.meter_number, check.unknown_number].append(check)
    closures, found = reader.closures() if subjects else [], []
    for subject, checks in subjects.items():
        jobs = today.checks_of(*subject) if today else {}
        for line in job_lines(reader, {check.run: check.job for check in checks}, jobs):
            if own := [check for check in checks if check.run in line.runs]:
                found.append(Chart(own, closures, line.name if line.is_todays else None))
    return sorted(found, key=lambda chart: chart.checks[0].seq)


@dataclass(frozen=True)
class Doubts:
    """The doubts that one meter's spells raise about what it measured itself."""

    spells: list[Spell]

    def touching(self, result: RunResult) -> list[Doubt]:
        """Return a doubt for each bad spell in which the result was measured.

        Each says how large the shift was, whether it matters beside the result's U, and whether a
        person has closed it. `bad_spells.share_of_U` weighs the same shift for another result.
        """
        return [doubt for spell in self.spells if (doubt := spell.doubt_about(result))]

    def about(self, result: RunResult) -> list[str]:
        """Return the texts of the doubts that mark the result."""
        return [doubt.text for doubt in self.touching(result) if doubt.marks]
