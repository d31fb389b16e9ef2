"""Gives a rack's job the points and the limits that the customer asks for each probe."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ConfigDict

from ohmd.errors import InputError
from ohmd.runs.method import Wishes
from ohmd.thermometry.thermometer_calibration.hysteresis import ROOM
from ohmd.thermometry.thermometer_calibration.points import Point, PointRange
from ohmd.thermometry.thermometer_calibration.route import has_hysteresis_check, shortest_route
from ohmd_drivers.roles import Settings


class _Offer(Settings):
    """The keys of a method that say what an order may ask for."""

    model_config = ConfigDict(extra="ignore")

    points: list[Point]
    point_range: PointRange | None = None


def with_wishes(keys: Mapping[str, Any], wishes: Mapping[str, Wishes]) -> dict[str, Any]:
    if "probes" in keys:
        raise InputError("probes is not for a method, as its orders say what each probe needs")
    probes: dict[str, dict[str, Any]] = {
        channel: {"specification": wish.specification} if wish.specification else {}
        for channel, wish in wishes.items()
    }
    if not any(wish.points for wish in wishes.values()):
        return {**keys, "probes": probes} if any(probes.values()) else dict(keys)
    offer = _Offer.model_validate(keys)
    for wish in wishes.values():
        _require_in_range(wish.points or (), offer)
    usual = [point.temperature for point in offer.points]
    route = shortest_route(
        {channel: wish.points or usual for channel, wish in wishes.items()},
        checks_hysteresis=has_hysteresis_check(usual),
    )
    only_checks = {*usual} - {point.temperature for point in offer.points if not point.check}
    for channel, places in route.visits.items():
        is_own = bool(wishes[channel].points)
        checks = [] if is_own else [n for n in places if route.temperatures[n] in only_checks]
        probes[channel] |= {
            "visits": [place + 1 for place in places],
            "check_visits": [place + 1 for place in checks],
            "has_own_points": is_own,
        }
    points = [_like_a_neighbour(celsius, offer.points) for celsius in route.temperatures]
    return {**keys, "points": points, "probes": probes}


def _require_in_range(points: Sequence[float], offer: _Offer) -> None:
    for celsius in points:
        if not offer.point_range:
            raise InputError("its method has no point_range, so the order cannot choose points")
        lowest, highest = offer.point_range
        if not lowest <= celsius <= highest:
            raise InputError(
                f"the point {celsius:g} degC is outside its method's point_range, "
                f"which is {lowest:g} to {highest:g} degC"
            )


def _like_a_neighbour(celsius: float, usual: Sequence[Point]) -> Point:
    """Take the bath and the terms from the method's next point on the side away from the room.

    Uniformity and immersion grow with the distance from the room, so that errs on the safe side.
    """
    beyond = [point for point in usual if (point.temperature - celsius) * (celsius - ROOM) >= 0]
    nearest = min(beyond or usual, key=lambda point: abs(point.temperature - celsius))
    return nearest.model_copy(update={"temperature": celsius, "check": False})
