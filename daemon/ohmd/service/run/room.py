"""Reads the room's thermometer during a run, for the ambient conditions of a certificate."""

import math
from collections.abc import Awaitable, Callable, Mapping

from ohmd.messages import RoomConditions
from ohmd.station.model import Station
from ohmd.station.room import room_thermometer
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import HumidSample, Instrument, Sample, Thermometer

_INTERVAL = 60.0
_MOST_MISSED = 5  # in a row; after a longer gap the extremes may have been missed
_PLAUSIBLE = (-40.0, 70.0)  # °C, also at a customer's site


class Room:
    """No result depends on the room, so a fault of its thermometer never stops a run."""

    def __init__(
        self,
        station: Station,
        instruments: Mapping[str, Instrument],
        warn: Callable[[str, str], Awaitable[None]],
    ) -> None:
        thermometer = instruments.get(room_thermometer(station) or "")
        self._thermometer = thermometer if isinstance(thermometer, Thermometer) else None
        self._is_simulated = station.simulated
        self._warn = warn
        self._identity: str | None = None
        self._seen: RoomConditions | None = None
        self._due, self._missed, self._fault = -math.inf, 0, ""

    async def look(self) -> None:
        """Take a reading if one is due."""
        thermometer = self._thermometer
        if thermometer is None or thermometer.clock.monotonic() < self._due:
            return
        try:
            reading = self._as_conditions(thermometer.name, await self._read(thermometer))
        except InstrumentError as error:
            self._missed, self._fault = self._missed + 1, str(error)
        else:
            self._missed = 0
            self._seen = RoomConditions.covering([self._seen, reading]) if self._seen else reading
        self._due = thermometer.clock.monotonic() + _INTERVAL
        if self._missed >= _MOST_MISSED:
            await self.give_up(self._fault)

    async def conditions(self) -> RoomConditions | None:
        """Take a last reading, and return the extremes of the whole run if they are known."""
        self._due = -math.inf
        await self.look()
        if self._seen is None or self._missed >= self._seen.readings:
            await self.give_up(self._fault)
        return self._seen

    def stop(self) -> None:
        self._thermometer = self._seen = None

    async def give_up(self, reason: str) -> None:
        if self._thermometer:
            self.stop()
            text = "the room's conditions are not recorded, so its certificate needs typed ones"
            await self._warn("room-unknown", f"{text}: {reason}")

    async def _read(self, thermometer: Thermometer) -> Sample:
        self._identity = self._identity or await thermometer.identify()
        if "SIMULATED" in self._identity and not self._is_simulated:
            raise InstrumentError(f"{thermometer.name} is a simulator, but the station is not")
        return await thermometer.read()

    def _as_conditions(self, name: str, sample: Sample) -> RoomConditions:
        celsius = sample.value
        if celsius is None or sample.flags or not _PLAUSIBLE[0] <= celsius <= _PLAUSIBLE[1]:
            flags = " and ".join(sample.flags) or "no temperature of a room"
            raise InstrumentError(f"{name}: its reply, {sample.raw[:80]!r}, is {flags}")
        return RoomConditions(
            instrument=name,
            identity=self._identity or "",
            readings=1,
            temperature=[celsius, celsius],
            humidity=[sample.humidity] * 2 if isinstance(sample, HumidSample) else None,
        )
