"""Holds a random order's budgets to what was declared.

The simulator draws its errors from the settings that ohmd has put together. A term that is lost
on the way is missing from the truth too, so only the budget can show the loss.
"""

import re

# A calibration has the first line or the second, by how well its repeats agree.
_SCATTER = re.compile("scatter (between|within) runs")
# A product of errors is a line only from 3 % of a run's u, which is up to 7.4 % of a mean's.
_HIGHER_ORDER, _SMALL = re.compile("[×²³]"), 0.075
_OF_A_SUM = 1e-3  # the ohms of a sum are relative to the measured value, and not to the nominal
_ROUNDING = 1e-9


def require_declared_terms(findings, order, calibration):
    lines = [line for quantity in calibration.quantities.values() for line in _lines(quantity)]
    for name, u in order.terms.items():
        sizes = {line.u for line in lines if name in line.name}
        is_averaged = name in order.varying and order.method["repeats"] > 1
        holds = is_averaged or any(abs(size / u - 1) < _OF_A_SUM for size in sizes)
        findings.require("declared term", holds, f"{name} has u = {u}, but its lines have {sizes}")


def declare_further_error(order):
    """Declare an error of the item, the method or the bench, and return where that was."""
    station = order.station
    level = station.choose(list(order.tables_of_terms))
    varies = {"varies": True} if level in ("meter", "method") and station.chance() else {}
    order.declare(level, "further", station.size(), **varies)
    return level


def require_no_less(findings, level, before, after):
    faults = []
    for name, was in before.quantities.items():
        now = after.quantities[name]
        if now.u < was.u * (1 - _ROUNDING):
            faults.append(f"u of {name} fell from {was.u} to {now.u}")
        if lost := _names(was, least=_SMALL * now.u) - _names(now):
            faults.append(f"{name} lost {sorted(lost)}")
    findings.require("further error", not faults, f"of the {level}; {'; '.join(faults[:3])}")


def _lines(quantity):
    return [part for line in quantity.budget for part in line.parts or [line]]


def _names(quantity, least=0.0):
    """Return the names of its lines, without those of a higher order that are under `least`."""
    return {
        _SCATTER.sub("scatter", line.name)
        for line in _lines(quantity)
        if line.contribution > (least if _HIGHER_ORDER.search(line.name) else 0.0)
    }
