"""Makes a run's readings and results into messages, and keeps the readings for the next result."""

import asyncio
import itertools
from collections import deque
from collections.abc import Sequence

from ohmd.messages import Reading, RoomConditions, RunResult, VoltageSample
from ohmd.runs.reading_table import ReadingColumns, ReadingTable
from ohmd.runs.snapshot import Snapshot
from ohmd.runs.steps import PlannedStep
from ohmd.runs.typed import Typed
from ohmd.store.journal import Journal
from ohmd_drivers.roles import Instrument, RatioReading, Sample


class RunMessages:
    def __init__(self, journal: Journal, run: int, job: str) -> None:
        self._journal = journal
        self._run = run
        self._job = job
        self._numbers = itertools.count(1)
        self._stored = ReadingColumns()
        self._on_their_way = deque[asyncio.Future[Reading]]()

    @property
    def count(self) -> int:
        """Of the readings since the last result."""
        return len(self._stored) + len(self._on_their_way)

    async def store_reading(
        self,
        planned: PlannedStep,
        channel: str,
        reading: RatioReading | Sample,
        flags: list[str],
        elapsed: float,
    ) -> None:
        samples = reading.samples if isinstance(reading, RatioReading) else ()
        person = reading.by if isinstance(reading, Typed) else None
        message = Reading(
            **self._journal.stamp(),
            by=person.name if person else None,
            by_verified=person.verified if person else None,
            seq=0,
            run=self._run,
            job=self._job,
            number=next(self._numbers),
            channel=channel,
            step=planned.step.name,
            value=reading.value,
            unit="1" if isinstance(reading, RatioReading) else "degC",
            kind="ratio" if isinstance(reading, RatioReading) else "temperature",
            elapsed=elapsed,
            current=planned.plan.current,
            flags=flags,
            raw=reading.raw,
            samples=[VoltageSample(**vars(sample)) for sample in samples],
        )
        self._on_their_way.append(self._journal.store.append(message))
        # Then, and not between a reply and the next question.
        self._on_their_way[-1].add_done_callback(lambda _: self._take_stored())
        self._journal.changed.set()
        # This commit overlaps the next reading. Only the one before is waited for.
        await self._await_store(leaving=self._journal.store.readings_per_commit)

    async def readings(self) -> ReadingTable:
        """Those since the last result."""
        self._journal.store.commit_soon()
        await self._await_store(leaving=0)
        return self._stored.table()

    async def _await_store(self, leaving: int) -> None:
        while len(self._on_their_way) > leaving:
            await self._on_their_way[0]
            self._take_stored()

    def _take_stored(self) -> None:
        while self._on_their_way and _has_succeeded(self._on_their_way[0]):
            self._stored.append(self._on_their_way.popleft().result())

    async def next_result(
        self,
        snapshot: Snapshot,
        instruments: Sequence[Instrument],
        first_seq: int,
        room: RoomConditions | None,
    ) -> RunResult:
        """Evaluates the readings since the last one. `first_seq` serves if there are none."""
        readings = await self.readings()
        self._stored = ReadingColumns()
        result = await asyncio.to_thread(snapshot.evaluate, readings)
        return RunResult(
            **self._journal.stamp(),
            **snapshot.published(result),
            seq=0,
            run=self._run,
            job=self._job,
            not_read_back=[text for one in instruments for text in one.not_read_back()],
            room=room,
            commands={
                name: own
                for name, record in snapshot.instruments.items()
                if (own := record.settings.get("commands"))
            },
            first_seq=readings[0].seq if readings else first_seq,
            last_seq=readings[-1].seq if readings else first_seq,
        )


def _has_succeeded(commit: asyncio.Future[Reading]) -> bool:
    return commit.done() and not commit.cancelled() and commit.exception() is None
