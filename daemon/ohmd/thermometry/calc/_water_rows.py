"""Refers each point of an SPRT's table to the water point that was measured with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from statistics import fmean

from ohmd.errors import InputError
from ohmd.thermometry.calc._options import Pairs
from ohmd.thermometry.calc._points_file import PointsFile

_AT_WATER = ("H2O", "0.01")
_PER_KELVIN = 3.9885e-3  # the slope of the reference function at the water point
# In kelvin. No thermometer that is fit for ITS-90 moves so far during its calibration.
_LARGEST_CHANGE = 0.1


@dataclass(frozen=True)
class WaterRows:
    rest: PointsFile  # the other rows, as ratios if the table has water rows
    rtpw: float | None
    u_t: Pairs
    u_change: Sequence[float] = ()  # the relative u of each W, from the change at the water point


def without_water(file: PointsFile, *, has_rtpw: bool) -> WaterRows:
    """Take the water rows out of the table. `has_rtpw` says that --rtpw was given."""
    u_water = [u for name, u in file.u_t if name in _AT_WATER]
    # The fit has one error of the water cell, which is common to all W.
    u_t = [("H2O", max(u_water))] if u_water else []
    rest = replace(
        file,
        w=[(name, w) for name, w in file.w if name not in _AT_WATER or w != 1],
        u_t=[(name, u) for name, u in file.u_t if name not in _AT_WATER],
    )
    waters = [ohms for name, ohms in file.resistance if name in _AT_WATER]
    if not waters:
        return WaterRows(rest, None, u_t)
    if has_rtpw:
        raise InputError("the file has the resistance at the water point, so leave out --rtpw")
    if min(waters) <= 0:
        raise InputError("the resistance at the water point must be above 0")
    change = (max(waters) / min(waters) - 1) / _PER_KELVIN
    if change > _LARGEST_CHANGE:
        raise InputError(
            f"the water rows differ by {change:.3g} K; correct them, or if they are of several "
            "thermometers, choose one with --where or --lines"
        )
    ratios, changes, rtpw, side = _ratios(file.resistance)
    if file.log and len(waters) > 1:
        said = (
            f"its {len(waters)} rows differ by {change * 1e3:.3f} mK. Each W uses the nearest "
            f"water point {side} its row, and rtpw is the last one. Any u includes the change "
            "across each point, over √3"
        )
        rest = replace(rest, log=replace(file.log, details=file.log.details | {"water": said}))
    u_change = [change / math.sqrt(3) for change in changes]
    return WaterRows(replace(rest, w=ratios, resistance=[]), rtpw, u_t, u_change)


def _ratios(rows: Pairs) -> tuple[Pairs, list[float], float, str]:
    """Return each W, the relative change of water across it, the last water, and the side used.

    Water is measured after each point, as the heat may have changed the thermometer. Only a table
    that ends with another point can have its water before each. Adjacent water rows are averaged.
    """
    is_after = rows[-1][0] in _AT_WATER
    blocks = [list(block) for _, block in groupby(rows, lambda row: row[0] in _AT_WATER)]
    means = {
        place: fmean(ohms for _, ohms in block)
        for place, block in enumerate(blocks)
        if block[0][0] in _AT_WATER
    }
    is_after = is_after or 0 not in means
    across = {place + 1: abs(means[end] / means[place] - 1) for place, end in pairwise(means)}
    ratios, changes = [], []
    for place, block in enumerate(blocks):
        if place not in means:
            water = means[place + 1 if is_after and place + 1 in means else place - 1]
            ratios += [(name, ohms / water) for name, ohms in block]
            # A point with water on only one side may have changed it as much as any other did.
            changes += [across.get(place, max(across.values(), default=0.0))] * len(block)
    return ratios, changes, means[max(means)], "below" if is_after else "above"
