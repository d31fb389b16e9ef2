"""One instrument's connection, as the event loop sees it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from ohmd_drivers.clock import Clock
from ohmd_drivers.errors import LinkError, LinkTimeoutError
from ohmd_drivers.links.conversation import Conversation
from ohmd_drivers.links.wire import Port, Wire

T = TypeVar("T")
_STEP = 0.5  # of a wait; between steps the bus serves others, and the caller can be cancelled
_UNASKED_WAIT = 1.0  # for a message that the status byte has announced
_MOST_STALE_REPLIES = 20


@dataclass(frozen=True)
class Reply:
    text: str
    complete: bool  # it ended with a line end; without one, digits may be missing

    @classmethod
    def decode(cls, data: bytes) -> "Reply":
        text = data.decode("ascii", errors="backslashreplace")
        return cls(text.strip(), text.endswith(("\r", "\n")))


class _Turn:
    """Not an asyncio.Lock: simulated time stands still while a task waits on one."""

    def __init__(self, clock: Clock, pause: float) -> None:
        self._clock = clock
        self._pause, self._ready_at = pause, 0.0
        self._is_taken = self.was_interrupted = False

    async def __aenter__(self) -> None:
        if self._pause and (left := self._ready_at - self._clock.monotonic()) > 0:
            await self._clock.sleep(left)
        while self._is_taken:
            await self._clock.sleep(0.005)
        self._is_taken, self.was_interrupted = True, False

    async def __aexit__(self, *_: object) -> None:
        self._is_taken = False
        if self._pause:
            self._ready_at = self._clock.monotonic() + self._pause


class Link:
    """Takes one exchange at a time, in short jobs for the bus's worker.

    Any failure closes the link: a late reply would otherwise answer the next question. It stays
    closed until `open`, which drops whatever is waiting.
    """

    def __init__(
        self, name: str, port: Port, connect: Callable[[], Wire], worker: Executor, clock: Clock
    ) -> None:
        self.simulation = ""
        self._where = f"{name} at {port.resource}"
        self._port = port
        self._connect = connect
        self._worker = worker
        self._clock = clock
        self._conversation: Conversation | None = None
        self._turn = _Turn(clock, port.pause)
        self._is_fresh = self._may_have_job = self._is_closing = False
        self._busy_until = 0.0  # with work whose reply may never have been read

    @property
    def is_open(self) -> bool:
        return self._conversation is not None

    @property
    def was_interrupted(self) -> bool:
        """Its last exchange was cancelled while the instrument worked."""
        return self._turn.was_interrupted

    async def open(self, *, drains: bool = True) -> None:
        """Without `drains`, only writing is sound until `drain` has been called."""

        def job() -> None:
            self._drop()
            self._conversation = Conversation(self._connect(), self._port)
            self.simulation = self._conversation.wire.simulation
            self._is_fresh = True
            self._conversation.wire.clear()
            if drains:
                self._conversation.discard_input()

        async with self._turn:
            self._is_closing = False
            await self._run("opening the link", job)

    async def drain(self) -> None:
        async with self._turn:
            await self._run("opening the link", lambda: self._opened().discard_input())

    async def close(self) -> None:
        self._is_closing = True  # it takes no turn, so another caller may be about to ask
        await self._clock.offload(self._worker, self._drop)

    async def write(self, command: str) -> None:
        def job() -> None:
            self._opened().say(command.encode("ascii"), is_question=False)

        async with self._turn:
            await self._run(f"sending {command!r}", job)

    async def query(self, command: str, *, takes: float = 0.0, polls: bool = False) -> Reply:
        """`takes` is how long the instrument needs to work, on top of the link's timeout.

        With `polls`, a serial poll comes between the command and the reading of its reply.
        """

        def send_and_poll() -> None:
            self._opened().say(command.encode("ascii"), is_question=True)
            self._opened().wire.serial_poll()

        doing = f"asking {command!r}"
        async with self._turn:
            self._busy_until = self._clock.monotonic() + takes
            try:
                if polls:
                    await self._run(doing, send_and_poll)
                return await self._await_reply(doing, None if polls else command, takes)
            except asyncio.CancelledError:
                self._turn.was_interrupted = takes > 0
                raise

    async def synchronise(self, command: str, is_answer: Callable[[str], object]) -> Reply:
        """Asks what has a known answer, and reads past late replies to earlier questions.

        If that answer never comes, it closes the link and gives the first reply that did.
        """
        doing = f"asking {command!r}"
        async with self._turn:
            busy = max(0.0, self._busy_until - self._clock.monotonic())
            first = reply = await self._await_reply(doing, command, busy, in_step=False)
            with suppress(LinkTimeoutError):
                for _ in range(_MOST_STALE_REPLIES):
                    if reply.complete and is_answer(reply.text):
                        if self._is_fresh or reply is not first:
                            # The answer may itself be a late one, with ours right behind it.
                            await self._run(doing, lambda: self._opened().discard_input())
                        self._is_fresh, self._busy_until = False, 0.0
                        return reply
                    reply = await self._await_reply(doing, None, busy, in_step=False)
            await self.close()
            return first

    async def poll_and_read(self) -> Reply | None:
        """A message that the instrument sends unasked, if its status byte shows one.

        The byte may be left from a message that was already read, so finding none is no fault.
        """

        def job() -> bytes | None:
            conversation = self._opened()
            conversation.finish_interrupted()
            if not conversation.wire.serial_poll():
                return None
            return conversation.hear(min(_UNASKED_WAIT, self._port.timeout), again=True)

        async with self._turn:
            message = await self._run("reading", job)
        return None if message is None else Reply.decode(message)

    async def read(self) -> Reply:
        async with self._turn:
            return await self._await_reply("reading", None, 0.0, in_step=False)

    async def transfer(self, data: bytes) -> bytes:
        """One SPI frame: as many bytes come back as go out."""

        def job() -> bytes:
            wire = self._opened().wire
            wire.send(data)
            answer = wire.receive(self._port.timeout, again=False)
            if len(answer) != len(data):
                raise OSError(f"{len(answer)} bytes came back for {len(data)}")
            return answer

        async with self._turn:
            return await self._run(f"sending {data.hex(' ')}", job)

    async def _await_reply(
        self, doing: str, command: str | None, takes: float, *, in_step: bool = True
    ) -> Reply:
        timeout = self._port.timeout + takes

        def ask(command: str) -> None:
            self._opened().say(command.encode("ascii"), is_question=True, in_step=in_step)

        def step(command: str | None, left: float) -> bytes | None:
            conversation = self._opened()
            if command is not None:
                ask(command)
            again = left > _STEP and conversation.wire.can_pause(slow=takes > 0)
            reply = conversation.hear(_STEP if again else left, again=again)
            if reply is None and not again:
                raise TimeoutError
            if reply is not None and in_step:
                conversation.refuse_unasked()
            return reply

        if command and self._can_ask_here():
            # The instrument then works while the thread wakes up.
            self._guarded(doing, partial(ask, command), timeout)
            command = None
        left = timeout
        while (data := await self._run(doing, partial(step, command, left), timeout)) is None:
            command, left = None, left - _STEP
        return Reply.decode(data)

    def _can_ask_here(self) -> bool:
        """Only while the worker cannot be using the socket."""
        conversation, is_busy = self._conversation, self._may_have_job or self._is_closing
        return bool(conversation and conversation.can_say_at_once and not is_busy)

    async def _run(self, doing: str, job: Callable[[], T], timeout: float | None = None) -> T:
        self._may_have_job = True  # it stays so after a cancel, as the job may still be running
        done = await self._clock.offload(self._worker, partial(self._guarded, doing, job, timeout))
        self._may_have_job = False
        return done

    def _guarded(self, doing: str, job: Callable[[], T], timeout: float | None) -> T:
        try:
            return job()
        except TimeoutError as error:
            begun = self._conversation.unfinished.strip() if self._conversation else b""
            self._drop()
            waited = timeout or self._port.timeout
            raise LinkTimeoutError(
                f"{self._where}: no reply in {waited:.3g} s when {doing}"
                + (f"; only {begun[:60]!r} came, with no line end" if begun else "")
            ) from error
        except Exception as error:  # backends raise everything down to a bare Exception
            self._drop()
            raise LinkError(f"{self._where}: {doing} failed: {_reason(error)}") from error

    def _opened(self) -> Conversation:
        if self._conversation is None:
            raise OSError("the link is closed")
        return self._conversation

    def _drop(self) -> None:
        conversation, self._conversation = self._conversation, None
        if conversation is not None:
            with suppress(Exception):
                conversation.wire.close()


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f" ({error.filename})" if error.filename else "")
    return " ".join(str(error).split()) or repr(error)
