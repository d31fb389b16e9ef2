"""Puts a changed station file in force, or refuses it and keeps only its lower limits."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any

from ohmd.errors import InputError
from ohmd.service.bench import Bench
from ohmd.service.dispatcher import Dispatcher
from ohmd.service.reload.changed_keys import changed_keys, in_words
from ohmd.service.reload.fixed_keys import check_reloadable
from ohmd.service.run.run import Run
from ohmd.service.safety import left_on, restoring
from ohmd.station.configuration import RefusedFileError
from ohmd.station.limits import lower_in, lower_limits
from ohmd.station.model import Station
from ohmd.station.temperature_limits import narrow_ranges, narrower_in
from ohmd.store.journal import Journal
from ohmd.store.local_socket import Outcome
from ohmd_drivers.units import format_current

_ALARM = "reload"
_LONGEST_ALARM = 4000  # it is repeated in every status; `ohmd reload` prints the whole


async def reload(
    load: Callable[[], Station], dispatcher: Dispatcher, bench: Bench, journal: Journal
) -> Outcome:
    before = dispatcher.station
    try:
        station = await asyncio.to_thread(load)
        check_reloadable(before, station)
    except Exception as error:  # even after a bug, the operator must learn that nothing changed
        return await _refuse(error, dispatcher, journal)
    if bench.simulator and bench.operator:
        from ohmd.simulation.rewire import rewire

        rewire(bench.simulator, bench.operator, station)
    text = "the station file was read again" + _consequences(await dispatcher.switch_to(station))
    if left_on.instruments_of(station.document) != left_on.instruments_of(before.document):
        left_on.note_in_use(
            station.data, station.document
        )  # a crash must find a new idle temperature
    journal.alarms.pop(_ALARM, None)
    changes = changed_keys(before.document, station.document)
    await journal.event("reloaded", f"{text}. {in_words(changes)}", changes=changes)
    if await restoring.resume(journal):
        await dispatcher.start_startup_jobs()
    return Outcome(0, f"{text}\n{in_words(changes)}")


async def _refuse(error: Exception, dispatcher: Dispatcher, journal: Journal) -> Outcome:
    """Refuses the file, but applies any limit that it lowers: the operator expects that
    limit to hold, whatever else is wrong with the file."""
    text = "the changed station file is refused, and the old one stays in force"
    if isinstance(error, RefusedFileError):
        text += await _keep_limits(error.document, dispatcher)
    else:
        text += ". NONE OF ITS LIMITS COULD BE READ"
    text += f". {error}" if isinstance(error, InputError) else f". Internal error: {error!r}"
    brief = text if len(text) <= _LONGEST_ALARM else f"{text[:_LONGEST_ALARM]}…"
    journal.alarms[_ALARM] = brief
    await journal.event("reload-refused", brief, "error")
    return Outcome(2 if isinstance(error, InputError) else 1, text)


async def _keep_limits(document: Mapping[str, Any], dispatcher: Dispatcher) -> str:
    station = dispatcher.station
    lower, narrower = lower_in(document, station), narrower_in(document, station)
    if not (lower or narrower):
        return ""
    running = await dispatcher.switch_to(narrow_ranges(lower_limits(station, lower), narrower))
    currents = ", ".join(f"{format_current(one)} for {name}" for name, one in lower.items())
    kept = [f"the lower max_current of {currents}"] if lower else []
    kept += [
        f"the range of {one.lowest:g} to {one.highest:g} degC for {name}"
        for name, one in narrower.items()
    ]
    stopped = {run: reason for run, reason in running.items() if reason}
    return f", but with {' and '.join(kept)}{_consequences(stopped)}"


def _consequences(running: Mapping[Run, str | None]) -> str:
    return "".join(
        f"; run {run.number} ({run.name}) was stopped, as {reason}"
        if reason
        else f"; {run.name} keeps its old settings until it ends"
        for run, reason in running.items()
    )
