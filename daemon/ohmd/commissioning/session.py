"""Repeats the trial until nothing is left to mend, and reports what it found."""

from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from ohmd.commissioning.mending import Mend, as_toml, as_written, mends_for
from ohmd.commissioning.operator import Operator, Question, yes_or_no
from ohmd.commissioning.plan import Plan
from ohmd.commissioning.trial import OFF, Finding, Trial
from ohmd.errors import OhmdError
from ohmd.station.instruments import InstrumentEntry
from ohmd_drivers.command_table import TableSettings, Written
from ohmd_drivers.commands import sent_by
from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.roles import Instrument, RatioMeter
from ohmd_drivers.table_instrument import TableInstrument
from ohmd_drivers.temperature_source import TemperatureSource
from ohmd_drivers.units import format_current

Opener = Callable[
    [dict[str, InstrumentEntry]], AbstractAsyncContextManager[Mapping[str, Instrument]]
]
_MOST_PASSES = 4


@dataclass(frozen=True)
class CommandFinding:
    instrument: str
    step: str
    command: str
    verdict: str  # "confirmed", "sent", "not confirmed", "not tried" or "DIFFERS"
    reply: str


@dataclass(frozen=True)
class Report:
    instrument: str
    identity: str
    simulated: bool
    commissioned: bool
    findings: list[Finding]
    commands: list[CommandFinding]
    mended: list[str]  # why each of the commands in `lines` is there
    lines: str  # for the station file


async def commission(
    plan: Plan, opener: Opener, operator: Operator, link_keys: Mapping[str, Any], today: date
) -> Report:
    mends: dict[tuple[str, str, int], Mend] = {}
    for passes in range(1, _MOST_PASSES + 1):
        entries = plan.entries(_steps(plan, mends), link_keys)
        async with opener(entries) as instruments:
            if passes == 1:
                await _wait_until_ready(plan, instruments, operator)
            trial = Trial(plan, instruments, operator)
            await trial.run()
        new = [mend async for mend in _accepted_mends(trial, operator)]
        mends |= {(mend.instrument, mend.step, mend.place): mend for mend in new}
        differs = any(finding.verdict == "DIFFERS" for finding in trial.findings)
        is_untested = any(not mend.entry.skip for mend in new)
        # No current goes on again unless the last one is known to have gone off.
        is_on = trial.may_be_on or (trial.misleading and not _was_confirmed(trial, OFF))
        if is_on or not (is_untested or (differs and trial.misleading and new)):
            break
    is_sound = not (differs or is_untested)
    if not is_sound:  # a new pattern counts only once a whole pass has agreed with it
        mends = {at: mend for at, mend in mends.items() if mend.entry.skip or at[1] == "identity"}
    simulated = plan.simulated or "SIMULATED" in trial.identity
    commissioned = is_sound and all(finding.verdict != "skipped" for finding in trial.findings)
    return Report(
        plan.instrument,
        trial.identity,
        simulated,
        commissioned,
        trial.findings,
        list(_commands(trial)),
        [f"{mend.instrument}, commands.{mend.step}: {mend.reason}" for mend in mends.values()],
        _lines(plan, trial, _steps(plan, mends), today if commissioned else None, simulated),
    )


async def _wait_until_ready(
    plan: Plan, instruments: Mapping[str, Instrument], operator: Operator
) -> None:
    if isinstance(bath := instruments[plan.instrument], TemperatureSource):
        text = (
            f"Take out whatever you cannot spare, and set {bath.name} by hand a degree away from "
            f"its idle temperature of {bath.declared.idle_temperature:g} degC. ohmd will set it "
            "to that temperature and start it. Ready?"
        )
        if not await yes_or_no(operator, Question("ready", text)):
            raise OhmdError("stopped before any command was sent")
    if not (plan.setup and isinstance(meter := instruments[plan.instrument], RatioMeter)):
        return
    places = meter.terminals(plan.setup)
    if plan.scanner:
        first, second = (f"channel {one} of {plan.scanner}" for one in plan.scanner_channels)
        places = first, second
    text = (
        f"Use resistors that you can spare: one like {plan.pair[0]} ({plan.setup.unknown:g} ohm) "
        f"on {places[0]}, with an ammeter in its current lead, and one like {plan.pair[1]} "
        f"({plan.setup.standard:.4g} ohm) on {places[1]}. Watch the ammeter: {meter.name} will be "
        f"set to {format_current(meter.plan(plan.setup).current)}, and a wrong command could give "
        "far more. Ready?"
    )
    if not await yes_or_no(operator, Question("ready", text)):
        raise OhmdError("stopped before any command was sent")


async def _accepted_mends(trial: Trial, operator: Operator) -> AsyncIterator[Mend]:
    for part in _with_tables(trial):
        for mend in mends_for(part, misleads=part.name in trial.misleading):
            text = f"{mend.reason}. Is that {part.name}?"
            is_in_doubt = mend.step == "identity" and not mend.entry.skip
            if not is_in_doubt or await yes_or_no(operator, Question("identity", text)):
                yield mend


def _was_confirmed(trial: Trial, check: str) -> bool:
    return any(one.check == check and one.verdict == "confirmed" for one in trial.findings)


def _with_tables(trial: Trial) -> list[TableInstrument]:
    return [part for part in trial.parts if isinstance(part, TableInstrument)]


def _steps(plan: Plan, mends: Mapping[Any, Mend]) -> dict[str, Written]:
    """Each instrument's mended steps, as a station file writes them."""
    entries, steps = plan.entries({}, {}), dict[str, Written]()
    for mend in mends.values():
        settings = entries[mend.instrument].settings
        assert isinstance(settings, TableSettings)
        unmended = [as_written(entry) for entry in settings.command_table()[mend.step]]
        step = steps.setdefault(mend.instrument, {}).setdefault(mend.step, unmended)
        step[mend.place] = as_written(mend.entry)
    return steps


def _commands(trial: Trial) -> Iterator[CommandFinding]:
    for part in _with_tables(trial):
        for step, entries in part.table.steps.items():
            for place, entry in enumerate(entries):
                finding = CommandFinding(part.name, step, sent_by(entry), "not tried", "")
                if outcome := part.outcomes.get((step, place)):
                    verdict = {"expected": "confirmed", "contradicts": "confirmed", "sent": "sent"}
                    finding = replace(
                        finding,
                        command=outcome.sent,
                        verdict=verdict.get(outcome.verdict, "not confirmed"),
                        reply=outcome.reply,
                    )
                    is_named = (
                        trial.error.startswith(part.name) and repr(outcome.sent) in trial.error
                    )
                    if is_named and f"commands.{step} " in trial.error:
                        finding = replace(finding, verdict="DIFFERS")
                yield finding


def _lines(
    plan: Plan, trial: Trial, steps: Mapping[str, Written], day: date | None, simulated: bool
) -> str:
    entries, tables = plan.entries(steps, {}), []
    for name in (part.name for part in trial.parts):
        entry = entries[name]
        if day and isinstance(entry.settings, LinkSettings):
            mark = entry.settings.commissioning_mark(entry.driver_name, simulated=simulated)
            tables.append(f'[instruments.{name}]\ncommissioned = "{day}, {mark}"\n')
        if name in steps:
            keys = "".join(f"{step} = {as_toml(one)}\n" for step, one in steps[name].items())
            tables.append(f"[instruments.{name}.commands]\n{keys}")
    return "\n".join(tables)
