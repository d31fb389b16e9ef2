"""A commissioning's one trace: its plan, every byte, the operator's answers and its findings."""

import json
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from ohmd.commissioning.operator import Operator, Question
from ohmd.commissioning.plan import Plan
from ohmd.commissioning.session import Opener, Report, commission
from ohmd.commissioning.trial import TIMING
from ohmd.errors import InputError, OhmdError
from ohmd.station.instruments import InstrumentEntry, build_instruments
from ohmd_drivers.clock import Clock, SystemClock
from ohmd_drivers.links import Buses
from ohmd_drivers.links.trace import TraceFile, read_trace
from ohmd_drivers.roles import Instrument

T = TypeVar("T")


async def recorded(
    plan: Plan, opener: Opener, operator: Operator, path: Path, clock: Clock
) -> Report:
    trace, today = TraceFile(path, clock), clock.now().date()

    def note(event: str, content: Any) -> None:
        trace.note(f"commission-{event}", json.dumps(content).encode())

    async def ask(question: Question) -> str:
        answer = (await operator(question)).strip()
        note("answer", {"kind": question.kind, "question": question.text, "answer": answer})
        return answer

    note("plan", {"plan": plan.model_dump(mode="json"), "day": today.isoformat()})
    report = await commission(plan, opener, ask, {"trace": str(path.absolute())}, today)
    note("report", asdict(report))
    return report


class _TraceClock(SystemClock):
    """It follows the times of the trace, so that a driver's patience ends where it did."""

    def __init__(self) -> None:
        self._now = 0.0

    def follow(self, time: datetime) -> None:
        self._now = max(self._now, time.timestamp())

    def monotonic(self) -> float:
        return self._now

    async def sleep(self, seconds: float) -> None:
        self._now += max(0.0, seconds)

    async def offload(self, worker: object, job: Callable[[], T]) -> T:
        return job()


async def replayed(path: Path) -> tuple[Report, list[str]]:
    """Today's drivers against the recorded replies. Gives each finding that has changed, too."""
    plan, day, answers, before = _read(path)
    clock = _TraceClock()
    buses = Buses(_no_link, clock, on_played=clock.follow)

    @asynccontextmanager
    async def opener(
        entries: dict[str, InstrumentEntry],
    ) -> AsyncIterator[Mapping[str, Instrument]]:
        yield build_instruments(entries, clock, buses)

    async def operator(question: Question) -> str:
        if not answers or answers[0][0] != question.kind:
            raise OhmdError(f"the replay DIFFERS: the trace has no answer to {question.text!r}")
        return answers.popleft()[1]

    keys = {"trace": None, "play_trace": str(path.absolute())}
    report = await commission(plan, opener, operator, keys, day)
    now = _verdicts(asdict(report))
    changes = [f"was: {one}" for one in before if one not in now]
    return report, changes + [f"now: {one}" for one in now if one not in before]


def _read(path: Path) -> tuple[Plan, date, deque[tuple[str, str]], list[str]]:
    try:
        events = list(read_trace(path))
    except OSError as error:
        raise InputError(str(error)) from None

    def contents(name: str) -> list[Any]:
        return [json.loads(one.data) for one in events if one.event == f"commission-{name}"]

    try:
        (head,), (report,) = contents("plan"), contents("report")
        plan = Plan.model_validate(head["plan"])
        plan.entries({}, {})
        answers = deque((one["kind"], str(one["answer"])) for one in contents("answer"))
        return plan, date.fromisoformat(head["day"]), answers, _verdicts(report)
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not the whole trace of an 'ohmd commission' with a driver that is installed"
        ) from None


def _verdicts(report: Mapping[str, Any]) -> list[str]:
    checks = (one for one in report["findings"] if one["check"] != TIMING)
    return [
        *(f"{one['check']}: {one['verdict']}" for one in checks),
        *(f"{one['step']} {one['command']!r}: {one['verdict']}" for one in report["commands"]),
        *report["mended"],
    ]


def _no_link() -> NoReturn:
    raise OSError("a replay opens no link")
