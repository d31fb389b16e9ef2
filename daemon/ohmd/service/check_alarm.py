"""Keeps the alarm of each meter in step with what its check standards say."""

from ohmd.calibrations.checks.check_standards import Chart, charts
from ohmd.calibrations.same_job import Today
from ohmd.station.model import Station
from ohmd.store.journal import Journal

_OUT_OF_CONTROL, _CREEP = "check-standard", "check-drift"
_ADVICE = (
    "A result since then is marked if the shift is more than half of its U. "
    "A new certificate of its standard also moves every later check; "
    "after one, start a new baseline with check_standard.since."
)


async def report(journal: Journal, station: Station) -> None:
    """Raise or end each alarm. They come from the store, outlast a restart, and stop no run."""
    jobs = {name for name, job in station.jobs.items() if job.check_standard}
    if not (jobs or any(key.startswith((_OUT_OF_CONTROL, _CREEP)) for key in journal.alarms)):
        return
    found = await journal.store.read(lambda reader: charts(reader, Today(reader, station)))
    for meter in station.catalog.meters:
        on_it = {name for name in jobs if station.instrument_of(station.jobs[name]) == meter}
        own = [chart for chart in found if chart.job_today in on_it]
        recovery = f"no check standard on {meter} is out of control now"
        await journal.alarm(_OUT_OF_CONTROL, _out_of_control(own), recovery, meter)
        creeping = " ".join(creep.text for chart in own if (creep := chart.creep()))
        recovery = f"no drift of a check standard on {meter} waits for a person now"
        await journal.alarm(_CREEP, creeping, recovery, meter)


def _out_of_control(own: list[Chart]) -> str | None:
    texts = [spell.text for chart in own for spell in chart.spells() if not spell.restored]
    return " ".join([*texts, _ADVICE]) if texts else None
