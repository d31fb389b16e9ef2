import argparse
import asyncio
from contextlib import suppress

from ohmd.cli import daemon_options
from ohmd.cli.reload_hint import reload_hint
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Event, OrderState, Status
from ohmd.mqtt.client import StationClient, connect
from ohmd.mqtt.endpoint import Endpoint
from ohmd.terminal.text import printable

_LONGEST_STOP = 60.0
# The status follows the start of a run or an order by a moment, and a script may be quicker.
_STATUS_LAG = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "job",
        nargs="?",
        metavar="JOB",
        help="its name, or its run's number; needed if several are under way",
    )
    parser.add_argument("--order", metavar="NUMBER", help="all that is left of this order")
    daemon_options.add(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.job and arguments.order:
        raise InputError("give a job or --order, not both")
    with reload_hint(arguments):
        endpoint = daemon_options.endpoint(arguments)
        print(printable(asyncio.run(_cancel(endpoint, arguments.job, arguments.order))))
    return 0


async def _cancel(endpoint: Endpoint, job: str | None, order: str | None) -> str:
    """Returns only once the run has ended, and fails if its current could not be switched off."""
    async with connect(endpoint) as client:
        status = await client.online_status()
        if not (order or job in status.jobs):
            status = await _caught_up(client, status)
        await client.subscribe("event", "order/+")
        if not (job or order):
            job, order = _only_one(status)
        elif job and job not in status.jobs:
            job, order = _by_number(status, job)
        run = (await client.request(command="cancel", job=job, order=order)).run
        if run is None and order is None:
            return f"{job} is cancelled, and the rest of its order goes on"
        try:
            async with asyncio.timeout(_LONGEST_STOP):
                return await (_order_ended(client, order) if order else _run_ended(client, run))
        except TimeoutError:
            what = f"order {order}" if order else f"run {run}"
            raise OhmdError(f"{what} has not ended; THE CURRENT MAY BE ON") from None


async def _caught_up(client: StationClient, status: Status) -> Status:
    with suppress(OhmdError):  # no newer one came
        if isinstance(newer := (await client.next(within=_STATUS_LAG)).message, Status):
            return newer
    return status


async def _run_ended(client: StationClient, run: int | None) -> str:
    while True:
        event = (await client.next()).message
        if isinstance(event, Event) and event.run == run and event.ends_run:
            if event.level == "error":
                raise OhmdError(event.text)
            return event.text


async def _order_ended(client: StationClient, number: str) -> str:
    """The event `order-closed` comes after the last of its runs has ended."""
    jobs, errors = list[str](), list[str]()
    while True:
        message = (await client.next()).message
        if isinstance(message, OrderState) and message.number == number:
            jobs = message.jobs
        elif isinstance(message, Event) and message.ends_run and message.job in jobs:
            errors += [message.text] if message.level == "error" else []
        elif isinstance(message, Event) and message.text.startswith(f"order {number} is "):
            if errors:
                raise OhmdError("\n".join(errors))
            return message.text


def _by_number(status: Status, word: str) -> tuple[str | None, str | None]:
    """The job of the run, or the order, that has this number."""
    job = next((one.job for one in status.runs if str(one.run) == word), None)
    if any(one.number == word for one in status.orders):
        if job:
            raise InputError(f"{word} is both a run and an order; give {job} or --order {word}")
        return None, word
    if word.isdecimal() and not job:
        under_way = ", ".join(f"run {one.run} ({one.job})" for one in status.runs)
        raise InputError(f"run {word} is not running or queued; under way: {under_way or 'none'}")
    return job or word, None


def _only_one(status: Status) -> tuple[str | None, str | None]:
    """A job or an order. Cancelling one run of an order would only start its next item."""
    of_orders = {job for one in status.orders for job in one.jobs}
    jobs = [run.job for run in status.runs if run.job not in of_orders]
    choices = [*jobs, *(f"--order {one.number}" for one in status.orders)]
    if len(choices) != 1:
        raise InputError(
            f"say which job: {', '.join(choices)}" if choices else "no job is under way"
        )
    return (jobs[0], None) if jobs else (None, status.orders[0].number)
