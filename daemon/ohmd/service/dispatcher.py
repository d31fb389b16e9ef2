"""Starts and cancels jobs by name, whoever asks: a command, the start-up or a schedule."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

from ohmd.errors import InputError
from ohmd.messages import Person
from ohmd.names import none_called
from ohmd.service.bench import Bench
from ohmd.service.run import resuming
from ohmd.service.run.baths import remind_after_crash
from ohmd.service.run.request import OrderLink, RunRequest
from ohmd.service.run.run import Run
from ohmd.service.safety.claims import Claims
from ohmd.service.safety.health import Health
from ohmd.service.safety.placed_items import PlacedItems
from ohmd.service.schedule import Schedules
from ohmd.service.stopped_monitors import StoppedMonitors
from ohmd.service.supervisor import Supervisor
from ohmd.station.imported import with_imported
from ohmd.station.model import Station
from ohmd.store.journal import Journal
from ohmd.store.statements import CANCELLING


class Dispatcher:
    def __init__(
        self,
        station: Station,
        bench: Bench,
        journal: Journal,
        last_run: int,
        claims: Claims | None = None,
    ) -> None:
        self.station = station
        self.last_run = last_run
        self.claims = claims or Claims()
        self.placed = PlacedItems(journal.store)
        self._stopped = StoppedMonitors(journal)
        self.supervisors = {
            name: Supervisor(
                Health(instrument, station, journal, self.claims),
                self._again,
                self._given_up,
            )
            for name, instrument in bench.instruments.items()
        }
        self._bench = bench
        self._journal = journal
        self._schedules = Schedules(bench.clock, self._start_unattended)
        self._admitting = asyncio.Lock()
        self._closed = False

    async def begin(
        self, links: Mapping[str, OrderLink] | None = None, dropped: Collection[str] = ()
    ) -> None:
        """Take up the last daemon's runs, then start the start-up jobs, and then the schedules.

        `links` has the jobs of the open orders. The orders no longer need those in `dropped`.
        """
        jobs = self.station.jobs
        unfinished = await self._journal.store.read(lambda reader: reader.unfinished_runs())
        newest = await self._journal.store.read(
            lambda reader: {
                name: stored
                for name in _monitors(self.station)
                for stored in reader.runs(job=name, last=1)
            }
        )
        # Monitors come last, or one would start while the jobs ahead of it are still being read.
        for stored in sorted(unfinished, key=lambda it: (it.job in newest, it.state == "running")):
            await remind_after_crash(self._journal, self.station, stored)
            if stored.reason == CANCELLING or stored.job in dropped:
                await self._journal.run_event(stored.run, stored.job, stored.procedure, "cancelled")
                continue
            same_job = stored.job in jobs and jobs[stored.job].procedure == stored.procedure
            times = await self._journal.store.read(partial(resuming.times_resumed, stored))
            if stored.state == "queued" and same_job:
                order = (links or {}).get(stored.job)
                request = RunRequest(
                    stored.job,
                    resumes=bool(order or times),
                    times_resumed=0 if order else times,
                    order=order,
                    first_seq=stored.first_seq,
                )
                await self._queue(self._run(stored.run, request))
                continue
            if same_job and newest.get(stored.job) == stored:
                await self._admit(RunRequest(stored.job))
            elif same_job and resuming.is_recent(stored, self._bench.clock.now()):
                await self._resume(stored.job, times + 1)
            reason = "the daemon ended without stopping it" if same_job else "its job is gone"
            await self._journal.run_event(
                stored.run, stored.job, stored.procedure, "interrupted", reason
            )
        await self.start_startup_jobs()
        for name, stored in newest.items():
            failed = stored.state == "failed" and stored.procedure == jobs[name].procedure
            if failed and not self._find(name):
                await self._stopped.add(name, stored.reason)
        self._schedules.follow(jobs)

    async def start_startup_jobs(self) -> None:
        for name in [name for name, job in self.station.jobs.items() if job.at_startup]:
            if not self._find(name):
                await self._start_unattended(name)

    async def close(self) -> None:
        self._closed = True
        async with self._admitting:
            self._schedules.follow({})
        await asyncio.gather(*(one.close() for one in self.supervisors.values()))

    async def switch_to(self, station: Station) -> dict[Run, str | None]:
        """Gives the runs that were running, each with the reason why it had to stop, if it had.

        Those have ended when this returns. The others keep the settings that they started with.
        """
        running = await self.change_station(lambda _: station)
        for run in filter(running.get, running):
            await run.ended.wait()
        return running

    async def take_up_imports(self) -> None:
        """Give the standards their imported certificates, for the status and the description."""
        async with self._admitting:
            read = self._journal.store.read
            self.station = await read(lambda reader: with_imported(self.station, reader))

    async def change_station(self, change: Callable[[Station], Station]) -> dict[Run, str | None]:
        """As `switch_to`, but it does not wait for the runs that it stops."""
        async with self._admitting:
            before, station = self.station, change(self.station)
            self.station = station
            gone, running = [], dict[Run, str | None]()
            for supervisor in self.supervisors.values():
                gone += supervisor.withdraw(lambda run: not _same_job(before, station, run.name))
                for run in supervisor.queued:
                    run.station = station
                if (active := supervisor.running) is not None:
                    reason = running[active] = active.reason_to_stop(station)
                    if reason:
                        supervisor.interrupt(reason)
            for run in gone:
                if self._is_still_a_monitor(run):
                    await self._admit(RunRequest(run.name))
                await run.enter("cancelled", "its job was removed or moved")
            await self._stopped.remove(self._stopped.names - _monitors(station))
            self._schedules.follow({} if self._closed else station.jobs)
        return running

    async def start(self, name: str, *, one_round: bool = False, by: Person | None = None) -> int:
        async with self._admitting:
            if self._closed:
                raise InputError("the daemon is stopping")
            if batch := self.station.batch_of(name):
                raise InputError(f"{name} belongs to order {batch.order}, which starts it itself")
            if found := self._find(name):
                raise InputError(f"{name} is already running or queued, as run {found[1].number}")
            if not one_round and (refusal := self._endless_wait(name)):
                raise InputError(refusal)
            return await self._admit(RunRequest(name, one_round=one_round, by=by))

    async def start_for_order(self, request: RunRequest, is_wanted: Callable[[], bool]) -> None:
        async with self._admitting:
            # A cancel or a reload may have come while this waited.
            if is_wanted() and self.station.batch_of(request.job) and not self._closed:
                await self._admit(request)

    async def cancel_runs(self, jobs: Iterable[str]) -> list[int]:
        """Cancel any run of these jobs that is under way, and return the runs' numbers."""
        async with self._admitting:
            cancelled = []
            for supervisor, run in filter(None, map(self._find, jobs)):
                await supervisor.cancel(run)
                cancelled.append(run.number)
            return cancelled

    async def cancel(self, name: str) -> int | None:
        """Cancel a job of the station's own. The job of an order is cancelled by its order."""
        async with self._admitting:
            if name in self._stopped.names and not self._find(name):
                return await self._dismiss(name)
            supervisor, run = self._under_way(name)
            await supervisor.cancel(run)
            await self._stopped.remove([name])
            return run.number

    async def confirm(
        self,
        name: str,
        prompt_id: str | None = None,
        by: Person | None = None,
        value: str | None = None,
    ) -> int:
        _, run = self._under_way(name)
        run.prompts.confirm(prompt_id, by, value)
        return run.number

    def _under_way(self, name: str) -> tuple[Supervisor, Run]:
        if found := self._find(name):
            return found
        self._supervisor_of(name)  # a mistyped name has a better error
        raise InputError(f"{name} is neither running nor queued")

    def _new_run(self, request: RunRequest) -> Run:
        self.last_run += 1
        return self._run(self.last_run, request)

    def _run(self, number: int, request: RunRequest) -> Run:
        return Run(number, request, self.station, self._bench, self._journal, self.placed)

    async def _admit(self, request: RunRequest) -> int:
        run = self._new_run(request)
        await run.enter("queued")
        await self._queue(run)
        return run.number

    async def _queue(self, run: Run) -> None:
        # A changed station file can bring two monitors to one instrument.
        if run.continuous and (refusal := self._endless_wait(run.name)):
            await self._stopped.add(run.name, refusal)
            await run.enter("failed", refusal)
        else:
            await self._stopped.remove([run.name])
            self._supervisor_of(run.name).add(run)

    async def _dismiss(self, name: str) -> int:
        """A monitor's newest run says whether it has failed, so a cancelled one is stored."""
        run = self._new_run(RunRequest(name))
        await asyncio.gather(run.enter("queued"), run.enter("cancelled"))
        await self._stopped.remove([name])
        return run.number

    def _endless_wait(self, name: str) -> str | None:
        runs = self._supervisor_of(name).runs
        rivals = [run.name for run in runs if run.continuous and run.name != name]
        if rivals and self.station.jobs[name].continuous:
            return f"{rivals[0]} has no end, so {name} would wait for ever"
        return None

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
            if self._is_still_a_monitor(run) and not run.cancelled:
                await self._admit(RunRequest(run.name))
            elif not (run.cancelled or run.continuous):
                await self._resume(run.name, run.times_resumed + 1)

    async def _resume(self, name: str, times: int) -> None:
        """An order tries its own jobs again."""
        job = self.station.jobs.get(name)
        if not (job and job.resumable) or self.station.batch_of(name):
            return
        is_queued = any(run.name == name for run in self._supervisor_of(name).queued)
        if times > resuming.MOST_TIMES:
            text = f"{name} has been cut off {times} times in a row, and does not start again"
            await self._journal.event("start-skipped", text, "warning", job=name)
        elif not is_queued:
            await self._admit(RunRequest(name, resumes=True, times_resumed=times))

    async def _given_up(self, name: str, reason: str | None) -> None:
        if name in _monitors(self.station):
            await self._stopped.add(name, reason)

    def _is_still_a_monitor(self, run: Run) -> bool:
        return run.continuous and run.name in _monitors(self.station)

    async def _start_unattended(self, name: str) -> None:
        if self._journal.store.is_paused:  # since a restore
            return
        try:
            await self.start(name)
        except InputError as refusal:
            await self._journal.event("start-skipped", str(refusal), "warning", job=name)


def _monitors(station: Station) -> set[str]:
    return {name for name, job in station.jobs.items() if job.continuous}


def _same_job(before: Station, after: Station, name: str) -> bool:
    old, new = before.jobs[name], after.jobs.get(name)
    return (
        new is not None
        and new.procedure == old.procedure
        and after.instrument_of(new) == before.instrument_of(old)
    )
