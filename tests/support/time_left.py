"""Books the example rack twice, and notes what its order says at the start of each."""

import tomllib
from importlib.resources import files

from ohmd.rehearsal.session import open_rehearsal
from support import stations

TEMPLATES = files("ohmd") / "templates"


async def shown_and_taken(folder, changes, later):
    """Return the first status of each order, and the seconds that it took.

    The second has the `later` changes too. It is booked as soon as the first has ended.
    """
    document = tomllib.loads((TEMPLATES / "simulated.toml").read_text("utf-8"))
    document = stations.changed(document, {"simulation.time": "fast"} | changes)
    own = {key.replace(".pt100.", ".later."): value for key, value in later.items()}
    document = stations.changed(document, {"methods.later": dict(document["methods"]["pt100"])})
    station = stations.station(stations.changed(document, own), folder)
    text, found = (TEMPLATES / "orders" / "thermometers.toml").read_text("utf-8"), []
    second = text.replace('"pt100"', '"later"').replace('number = "', 'number = "2-')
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
