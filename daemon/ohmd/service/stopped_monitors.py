"""The alarms for monitors that have failed and will not go on by themselves."""

from collections.abc import Collection

from ohmd.store.journal import Journal


class StoppedMonitors:
    def __init__(self, journal: Journal) -> None:
        self.names = set[str]()
        self._journal = journal

    async def add(self, job: str, reason: str | None) -> None:
        text = (
            f"the monitor {job} has stopped: {reason}. Start it again with 'ohmd measure {job}', "
            f"or end this alarm with 'ohmd cancel {job}'"
        )
        self.names.add(job)
        self._journal.alarms[f"monitor {job}"] = text
        await self._journal.event("monitor-fault", text, "error", job=job)

    async def remove(self, jobs: Collection[str]) -> None:
        for job in self.names.intersection(jobs):
            self.names.remove(job)
            del self._journal.alarms[f"monitor {job}"]
            text = f"the alarm for the monitor {job} has ended"
            await self._journal.event("monitor-recovered", text, job=job)
