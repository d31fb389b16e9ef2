"""The points of a thermometer calibration, and which of them its readings cover."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from ohmd.messages import Reading
from ohmd.runs.conformity import Specification
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.steps import CHECK, DISCARDED
from ohmd.runs.terms import RangedTemperatureTerm
from ohmd.runs.typed import UNREADABLE
from ohmd.runs.wild import flag_wild
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Celsius

WAYS = ("there", "back")


class Point(Settings):
    """A temperature alone stands for the table. The optional keys replace the job's."""

    temperature: Celsius
    check: bool = False  # it stays out of the fit
    bath: str | None = None
    uniformity: RangedTemperatureTerm | None = None
    immersion: RangedTemperatureTerm | None = None

    @model_validator(mode="before")
    @classmethod
    def _takes_a_temperature_alone(cls, written: Any) -> Any:
        return written if isinstance(written, dict | Point) else {"temperature": written}


def _rises(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise ValueError('give the lower end first, as in ["-30 degC", "150 degC"]')
    return ends


PointRange = Annotated[list[Celsius], Field(min_length=2, max_length=2), AfterValidator(_rises)]


class Probe(Settings):
    """What holds for one thermometer of a rack. An order fills it in."""

    specification: Specification | None = None
    visits: list[int] | None = None  # the numbers of its points; with none, it is read at all
    check_visits: list[int] = Field(default_factory=list)  # those that stay out of its fit
    has_own_points: bool = False  # its customer chose them, and has not asked for a curve


def waiting_step(number: int) -> str:
    """Points are numbered from 1."""
    return f"point {number} waiting"


def visit_steps(number: int, channel: str) -> list[str]:
    return [f"point {number} {channel} {way}" for way in WAYS]


def number_of(step: str) -> int:
    return int(step.split()[1])


class ReadVisits:
    """Which channels were read in full at which points."""

    def __init__(self, readings: Sequence[Reading], wanted: int) -> None:
        self._ratios = flag_wild(readings).where(lambda one: one.kind == "ratio")
        self._sound = self._ratios.where(lambda one: not one.flags).grouped(lambda one: one.step)
        self._wanted = wanted
        self._typed = ReadingTable.of(readings).where(lambda own: own.by)

    def is_whole(self, number: int, channel: str) -> bool:
        steps = visit_steps(number, channel)
        if self._typed.where(lambda own: own.step in steps and not own.flags):
            return True
        return all(len(self._sound.get(step, ())) >= self._wanted for step in steps)

    def first_gap(self, channel: str, numbers: Iterable[int]) -> int | None:
        """The first of these points at which the channel was not read in full."""
        return next((n for n in numbers if not self.is_whole(n, channel)), None)

    def last_fault(self, channel: str) -> str | None:
        """What was wrong with the channel's last doubtful reading."""
        if self._typed.where(lambda own: own.channel == channel and UNREADABLE in own.flags):
            return "its display showed no temperature"
        for one in reversed(self._ratios):
            faults = [flag for flag in one.flags if flag not in (DISCARDED, CHECK)]
            if one.channel == channel and faults:
                return f"its last doubtful reading, {one.raw[:80]!r}, is {' and '.join(faults)}"
        return None
