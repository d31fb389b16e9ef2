"""A run's readings as deviations from their means, and their Allan deviations."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ohmd.messages import BathVisit, ChannelDescription, RunStatus
from ohmd.methods.thermometry import reference_slope, reference_temperature
from ohmd.metrology import MetrologyError, allan_deviation
from ohmd.notation import with_symbol
from ohmd.runs.steps import CHECK
from ohmd.runs.wild import find_wild
from ohmd.thinning import drawn
from ohmd.web import text
from ohmd.web.bath_view import bath_view, visits_of
from ohmd.web.run_log import Point, RunLog, Series
from ohmd.web.station_cache import StationCache
from ohmd.web.text import View

Floats = NDArray[np.float64]
_FEWEST_FOR_ALLAN = 8
# Of the usual spacing. It passes a busy computer's jitter, and not one missing reading.
_LONGEST_SPACING = 1.75
_UNSTEADY = 100  # times the usual standard deviation of a step
_RELATIVE = "µΩ/Ω"
_OF_STANDARD = "µΩ/Ω of the standard"
_NOMINAL_MK = "mK (nominal slope)"


def run_view(station: StationCache, log: RunLog) -> View:
    channels = station.description.channels if station.description else {}
    runs = station.status.runs if station.status else []
    run = next((own for own in runs if own.run == log.run), None)
    return readings_view(log, channels, run) | {"incomplete": _incompleteness(station, log)}


def readings_view(
    log: RunLog, channels: Mapping[str, ChannelDescription], run: RunStatus | None = None
) -> View:
    """`run` is its status, if it is under way."""
    visits = visits_of(log, run)
    grouped = defaultdict[Series, list[Point]](list)
    for _, point in sorted(log.points.items()):
        if point.series.step != CHECK and not _is_waiting(point, visits):
            grouped[point.series].append(point)
    by_unit = defaultdict[str, list[View]](list)
    for series, points in grouped.items():
        if any(map(_is_sound, points)):
            unit, view = _series_view(series, points, channels.get(series.channel))
            # The Allan deviation would show only the bath, whose stability has its own chart.
            by_unit[unit].append(view | {"allan": None} if visits else view)
    return {
        "run": log.run,
        "job": log.job,
        "last_reading": log.last_reading and text.utc(log.last_reading),
        "readings": len(log.points),
        "bath": bath_view(log, run),
        "plots": [plot for unit, series in by_unit.items() for plot in _plots(unit, series)],
    }


def _is_waiting(point: Point, visits: Sequence[BathVisit]) -> bool:
    """Tell whether this reading was taken while the bath travelled or settled."""
    begun = [visit for visit in visits if visit.set_points[0][0] < point.elapsed]
    # The times of a visit are rounded to a tenth of a second.
    return bool(begun) and (begun[-1].stable is None or point.elapsed <= begun[-1].stable + 0.05)


def _plots(unit: str, series: list[View]) -> Iterator[View]:
    """A step that follows a bath to its set point would flatten all the others."""
    limit = _UNSTEADY * float(np.median([one["spread"] for one in series])) or math.inf
    for is_unsteady in (False, True):
        if own := [one for one in series if (one["spread"] > limit) == is_unsteady]:
            yield {"unit": unit, "is_unsteady": is_unsteady, "series": own}


def _incompleteness(station: StationCache, log: RunLog) -> str | None:
    if log.dropped_until:
        return f"Only the newest {len(log.points)} readings are shown."
    if "reading" in station.unreadable:
        return "Some readings cannot be read, and may be missing here."
    if station.has_all_of(log):
        return None
    if station.resend_fault:
        return f"Earlier readings could not be fetched: {station.resend_fault}"
    if station.missing():
        return "Fetching earlier readings…"
    return f"This is not the whole run. Only {len(log.points)} readings are shown."


def _is_sound(point: Point) -> bool:
    return not point.flagged and point.value is not None


def _series_view(
    series: Series, points: list[Point], channel: ChannelDescription | None
) -> tuple[str, View]:
    times = np.array([point.elapsed for point in points])
    values = np.array([point.value for point in points], dtype=float)
    sound = np.array(list(map(_is_sound, points)))
    # A wild reading is published without a flag, and the result will leave it out.
    sound[np.flatnonzero(sound)[find_wild(values[sound].tolist())]] = False
    flagged = ~sound & np.isfinite(values)
    n, mean = int(sound.sum()), float(values[sound].mean())
    s = float(values[sound].std(ddof=1)) if n > 1 else 0.0
    unit, scale = _scale(series, channel, mean, s)
    deviations = (values - mean) * scale
    says_channel = series.channel in (series.step, *series.step.split())
    named = series.step if says_channel else f"{series.channel}, {series.step}"
    return unit, {
        "name": named,
        "current": f"{series.current * 1e3:.6g} mA" if series.kind == "ratio" else "",
        "n": n,
        "left_out": len(points) - n,
        "mean": with_symbol(text.to_place_of(mean, s / math.sqrt(n)), series.unit),
        "s": text.two_digits(s * scale) if n > 1 else "",
        "spread": s * scale,
        "sound": _points(times[sound], deviations[sound]),
        "flagged": _points(times[flagged], deviations[flagged]),
        "allan": _allan(times, deviations, sound),
    }


def _scale(
    series: Series, channel: ChannelDescription | None, mean: float, s: float
) -> tuple[str, float]:
    """The unit of the plot, and how many of it make one of the reading's."""
    if series.kind == "temperature":
        return "mK", 1e3
    if channel and channel.scale == "platinum":
        w_per_ratio = channel.standard_nominal / channel.unknown_nominal
        try:
            slope = float(reference_slope(reference_temperature(mean * w_per_ratio)))
        except MetrologyError:  # beyond the scale, where there is no slope
            pass
        else:
            return _NOMINAL_MK, 1e3 * w_per_ratio / slope
    # A deviation relative to a mean near zero would be meaningless.
    if (channel and channel.scale == "of-standard") or abs(mean) <= 100 * s:
        return _OF_STANDARD, 1e6
    return _RELATIVE, 1e6 / abs(mean)


def _points(times: Floats, values: Floats) -> View:
    kept = drawn(values)
    return {"x": times[kept].tolist(), "y": values[kept].tolist()}


def _allan(times: Floats, values: Floats, sound: NDArray[np.bool_]) -> View | None:
    """Of the longest stretch with no pause and no reading left out: it needs even spacing."""
    indices = np.flatnonzero(sound)
    if len(indices) < _FEWEST_FOR_ALLAN:
        return None
    spacings = np.diff(times[indices])
    breaks = (np.diff(indices) > 1) | (spacings > _LONGEST_SPACING * np.median(spacings))
    stretch = max(reversed(np.split(indices, np.flatnonzero(breaks) + 1)), key=len)
    if len(stretch) < _FEWEST_FOR_ALLAN:
        return None
    spacing = float(np.diff(times[stretch]).mean())
    deviations = allan_deviation(values[stretch])
    return {
        "n": len(stretch),
        "x": [factor * spacing for factor in deviations],
        "y": list(deviations.values()),
    }
