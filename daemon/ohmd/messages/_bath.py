"""What a run's bath has done, is doing, and will do next. Temperatures are in °C."""

from pydantic import Field

from ohmd.messages._base import Model

Trace = list[tuple[float, float]]


class BathVisit(Model):
    """A bath's way to one point, and its stay there. Times are seconds into the run."""

    bath: str | None = Field(description="null if the job names none")
    place: str = Field(description="its driver and its address, as its name may change")
    number: int = Field(description="counts the run's points from 1")
    set_points: Trace = Field(description="time and temperature; a ramp has several")
    trace: Trace = Field(description="time and temperature of the reference, thinned out")
    arrived: float | None = Field(description="when it came within set_point_tolerance")
    stable: float | None = Field(description="when the wait ended")
    stability: float = Field(description="the band that it must keep, in kelvin")
    stable_for: float
    spread: float | None = Field(description="in kelvin, over the last stable_for of the wait")
    within_band_for: float


class ComingPoint(Model):
    """A point that the run has still to finish. Times are expected seconds from now."""

    bath: str | None
    number: int
    set_point: float
    stable_in: float
    done_in: float


class BathStatus(Model):
    points: int = Field(description="how many the run has in all")
    visit: BathVisit | None = Field(description="the present one; null before the first")
    coming: list[ComingPoint] = Field(description="beginning with the present point")
