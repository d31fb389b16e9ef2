"""Asks the queries of a command table, the identity among them, and keeps what became of each.

An optional query is one that nobody has seen an instrument answer. Until it has been answered
once, silence or an unknown reply is done without, and noted. After that it is needed.
"""

import re
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ohmd_drivers.command_table import TableSettings
from ohmd_drivers.commands import Answer, Query, fill, sent_by
from ohmd_drivers.errors import IdentityError, InstrumentError, LinkError, LinkTimeoutError
from ohmd_drivers.linked import LinkedInstrument
from ohmd_drivers.links import Reply
from ohmd_drivers.roles import Context

ERROR_REPLY = re.compile(r"err|invalid|unknown|undefined|unrecogni|illegal|^\?|^-1\d\d\b", re.I)


class Outcome(NamedTuple):
    """What became of an entry of the table when it was last used."""

    sent: str
    verdict: str  # "sent", "no answer", or that of an Answer
    reply: str = ""


class QueryingInstrument(LinkedInstrument):
    def __init__(self, name: str, settings: TableSettings, context: Context) -> None:
        self.table = table = settings.command_table()
        self.write_end, self.read_end = table.write_end.encode(), table.read_end.encode()
        self.greeting = table.commands("greeting") + table.commands("identity")
        if identity := table.question("identity"):
            self.identity_query, self.identity_pattern = sent_by(identity), identity.expect[0]
        super().__init__(name, settings, context)
        self.declared_identity = f"{settings.table_name} (as declared: it gives no identity)"
        self.values: dict[str, float] = {}  # of the placeholders
        self.outcomes: dict[tuple[str, int], Outcome] = {}  # by step, and place in the step
        self._answered = set[tuple[str, str]]()
        self._silent = set[str]()  # not asked again until the next `identify`
        self._done_without: dict[str, str] = {}

    @property
    def has_answered(self) -> bool:
        return bool(self._answered or self._known_identity)

    def not_read_back(self) -> list[str]:
        return [f"{self.name}: {text}" for text in self._done_without.values()]

    async def identify(self) -> str:
        self._silent.clear()
        return await super().identify()

    @abstractmethod
    async def check_presence(self) -> None:
        """What can be checked of an instrument that does not give its identity."""

    def do_without(self, what: str, text: str | None) -> None:
        """Notes a check that could not be made, or with None, that it now has been."""
        if text is None:
            self._done_without.pop(what, None)
        else:
            self._done_without[what] = text

    def judged(self, step: str, place: int, query: Query, reply: Reply) -> Answer:
        answer, template = query.judge(reply, self.values), sent_by(query)
        self.outcomes[step, place] = Outcome(
            fill(template, self.values), answer.verdict, reply.text
        )
        if answer.verdict != "not understood":
            self._answered.add((step, template))
        return answer

    async def _answer(self, step: str, place: int, query: Query) -> Answer | None:
        """None if the query is skipped, or is optional and gets no usable reply."""
        template = sent_by(query)
        sent, key = fill(template, self.values), (step, template)
        is_dispensable = query.optional and key not in self._answered
        outcome = self.outcomes.get((step, place), Outcome(sent, "no answer"))
        # An unknown reply is asked for twice, so that one garbled byte does not disable a check.
        for _ in range(0 if query.skip or (is_dispensable and sent in self._silent) else 2):
            await self._get_in_step()
            try:
                with self.naming_silence(step, place, sent):
                    reply = await self.link.query(sent, takes=self.time_for(sent))
            except LinkTimeoutError:
                if not is_dispensable:
                    raise
                outcome = self.outcomes[step, place]
                self._silent.add(sent)
                await self.link.open()
                # Tells a dead instrument from one that lacks this query.
                await self._check_identity()
                break
            answer = self.judged(step, place, query, reply)
            outcome = self.outcomes[step, place]
            if answer.verdict != "not understood":
                self.do_without(template, None)
                return answer
            self._may_be_out_of_step = True
            if not is_dispensable:
                return answer
        self.outcomes[step, place] = outcome
        if step != "state":
            how = f"was answered {outcome.reply[:80]!r}" if outcome.reply else "is not answered"
            self.do_without(template, f"{sent!r} of commands.{step} {how}")
        return None

    def time_for(self, query: str) -> float:
        """How long the instrument works before it answers a query that is not its `fetch`."""
        return 0.0

    @contextmanager
    def naming_silence(self, step: str, place: int, sent: str) -> Iterator[None]:
        try:
            yield
        except LinkTimeoutError as error:
            self.outcomes[step, place] = Outcome(sent, "no answer")
            if (step, sent_by(self.table[step][place])) in self._answered:
                raise  # it has answered before, so the table is not the cause
            raise LinkTimeoutError(f"{error}{see(step)}") from None

    async def _check_identity(self) -> str:
        for place, command in enumerate(self.table.commands("greeting")):
            self.outcomes["greeting", place] = Outcome(command, "sent")
        if (identity := await self._given_identity()) is not None:
            return identity
        self._may_be_out_of_step = False
        await (self.link.drain() if self.link.is_open else self.link.open())
        try:
            if not self.table.question("identity"):
                await self.send(*self.greeting)
            await self.check_presence()
        except InstrumentError:
            await self.link.close()
            raise
        return ", ".join(filter(None, [self.declared_identity, self.link.simulation]))

    async def _given_identity(self) -> str | None:
        query, sent = self.table.question("identity"), self.identity_query
        if query is None or (self._known_identity is None and sent in self._silent):
            return None
        at = ("identity", len(self.table["identity"]) - 1)
        try:
            identity = await super()._check_identity()
        except (LinkTimeoutError, IdentityError) as error:
            if self._known_identity is not None:
                raise
            reply = error.reply if isinstance(error, IdentityError) else ""
            self.outcomes[at] = Outcome(sent, "not understood" if reply else "no answer", reply)
            is_unknown = ERROR_REPLY.search(reply) if reply else "no line end" not in str(error)
            if not (query.optional and is_unknown):
                kind = LinkTimeoutError if isinstance(error, LinkError) else InstrumentError
                raise kind(f"{error}{see('identity')}") from None
            self._silent.add(sent)
            self.do_without(sent, f"{sent!r} of commands.identity is not answered")
            return None
        self.outcomes[at] = Outcome(sent, "expected", self._known_identity or "")
        self.do_without(sent, None)
        return identity


def see(step: str) -> str:
    """The end of a message about a command that may be wrong for this instrument."""
    return f" (the key commands.{step} can correct this)"
