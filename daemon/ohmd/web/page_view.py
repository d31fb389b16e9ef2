"""All that the page shows at one moment, for the station, run, job and resistor chosen on it."""

from collections.abc import Mapping
from datetime import UTC, datetime

from ohmd.messages import Description, MethodDescription, OrderStatus, RunStatus, Status
from ohmd.notation import counted, with_unit
from ohmd.terminal.bath_text import point_text
from ohmd.web import text
from ohmd.web.result_view import history_view, resistors_of, result_summary, result_view
from ohmd.web.run_view import run_view
from ohmd.web.station_cache import STALE_AFTER, StationCache, StationsCache
from ohmd.web.text import View
from ohmd_drivers.units import format_current

# A few messages are always on their way.
_BACKLOG = 100


def page_view(
    cache: StationsCache,
    chosen: Mapping[str, str],
    stored: tuple[str, bool] | None = None,
    *,
    read_only: bool = False,
) -> View:
    """`stored` is the station whose store can be read, and whether it is simulated."""
    known = {name: one for name, one in sorted(cache.stations.items()) if one.status}
    if stored and stored[0] not in known:
        known[stored[0]] = _unheard(cache, *stored)
    tabs = {name: _tab(cache, one) for name, one in known.items()}
    for name, tab in tabs.items():
        tab["has_store"] = bool(stored and stored[0] == name)
        tab["read_only"] = read_only
        tab["commands"] = tab["commands"] and not read_only
    online = [name for name, one in known.items() if one.status and one.status.state == "online"]
    usual = min(online or known, key=lambda name: (not tabs[name]["has_store"], name), default="")
    name = chosen["station"] if chosen.get("station") in known else usual
    # The readings' figures cost the most, and only the bench's own page shows them.
    is_bench = chosen.get("page", "bench") == "bench"
    return {
        "broker_fault": cache.broker_fault,
        "stations": list(tabs.values()),
        "station": tabs[name] | _station_view(known[name], chosen, is_bench) if known else None,
    }


def _unheard(cache: StationsCache, name: str, simulated: bool) -> StationCache:
    """Stands in for a station whose daemon is not running, so that its store can still be read."""
    station = StationCache(name, cache.clock)
    station.status = Status(
        station=name,
        time=datetime.now(UTC),
        simulated=simulated,
        state="offline",
        version="",
        instance="",
        last_seq=0,
        unpublished=0,
    )
    return station


def _tab(cache: StationsCache, station: StationCache) -> View:
    status = station.status
    assert status
    state, why = _freshness(cache, station, status)
    return {
        "name": station.name,
        "simulated": status.simulated,
        "state": state,
        "why": why,
        "commands": status.commands and state in ("live", "behind"),
        "attention": bool(status.alarms) or any(run.prompt for run in status.runs),
    }


def _freshness(
    cache: StationsCache, station: StationCache, status: Status
) -> tuple[str, str | None]:
    if cache.broker_fault:
        return "stale", f"These data are stale: {cache.broker_fault}"
    if status.state == "offline":
        return "offline", "The station is offline. These data are stale."
    if station.silence > STALE_AFTER:
        silence = text.duration(station.silence)
        return "stale", f"These data are stale: the station has been silent for {silence}."
    if not station.has_heartbeat:
        return "connecting", "These data may be stale: the station has not yet been heard."
    if status.unpublished > _BACKLOG:
        return "behind", f"These data are stale: {status.unpublished} messages wait at the station."
    return "live", None


