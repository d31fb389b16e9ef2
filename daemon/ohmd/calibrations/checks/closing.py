"""A person closes a doubt that a control chart raised, and the store keeps the reason."""

from ohmd.calibrations.checks.check_standards import Chart, charts
from ohmd.errors import InputError
from ohmd.store.checks import DOUBT_CLOSED, StoredCheck, closure_text
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader


async def close_doubt(journal: Journal, run: int, reason: str) -> None:
    """Close the doubt that the check of this run raised."""
    reason = " ".join(reason.split())
    if not reason:
        raise InputError("a doubt can be closed only with a reason")
    alarm = await journal.store.read(lambda reader: _open_alarm(reader, run))
    text = closure_text(run, reason)
    await journal.event(
        DOUBT_CLOSED, text, "warning", instrument=alarm.meter, job=alarm.job, run=run
    )


def open_alarms(chart: Chart) -> list[StoredCheck]:
    """Return the checks that raised a doubt which can still be closed."""
    alarms = [spell.alarm for spell in chart.spells() if not spell.is_closed]
    return [*alarms, creep.alarm] if (creep := chart.creep()) else alarms


def _open_alarm(reader: Reader, run: int) -> StoredCheck:
    alarms: dict[int, StoredCheck] = {}
    for chart in charts(reader):
        if any(spell.is_closed and spell.alarm.run == run for spell in chart.spells()):
            raise InputError(f"the doubt that run {run} raised is already closed")
        alarms |= {alarm.run: alarm for alarm in open_alarms(chart)}
    if run in alarms:
        return alarms[run]
    newest = ", ".join(map(str, sorted(alarms)[-10:]))
    choices = f"give one of the runs {newest}" if alarms else "no doubt is open"
    raise InputError(f"run {run} raised no doubt that is still open; {choices}")
