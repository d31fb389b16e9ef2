"""A run's bath in °C: where it has been, how near it is to stable, and what comes next."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ohmd.messages import BathVisit, ComingPoint, RunStatus
from ohmd.terminal.bath_text import duration, phase
from ohmd.web.run_log import RunLog
from ohmd.web.text import View

_CLOSE_UP = 3  # times stable_for


def bath_view(log: RunLog, run: RunStatus | None = None) -> View | None:
    """`run` is the status of a run that is under way. Return None if the run has no bath."""
    live = run.bath if run and not log.ending else None
    visits = visits_of(log, run)
    if not (visits or live):
        return None
    present = live.visit if live else None
    coming = {point.number: point for point in live.coming} if live else {}
    now = max([log.elapsed, *(visit.trace[-1][0] for visit in visits if visit.trace)])
    ends = [visit.set_points[0][0] for visit in visits[1:]] + [now]
    seen = {visit.number for visit in visits}
    later = [point for number, point in coming.items() if number not in seen]
    own = coming.get(present.number) if present else None
    rows = [_visited(visit, own if visit is present else None) for visit in visits]
    rows += map(_coming, later)
    return {
        "title": f"Point {present.number} of {live.points}: {_with_sign(phase(present))}"
        if live and present
        else None,
        "celsius": _celsius(present.trace[-1][1], 3) if present and present.trace else None,
        "stability": present and _stability(present),
        "next": _next(own, later, run) if live and run else None,
        "trace": _line(point for visit in visits for point in visit.trace),
        "set_points": _line(
            point for visit, end in zip(visits, ends, strict=False) for point in _until(visit, end)
        ),
        "expected": _line(_expected(present, own, later, now)),
        "close_up": _close_up(visits[-1]) if visits else None,
        "points": rows,
        "has_several_baths": len({row["bath"] for row in rows}) > 1,
    }


def visits_of(log: RunLog, run: RunStatus | None) -> list[BathVisit]:
    """Return those that are over, and then the present one."""
    visits = dict(log.visits)
    if run and run.bath and run.bath.visit and not log.ending:
        visits[run.bath.visit.number] = run.bath.visit
    return [visits[number] for number in sorted(visits)]


def _with_sign(words: str) -> str:
    return words.replace("degC", "°C").replace(" -", " −")


def _celsius(value: float, decimals: int | None = None) -> str:
    number = f"{value:zg}" if decimals is None else f"{value:z.{decimals}f}"
    return f"{number} °C".replace("-", "−")


def _in(seconds: float) -> str:
    """A forecast is never good to the second."""
    return f"in about {duration(seconds) if seconds >= 90 else '1 min'}"


def _kelvins(value: float) -> str:
    return f"{value:.3g} K" if value >= 0.9995 else f"{value * 1e3:.3g} mK"


def _stability(visit: BathVisit) -> View:
    """Return a sentence, and the part of stable_for for which the bath has kept its band."""
    needed = f"within {_kelvins(visit.stability)} for {duration(visit.stable_for)}"
    if visit.stable is not None:
        return {"text": f"It is stable: it stayed {needed}.", "part": 1.0}
    must = f"It must stay {needed}."
    if visit.arrived is None or visit.spread is None:
        away = abs(visit.set_points[0][1] - visit.trace[-1][1]) if visit.trace else None
        where = "It is on its way." if away is None else f"It has {away:.1f} K to go."
        return {"text": f"{where} {must}", "part": 0.0}
    kept = min(visit.within_band_for, visit.stable_for)
    return {
        "text": f"{must} It has done so for {duration(kept)}, and its spread is now "
        f"{_kelvins(visit.spread)}.",
        "part": kept / visit.stable_for if visit.stable_for else 0.0,
    }


def _next(own: ComingPoint | None, later: Sequence[ComingPoint], run: RunStatus) -> str:
    visit, steps = run.bath.visit if run.bath else None, []
    if run.prompt:
        steps.append("The run is waiting for you.")
    if own and visit and visit.stable is None:
        steps.append(f"The readings begin {_in(own.stable_in)}.")
    if later:
        when = f", {_in(own.done_in)}" if own else ""
        steps.append(f"The next point is {_celsius(later[0].set_point)}{when}.")
    guess = " That is a guess, until the bath has shown its pace." if run.is_guess else ""
    return " ".join([*steps, f"The run ends {_in(run.seconds_left or 0)}.{guess}"])


def _line(points: Iterable[tuple[float, float]]) -> View:
    listed = list(points)
    return {"x": [x for x, _ in listed], "y": [y for _, y in listed]}


def _until(visit: BathVisit, end: float) -> list[tuple[float, float]]:
    """Return the set point up to that time, which may be in the middle of a ramp."""
    last = float(np.interp(end, *np.transpose(visit.set_points)))
    return [*(point for point in visit.set_points if point[0] < end), (end, last)]


def _expected(
    present: BathVisit | None, own: ComingPoint | None, later: Sequence[ComingPoint], now: float
) -> Iterator[tuple[float, float]]:
    """Yield the set points that are still to come, at their expected times."""
    start = now
    if present and own:
        start = now + own.done_in
        yield _until(present, now)[-1]
        yield from (point for point in _until(present, start) if point[0] > now)
    for point in later:
        yield start, point.set_point
        start = now + point.done_in
        yield start, point.set_point


def _close_up(visit: BathVisit) -> View | None:
    """Return the end of the wait in mK, beside the band. A bath on its way has none."""
    waiting = [point for point in visit.trace if visit.stable is None or point[0] <= visit.stable]
    if visit.arrived is None or len(waiting) < 2:
        return None
    end = waiting[-1][0]
    shown = [point for point in waiting if point[0] >= end - _CLOSE_UP * visit.stable_for]
    shown = shown if len(shown) > 2 else waiting[-3:]
    judged = [celsius for time, celsius in shown if time >= end - visit.stable_for]
    centre = round((min(judged) + max(judged)) / 2, 4)
    return _line((time, (celsius - centre) * 1e3) for time, celsius in shown) | {
        "centre": _celsius(centre, 4),
        "band": visit.stability * 1e3,
        "window": [end - visit.stable_for, end],
    }


def _visited(visit: BathVisit, coming: ComingPoint | None) -> View:
    began, target = visit.set_points[0]
    row = {"number": visit.number, "bath": visit.bath, "set_point": _celsius(target)}
    if visit.arrived is not None:
        row["travel"] = duration(visit.arrived - began)
    if visit.arrived is None or visit.stable is None:
        if coming is None:
            return row | {"state": "not stable"}
        state = phase(visit).split()[0]
        return row | {"state": state, "stable": f"{_in(coming.stable_in)}"}
    if visit.trace:
        reached = float(np.interp(visit.stable, *np.transpose(visit.trace)))
        row["stable"] = f"at {_celsius(reached, 3)}"
    settling = duration(visit.stable - visit.arrived)
    return row | {"state": "measuring" if coming else "done", "settling": settling}


def _coming(point: ComingPoint) -> View:
    return {
        "number": point.number,
        "bath": point.bath,
        "set_point": _celsius(point.set_point),
        "state": "to come",
        "stable": f"{_in(point.stable_in)}",
    }
