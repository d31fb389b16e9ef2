"""Made-up visits of a bath, and the time left that the example rack shows at its start."""

import re
import tomllib
from importlib.resources import files

import numpy as np

from ohmd.messages import BathVisit
from ohmd.rehearsal.session import open_rehearsal
from support import stations

TEMPLATES = files("ohmd") / "templates"


async def shown_and_taken(folder, changes, later, *, in_waves=False):
    """Return the first status of each order, and the seconds that it took.

    The second has the `later` changes too. It is booked as soon as the first has ended.
    With `in_waves`, it has twice as many probes as the rack holds.
    """
    document = tomllib.loads((TEMPLATES / "simulated.toml").read_text("utf-8"))
    document = stations.changed(document, {"simulation.time": "fast"} | changes)
    own = {key.replace(".pt100.", ".later."): value for key, value in later.items()}
    document = stations.changed(document, {"methods.later": dict(document["methods"]["pt100"])})
    station = stations.station(stations.changed(document, own), folder)
    text, found = (TEMPLATES / "orders" / "thermometers.toml").read_text("utf-8"), []
    second = text.replace('"pt100"', '"later"').replace('number = "', 'number = "2-')
    if in_waves:
        second = re.sub(r"(?m)^position = .*$", "", second)
        more = second[second.index("[[items]]") :].replace('serial = "', 'serial = "2-')
        second += f"\n{more}"
    async with open_rehearsal(station, kept=False) as rehearsal:
        book, shown = rehearsal.orders.book, []

        async def book_and_look(*arguments):
            booked = await book(*arguments)
            shown.extend(rehearsal.orders.statuses())
            return booked

        rehearsal.orders.book = book_and_look
        for order in (text, second):
            done = await rehearsal.calibrate(order, "order")
            assert done.state.state == "completed", done.state.items
            found.append((shown.pop(), done.seconds))
    return found


def visit(origin, target, pace, *, settling=600, band=0.01, **changes):
    """Return a visit that goes straight to its point, at `pace` seconds for each kelvin."""
    takes = abs(target - origin) * pace
    arrived, stable = takes, takes + settling + 300
    times = [*np.linspace(0, takes, 9)[:-1], *np.linspace(takes, stable, 20)]
    trace = [(time, np.interp(time, [0, takes or 1], [origin, target])) for time in times]
    usual = {"bath": "oil", "place": "", "number": 1, "set_points": [(0, target)], "trace": trace}
    usual |= {"arrived": arrived, "stable": stable, "stability": band, "stable_for": 300}
    return BathVisit(**usual | {"spread": 0.004, "within_band_for": 300} | changes)
