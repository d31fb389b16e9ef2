import argparse
import asyncio

from ohmd.cli import daemon_options, display, options
from ohmd.messages import Status
from ohmd.mqtt.client import connect
from ohmd.mqtt.endpoint import Endpoint
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    daemon_options.add(parser)
    options.add_json(parser, "the status")
    parser.add_argument(
        "--fail-on-alarm", action="store_true", help="exit with 1 also while an alarm stands"
    )


def run(arguments: argparse.Namespace) -> int:
    endpoint = daemon_options.endpoint(arguments)
    status = asyncio.run(_fetch(endpoint))
    if arguments.json:
        print(status.model_dump_json())
    else:
        _print(status, endpoint.broker)
    is_alarmed = arguments.fail_on_alarm and status.alarms
    return 1 if status.state != "online" or is_alarmed else 0


async def _fetch(endpoint: Endpoint) -> Status:
    async with connect(endpoint) as client:
        return await client.status()


def _print(status: Status, broker: str) -> None:
    mark = " (SIMULATED)" if status.simulated else ""
    print(f"{status.station} is {status.state} on {broker}{mark}")
    if status.instruments:
        print()
        rows = [(name, one.driver, one.state) for name, one in status.instruments.items()]
        print_columns(("instrument", "driver", "state"), *rows)
    for alarm in status.alarms:
        print("ALARM:", "\n  ".join(map(printable, alarm.split("\n"))))
    for notice in status.notices:
        print("NOTICE:", printable(notice))
    if status.jobs and status.state == "online":
        print()
        runs = {run.job: f"run {run.run}: {display.progress(run)}" for run in status.runs}
        jobs = [(name, procedure, runs.get(name, "-")) for name, procedure in status.jobs.items()]
        print_columns(("job", "procedure", "now"), *jobs)
    if status.orders:
        print()
    for order in status.orders:
        print(f"Order {printable(order.number)}: {display.order_progress(order)}")
    if status.orders or any(run.seconds_left for run in status.runs):
        print("The times leave out waits for you, for other jobs, and for a bath with no points.")
    for run in status.runs:
        if run.prompt:
            command = f"ohmd confirm {run.job}"
            if run.prompt_id:
                command += f" --prompt {run.prompt_id}" + " --value VALUE" * bool(run.prompt_unit)
            print(f"\nTO DO: {printable(run.prompt)}; then: {command}")
