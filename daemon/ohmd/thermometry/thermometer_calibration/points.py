"""The points of a thermometer calibration, and which of them its readings cover."""

from collections.abc import Sequence
from typing import Any

from pydantic import model_validator

from ohmd.messages import Reading
from ohmd.runs.steps import CHECK, DISCARDED
from ohmd.runs.terms import RangedTemperatureTerm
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

    def is_whole(self, number: int, channel: str) -> bool:
        steps = visit_steps(number, channel)
        return all(len(self._sound.get(step, ())) >= self._wanted for step in steps)

    def first_gap(self, channel: str, points: int) -> int | None:
        """The first of that many points at which the channel was not read in full."""
        return next((n for n in range(1, points + 1) if not self.is_whole(n, channel)), None)

    def last_fault(self, channel: str) -> str | None:
        """What was wrong with the channel's last doubtful reading."""
        for one in reversed(self._ratios):
            faults = [flag for flag in one.flags if flag not in (DISCARDED, CHECK)]
            if one.channel == channel and faults:
                return f"its last doubtful reading, {one.raw[:80]!r}, is {' and '.join(faults)}"
        return None
