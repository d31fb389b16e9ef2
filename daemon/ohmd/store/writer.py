"""The daemon's side of the store. One thread commits, so the event loop never waits for a disk."""

import asyncio
import sqlite3
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ohmd.errors import OhmdError
from ohmd.messages import Reading, Stored
from ohmd.store import statements
from ohmd.store.chain import Chain, Head
from ohmd.store.database import FILE_NAME, StoreError, explained, open_for_writing, put_in_service
from ohmd.store.identity import Identity
from ohmd.store.integrity import checked_meanwhile
from ohmd.store.reader import Reader, StoredMessage
from ohmd.store.readings import ReadingRows

T = TypeVar("T")
StoredT = TypeVar("StoredT", bound=Stored)
_RECENT = 256
# Lets a real instrument's next question go out first: the threads would fight for the GIL.
_READING_DELAY = 0.001
_IDENTITY_SPACING = 60.0


class _Append(NamedTuple):
    message: Stored
    along: tuple[Callable[[sqlite3.Connection, Any], None], ...]
    retain: bool
    done: asyncio.Future[Any]


class Store:
    _chain: Chain
    _database: sqlite3.Connection
    _identity: Identity
    _readings: ReadingRows

    def __init__(self, path: Path, simulated: bool, readings_per_commit: int) -> None:
        self._reading_delay = 0.0 if simulated else _READING_DELAY
        self.readings_per_commit = readings_per_commit
        self._path, self.folder = path, path.parent
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")
        # The newest committed messages, so that publishing them needs no trip to the thread.
        self._recent: deque[StoredMessage] = deque(maxlen=_RECENT)
        self._committed = 0  # the store thread's own count
        self._waiting: deque[_Append] = deque()
        self._is_commit_due = False
        self._identity_due = 0.0
        self.last_seq = 0
        self.published = 0
        self.grew = asyncio.Event()
        self.failure: asyncio.Future[StoreError] = asyncio.get_running_loop().create_future()

    @classmethod
    @asynccontextmanager
    async def open(
        cls, folder: Path, station: str, simulated: bool, *, readings_per_commit: int = 1
    ) -> AsyncIterator["Store"]:
        """A crash loses the readings that wait for others, so only simulated ones may do that."""
        assert simulated or readings_per_commit == 1
        store = cls(folder / FILE_NAME, simulated, readings_per_commit)
        with store._thread:
            await store._call(lambda: store._connect(station, simulated))
            try:
                with checked_meanwhile(store._path, store._report_damage):
                    yield store
            finally:
                await store._call(store._close)

    @property
    def id(self) -> str:
        return self._identity.id

    @property
    def head(self) -> Head:
        """Return the newest link of the chain that is committed."""
        return self._chain.head

    @property
    def restored_at(self) -> int | None:
        """Where the restored backup ended, for as long as the store `is_paused`."""
        return self._identity.restored_at

    @property
    def is_paused(self) -> bool:
        """It was restored, and no job may start by itself until `end_pause`."""
        return self.restored_at is not None

    @property
    def is_just_restored(self) -> bool:
        """It was restored, and no daemon has yet called `note_restore_seen`."""
        return self._identity.is_just_restored

    async def note_restore_seen(self) -> None:
        self._identity.is_just_restored = False
        await self._call(self._save_identity)

    async def end_pause(self) -> None:
        self._identity.restored_at = None
        await self.note_restore_seen()

    def require_may_issue(self) -> None:
        self._identity.require_may_issue(self.folder)

    async def allow_issuing(self) -> None:
        self._identity.may_issue = True
        await self._call(self._save_identity)

    def append(
        self,
        message: StoredT,
        *along: Callable[[sqlite3.Connection, StoredT], None],
        retain: bool = False,
    ) -> asyncio.Future[StoredT]:
        """Commits the message under the next `seq`, with `along` in the same transaction.

        The commit goes ahead whether or not the future is awaited, or is cancelled.
        """
        done: asyncio.Future[StoredT] = self.failure.get_loop().create_future()
        self._waiting.append(_Append(message, along, retain, done))
        if not isinstance(message, Reading):
            self.commit_soon()
        elif len(self._waiting) >= self.readings_per_commit:
            self.commit_soon(self._reading_delay)
        return done

    def commit_soon(self, delay: float = 0.0) -> None:
        """Also the readings that are waiting for others."""
        if self._waiting and not self._is_commit_due:
            self._is_commit_due = True
            self.failure.get_loop().call_later(delay, self._submit_waiting)

    async def unpublished(self, limit: int) -> list[StoredMessage]:
        """The oldest of them."""
        waiting = self.last_seq - self.published
        if waiting <= len(self._recent):
            return list(islice(reversed(self._recent), max(0, waiting)))[: -limit - 1 : -1]
        after = self.published
        return await self.read(lambda reader: list(reader.messages(after=after, limit=limit)))

    async def save_published(self) -> None:
        await self.change(statements.save_published, self.published)

    async def prune(self, job: str, keep: int) -> None:
        await self.change(statements.prune, job, keep, self.published)

    async def read(self, question: Callable[[Reader], T]) -> T:
        return await self._call(lambda: question(Reader(self._database)))

    def _connect(self, station: str, simulated: bool) -> None:
        self._database = open_for_writing(self._path, station, simulated)
        self._readings = ReadingRows(self._database)
        try:
            reader = Reader(self._database)
            self.last_seq = self._committed = reader.last_seq()
            self.published = reader.published()
            self._identity = Identity.of(self._path, reader)
            # Saved first, so that no crash can make a restored store pass for an ordinary one.
            self._identity.save(self._path.parent)
            put_in_service(self._database)
            self._chain = Chain(self._database)
        except BaseException:
            self._database.close()
            raise

    def _close(self) -> None:
        self._save_identity()
        self._database.close()

    def _save_identity(self) -> None:
        """Its `last_seq` gives away an older copy that is later written over the store."""
        self._identity_due = time.monotonic() + _IDENTITY_SPACING
        self._identity.last_seq = self._committed
        with suppress(OhmdError):  # a full disk is reported by the next commit
            self._identity.save(self._path.parent)

    def _report_damage(self, error: StoreError) -> None:
        self.failure.get_loop().call_soon_threadsafe(self._fail, error)

    def _fail(self, error: StoreError) -> None:
        if not self.failure.done():
            self.failure.set_result(error)

    def _submit_waiting(self) -> None:
        self._is_commit_due = False
        if self._waiting:
            self._thread.submit(self._commit_waiting)

    def _commit_waiting(self) -> None:
        """All that came during the last commit shares the next, and so one flush of the disk."""
        batch = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if not batch:
            return
        tell = self.failure.get_loop().call_soon_threadsafe
        try:
            with explained(self._path):
                committed = self._insert(batch)
        except Exception as error:
            self._readings = ReadingRows(self._database)
            tell(self._note_failed, batch, error)
        else:
            tell(self._note_committed, batch, committed)
            if time.monotonic() >= self._identity_due:
                self._save_identity()

    def _insert(self, batch: list[_Append]) -> list[tuple[Stored, StoredMessage]]:
        if self._path.stat().st_ino != self._identity.inode:  # SQLite would write on, to nowhere
            raise OSError("it was replaced while in use")
        committed = []
        with self._chain as database:
            for seq, (message, along, retain, _) in enumerate(batch, self._committed + 1):
                numbered = message.model_copy(update={"seq": seq, "store": self.id})
                topic, payload = numbered.topic, numbered.model_dump_json()
                if isinstance(numbered, Reading):
                    chain_hash = self._chain.add_reading(numbered.run, payload)
                    self._readings.insert(seq, numbered.run, topic, payload, chain_hash)
                else:
                    statements.insert_message(database, numbered, payload, retain)
                for statement in along:
                    statement(database, numbered)
                committed.append((numbered, StoredMessage(seq, topic, payload, retain)))
        self._committed += len(batch)
        return committed

    def _note_committed(
        self, batch: list[_Append], committed: list[tuple[Stored, StoredMessage]]
    ) -> None:
        for one, (numbered, stored) in zip(batch, committed, strict=True):
            self._recent.append(stored)
            self.last_seq = stored.seq
            if not one.done.cancelled():
                one.done.set_result(numbered)
        self.grew.set()

    def _note_failed(self, batch: list[_Append], error: Exception) -> None:
        # Even a bug in one message stops the daemon: those that shared its commit are lost too.
        self._fail(
            error if isinstance(error, StoreError) else StoreError(f"{self._path}: {error!r}")
        )
        for one in batch:
            if not one.done.cancelled():
                one.done.set_exception(error)
                one.done.exception()  # not every append is awaited

    async def change(self, statement: Callable[..., object], *arguments: object) -> None:
        """One that goes with no message."""

        def commit() -> None:
            with self._chain as database:
                statement(database, *arguments)

        await self._call(commit)

    def _call(self, job: Callable[[], T]) -> asyncio.Future[T]:
        def explained_job() -> T:
            with explained(self._path):
                return job()

        def note_failure(done: asyncio.Future[T]) -> None:
            error = None if done.cancelled() else done.exception()
            if isinstance(error, StoreError):
                self._fail(error)

        self._submit_waiting()  # a job comes after every append that was made before it
        future = asyncio.get_running_loop().run_in_executor(self._thread, explained_job)
        # A change goes ahead even if its caller is cancelled meanwhile.
        shielded = asyncio.shield(future)
        for one in (future, shielded):
            one.add_done_callback(note_failure)
        return shielded
