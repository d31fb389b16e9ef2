"""A run's questions to the operator. While one is open, the run's current is off."""

import asyncio
import secrets
from functools import partial

from ohmd.errors import InputError
from ohmd.messages import Person
from ohmd.runs.typed import Typed
from ohmd.store import statements
from ohmd.store.journal import Journal


class Prompts:
    def __init__(self, journal: Journal, run: int, job: str) -> None:
        self.pending: str | None = None
        self.id: str | None = None
        self.warns = False  # a mistaken confirmation could overload an artefact
        self.unit: str | None = None  # of the value that must be typed
        self.simulated_answer: str | None = None
        self._typed: Typed | None = None
        self._journal = journal
        self._run = run
        self._job = job
        self._confirmed = asyncio.Event()
        self._confirmed_by: Person | None = None

    async def ask(self, instruction: str, *, warns: bool) -> None:
        self._confirmed.clear()
        # The id is random, as run numbers come again after a restore.
        self.pending, self.id, self.warns = instruction, secrets.token_hex(3), warns
        try:
            text = f"{instruction}; then: {self._command()}"
            await self._journal.event("prompt", text, "warning", job=self._job, run=self._run)
            await self._confirmed.wait()
        finally:
            self.pending, self.id, self.warns = None, None, False
            self.unit, self.simulated_answer = None, None
        journal = self._journal.acting_for(self._confirmed_by)
        await journal.event("confirmed", instruction, job=self._job, run=self._run)

    async def ask_temperature(self, question: str, simulated_answer: str | None) -> Typed:
        self.unit, self.simulated_answer = "degC", simulated_answer
        hint = f" (SIMULATED: it shows {simulated_answer})" if simulated_answer else ""
        await self.ask(question + hint, warns=False)
        assert self._typed
        return self._typed

    def confirm(
        self, prompt_id: str | None, by: Person | None = None, value: str | None = None
    ) -> None:
        """A confirm that names no prompt may have been meant for the one before."""
        if self.pending is None:
            raise InputError(f"{self._job} is not waiting for anything")
        if prompt_id != self.id and (prompt_id or self.warns or self.unit):
            kind = "wants a value" if self.unit else "warns of harm"
            why = (
                "that is not the prompt which is open"
                if prompt_id
                else f"a prompt that {kind} must be confirmed by its id"
            )
            raise InputError(f"{why}. {self._job} asks: {self.pending}; then: {self._command()}")
        if (value is None) == bool(self.unit):
            why = "it needs a value" if self.unit else "it takes no value"
            raise InputError(f"{why}. {self._job} asks: {self.pending}; then: {self._command()}")
        if value is not None:
            if self._confirmed.is_set():
                raise InputError("a value has already been given for that prompt")
            self._typed = Typed.parse(value, by or Person(name=Person.UNKNOWN, verified=False))
        self._confirmed_by = by
        self._confirmed.set()

    def hold(self, instrument: str, address: str, reason: str) -> None:
        """Stores that the instrument must wait for the operator after an overload.

        The commit is not awaited, so no cancel can prevent it, and the current goes off at once.
        """
        self._journal.event(
            "overload",
            f"run {self._run} on {instrument} was {reason}",
            "error",
            partial(statements.set_hold, address=address),
            instrument=instrument,
        )

    async def clear_hold(self, instrument: str, address: str) -> None:
        """After an overload, waits for the operator to confirm before the instrument is used again.
        Otherwise a schedule or a restart would repeat the overload."""
        if reason := await self._journal.store.read(
            lambda reader: reader.hold(instrument, address)
        ):
            await self.ask(f"{reason} Find the cause and put it right", warns=True)
            await self._journal.event(
                "overload-cleared",
                f"{instrument} may be used again",
                "info",
                partial(statements.clear_hold, reason=reason),
                instrument=instrument,
            )

    def _command(self) -> str:
        return f"ohmd confirm {self._job} --prompt {self.id}" + " --value VALUE" * bool(self.unit)
