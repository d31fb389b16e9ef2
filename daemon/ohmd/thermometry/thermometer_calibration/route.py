"""The shortest way for a bath through the points of all the probes of a rack."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ohmd.thermometry.thermometer_calibration.hysteresis import ROOM, could_show_hysteresis

# A stop costs about as much time as this many kelvins of travel.
_STOP = 15.0
_Counts = dict[str, Counter[float]]  # how often each probe is read at each temperature


class Route(NamedTuple):
    temperatures: list[float]  # in the order of measuring
    visits: dict[str, list[int]]  # for each probe, its places in `temperatures`


def shortest_route(wanted: Mapping[str, Sequence[float]], *, checks_hysteresis: bool) -> Route:
    """Return a route on which each probe gets each temperature as often as it lists it.

    The bath sweeps once from one end to the other. A repeated point is also visited on the way
    from the room to the first end, or on the way back from the second. With `checks_hysteresis`,
    each probe that has a suitable point gets it from below and from above.
    """

    def cost(route: Route) -> tuple[int, int, float]:
        moves = [abs(b - a) for a, b in pairwise([ROOM, *route.temperatures])]
        unchecked = sum(not _is_checked(route, probe) for probe in wanted)
        return moves[1:].count(0), unchecked, sum(moves) + _STOP * len(moves)

    def best(shape: tuple[bool, bool]) -> Route:
        counts = {probe: Counter(points) for probe, points in wanted.items()}
        while checks_hysteresis:
            every = sorted({celsius for own in counts.values() for celsius in own})
            choices = [counts, *(_with_check(counts, celsius, shape) for celsius in every)]
            if (chosen := min(choices, key=lambda each: cost(_route(each, *shape)))) is counts:
                break
            counts = chosen
        return _route(counts, *shape)

    return min(map(best, product((True, False), (False, True))), key=cost)


def _with_check(counts: _Counts, celsius: float, shape: tuple[bool, bool]) -> _Counts:
    """Repeat this point for each probe that has it, and gains its check of hysteresis by that."""
    before = _route(counts, *shape)
    more = {
        probe: own + Counter([celsius])
        for probe, own in counts.items()
        if own[celsius] == 1 and not _is_checked(before, probe)
    }
    after = _route(counts | more, *shape)
    return counts | {probe: own for probe, own in more.items() if _is_checked(after, probe)}


def has_hysteresis_check(temperatures: Sequence[float]) -> bool:
    return _is_checked(Route(list(temperatures), {"": list(range(len(temperatures)))}), "")


def _route(counts: _Counts, rises: bool, repeats_first: bool) -> Route:
    most = Counter[float]()
    for own in counts.values():
        most |= own
    stops = [
        (celsius, sweep)
        for sweep in range(max(most.values()))
        for celsius in sorted(most, reverse=rises == bool(sweep % 2))
        if most[celsius] > sweep
    ]
    if repeats_first:
        stops.reverse()
    visits = {
        probe: [place for place, (celsius, sweep) in enumerate(stops) if own[celsius] > sweep]
        for probe, own in counts.items()
    }
    return Route([celsius for celsius, _ in stops], visits)


def _is_checked(route: Route, probe: str) -> bool:
    by_temperature: dict[float, list[int]] = {}
    for place in route.visits[probe]:
        by_temperature.setdefault(route.temperatures[place], []).append(place)
    return len(set(route.temperatures)) > 2 and any(
        len(places) > 1 and could_show_hysteresis(route.temperatures, places)
        for places in by_temperature.values()
    )
