"""Checks the settings of a bath's front panel that change what a set point means."""

from collections.abc import Mapping
from contextlib import suppress

from ohmd_drivers.bath_commands import is_query
from ohmd_drivers.commands import Query, sent_by
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.table_instrument import TableInstrument

_STEPS = ("remote", "unit", "panel", "select")


class BathPanel(TableInstrument):
    async def state(self) -> Mapping[str, str]:
        shown = dict(await super().state())
        for step in _STEPS:
            for place, query in self.questions(step):
                answer = await self._answer(step, place, query)
                text = f"{query.query!r} was answered {answer.text!r}" if answer else "(no answer)"
                verdicts = {"expected": "yes", "contradicts": f"NO: {text}"}
                shown[query.label or sent_by(query)] = (
                    verdicts.get(answer.verdict, text) if answer else text
                )
        return shown

    def questions(self, step: str) -> list[tuple[int, Query]]:
        """Return the step's entries that only ask, each with its place."""
        return [
            (place, entry)
            for place, entry in enumerate(self.table[step])
            if isinstance(entry, Query) and is_query(sent_by(entry))
        ]

    async def require(self, step: str) -> bool:
        """Raise if the step finds a wrong setting. Return whether it confirmed every one."""
        confirmed = []
        for place, query in self.questions(step):
            answer = await self._answer(step, place, query)
            if answer and answer.verdict == "contradicts":
                raise self._wrong_setting(query, answer.text)
            if answer and answer.verdict == "not understood":
                raise self.bad_reply(step, place, "one of its settings cannot be read")
            confirmed.append(answer is not None)
        return bool(confirmed) and all(confirmed)

    async def require_remote_control(self) -> None:
        """Ask twice, as the first reply may be a complaint about an earlier command."""
        for place, query in self.questions("remote"):
            answer = await self._answer("remote", place, query)
            if answer and answer.verdict != "expected":
                answer = await self._answer("remote", place, query)
            if answer and answer.verdict == "contradicts":
                raise self._wrong_setting(query, answer.text)

    async def correct_panel(self) -> None:
        """Send a correction only where its query asks for it, as other models may lack both."""
        questions, is_wrong = dict(self.questions("panel")), False
        for place, entry in enumerate(self.table["panel"]):
            if place in questions:
                answer = await self._answer("panel", place, questions[place])
                is_wrong = answer is not None and answer.verdict != "expected"
            elif is_wrong:
                with suppress(InstrumentError):  # the query below says better what is wrong
                    await self.run_entry("panel", place, entry, "it refused a setting")
        await self.require("panel")  # also where nothing was wrong, as a reply may be garbled

    async def select_set_point(self) -> None:
        questions = dict(self.questions("select"))
        for place, entry in enumerate(self.table["select"]):
            if place not in questions:
                await self.run_entry("select", place, entry, "it refused a setting")
        await self.require("select")

    def _wrong_setting(self, query: Query, reply: str) -> InstrumentError:
        return self.fault(
            f"ohmd needs a bath that {query.label or 'is set otherwise'}, but {query.query!r} was "
            f"answered {reply[:80]!r}. Change that on its front panel"
        )
