"""Keeps the alarm of each meter in step with what its check standards say."""

from ohmd.calibrations.check_standards import doubts
from ohmd.station.model import Station
from ohmd.store.journal import Journal

_KIND = "check-standard"
_HINT = (
    "A new certificate of its standard also moves every later check; "
    "after one, start a new baseline with check_standard.since."
)


async def report(journal: Journal, station: Station) -> None:
    """It is read from the store, so it outlasts a restart. It stops no run."""
    has_checks = any(job.check_standard for job in station.jobs.values())
    if not (has_checks or any(key.startswith(_KIND) for key in journal.alarms)):
        return
    found = await journal.store.read(doubts)
    for meter in station.catalog.meters:
        recovery = f"no check standard on {meter} is out of control now"
        alarm = found.alarm(meter, station.jobs)
        await journal.alarm(_KIND, alarm and f"{alarm} {_HINT}", recovery, meter)
