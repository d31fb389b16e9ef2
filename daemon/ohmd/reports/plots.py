"""A result's plots, as points and ticks on a unit square. The PDF's template draws them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from ohmd.reports.record import Record
from ohmd.thinning import drawn

Point = tuple[float, float]


def plots_of(record: Record) -> Iterator[dict[str, Any]]:
    result, of_run = record.result, f"Run {record.run.run} ({record.run.job})"
    if result.table:
        points = [(row["t90_degC"], row["U_K"] * 1e3) for row in result.table]
        yield _plot("Uncertainty of the calibration", "t₉₀ / °C", "U / mK", points)
    if result.procedure == "linearity":
        points = [
            (one.mean, result.quantities[f"error {name}"].value * 1e6)
            for name, one in result.statistics.items()
        ]
        yield _plot("Error of each combination", "Ratio", "Relative error / 10⁻⁶", points)
    if result.procedure == "temperature-coefficient":
        yield _plot(f"{of_run}: the sweep", "t / °C", "Relative change / 10⁻⁶", _sweep(record))
    points = [
        (one.elapsed / 60, (one.value - statistics.mean) * 1e6)
        for step, statistics in result.statistics.items()
        # Any before the last n were found to be still settling.
        for one in [one for one in record.ratios if one.step == step][-statistics.n :]
        if one.value is not None
    ]
    if points:
        title = f"{of_run}: the readings used, each less the mean of its step"
        yield _plot(title, "Time into the run / min", "Ratio less mean / 10⁻⁶", points)


def _sweep(record: Record) -> list[Point]:
    (connection,) = record.snapshot.connections.values()
    *_, thermometer = connection.thermometers()  # the unknown's comes last
    kept = [one for one in record.readings if one.unit == "1" or one.channel == thermometer]
    pairs = [
        (warmth.value, ratio.value)
        for ratio, warmth in pairwise(kept)
        if (ratio.unit, warmth.unit) == ("1", "degC") and not (ratio.flags or warmth.flags)
        if ratio.value and warmth.value is not None
    ]
    return [(celsius, (ratio / pairs[0][1] - 1) * 1e6) for celsius, ratio in pairs]


def _plot(title: str, x_label: str, y_label: str, points: Sequence[Point]) -> dict[str, Any]:
    shown = [points[index] for index in drawn([y for _, y in points])]
    xs, x_ticks = _axis([x for x, _ in shown])
    ys, y_ticks = _axis([y for _, y in shown])
    return {
        "kind": "plot",
        "title": title + (" (the extremes of each stretch)" if len(shown) < len(points) else ""),
        "labels": [x_label, y_label],
        "ticks": [x_ticks, y_ticks],
        "points": list(zip(xs, ys, strict=True)),
    }


def _axis(values: Sequence[float]) -> tuple[list[float], list[tuple[float, str]]]:
    """Each value's place from 0 to 1, and that of each round number with its label."""
    low, high = min(values), max(values)
    rough = (high - low or abs(high) or 1) / 6
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    first = math.floor(low / step)
    count = max(math.ceil(high / step) - first, 1)
    ticks = [(n / count, f"{(first + n) * step:.10g}".replace("-", "−")) for n in range(count + 1)]
    return [(value / step - first) / count for value in values], ticks
