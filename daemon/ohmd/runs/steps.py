"""A job is a list of steps."""

from dataclasses import dataclass

from ohmd_drivers.roles import RatioPlan, RatioSetup

CHECK = "check"  # the step at low current that tries the wiring, and the flag of its reading
DISCARDED = "discarded"  # the flag of a reading that is taken while a step settles


@dataclass(frozen=True)
class SetPoint:
    """Where a step's bath must be, in °C."""

    bath: str | None  # an instrument. With none, the operator is asked.
    celsius: float
    ramps_to: tuple[float, ...] = ()  # within the step, the procedure may take it up to these
    ramp_seconds: float = 0.0  # for all of them

    @property
    def temperatures(self) -> tuple[float, ...]:
        return self.celsius, *self.ramps_to


@dataclass(frozen=True)
class Wait:
    """When a bath counts as stable."""

    band: float  # in kelvin
    stable_for: float
    nearness: float  # to the set point, in kelvin


@dataclass(frozen=True)
class TemperatureRange:
    """What an artefact or a bath's fluid may be exposed to, in °C."""

    owner: str
    lowest: float
    highest: float

    def breach(self, celsius: float, allowance: float = 0.0) -> str | None:
        if celsius < self.lowest - allowance:
            return f"is below the min_temperature of {self.owner}, {self.lowest:g} degC"
        if not celsius <= self.highest + allowance:  # also true of NaN
            return f"is above the max_temperature of {self.owner}, {self.highest:g} degC"
        return None


@dataclass(frozen=True)
class Step:
    """A stretch of readings of one channel at one current."""

    name: str
    channel: str
    current: float
    readings: int
    discard: int
    open_ended: bool = False  # its procedure may ask for more readings
    set_point: SetPoint | None = None
    wait: Wait | None = None  # the step lasts until its bath is stable
    task: str | None = None  # what the operator must do before it, with the current off
    span: tuple[float, float] | None = None  # in ohms, if it reads something else than its unknown


def spare(readings: int) -> int:
    """How many doubtful readings are replaced before a step is given up."""
    return max(5, readings // 5)


@dataclass(frozen=True)
class PlannedStep:
    """A step that the meter can do and that keeps every limit."""

    step: Step
    setup: RatioSetup
    plan: RatioPlan
    instruction: str | None = None  # for the operator
    check: "PlannedStep | None" = None  # at low current, ahead of this one
    endangered: tuple[str, ...] = ()  # the wrong resistors of which the instruction warns
    ranges: tuple[TemperatureRange, ...] = ()  # of its bath, and of all that stands in it

    @property
    def seconds_to_first_reading(self) -> float:
        return max(self.plan.seconds_to_start, self.plan.seconds_per_reading)
