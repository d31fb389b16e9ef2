"""Which repeated points of a calibration could have shown hysteresis."""

from collections.abc import Sequence
from itertools import product

# The probe is taken to come from the room to the first point.
ROOM = 23.0
# The budget takes ± the whole change, which covers a loop that is twice as wide.
_LEAST_OPENING = 0.5
_SAME = 1.0  # in kelvins


def could_show_hysteresis(temperatures: Sequence[float], visits: Sequence[int]) -> bool:
    """Tell whether these visits to one temperature lie on both sides of an open loop.

    `visits` are places in `temperatures`, which are in the order of measuring. A loop closes where
    the temperature turns, and its width between the turns is taken as a parabola.
    """
    t90, coldest, hottest = temperatures[visits[0]], min(temperatures), max(temperatures)
    turns = [min(max(_last_turn(temperatures[: place + 1]), coldest), hottest) for place in visits]
    opening = max((t90 - low) * (high - t90) for low, high in product(turns, turns))
    return opening >= _LEAST_OPENING * ((hottest - coldest) / 2) ** 2


def _last_turn(path: Sequence[float]) -> float:
    """Return the temperature from which the probe went one way to the end of the path."""
    end = turn = path[-1]
    for earlier in reversed([ROOM, *path]):
        if abs(earlier - turn) > _SAME:
            if (earlier - turn) * (turn - end) < 0:
                break
            turn = earlier
    return turn
