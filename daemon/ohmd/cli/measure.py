import argparse
import asyncio

from ohmd.cli import daemon_options, display, options
from ohmd.cli.progress_bar import ProgressBar
from ohmd.cli.reload_hint import reload_hint
from ohmd.errors import OhmdError
from ohmd.messages import Event, RunResult, Status
from ohmd.mqtt.client import StationClient, connect
from ohmd.mqtt.endpoint import Endpoint

# A daemon publishes its status every few seconds.
_LONGEST_SILENCE = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="as named in the station file")
    daemon_options.add(parser)
    display.add_budget_option(parser)
    options.add_json(parser, "each result")


def run(arguments: argparse.Namespace) -> int:
    try:
        with reload_hint(arguments):
            asyncio.run(_measure(daemon_options.endpoint(arguments), arguments))
    except KeyboardInterrupt:
        raise OhmdError(
            f"no longer following, but THE JOB GOES ON; to stop it: ohmd cancel {arguments.job}"
        ) from None
    return 0


async def _measure(endpoint: Endpoint, arguments: argparse.Namespace) -> None:
    job = arguments.job
    async with connect(endpoint) as client:
        await client.online_status()
        await client.subscribe("event", "result/+")
        run = await client.command("measure", job)
        with ProgressBar(job) as bar:
            await _follow(client, run, bar, arguments)


async def _follow(
    client: StationClient, run: int, bar: ProgressBar, arguments: argparse.Namespace
) -> None:
    while True:
        received = await client.next(within=_LONGEST_SILENCE)
        message = received.message
        if received.retained:
            continue
        if isinstance(message, Status):
            if message.state == "offline":
                raise OhmdError(f"the station went offline; see 'ohmd show {run}'")
            for status in message.runs:
                if status.run == run:
                    bar.show(display.progress(status), status.readings, status.total)
        elif isinstance(message, RunResult) and message.run == run:
            bar.stop()
            display.print_as_asked(message, received.payload, arguments)
        elif isinstance(message, Event) and message.run == run and not message.ends_run:
            if message.level != "info":
                bar.say(display.event_line(message))
        elif isinstance(message, Event) and message.run == run:
            if message.event != "run-completed" or message.level == "error":
                raise OhmdError(message.text)
            if not (arguments.json or arguments.budget):
                print(f"The whole budget: ohmd show {run} --budget")
            return
