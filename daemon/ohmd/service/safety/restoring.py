"""After a restore nothing starts by itself.

The backup knows nothing of what has been cancelled, rewired or measured since it was made. So its
unfinished runs end, and start-up and scheduled jobs wait until an operator reloads the station.
"""

from collections.abc import Iterable, Mapping

from ohmd.runs.job import Job
from ohmd.store.journal import Journal
from ohmd.store.statements import CANCELLING


async def begin(journal: Journal, jobs: Mapping[str, Job], orders: Iterable[str] = ()) -> None:
    """Call it before the last daemon's runs are taken up."""
    store = journal.store
    restored_at = store.restored_at
    if restored_at is None:
        return
    if store.is_just_restored:
        text = (
            f"the store is a backup or a copy that ends at seq {restored_at}; "
            f"later seq and run numbers are used again, under the store id {store.id}"
        )
        await journal.event("store-restored", text, "warning")
        await store.note_restore_seen()
    for run in await store.read(lambda reader: reader.unfinished_runs()):
        # One that was being cancelled ends as cancelled, as it does after any crash.
        if run.first_seq <= restored_at and run.reason != CANCELLING:
            reason = "the store was restored from a copy made before it ended"
            await journal.run_event(run.run, run.job, run.procedure, "interrupted", reason)
    waiting = [name for name, job in jobs.items() if job.at_startup or job.every or job.daily_at]
    waiting += [f"order {number}" for number in orders]
    if not waiting:
        await store.end_pause()
        return
    fault = (
        f"the store was restored, so these jobs do not start by themselves: {', '.join(waiting)}. "
        "See that the bench is wired as the station file says, and then run 'ohmd reload'"
    )
    await journal.alarm("restore", fault, "")


async def resume(journal: Journal) -> bool:
    """Call it after a good reload. Gives whether the start-up jobs are still to be started."""
    if not journal.store.is_paused:
        return False
    await journal.store.end_pause()
    await journal.alarm("restore", None, "jobs start by themselves again")
    return True
