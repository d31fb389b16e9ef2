"""Runs the steps of a command table on a link."""

import re
from collections.abc import Mapping

from ohmd_drivers.command_table import TableSettings
from ohmd_drivers.commands import Answer, Entry, Query, fill, sent_by
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.replies import OVERLOAD
from ohmd_drivers.roles import Context, Sample
from ohmd_drivers.table_queries import ERROR_REPLY, Outcome, QueryingInstrument, see

__all__ = ["ERROR_REPLY", "Outcome", "TableInstrument", "see"]

_ANY_BUT_AN_ERROR = f"(?!.*(?:{ERROR_REPLY.pattern})).+"
_MOST_UNREADABLE = 3  # before the first sound reading


class TableInstrument(QueryingInstrument):
    def __init__(self, name: str, settings: TableSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        table = self.table
        self.off_commands = table.commands("stop")
        if "stop" in settings.own_table({}):
            self.switches_off = bool(table["stop"] and table.question("stopped"))
        self.required_steps = settings.required_steps
        self._has_had_reading, self._unreadable = False, 0

    async def check_presence(self) -> None:
        await self.run("presence")

    async def state(self) -> Mapping[str, str]:
        shown = {}
        for place, entry in enumerate(self.table["state"]):
            assert isinstance(entry, Query)
            anything = entry.model_copy(update={"expect": entry.expect or [_ANY_BUT_AN_ERROR]})
            answer = await self._answer("state", place, anything)
            shown[entry.label or sent_by(entry)] = answer.text if answer else "(no answer)"
        return shown

    async def switch_off(self) -> None:
        await self.run("stop")
        is_confirmed = await self.run("stopped", f"it is not off {self.after('stop')}")
        self.off_doubt = None
        if self.switches_off and not is_confirmed:
            self.off_doubt = (
                f"{self.name} was told to switch off, but it does not answer "
                f"{sent_by(self.table['stopped'][-1])!r}, so its current is not confirmed off. "
                "No scanner moves and nobody is asked to rewire until commands.stopped holds a "
                "query that it answers"
            )

    async def says_off(self) -> bool | None:
        """What `stopped` says now, with nothing switched. None if its reply is not understood."""
        query, place = self.table.question("stopped"), len(self.table["stopped"]) - 1
        answer = await self._answer("stopped", place, query) if query else None
        return answer.verdict == "expected" if answer else None

    async def force_off(self) -> None:
        await super().force_off()
        if self.off_doubt:
            raise InstrumentError(self.off_doubt)

    async def run(self, step: str, otherwise: str = "a setting did not take") -> bool:
        """Sends the step's commands and checks its queries. False if a query had to be skipped."""
        done = [
            await self.run_entry(step, place, entry, otherwise)
            for place, entry in enumerate(self.table[step])
        ]
        return all(done)

    async def run_entry(self, step: str, place: int, entry: Entry, otherwise: str) -> bool:
        if isinstance(entry, str):
            await self.send(command := fill(entry, self.values))
            self.outcomes[step, place] = Outcome(command, "sent")
            if self.table.pause:
                await self.clock.sleep(self.table.pause)
            return True
        for _ in range(entry.tries):
            answer = await self._answer(step, place, entry)
            if answer is None or answer.verdict == "expected":
                return answer is not None
        raise self.bad_reply(step, place, otherwise)

    async def holds(self, step: str) -> bool | None:
        """Whether the step's query is answered as expected. None if it had to be skipped."""
        if not self.table[step]:
            return None
        await self._get_in_step()
        place, query = await self.lead_up_to(step)
        answer = await self._answer(step, place, query)
        if answer and answer.verdict == "not understood":
            raise self.bad_reply(step, place, "its status cannot be read")
        return answer.verdict == "expected" if answer else None

    async def fetch(self, *, takes: float = 0.0) -> tuple[Sample, Answer]:
        """A number, or the flag that says why there is none."""
        await self._get_in_step()
        place, query = await self.lead_up_to("fetch")
        sent = fill(sent_by(query), self.values)
        with self.naming_silence("fetch", place, sent):
            reply = await self.ask(sent, takes=takes)
        answer = self.judged("fetch", place, query, reply)
        if (number := answer.number) is not None:
            if abs(number) >= OVERLOAD:
                return Sample(None, reply.text, ("overload",)), answer
            return Sample(number, reply.text), answer
        # A reply that is not a number may be noise, with the true reply still on its way.
        self._may_be_out_of_step = True
        flag = "wrong-channel" if answer.verdict == "contradicts" else "malformed"
        if re.fullmatch(r"[+-]?(9\.9\d*E\+?0?37|1(\.0*)?E\+?0?38)", reply.text, re.IGNORECASE):
            flag, self._may_be_out_of_step = "overload", False
        return Sample(None, reply.text, (flag if reply.complete else "cut-short",)), answer

    def vetted(self, sample: Sample, keys: str = "commands.fetch") -> Sample:
        """Stops where no reading has ever been usable, as the table is then the likely cause."""
        if not sample.flags:
            self._has_had_reading = True
        elif not self._has_had_reading and {"malformed", "wrong-unit", "stale"} & {*sample.flags}:
            self._unreadable += 1
            if self._unreadable % _MOST_UNREADABLE == 0:
                raise self.fault(
                    f"none of its readings can be used; the last, {sample.raw[:80]!r}, is "
                    f"{' and '.join(sample.flags)}. Check its front panel, or else {keys}"
                )
        return sample

    def after(self, step: str) -> str:
        """For a message about commands that did not have their effect."""
        sent = ", ".join(repr(fill(one, self.values)) for one in self.table.commands(step))
        return f"after {sent or 'nothing'} of commands.{step}"

    def bad_reply(self, step: str, place: int, what: str) -> InstrumentError:
        last = self.outcomes[step, place]
        return self.fault(f"{what}: {last.sent!r} was answered {last.reply[:200]!r}{see(step)}")

    async def lead_up_to(self, step: str) -> tuple[int, Query]:
        *earlier, last = self.table[step]
        for place, entry in enumerate(earlier):
            await self.run_entry(step, place, entry, "a setting did not take")
        assert isinstance(last, Query)
        return len(earlier), last
