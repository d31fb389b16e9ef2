"""What the stored checks say: their charts, their bad spells, and the results in doubt.

Each check is judged once, when it is made, and its result keeps that verdict. So neither a new
baseline nor a revision can undo an alarm. Only a person can take a mark off, with a reason.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ohmd.calibrations.bad_spells import Doubt, Spell
from ohmd.messages import RunResult
from ohmd.runs.job import Job
from ohmd.store.checks import Closure, StoredCheck
from ohmd.store.reader import Reader


@dataclass(frozen=True)
class Chart:
    """The checks of one job on one meter."""

    checks: list[StoredCheck]  # oldest first
    closures: Sequence[Closure] = ()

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

    def _closures_of(self, alarm: StoredCheck) -> list[Closure]:
        return [closure for closure in self.closures if closure.run == alarm.run]

    def _first_doubtful(self, alarm: int) -> int:
        """A small shift is found late. It began when the sum that found it last left zero."""
        point, first = self.checks[alarm].point, alarm
        side = "above" if point.above > point.below else "below"
        while first and point.state == "shift" and getattr(self.checks[first - 1].point, side):
            first -= 1
        return first


def charts(reader: Reader) -> list[Chart]:
    grouped: dict[tuple[str, str], list[StoredCheck]] = defaultdict(list)
    for check in reader.checks():
        grouped[check.job, check.meter].append(check)
    closures = reader.closures() if grouped else []
    return [Chart(checks, closures) for checks in grouped.values()]


@dataclass(frozen=True)
class Doubts:
    spells: list[Spell]

    def touching(self, result: RunResult) -> list[Doubt]:
        """Return a doubt for each bad spell in which the result was measured on that meter.

        Each says how large the shift was, whether it matters beside the result's U, and whether a
        person has closed it. `bad_spells.share_of_U` weighs the same shift for another result.
        """
        return [doubt for spell in self.spells if (doubt := spell.doubt_about(result))]

    def about(self, result: RunResult) -> list[str]:
        """Return the texts of the doubts that mark the result."""
        return [doubt.text for doubt in self.touching(result) if doubt.marks]

    def alarm(self, meter: str, jobs: Mapping[str, Job]) -> str | None:
        """Say what is still out of control on that meter, among the station's check standards."""
        checked = {name for name, job in jobs.items() if job.check_standard}
        texts = [
            spell.text
            for spell in self.spells
            if not spell.restored and spell.alarm.meter == meter and spell.alarm.job in checked
        ]
        marked = "A result since then is marked if the shift is more than a third of its U."
        return " ".join([*texts, marked]) if texts else None


def doubts(reader: Reader) -> Doubts:
    return Doubts([spell for chart in charts(reader) for spell in chart.spells()])
