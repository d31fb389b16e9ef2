"""Takes a rack of thermometers through its points. One that fails is left out of the rest."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from statistics import fmean

from ohmd.errors import OhmdError
from ohmd.messages import Reading
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.doubtful import ChannelError
from ohmd.runs.steps import PlannedStep
from ohmd.thermometry.bath_reference import watch_reference
from ohmd.thermometry.thermometer_calibration.displays import Display
from ohmd.thermometry.thermometer_calibration.points import (
    ReadVisits,
    number_of,
    visit_steps,
    waiting_step,
)
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings


def whole_points(job: CalibrationSettings, readings: Sequence[Reading]) -> int:
    """The reference is read last at each point, so its readings show which points are whole."""
    gap = ReadVisits(readings, job.readings).first_gap(job.reference, job.numbered_points)
    return len(job.points) if gap is None else gap - 1


async def measure_rack(job: CalibrationSettings, acquisition: Acquisition) -> None:
    settings, _ = await acquisition.so_far()
    done, carried = whole_points(job, settings.carried), ReadVisits(settings.carried, job.readings)
    failed = {
        name
        for name in job.channels
        if carried.first_gap(name, (number for number in job.numbers_of(name) if number <= done))
    }
    by_name = {planned.step.name: planned for planned in acquisition.steps}

    displays = {
        name: Display(acquisition, name, job.for_probe(name).limits)
        for name in job.channels
        if not acquisition.connections[name].unknown.takes_current
    }

    def is_wanted(planned: PlannedStep) -> bool:
        # The leads are read before the first point, and are carried over with it.
        return max(number_of(planned.step.name), 1) > done and planned.step.channel not in failed

    async def attempt(
        action: Callable[[PlannedStep], Awaitable[None]], planned: PlannedStep
    ) -> None:
        try:
            await action(planned)
        except ChannelError as error:
            if error.channel not in job.channels:
                raise
            failed.add(error.channel)
            if failed == set(job.channels):
                raise OhmdError(f"no thermometer is left to calibrate: {error}") from None
            await acquisition.warn("thermometer-failed", f"{error}. The others go on without it")

    async def read_display(name: str, waiting: PlannedStep) -> None:
        await acquisition.start(waiting)  # an earlier prompt has switched the current off
        ratios = await acquisition.collect(waiting, more=1, settling=True)
        await displays[name].read(waiting, acquisition.bath.to_celsius(fmean(ratios)))

    async def measure(planned: PlannedStep) -> None:
        number = number_of(planned.step.name)
        await acquisition.start(planned)
        if planned.step.name == waiting_step(number):
            await job.wait_until_stable(acquisition, planned)
            for name in displays:
                if name not in failed and number in job.numbers_of(name):
                    await attempt(partial(read_display, name), planned)
        else:
            await acquisition.collect(planned)
        if planned.step.name == visit_steps(number, job.reference)[-1]:
            # One reading more shows in the store that the point ended soundly.
            await acquisition.collect(by_name[waiting_step(number)], more=1)

    for planned in acquisition.steps:
        if not is_wanted(planned):
            acquisition.skip(planned)
    await watch_reference(acquisition, job.reference)
    for display in displays.values():
        display.take_over(settings.carried, job.reference)
    at_points = [planned for planned in acquisition.steps if planned.step.set_point]
    for planned in acquisition.steps:
        if planned.step.task and is_wanted(planned):
            await attempt(partial(acquisition.insist, action=measure), planned)
    # An open lead should not show only after the first wait.
    for planned in {own.step.channel: own for own in at_points if is_wanted(own)}.values():
        await attempt(acquisition.prepare, planned)
    for planned in acquisition.steps:
        if planned.step.set_point and is_wanted(planned):
            await attempt(measure, planned)
        if planned.step.channel in failed:
            acquisition.skip(planned)
    await acquisition.finish()
