import argparse
import asyncio
import json
import signal
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, nullcontext
from dataclasses import asdict, replace
from datetime import datetime
from itertools import count
from pathlib import Path

from ohmd.cli import options
from ohmd.cli.signals import STOP_SIGNALS, on_signals
from ohmd.commissioning import record
from ohmd.commissioning.operator import Question
from ohmd.commissioning.plan import Plan, connection_for, make_plan, whole_of
from ohmd.commissioning.session import Report
from ohmd.commissioning.simulated_answers import simulated_answer
from ohmd.errors import InputError, OhmdError
from ohmd.runs.channels import Connection
from ohmd.service.bench import Bench, open_bench
from ohmd.service.safety.address_lock import locked_addresses
from ohmd.station.configuration import station_from
from ohmd.station.instruments import InstrumentEntry
from ohmd.station.model import Station
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable
from ohmd.terminal.values import read_by
from ohmd.toml_file import read_toml
from ohmd_drivers.clock import SystemClock
from ohmd_drivers.links.worker import Worker
from ohmd_drivers.roles import Instrument
from ohmd_drivers.units import parse_quantity

_LONGEST_REPLY = 48


def _current(text: str) -> float:
    if (amperes := parse_quantity(text, "A")[0]) <= 0:
        raise ValueError(f"{text!r} is not above 0")
    return amperes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("instrument", nargs="?", metavar="INSTRUMENT", help="its name in the station")
    what.add_argument(
        "--replay",
        type=Path,
        metavar="TRACE",
        help="play an earlier commissioning back as a test, with no instrument or station file",
    )
    options.add_store(parser)
    parser.add_argument("--channel", metavar="NAME", help="default: the instrument's first")
    parser.add_argument(
        "--current",
        type=read_by(_current),
        help='such as "0.1 mA"; default: the lowest it can give',
    )
    parser.add_argument(
        "--output",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="for the trace and the lines to add; default: this folder",
    )
    options.add_json(parser, "the findings")


def run(arguments: argparse.Namespace) -> int:
    if arguments.replay:
        return _replay(arguments)
    path = options.station_file(arguments)
    if path is None:
        raise InputError("there is no station.toml here; give --station FILE")
    station = station_from(read_toml(path), path, data=arguments.data)
    name = whole_of(station, arguments.instrument)
    connection = connection_for(station, name, arguments.channel)
    plan = asyncio.run(_plan(station, name, connection, arguments.current))
    has_links = not station.simulation or station.simulation.served
    entries = {one: station.instruments[one] for one in plan.drivers}
    with locked_addresses(entries) if has_links else nullcontext():
        trace = _new_trace(arguments.output, name)
        report = asyncio.run(_Session(station, plan, connection).run(trace))
    lines = trace.with_suffix(".toml") if report.lines else None
    if arguments.json:
        print(json.dumps(asdict(report) | {"trace": str(trace)}))
    else:
        _print_report(report)
        if lines:
            print(f"\nAdd these keys to the tables of the same names in {path}:\n\n{report.lines}")
        print(f"{'They are also in ' + str(lines) + '. ' if lines else ''}The trace is {trace}.")
    if lines:
        lines.write_text(report.lines, encoding="utf-8")
    if not report.commissioned:
        raise OhmdError(f"{name} is not commissioned: something differs, or was skipped")
    return 0


def _replay(arguments: argparse.Namespace) -> int:
    report, changes = asyncio.run(record.replayed(arguments.replay))
    if arguments.json:
        print(json.dumps(asdict(report) | {"lines": "", "changes": changes}))
    else:
        _print_report(report)
    if changes:
        raise OhmdError("\n  ".join(["the replay DIFFERS from the trace:", *changes]))
    if not arguments.json:
        print("\nThe replay finds what the trace holds.")
    return 0


async def _plan(
    station: Station, name: str, connection: Connection | None, current: float | None
) -> Plan:
    async with open_bench(station) as bench:  # links open only when they are used
        return make_plan(station, bench.instruments, name, connection, current)


def _new_trace(folder: Path, name: str) -> Path:
    """A path for the trace that overwrites no earlier one."""
    stem = f"commission-{name}-{datetime.now().astimezone():%Y-%m-%d}"
    paths = (folder / f"{stem}-{number}.jsonl" for number in count(1))
    try:
        path = next(p for p in paths if not (p.exists() or p.with_suffix(".toml").exists()))
        folder.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    return path


class _Session:
    def __init__(self, station: Station, plan: Plan, connection: Connection | None):
        self._station, self._plan, self._connection = station, plan, connection
        self._bench: Bench | None = None
        self._keyboard = Worker("keyboard")

    async def run(self, trace: Path) -> Report:
        work = asyncio.create_task(
            record.recorded(self._plan, self._open, self._ask, trace, SystemClock())
        )
        # A second signal must not interrupt the switching off.
        with on_signals(lambda: work.cancelling() or work.cancel(), *STOP_SIGNALS, signal.SIGHUP):
            await asyncio.wait([work])
        if work.cancelled():
            raise OhmdError("interrupted. Any current was told to go off; check the ammeter")
        return work.result()

    @asynccontextmanager
    async def _open(
        self, entries: dict[str, InstrumentEntry]
    ) -> AsyncIterator[Mapping[str, Instrument]]:
        instruments = {**self._station.instruments, **entries}
        async with open_bench(replace(self._station, instruments=instruments)) as self._bench:
            if self._bench.operator and self._connection and not self._plan.scanner:
                self._bench.operator.wire(self._connection)
            yield self._bench.instruments

    async def _ask(self, question: Question) -> str:
        print(question.text, end=" ", file=sys.stderr, flush=True)
        if self._bench and self._bench.simulator:
            answer = simulated_answer(self._bench.simulator, self._plan, question)
            print(f"{answer} (the SIMULATED operator)", file=sys.stderr)
            return answer
        if line := await SystemClock().offload(self._keyboard, _read_line):
            return line
        raise InputError("the input ended before this question was answered")


def _read_line() -> str:
    # Unbuffered: Python cannot exit while a thread waits inside the buffer of standard input.
    if raw := getattr(getattr(sys.stdin, "buffer", None), "raw", None):
        return str(raw.readline().decode(errors="replace"))
    return sys.stdin.readline() if sys.stdin else ""


def _print_report(report: Report) -> None:
    mark = "SIMULATED " if report.simulated else ""
    print(f"\n{mark}{report.instrument}: {printable(report.identity or 'unknown')}")
    if report.commands:
        has_parts = any(one.instrument != report.instrument for one in report.commands)
        rows = [
            (
                f"{one.instrument} {one.step}" if has_parts else one.step,
                one.command[:_LONGEST_REPLY],
                one.verdict,
                repr(one.reply[:_LONGEST_REPLY]) if one.reply else "",
            )
            for one in report.commands
        ]
        print()
        print_columns(("step", "command", "verdict", "reply"), *rows)
        print('A command that is "sent" has no reply. Only its effect, below, confirms it.')
    print()
    print_columns(*((one.check, one.verdict, one.detail) for one in report.findings))
    for reason in report.mended:
        print(f"Mended for {reason}.")
