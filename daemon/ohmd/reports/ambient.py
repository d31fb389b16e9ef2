"""The ambient conditions, from what a thermometer of the station read during the runs."""

import json
from collections.abc import Iterator, Sequence
from itertools import takewhile

from ohmd.messages import RoomConditions, RunResult
from ohmd.station.certificate_details import Ambient
from ohmd.store.reader import Reader


def as_measured(store: Reader, stated: Ambient, results: Sequence[RunResult]) -> Ambient:
    """Replace each stated range by the measured one, where that covers every one of these runs."""
    name, measured = stated.thermometer, {}
    if stated.temperature and not name:
        return stated
    # A run that recorded the room by itself keeps that record, also if the instrument is renamed.
    temperatures = [
        [*_during(store, name, result), *_recorded(result, name)] if name else []
        for result in results
    ]
    room = RoomConditions.covering([result.room for result in results])
    if room and not all(temperatures):
        temperatures = [room.temperature]
    if all(temperatures):
        extremes = min(map(min, temperatures)), max(map(max, temperatures))
        measured["temperature"] = [round(celsius, 2) for celsius in extremes]
    if room and room.humidity:
        measured["humidity"] = [round(fraction, 3) for fraction in room.humidity]
    return stated.model_copy(update=measured)


def _recorded(result: RunResult, thermometer: str) -> list[float]:
    room = result.room
    return room.temperature if room and room.instrument == thermometer else []


def _during(store: Reader, thermometer: str, result: RunResult) -> Iterator[float]:
    """It is either an instrument that gives temperatures, or a sensor that some job measures."""
    messages = store.messages(after=result.first_seq - 1)
    for stored in takewhile(lambda one: one.seq <= result.last_seq, messages):
        if stored.topic == f"reading/{thermometer}":
            reading = json.loads(stored.payload)
            if reading["unit"] == "degC" and not reading["flags"] and reading["value"] is not None:
                yield reading["value"]
        elif stored.topic.startswith("result/") and thermometer in stored.payload:
            other = RunResult.model_validate_json(stored.payload)
            alone = other.unknowns == [thermometer]
            for name, quantity in other.quantities.items() if not other.revision else ():
                if name == f"{thermometer}.t90" or (alone and name.rpartition(".")[2] == "t90"):
                    yield quantity.value
