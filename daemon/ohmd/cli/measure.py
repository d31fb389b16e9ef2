import argparse
import asyncio

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ohmd.cli import display, options
from ohmd.errors import OhmdError
from ohmd.messages import Event, RunResult, RunStatus, Status
from ohmd.mqtt.client import StationClient, connect
from ohmd.mqtt.endpoint import Endpoint

# A daemon publishes its status every few seconds.
_LONGEST_SILENCE = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="as named in the station file")
    options.add_daemon(parser)
    options.add_json(parser, "each result")


def run(arguments: argparse.Namespace) -> int:
    try:
        asyncio.run(_measure(options.endpoint(arguments), arguments.job, arguments.json))
    except KeyboardInterrupt:
        raise OhmdError(
            f"no longer following, but THE JOB GOES ON; to stop it: ohmd cancel {arguments.job}"
        ) from None
    return 0


async def _measure(endpoint: Endpoint, job: str, as_json: bool) -> None:
    async with connect(endpoint) as client:
        await client.online_status()
        await client.subscribe("event", "result/+")
        run = await client.command("measure", job)
        with _ProgressBar(job) as bar:
            await _follow(client, run, bar, as_json)


class _ProgressBar(Progress):
    def __init__(self, job: str) -> None:
        console = Console(stderr=True)
        super().__init__(
            TextColumn(job, markup=False),
            BarColumn(),
            TextColumn("{task.description}"),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not console.is_terminal,
        )
        self._task = self.add_task("starting", total=None)

    def __enter__(self) -> "_ProgressBar":
        self.start()
        return self

    def show(self, run: RunStatus) -> None:
        text = display.progress(run)
        self.update(self._task, description=text, completed=run.readings, total=run.total)


async def _follow(client: StationClient, run: int, bar: _ProgressBar, as_json: bool) -> None:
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
                    bar.show(status)
        elif isinstance(message, RunResult) and message.run == run:
            bar.stop()
            if as_json:
                print(received.payload, flush=True)
            else:
                display.print_run_result(message)
                print(flush=True)
        elif isinstance(message, Event) and message.run == run and not message.ends_run:
            if message.level != "info":
                lead = "TO DO: " if message.event == "prompt" else ""
                bar.console.print(lead + message.text, markup=False, highlight=False)
        elif isinstance(message, Event) and message.run == run:
            if message.event != "run-completed" or message.level == "error":
                raise OhmdError(message.text)
            return
