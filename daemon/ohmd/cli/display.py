"""Runs and messages as a person reads them."""

import argparse
from datetime import datetime

from ohmd.cli import shown_quantities
from ohmd.errors import OhmdError
from ohmd.messages import Calibration, Event, OrderState, OrderStatus, RunResult, RunStatus
from ohmd.terminal.bath_text import point_text
from ohmd.terminal.brief import print_brief
from ohmd.terminal.render import print_result
from ohmd.terminal.text import printable

SIMULATED = "SIMULATED: no real instrument was read."


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}"


def local_time(time: datetime | str | None) -> str:
    if isinstance(time, str):
        time = datetime.fromisoformat(time)
    return f"{time.astimezone():%Y-%m-%d %H:%M:%S}" if time else "-"


def _time_left(status: RunStatus | OrderStatus) -> str:
    guess = " (a guess, until the bath has shown its pace)" if status.is_guess else ""
    return f"{duration(status.seconds_left or 0.0)} left{guess}"


def progress(run: RunStatus) -> str:
    if run.state == "queued":
        return f"waiting for {run.instrument}"
    if run.prompt:
        return "waiting for the operator"
    if run.total is None or run.seconds_left is None:
        return f"{run.readings} readings"
    done = run.bath and point_text(run.bath)
    return f"{done or f'{run.readings}/{run.total} readings'}, {_time_left(run)}"


def order_progress(order: OrderStatus) -> str:
    return f"{order.runs}/{order.total} runs, {_time_left(order)}"


def event_line(event: Event) -> str:
    return ("TO DO: " if event.event == "prompt" else "") + printable(event.text)


def raise_unless_completed(order: OrderState) -> None:
    if order.state != "completed":
        lines = [
            f"\n  {one.serial}: {printable(one.reason or one.state)}"
            for one in order.items
            if one.state != "calibrated"
        ]
        raise OhmdError(f"order {order.number} is not complete:{''.join(lines)}")


def _runs(numbers: list[int]) -> str:
    noun = "run" if len(numbers) == 1 else "runs"
    return f"{noun} {', '.join(map(str, numbers))}"


def add_budget_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--budget",
        action="store_true",
        help="print all of a result: every quantity with its budget, its table and statistics",
    )


def print_as_asked(result: RunResult, payload: str, arguments: argparse.Namespace) -> None:
    """One of several results, going by --json and --budget. It is flushed, as more may follow."""
    if arguments.json:
        print(payload, flush=True)
    else:
        print_run_result(result, whole=arguments.budget)
        print(flush=True)


def print_run_result(result: RunResult, *, whole: bool = False) -> None:
    if isinstance(result, Calibration):
        what = f"order {result.order}, {result.item.serial} by {result.method}"
        print(f"{result.station}, {what}: {local_time(result.time)}")
        print(f"From {_runs(result.runs)}")
        for one in result.left_out:
            print(f"Run {one.run} is left out: {printable(one.reason)}")
    else:
        print(f"{result.station}, run {result.run}, {result.job}: {local_time(result.time)}")
    if result.revision:
        print(f"Revision {result.revision}: {printable(result.reason or '')}")
    if result.simulated:
        print(SIMULATED)
    if whole:
        for link in result.chain:
            print(f"Rests on {printable(link)}")
        print()
        print_result(result, shown_quantities.repeated_budgets(result))
    else:
        own = result.runs if isinstance(result, Calibration) else []
        if earlier := [run for run in result.rests_on if run not in own]:
            line = f"Rests on {_runs(earlier)}"
            if "rests-on-flagged-result" in result.flags:
                line += "; 'ohmd show RUN' gives the warnings of each"
            print(line)
        print()
        main = shown_quantities.main_quantities(result)
        print_brief(result, main, shown_quantities.coefficients(result))
    if room := result.room:
        spans = ["{:.2f} to {:.2f} degC".format(*room.temperature)]
        if room.humidity:
            spans.append("{:.1f} to {:.1f} % humidity".format(*(100 * h for h in room.humidity)))
        print(f"Room: {' and '.join(spans)}, by {room.instrument}")
    for text in result.not_read_back:
        print(f"Not read back: {printable(text)}")
