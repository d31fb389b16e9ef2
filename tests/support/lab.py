"""The whole daemon in this process, on a simulated bench."""

import asyncio
import json
from contextlib import asynccontextmanager
from dataclasses import dataclass

from ohmd.messages import Reading, RunResult
from ohmd.runs.snapshot import Snapshot
from ohmd.service.daemon import open_daemon
from ohmd.store.reader import StoredRun
from support import stations


async def until(condition, seconds=30):
    """Waits for real work, such as a commit or a delivery, and gives the condition's value."""
    async with asyncio.timeout(seconds):
        while True:
            value = condition()
            if value := (await value if asyncio.iscoroutine(value) else value):
                return value
            await asyncio.sleep(0.003)


@dataclass
class Finished:
    run: StoredRun
    readings: list[Reading]
    results: list[RunResult]

    @property
    def result(self):
        assert self.run.state == "completed", self.run.reason
        return self.results[-1]

    @property
    def values(self):
        return [reading.value for reading in self.readings if not reading.flags]

    def __getitem__(self, quantity):
        return self.result.quantities[quantity]


class Lab:
    def __init__(self, daemon):
        self.daemon = daemon
        self.store = daemon.journal.store
        self.clock = daemon.bench.clock
        self.resistors = daemon.bench.simulator and daemon.bench.simulator.resistors
        self.start = daemon.dispatcher.start
        self.cancel = daemon.dispatcher.cancel

    def emulator(self, instrument="meter"):
        return self.daemon.bench.simulator.emulators[
            self.daemon.station.instruments[instrument].resource
        ]

    def currents(self):
        return {name: resistor.current for name, resistor in self.resistors.items()}

    async def measure(self, job="job"):
        return await self.finished(await self.start(job))

    async def attend(self, job):
        """Measures, and confirms every prompt. Gives the run, and what was asked."""
        run, asked = await self.start(job), []

        def ended_or_asking(reader):
            return reader.run(run).ended or self.prompt(job)

        while await until(lambda: self.store.read(ended_or_asking), 90) and self.prompt(job):
            assert not any(self.currents().values())
            asked.append(self.prompt(job))
            await self.confirm(job)
            await until(lambda: self.prompt(job) != asked[-1])
        return await self.finished(run), asked

    async def confirm(self, job):
        (run,) = (run for run in self.status().runs if run.job == job)
        await self.daemon.dispatcher.confirm(job, run.prompt_id)

    def status(self):
        return self.daemon.commands.status(online=True)

    def prompt(self, job):
        runs = (run for one in self.daemon.dispatcher.supervisors.values() for run in one.runs)
        return next((run.prompts.pending for run in runs if run.name == job), None)

    async def replays(self, finished):
        def again(reader):
            snapshot = Snapshot.from_json(reader.snapshot(finished.run.run))
            return snapshot.evaluate(reader.readings_behind(finished.results[-1]))

        return (await self.store.read(again)).quantities == finished.results[-1].quantities

    async def finished(self, run):
        await until(lambda: self.store.read(lambda r: r.last_run() >= run and r.run(run).ended), 90)
        return await self.so_far(run)

    async def so_far(self, run):
        def gather(reader):
            payloads = (one.payload for one in reader.messages(run=run, kind="reading"))
            readings = list(map(Reading.model_validate_json, payloads))
            return Finished(reader.run(run), readings, list(reader.results(run)))

        return await self.store.read(gather)

    async def has(self, run, count, kind="reading"):
        await until(lambda: self.store.read(lambda reader: reader.count(run, kind) >= count))

    async def events(self, name=None):
        stored = await self.store.read(lambda reader: list(reader.messages(kind="event")))
        events = [json.loads(one.payload) for one in stored]
        return [event for event in events if name in (None, event["event"])]


@asynccontextmanager
async def running(document, folder, prepare=None):
    """`prepare` is given the lab before the daemon serves."""
    stop = asyncio.Event()
    async with open_daemon(stations.station(document, folder)) as daemon:
        lab = Lab(daemon)
        if prepare:
            prepare(lab)
        lab.serving = asyncio.create_task(daemon.serve(stop))
        try:
            await asyncio.wait(
                [asyncio.create_task(daemon.ready.wait()), lab.serving],
                return_when=asyncio.FIRST_COMPLETED,
            )
            yield lab
        finally:
            stop.set()
            await lab.serving


@asynccontextmanager
async def unpublished(document, folder, prepare=None):
    """The daemon without its broker, publisher and schedules, which would only slow most tests."""
    async with open_daemon(stations.station(document, folder, broker="mqtt://127.0.0.1")) as daemon:
        lab = Lab(daemon)
        if prepare:
            prepare(lab)
        try:
            yield lab
        finally:
            daemon.orders.close()
            await daemon.dispatcher.close()


async def measure(folder, meter="mi-6010", changes=None, prepare=None):
    """For tests of readings and results, which publishing would only slow."""
    async with unpublished(stations.document(meter, changes), folder, prepare) as lab:
        return await lab.measure()


def tamper(emulator, change):
    """Passes each of an emulator's messages through `change(bytes)`. None loses the message."""
    original = emulator.next_message

    def next_message(timeout):
        message = original(timeout)
        return message and change(message)

    emulator.next_message = next_message
    return lambda: vars(emulator).pop("next_message")
