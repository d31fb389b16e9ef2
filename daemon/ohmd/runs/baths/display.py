"""Compares the reference thermometer with the bath's own display, at each point of a run.

A reference that is not deep enough in the bath is stable and wrong. Nothing else shows that.
"""

from collections.abc import Mapping, Sequence
from statistics import fmean

from ohmd.result_details import offset_details
from ohmd.runs.baths.offset import DISAGREES
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.host import RunHost
from ohmd.runs.steps import PlannedStep
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import Instrument, Sample
from ohmd_drivers.temperature_source import TemperatureSource

_TRIES = 3  # the middle one is kept, so that one garbled digit raises no flag


async def record_display(
    instruments: Mapping[str, Instrument], host: RunHost, planned: PlannedStep, reference: float
) -> None:
    """Store what the step's bath shows, and warn now, since the result may be hours away."""
    point = planned.step.set_point
    bath = instruments.get(point.bath or "") if point else None
    if not (isinstance(bath, TemperatureSource) and (shown := await _read(bath))):
        return
    await host.record(planned, bath.name, shown, list(shown.flags))
    settings, _ = await host.so_far()
    if shown.value is not None and (known := settings.bath_offsets.get(bath.name)):
        offset = shown.value - reference
        if objection := known.objection(reference, offset):
            await host.warn(
                DISAGREES,
                f"{bath.name} shows {shown.value:.2f} degC and the reference {reference:.2f} degC. "
                f"The difference is {offset:+.2f} K, but {objection}. See that the reference is "
                "deep enough in the bath",
            )


def compare_with_display(evaluation: Evaluation, steps: Sequence[str], reference: float) -> None:
    """Put the offset at one point into the result. `reference` is the temperature in the steps."""
    for bath, known in evaluation.settings.bath_offsets.items():
        if shown := _temperatures(evaluation, bath, steps):
            offset = fmean(shown) - reference
            evaluation.details |= offset_details(bath, reference, offset)
            evaluation.flag(DISAGREES, known.objection(reference, offset))


def _temperatures(evaluation: Evaluation, bath: str, steps: Sequence[str]) -> list[float]:
    own = evaluation.readings.where(
        lambda reading: (
            (reading.channel, reading.kind, reading.flags) == (bath, "temperature", ())
            and reading.step in steps
        )
    )
    return list(map(float, own.values))


async def _read(bath: TemperatureSource) -> Sample | None:
    samples = []
    for _ in range(_TRIES):
        try:
            samples.append(await bath.read())
        except InstrumentError:
            await bath.verify_settings()  # this connects again, or raises if the bath is gone
    sound = sorted(
        (sample for sample in samples if sample.value is not None),
        key=lambda sample: sample.value or 0.0,
    )
    return sound[len(sound) // 2] if sound else next(iter(samples), None)
