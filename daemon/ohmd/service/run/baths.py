"""The baths of one run, under the ranges of the newest station file."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from ohmd.messages import Event
from ohmd.runs.snapshot import Snapshot
from ohmd.runs.steps import PlannedStep, TemperatureRange
from ohmd.station.model import Station
from ohmd.station.temperature_limits import ranges_of
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader, StoredRun
from ohmd_drivers.roles import Instrument
from ohmd_drivers.temperature_source import BathSettings, TemperatureSource


class RunBaths:
    def __init__(
        self, station: Station, steps: Sequence[PlannedStep], instruments: Mapping[str, Instrument]
    ) -> None:
        self._steps = steps
        self._instruments = instruments
        self._is_claimed = False
        self._set_by_hand = dict[str | None, None]()
        self.follow(station)

    def follow(self, station: Station) -> None:
        self._ranges = ranges_of(station)
        self._declared = _declared_baths(station)
        if self._is_claimed:
            self.take_over()

    def take_over(self) -> None:
        """Gives each driver its range and its idle temperature, once no other run is using it."""
        self._is_claimed = True
        for planned in self._steps:
            name = planned.step.set_point.bath if planned.step.set_point else None
            if name and isinstance(source := self._instruments[name], TemperatureSource):
                source.declared = _idling_within(self._declared[name], self.ranges(planned))

    def ranges(self, planned: PlannedStep) -> list[TemperatureRange]:
        newer = (self._ranges.get(one.owner) for one in planned.ranges)
        return [*filter(None, newer), *planned.ranges]

    def note_set_by_hand(self, bath: str | None) -> None:
        self._set_by_hand[bath] = None

    def left_to_the_operator(self) -> list[str]:
        """What must be done, now that the run has ended, about each bath that has no driver."""
        return [_setting_back(name, self._declared) for name in self._set_by_hand]


async def remind_after_crash(journal: Journal, station: Station, run: StoredRun) -> None:
    """A run that the last daemon left unfinished could not say this itself."""
    for name in await journal.store.read(partial(_baths_set_by_hand, run)):
        text = f"{run.job}: {_setting_back(name, _declared_baths(station))}"
        await journal.event("bath-left", text, "warning", job=run.job, run=run.run)


def _baths_set_by_hand(run: StoredRun, reader: Reader) -> list[str | None]:
    stored = reader.messages(run=run.run, kind="event")
    events = {Event.model_validate_json(one.payload).event for one in stored}
    if "set-point" not in events or not (text := reader.snapshot(run.run)):
        return []
    snapshot = Snapshot.from_json(text)
    points = filter(None, (step.set_point for step in snapshot.job.steps(snapshot.connections)))
    return [
        name
        for name in dict.fromkeys(point.bath for point in points)
        if name is None or snapshot.instruments[name].driver == "manual-bath"
    ]


def _declared_baths(station: Station) -> dict[str, BathSettings]:
    return {name: one for wiring in station.wirings.values() for name, one in wiring.baths.items()}


def _setting_back(name: str | None, declared: Mapping[str, BathSettings]) -> str:
    idle = declared[name].idle_temperature if name and name in declared else None
    to = "its idle temperature" if idle is None else f"{idle:g} degC"
    return f"set {name or 'the bath'} back to {to}, as ohmd cannot"


def _idling_within(bath: BathSettings, ranges: Sequence[TemperatureRange]) -> BathSettings:
    """A refused station file can narrow a range so far that the idle temperature lies outside."""
    lowest, highest = max(one.lowest for one in ranges), min(one.highest for one in ranges)
    idle, step = bath.idle_temperature, bath.resolution
    if idle is None or lowest > highest or lowest <= bath.rounded(idle) <= highest:
        return bath
    is_too_cold = bath.rounded(idle) < lowest
    steps = math.ceil(lowest / step) if is_too_cold else math.floor(highest / step)
    return bath.model_copy(update={"idle_temperature": steps * step})
