"""The commands that change the store and touch no instrument.

Whoever holds the store carries them out: the daemon while it runs, or else the command itself
(`one_writer.py`). To add one, write a `StoreCommand` and name it in `AnyStoreCommand`.
"""

import sqlite3
from datetime import date, datetime
from functools import partial
from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from ohmd.calibrations.approving import approve, put_in_force, submit
from ohmd.calibrations.checks.closing import close_doubt
from ohmd.calibrations.importing import Row, store_rows, withdraw
from ohmd.calibrations.issuing import NewFile, issue, withdraw_certificate
from ohmd.errors import InputError
from ohmd.messages import Event, format_time
from ohmd.reasons import LONGEST_REASON, REASON_LENGTH, fits_as_a_reason
from ohmd.register.clock import store_clock_answer
from ohmd.register.items import Booked, store_answer
from ohmd.revisions.recall import recall
from ohmd.station.model import Station
from ohmd.store.certificate_records import Draft, insert_lost_numbers
from ohmd.store.identity import is_set_aside
from ohmd.store.journal import Journal
from ohmd.store.reader import Reader


class StoreCommand(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)
    # It issues, approves or withdraws a certificate, which only the station's own store may do.
    needs_the_register: ClassVar[bool] = False

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        """Do it, and return a sentence for the person who asked. The journal knows who that is.

        `station` is None if no daemon runs and the command was given no station file.
        """
        raise NotImplementedError


class Issue(StoreCommand):
    """The caller has rendered the files, so that no reading waits for that."""

    needs_the_register = True
    command: Literal["issue"] = "issue"
    files: list[NewFile]

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        return await issue(journal, await put_in_force(journal, station), self.files)


class Submit(StoreCommand):
    needs_the_register = True
    command: Literal["submit"] = "submit"
    drafts: list[Draft]

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        return await submit(journal, self.drafts)


class Approve(StoreCommand):
    needs_the_register = True
    command: Literal["approve"] = "approve"
    drafts: list[Draft]

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        return await approve(journal, await put_in_force(journal, station), self.drafts)


class Withdraw(StoreCommand):
    needs_the_register = True
    command: Literal["withdraw"] = "withdraw"
    number: str
    reason: str

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        if not fits_as_a_reason(reason := " ".join(self.reason.split())):
            raise InputError(f"a withdrawal needs a reason of {REASON_LENGTH}")
        return await withdraw_certificate(journal, self.number, reason)


class TakeOver(StoreCommand):
    """A person says that this store is now the station's own, and which numbers it has missed."""

    command: Literal["take-over"] = "take-over"
    numbers: list[str]

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        if is_set_aside(journal.store.folder):
            raise InputError(
                "a store that was set aside cannot take over; give it to 'ohmd restore'"
            )
        listed = ", ".join(self.numbers) or "none"
        text = f"this store now issues the station's certificates. Numbers used elsewhere: {listed}"
        keep = partial(insert_lost_numbers, numbers=self.numbers)
        await journal.event("register-taken-over", text, "warning", keep)
        await journal.store.allow_issuing()
        return f"{text[0].upper()}{text[1:]}."


class Recall(StoreCommand):
    command: Literal["recall"] = "recall"
    name: str
    reason: str
    since: date | None = None

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        if station is None:
            raise InputError("a recall needs the station file; give it as --station FILE")
        text = await recall(station, journal, self.name, self.reason, self.since)
        await journal.event("recall-finished", text)
        return text


class CloseDoubt(StoreCommand):
    command: Literal["close-doubt"] = "close-doubt"
    run: int
    reason: str

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        await close_doubt(journal, self.run, self.reason)
        return f"The doubt that run {self.run} raised is closed."


class Identify(StoreCommand):
    command: Literal["identify"] = "identify"
    serial: str
    is_same: bool
    pair: tuple[Booked, Booked]

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        def store(database: sqlite3.Connection, event: Event) -> None:
            store_answer(database, self.serial, format_time(event.time), self.is_same, self.pair)

        (first, _), (second, _) = self.pair
        answer = "the same item" if self.is_same else "different items"
        text = f"orders {first} and {second} had {answer} with the serial {self.serial}"
        await journal.event("item-identified", text, "info", store)
        return "The answer is stored."


class ClockIsRight(StoreCommand):
    command: Literal["clock-is-right"] = "clock-is-right"
    now: datetime

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        def store(database: sqlite3.Connection, event: Event) -> None:
            last_run = Reader(database).last_run()
            store_clock_answer(database, last_run, event.seq, format_time(self.now))

        text = f"the clock is right at {self.now:%Y-%m-%d %H:%M} UTC, and later times were wrong"
        await journal.event("clock-confirmed", text, "warning", store)
        return "The answer is stored."


class ImportValues(StoreCommand):
    command: Literal["import"] = "import"
    rows: list[Row]
    reason: str | None = None  # with one, a row may replace a stored value

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        if station is None:
            raise InputError("an import needs the station file; give it as --station FILE")
        return await store_rows(journal, station, self.rows, self.reason)


class WithdrawImported(StoreCommand):
    command: Literal["withdraw-imported"] = "withdraw-imported"
    numbers: list[int]
    reason: Annotated[str, Field(min_length=1, max_length=LONGEST_REASON)]

    async def carry_out(self, journal: Journal, station: Station | None) -> str:
        return await withdraw(journal, self.numbers, self.reason)


ChangeOfImports = ImportValues | WithdrawImported
ChangeOfCertificates = Issue | Submit | Approve | Withdraw | TakeOver
AnyStoreCommand = (
    ChangeOfImports | ChangeOfCertificates | Recall | CloseDoubt | Identify | ClockIsRight
)


class Envelope(BaseModel):
    """A command on its way to the daemon."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    body: Annotated[AnyStoreCommand, Field(discriminator="command")]
    # With a nonce, the person is the one who has vouched for this envelope through the broker.
    nonce: str | None = None