def _station_view(station: StationCache, chosen: Mapping[str, str], is_bench: bool) -> View:
    status = station.status
    assert status
    description = station.description
    of_orders = {job for order in status.orders for job in order.jobs}
    states = {run.run: run.state for run in status.runs}
    logs = {
        str(run): log
        for run, log in sorted(station.runs.items(), reverse=True)
        if log.points or states.get(run) == "running"
    }
    busiest = max(
        logs.values(), key=lambda log: (log.run in states, len(log.points) >= 10), default=None
    )
    log = logs.get(chosen.get("run", ""), busiest)
    results = dict(sorted(station.results.items()))
    newest = max(results.values(), key=lambda one: one.run, default=None)
    result = results.get(chosen.get("job", ""), newest)
    resistors = resistors_of(station)
    asked = chosen.get("item") or chosen.get("resistor")
    resistor = asked if asked in resistors else None
    return {
        "version": status.version,
        "takes_commands": status.commands,
        "alarms": status.alarms
        + [
            f"Some {kind} messages cannot be read, and are missing here. Do the station "
            f"(ohmd {status.version}) and this server have the same version?"
            for kind in sorted(station.unreadable)
        ],
        "notices": status.notices,
        "instruments": [{"name": name} | dict(one) for name, one in status.instruments.items()],
        "queue": [_queued(run) | _job(description, run.job) for run in status.runs],
        "orders": [_open_order(one, station) for one in status.orders],
        "methods": {n: _method(one) for n, one in description.methods.items()}
        if description
        else {},
        "positions": description.positions if description else {},
        "jobs": [
            {"name": name, "procedure": procedure, "busy": any(r.job == name for r in status.runs)}
            | _job(description, name)
            for name, procedure in status.jobs.items()
            if name not in of_orders
        ],
        "runs": [
            {"run": one.run, "job": one.job, "state": one.ending or states.get(one.run, "")}
            for one in logs.values()
        ],
        "run": run_view(station, log) if log and is_bench else None,
        "results": [result_summary(one, station.revisions) for one in results.values()],
        "result": result and result_view(result, station.revisions),
        "resistors": resistors,
        "history": history_view(station, resistor or resistors[0]) if resistors else None,
        "events": [
            {"time": text.utc(event.time), "level": event.level, "text": event.text}
            for _, event in sorted(station.events.items(), reverse=True)
        ],
    }


def _job(description: Description | None, name: str) -> View:
    """A station of ohmd 0.1.0 does not describe its jobs."""
    job = description.jobs.get(name) if description else None
    currents = job.currents.items() if job else ()
    return {
        "currents": [f"{item}: up to {format_current(amperes)}" for item, amperes in currents],
        "order": job and job.order,
    }


def _method(method: MethodDescription) -> View:
    nominal = f"For {with_unit(method.nominal, 'ohm')}. " if method.nominal else ""
    repeats = f", {method.repeats} repeats" if method.repeats > 1 else ""
    current = format_current(method.current)
    summary = f"{nominal}{method.procedure} at {current} against {method.standard}{repeats}."
    return method.model_dump() | {"current": current, "summary": summary}


def _open_order(order: OrderStatus, station: StationCache) -> View:
    runs = f"{order.runs} of {counted(order.total, 'run')}"
    events = [one for _, one in sorted(station.events.items()) if one.job in order.jobs]
    return dict(order) | {
        "progress": f"{runs} done. {_time_left(order)}, without any waits for you.",
        "latest": events[-1].text if events and events[-1].event != "prompt" else None,
    }


def _queued(run: RunStatus) -> View:
    count = f"{run.readings} of {run.total}" if run.total else run.readings
    if run.state == "queued":
        progress = f"waiting for {run.instrument}"
    elif run.prompt:
        progress = "waiting for the operator"
    elif run.total is None or run.seconds_left is None:
        progress = f"{count} readings"
    else:
        point = run.bath and point_text(run.bath)
        progress = f"{point or f'{count} readings'}, {_time_left(run)}".replace("degC", "°C")
    # Most readings of a bath run are taken while it waits, so its bar counts the points.
    done, whole = run.readings, run.total
    if run.bath:
        done, whole = run.bath.points - len(run.bath.coming), run.bath.points
    return dict(run) | {"progress": progress, "bath": None, "readings": done, "total": whole}


def _time_left(status: RunStatus | OrderStatus) -> str:
    guess = " (a guess, until the bath has shown its pace)" if status.is_guess else ""
    return f"{text.duration(status.seconds_left or 0.0)} left{guess}"
