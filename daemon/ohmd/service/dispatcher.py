"""Starts and cancels jobs by name, whoever asks: a command, the start-up or a schedule."""

import asyncio

from ohmd.errors import InputError
from ohmd.procedures import Procedure
from ohmd.service.bench import Bench
from ohmd.service.health import Health
from ohmd.service.journal import Journal
from ohmd.service.run import Run
from ohmd.service.schedule import Schedules
from ohmd.service.supervisor import Supervisor
from ohmd.station.model import Station
from ohmd.station.names import none_called
from ohmd.store.statements import CANCELLING


class Dispatcher:
    def __init__(
        self, station: Station[Procedure], bench: Bench, journal: Journal, last_run: int
    ) -> None:
        self.station = station
        self.last_run = last_run
        self.supervisors = {
            name: Supervisor(
                Health(instrument, station.instruments[name].driver_name, journal), self._again
            )
            for name, instrument in bench.instruments.items()
        }
        self._bench = bench
        self._journal = journal
        self._schedules = Schedules(bench.clock, self._start_unattended)
        self._admitting = asyncio.Lock()
        self._closed = False

    async def begin(self) -> None:
        """Takes up what the last daemon left, then the start-up jobs, then the schedules."""
        jobs = self.station.jobs
        unfinished = await self._journal.store.read(lambda reader: reader.unfinished_runs())
        for stored in sorted(unfinished, key=lambda one: one.state == "running"):
            if stored.reason == CANCELLING:
                await self._journal.run_event(stored.run, stored.job, stored.procedure, "cancelled")
                continue
            same_job = stored.job in jobs and jobs[stored.job].procedure == stored.procedure
            if stored.state == "queued" and same_job:
                run = Run(stored.run, stored.job, self.station, self._bench, self._journal)
                run.first_seq = stored.first_seq
                self._supervisor_of(stored.job).add(run)
                continue
            if same_job and jobs[stored.job].continuous and not self._find(stored.job):
                await self._admit(stored.job)
            reason = "the daemon ended without stopping it" if same_job else "its job is gone"
            await self._journal.run_event(
                stored.run, stored.job, stored.procedure, "interrupted", reason
            )
        for name in (name for name, job in jobs.items() if job.at_startup):
            if not self._find(name):
                await self._start_unattended(name)
        self._schedules.follow(jobs)

    async def close(self) -> None:
        self._closed = True
        async with self._admitting:
            self._schedules.follow({})
        await asyncio.gather(*(one.close() for one in self.supervisors.values()))

    async def switch_to(self, station: Station[Procedure]) -> list[Run]:
        """Gives the running runs, which keep the file that they started with."""
        async with self._admitting:
            before, self.station = self.station, station
            gone = []
            for supervisor in self.supervisors.values():
                gone += supervisor.withdraw(lambda run: not _same_job(before, station, run.name))
                for run in supervisor.queued:
                    run.station = station
            for run in gone:
                await run.enter("cancelled", "its job was removed or moved")
            self._schedules.follow({} if self._closed else station.jobs)
        return [one.running for one in self.supervisors.values() if one.running]

    async def start(self, name: str) -> int:
        async with self._admitting:
            if self._closed:
                raise InputError("the daemon is stopping")
            if found := self._find(name):
                raise InputError(f"{name} is already running or queued, as run {found[1].number}")
            rivals = [run.name for run in self._supervisor_of(name).runs if run.continuous]
            if rivals and self.station.jobs[name].continuous:
                raise InputError(f"{rivals[0]} has no end, so {name} would wait for ever")
            return await self._admit(name)

    async def cancel(self, name: str) -> int:
        async with self._admitting:
            supervisor, run = self._under_way(name)
            await supervisor.cancel(run)
            return run.number

    async def confirm(self, name: str) -> int:
        _, run = self._under_way(name)
        run.prompts.confirm()
        return run.number

    def _under_way(self, name: str) -> tuple[Supervisor, Run]:
        if found := self._find(name):
            return found
        self._supervisor_of(name)  # a mistyped name has a better error
        raise InputError(f"{name} is neither running nor queued")

    async def _admit(self, name: str) -> int:
        supervisor = self._supervisor_of(name)
        self.last_run += 1
        run = Run(self.last_run, name, self.station, self._bench, self._journal)
        await run.enter("queued")
        supervisor.add(run)
        return run.number

    def _supervisor_of(self, name: str) -> Supervisor:
        jobs = self.station.jobs
        if name not in jobs:
            raise InputError(none_called("job", name, jobs))
        return self.supervisors[self.station.instrument_of(jobs[name])]

    def _find(self, name: str) -> tuple[Supervisor, Run] | None:
        pairs = ((one, run) for one in self.supervisors.values() for run in one.runs)
        return next((pair for pair in pairs if pair[1].name == name), None)

    async def _again(self, run: Run) -> None:
        """Also while closing: the successor then waits in the store for the next daemon."""
        async with self._admitting:
            if _same_job(run.station, self.station, run.name) and not run.cancelled:
                await self._admit(run.name)

    async def _start_unattended(self, name: str) -> None:
        try:
            await self.start(name)
        except InputError as refusal:
            await self._journal.event("start-skipped", str(refusal), "warning", job=name)


def _same_job(before: Station[Procedure], after: Station[Procedure], name: str) -> bool:
    old, new = before.jobs[name], after.jobs.get(name)
    return (
        new is not None
        and new.procedure == old.procedure
        and after.instrument_of(new) == before.instrument_of(old)
    )
