"""Waits until a bath has arrived and is stable, for any procedure that needs that."""

import math
from collections import deque
from collections.abc import Awaitable, Callable
from statistics import fmean
from typing import Annotated

from pydantic import Field

from ohmd.errors import OhmdError
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.steps import PlannedStep, Wait
from ohmd_drivers.clock import Clock
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Duration, Kelvin

Band = Annotated[Kelvin, Field(gt=0)]


async def until_stable(
    read_block: Callable[[], Awaitable[float]],
    clock: Clock,
    *,
    stability: float,
    stable_for: float,
    longest_wait: float,
    set_point: float | None,
    set_point_tolerance: float,
    note: Callable[[bool, float, float], None] = lambda *_: None,
) -> None:
    """Until the mean temperatures of the blocks have stayed within `stability` long enough.

    They must also be near the set point, as a bath that has not begun to move is stable too.
    After each block, `note` is told whether the bath has arrived, its spread, and for how many
    seconds it has kept the band.
    """
    began, recent = clock.monotonic(), deque[tuple[float, float]]()
    while True:
        celsius = await read_block()
        now = clock.monotonic()
        recent.append((now, celsius))
        while len(recent) > 2 and recent[1][0] <= now - stable_for:
            recent.popleft()
        spread = max(one for _, one in recent) - min(one for _, one in recent)
        has_arrived = set_point is None or abs(celsius - set_point) <= set_point_tolerance
        is_long_enough = len(recent) > 1 and recent[0][0] <= now - stable_for
        note(has_arrived, spread, _within_band_for(recent, stability) if has_arrived else 0.0)
        if has_arrived and is_long_enough and spread <= stability:
            return
        if now - began > longest_wait and not has_arrived:
            raise OhmdError(
                f"the bath did not come within {set_point_tolerance:g} K of {set_point:g} degC "
                f"in {longest_wait:g} s; the reference shows {celsius:.2f} degC"
            )
        if now - began > longest_wait:
            raise OhmdError(
                f"the bath did not stay within {stability * 1e3:g} mK for "
                f"{stable_for:g} s; its last spread was {spread * 1e3:.3g} mK"
            )


def _within_band_for(recent: deque[tuple[float, float]], band: float) -> float:
    (now, lowest), (since, highest) = recent[-1], recent[-1]
    for time, celsius in reversed(recent):
        lowest, highest = min(lowest, celsius), max(highest, celsius)
        if highest - lowest > band:
            break
        since = time
    return now - since


class Waiting(Settings):
    """The keys of a job that waits for its bath."""

    stability: Band | None = None
    stable_for: Duration = 300.0
    longest_wait: Duration = 7200.0

    @property
    def nearness(self) -> float:
        """How near to its set point the bath must come, in kelvin."""
        return math.inf

    @property
    def wait(self) -> Wait | None:
        """Return what marks a step that waits, so that the time left can allow for it."""
        return Wait(self.stability, self.stable_for, self.nearness) if self.stability else None

    async def wait_until_stable(
        self,
        acquisition: Acquisition,
        waiting: PlannedStep,
        to_celsius: Callable[[float], float] | None = None,
    ) -> None:
        """`waiting` is open-ended, and has been started.

        The reference is the one that the run watches, unless `to_celsius` converts the ratio.
        """
        more, bath, point = None, acquisition.bath, waiting.step.set_point

        async def read_block() -> float:
            nonlocal more
            ratios = await acquisition.collect(waiting, more=more, settling=point is not None)
            more = waiting.step.readings
            if to_celsius or bath.reference == waiting.step.channel:
                return (to_celsius or bath.to_celsius)(fmean(ratios))
            return acquisition.mean_temperature(bath.reference or "")

        assert self.stability
        acquisition.course.begin_wait(waiting.step.name)
        await until_stable(
            read_block,
            acquisition.clock,
            stability=self.stability,
            stable_for=self.stable_for,
            longest_wait=self.longest_wait,
            set_point=point.celsius if point else None,
            set_point_tolerance=self.nearness,
            note=acquisition.course.note_wait,
        )
        acquisition.course.end_wait()


class WaitingAtPoints(Waiting):
    """For a job whose steps may have set points."""

    set_point_tolerance: Band = 2.0

    @property
    def nearness(self) -> float:
        return self.set_point_tolerance


class Stability(WaitingAtPoints):
    """For a job that always has set points."""

    stability: Band
