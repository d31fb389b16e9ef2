"""Gives a command the time by the station's own clock, and says if that is behind the store."""

from datetime import datetime

from ohmd.station.model import Station
from ohmd.store.database import FILE_NAME
from ohmd.store.reader import read_store


def station_time(station: Station) -> tuple[datetime, str | None]:
    if not (station.data / FILE_NAME).is_file():
        return station.now(), None
    with read_store(station.data) as store:
        now = station.now(store.times.last_measured())
        return now, store.times.clock_fault(now)
