import argparse
import asyncio
import logging
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ohmd.cli import display, options, station_argument
from ohmd.errors import InputError, OhmdError
from ohmd.names import is_name, none_called
from ohmd.notation import counted
from ohmd.rehearsal.session import Rehearsed, RehearsedOrder, open_rehearsal
from ohmd.rehearsal.simulated_copy import simulated_copy
from ohmd.service.bench import MAY_BE_ON, NOT_IDLE
from ohmd.simulation.own_commands import has_own_commands
from ohmd.station.configuration import station_from
from ohmd.station.model import Station
from ohmd.station.order_file import read_order
from ohmd.terminal.text import printable
from ohmd.terminal.values import whole_number
from ohmd.toml_file import read_toml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    station_argument.add(parser)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help="in this order; default: all")
    parser.add_argument("--order", type=Path, metavar="FILE", help="an order, after any JOB")
    parser.add_argument(
        "--seed", type=whole_number, metavar="N", help="of the simulated noise and errors"
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="keep the runs in this folder")
    display.add_budget_option(parser)
    options.add_json(parser, "each result")


def run(arguments: argparse.Namespace) -> int:
    first = arguments.file
    if first and is_name(str(first)) and (arguments.station or not first.is_file()):
        first, arguments.jobs = None, [str(first), *arguments.jobs]
    arguments.station = station_argument.find(first, arguments.station)
    document = read_toml(arguments.station)
    # What the daemon would log is printed with each result, or is the error.
    logging.getLogger("ohmd").addHandler(logging.NullHandler())
    with TemporaryDirectory(prefix="ohmd-rehearsal-") as scratch:
        data = arguments.data or Path(scratch)
        station = simulated_copy(document, arguments.station, data, arguments.seed)
        for name in arguments.jobs:
            if name not in station.jobs:
                raise InputError(none_called("job", name, station.jobs))
        if not (station.jobs or arguments.order):
            raise InputError(f"{arguments.station} has no job to rehearse")
        try:
            seconds, prompts = asyncio.run(_rehearse(station, arguments))
        except InputError:
            raise
        except OhmdError as error:
            raise OhmdError(f"{_as_simulated(str(error))}\n{display.SIMULATED}") from None
    summary = f"{display.SIMULATED} On a real bench this takes {display.duration(seconds)}."
    if prompts:
        summary += f" The operator is asked {counted(prompts, 'time')}."
    entries = station_from(document, arguments.station).instruments
    if names := ", ".join(name for name, one in entries.items() if has_own_commands(one)):
        summary += f" Your own commands for {names} were not tried; 'ohmd commission' tries them."
    if not (arguments.json or arguments.budget):
        print("Add --budget for the whole budgets.")
    print(summary, file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _as_simulated(text: str) -> str:
    """Reword the daemon's alarms, which would send the reader running to the real bench."""
    text = text.replace(MAY_BE_ON, "the simulated current was not confirmed off")
    return text.replace(NOT_IDLE, "the simulated bath was not confirmed idle")


async def _rehearse(station: Station, arguments: argparse.Namespace) -> tuple[float, int]:
    """Gives the bench time and the number of prompts, of the jobs that were asked for."""
    seconds, prompts, done = 0.0, 0, set[str]()
    text = read_order(arguments.order) if arguments.order else None
    every = (one for one in station.jobs if one not in done and text is None)
    async with open_rehearsal(station, kept=bool(arguments.data)) as rehearsal:
        for name in arguments.jobs or every:
            async for one in rehearsal.run(name):
                done.add(one.result.job)
                if one.was_asked_for or not arguments.jobs:
                    seconds, prompts = seconds + one.seconds, prompts + len(one.prompts)
                    _print(one, arguments)
                else:
                    print(f"{name} builds on {one.result.job}, so that ran first.", file=sys.stderr)
        if text is not None:
            order = await rehearsal.calibrate(text, str(arguments.order))
            seconds, prompts = seconds + order.seconds, prompts + len(order.prompts)
            _print_order(order, arguments)
            display.raise_unless_completed(order.state)
    return seconds, prompts


def _print_order(order: RehearsedOrder, arguments: argparse.Namespace) -> None:
    for warning in order.state.warnings:
        print(f"WARNING: {printable(warning)}", file=sys.stderr)
    for calibration in order.calibrations:
        display.print_as_asked(calibration, calibration.model_dump_json(), arguments)
    if not arguments.json:
        for text in dict.fromkeys(order.prompts):
            print(f"The operator is asked: {printable(text)}")


def _print(rehearsed: Rehearsed, arguments: argparse.Namespace) -> None:
    if arguments.json:
        print(rehearsed.result.model_dump_json(), flush=True)
        return
    display.print_run_result(rehearsed.result, whole=arguments.budget)
    for text in rehearsed.prompts:
        print(f"The operator is asked: {printable(text)}")
    for text in rehearsed.warnings:
        print(f"Warning: {printable(_as_simulated(text))}")
    print(f"Bench time: {display.duration(rehearsed.seconds)}\n", flush=True)
