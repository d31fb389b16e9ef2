import argparse
import asyncio

from ohmd.cli import daemon_options, display, options
from ohmd.errors import InputError
from ohmd.messages import Calibration, RunResult
from ohmd.mqtt.client import connect
from ohmd.mqtt.endpoint import Endpoint
from ohmd.reasons import REASON_LENGTH, fits_as_a_reason
from ohmd.terminal.values import whole_number

_LONGEST_WAIT = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "number", type=whole_number, metavar="RUN", help="its number, from 'ohmd runs'"
    )
    parser.add_argument("--reason", required=True, help="kept with the new revision")
    how = parser.add_mutually_exclusive_group()
    how.add_argument(
        "--only",
        action="append",
        metavar="NAME",
        help="take today's data of this artefact or meter alone; may be repeated. "
        "A meter's corrections change only if it is named here",
    )
    how.add_argument(
        "--leave-out", action="store_true", help="revise its calibration, without this run"
    )
    daemon_options.add(parser)
    display.add_budget_option(parser)
    options.add_json(parser, "the result")


def run(arguments: argparse.Namespace) -> int:
    if not fits_as_a_reason(arguments.reason.strip()):
        raise InputError(f"--reason must have {REASON_LENGTH}")
    result = asyncio.run(_revise(daemon_options.endpoint(arguments), arguments))
    if arguments.json:
        print(result.model_dump_json())
    else:
        display.print_run_result(result, whole=arguments.budget)
    return 0


async def _revise(endpoint: Endpoint, arguments: argparse.Namespace) -> RunResult:
    run, command = arguments.number, "leave-out" if arguments.leave_out else "revise"
    async with connect(endpoint) as client:
        await client.online_status()
        await client.subscribe("calibration/+" if arguments.leave_out else "result/+")
        await client.request(command=command, run=run, reason=arguments.reason, only=arguments.only)
        while True:
            received = await client.next(within=_LONGEST_WAIT)
            result = received.message
            if isinstance(result, Calibration):
                if any(one.run == run for one in result.left_out):
                    return result
            elif isinstance(result, RunResult) and result.run == run and not received.retained:
                return result
