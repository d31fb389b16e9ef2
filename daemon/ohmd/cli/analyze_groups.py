"""`ohmd analyze --group`: the scatter within runs or days, and between them."""

import argparse
from collections import defaultdict

from ohmd.errors import InputError
from ohmd.logs import Column, Log, Numbers, Texts
from ohmd.metrology import MetrologyError, propagate, type_a
from ohmd.metrology.groups import analysis_of_variance
from ohmd.results import Quantity, Result, Statistics, figure


def grouping_columns(arguments: argparse.Namespace) -> list[Column]:
    """What must be read beside the readings. Nothing, if they are not in groups."""
    if (arguments.deviation is None) != (arguments.count is None):
        raise InputError("--deviation and --count go together")
    given = [one for one in (arguments.group, arguments.deviation) if one is not None]
    if len(given) + (arguments.half_cycle is not None) > 1:
        raise InputError("give only one of --group, --deviation and --half-cycle")
    if arguments.column in given:
        raise InputError(f"{arguments.column!r} is the column of the readings; name another")
    if arguments.deviation is not None:
        if arguments.count < 2:
            raise InputError("--count must be 2 or more, as one reading has no deviation")
        return [Numbers(arguments.deviation, arguments.unit, are_differences=True)]
    return [Texts(one) for one in given]


def analyze_groups(log: Log, arguments: argparse.Namespace) -> Result:
    groups = _gathered(log) if arguments.deviation is None else _summarised(log, arguments.count)
    found, unit = analysis_of_variance(groups), log.units[0] or "1"
    name = "scatter between groups" if found.between else "scatter within groups"
    mean = propagate(lambda **lines: lines[name], {name: found.mean})
    # The groups' means are a series of their own, which may drift or hold an outlier.
    means = Statistics.from_type_a(type_a([one for one, _, _ in groups], "independent"))
    return Result(
        procedure="analyze",
        flags=[flag for flag in means.flags if flag != "no-scatter" or not found.within],
        quantities={
            "mean": Quantity.from_estimate(mean, unit),
            "within": figure(found.within, unit),
            "between": figure(found.between, unit),
            "standard_deviation_of_means": figure(found.of_means, unit),
        },
        statistics={"means of the groups": means},
        details={"groups": len(groups), "degrees of freedom within": found.within_dof},
    )


def _gathered(log: Log) -> list[tuple[float, float, int]]:
    by_label: dict[str, list[float]] = defaultdict(list)
    for reading, label in zip(log.columns[0].tolist(), log.columns[1], strict=True):
        by_label[label].append(reading)
    groups = []
    for readings in by_label.values():
        found = type_a(readings, "independent") if len(readings) > 1 else None
        groups.append((found.value, found.s, found.n) if found else (readings[0], 0.0, 1))
    return groups


def _summarised(log: Log, count: int) -> list[tuple[float, float, int]]:
    means, deviations = (column.tolist() for column in log.columns)
    units = {"K" if unit == "degC" else unit for unit in log.units if unit}
    if len(units) > 1:
        raise MetrologyError(f"the means and their deviations are in {' and '.join(sorted(units))}")
    if min(deviations) < 0:
        raise MetrologyError("a standard deviation cannot be negative")
    return [(mean, s, count) for mean, s in zip(means, deviations, strict=True)]
