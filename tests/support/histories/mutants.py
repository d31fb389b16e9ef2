"""Faults that ohmd has had, each put back by one patch, to show that the judge can find them."""

from unittest.mock import patch

from ohmd.messages import RunResult
from ohmd.register.thing import Thing
from ohmd.service.safety.placed_items import PlacedItems
from ohmd.thermometry.sensor_history import SensorHistory

_PLACED = "ohmd.service.safety.placed_items"
_DATE_FLAGS, _AS_OF, _READ = Thing.date_flags, SensorHistory.as_of, PlacedItems.read


async def _forgetting(placed, station):
    if placed._store.restored_at is None:
        await _READ(placed, station)


def _overdue_by_the_oldest(thing, day, known_on):
    oldest = thing.model_copy(update={"certificates": thing.certificates[:1]})
    return _DATE_FLAGS(oldest, day, known_on)


def _with_the_newest_water_point(sensor, day):
    newest = sensor.water_values[-1:]
    backdated = [water.model_copy(update={"date": min(day, water.date)}) for water in newest]
    return _AS_OF(sensor.model_copy(update={"water_point": None, "water_points": backdated}), day)


MUTANTS = {
    "an item is known by its serial": patch(f"{_PLACED}._key_of", lambda _, name: name),
    "a bath is known by its name": patch(
        f"{_PLACED}.possible", lambda name, _, today: {name} & today.keys()
    ),
    "a restore forgets the bench": patch(f"{_PLACED}.PlacedItems.read", _forgetting),
    "a namesake is the previous value": patch(
        "ohmd.register.items._surely", lambda _, possible: next(iter(possible), None)
    ),
    "every certificate is cited": patch.object(Thing, "as_cited", lambda thing, _: thing),
    "a revision restarts the drift": patch.object(
        RunResult, "measured", property(lambda result: result.time)
    ),
    "a water point is backdated": patch.object(
        SensorHistory, "as_of", _with_the_newest_water_point
    ),
    "the oldest due date counts": patch.object(Thing, "date_flags", _overdue_by_the_oldest),
    "a future date passes": patch("ohmd.register.thing.is_after", lambda *_: False),
    "a wrong clock passes": patch("ohmd.register.clock.StoredTimes.clock_fault", lambda *_: None),
    "a doubt stops at the first step": patch("ohmd.calibrations.doubts._sources_of", lambda _: []),
    "a cell is not recalled": patch(
        "ohmd.revisions.todays_data._Revision._job", lambda revision: revision._then.job
    ),
    "one morning is long-term": patch("ohmd.calibrations.checks.long_term._one_a_day", list),
}
