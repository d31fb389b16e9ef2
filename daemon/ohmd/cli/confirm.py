import argparse
import asyncio
import sys

from ohmd.cli import daemon_options
from ohmd.cli.reload_hint import reload_hint
from ohmd.errors import InputError
from ohmd.messages import RunStatus
from ohmd.mqtt.client import connect
from ohmd.mqtt.endpoint import Endpoint
from ohmd.names import none_called
from ohmd.terminal.text import printable

# The status follows a prompt's event by a moment, and a script may be quicker than that.
_STATUS_LAG = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", nargs="?", metavar="JOB", help="needed if several are waiting")
    parser.add_argument(
        "--prompt", metavar="ID", help="confirm only this prompt; needed if it warns of harm"
    )
    parser.add_argument(
        "--value", help="what a display shows, in °C, if the prompt asks for that; or none"
    )
    daemon_options.add(parser)


def run(arguments: argparse.Namespace) -> int:
    endpoint = daemon_options.endpoint(arguments)
    with reload_hint(arguments):
        waiting = asyncio.run(_find(endpoint, arguments.job, arguments.prompt))
    print(f"{waiting.job} asks: {printable(waiting.prompt or '')}", flush=True)
    if waiting.prompt_unit:
        return _give_value(endpoint, waiting, arguments.value)
    if waiting.prompt_warns and not (arguments.prompt or _operator_agrees()):
        raise InputError(
            "nothing was confirmed, as this prompt warns of harm. When it is done: "
            f"ohmd confirm {waiting.job} --prompt {waiting.prompt_id}"
        )
    asyncio.run(_confirm(endpoint, waiting, arguments.value))
    print(f"{waiting.job} goes on")
    return 0


def _give_value(endpoint: Endpoint, waiting: RunStatus, value: str | None) -> int:
    """Send the value, and show at once if the station asks for one again."""
    is_at_terminal = bool(sys.stdin and sys.stdin.isatty())
    while True:
        if value is None and is_at_terminal:
            print("The display shows, in °C: ", end="", flush=True)
            value = sys.stdin.readline().strip()
        if not value:
            raise InputError(f"nothing was sent, as this prompt needs a value: {_command(waiting)}")
        asyncio.run(_confirm(endpoint, waiting, value))
        if not (again := asyncio.run(_next_value(endpoint, waiting))):
            print(f"{waiting.job} goes on")
            return 0
        waiting, value = again, None
        print(f"{waiting.job} asks: {printable(waiting.prompt or '')}", flush=True)
        if not is_at_terminal:
            print(f"Next: {_command(waiting)}")
            return 0


def _command(waiting: RunStatus) -> str:
    return f"ohmd confirm {waiting.job} --prompt {waiting.prompt_id} --value VALUE"


async def _next_value(endpoint: Endpoint, answered: RunStatus) -> RunStatus | None:
    await asyncio.sleep(2 * _STATUS_LAG)
    async with connect(endpoint) as client:
        runs = (await client.online_status()).runs
    asking = (run for run in runs if run.run == answered.run and run.prompt_unit)
    return next((run for run in asking if run.prompt_id != answered.prompt_id), None)


async def _find(endpoint: Endpoint, job: str | None, prompt: str | None) -> RunStatus:
    def matching(runs: list[RunStatus]) -> list[RunStatus]:
        return [
            run
            for run in runs
            if run.prompt and job in (None, run.job) and prompt in (None, run.prompt_id)
        ]

    for delay in (0, _STATUS_LAG):
        await asyncio.sleep(delay)
        async with connect(endpoint) as client:
            status = await client.online_status()
        if matching(status.runs):
            break
    found = matching(status.runs)
    if len(found) > 1:
        raise InputError(f"say which job: {', '.join(run.job for run in found)}")
    if found:
        return found[0]
    if job and job not in status.jobs:
        raise InputError(none_called("job", job, status.jobs))
    if prompt:
        raise InputError(f"the prompt {printable(prompt)} is not open; see 'ohmd status'")
    raise InputError(f"{job} is not waiting for anything" if job else "no job is waiting")


def _operator_agrees() -> bool:
    """A whole word is needed, so that a repeated key or command cannot give it."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print("Has this been done? Type yes to switch the current on: ", end="", flush=True)
    return sys.stdin.readline().strip().lower() == "yes"


async def _confirm(endpoint: Endpoint, shown: RunStatus, value: str | None) -> None:
    """It names the prompt that was shown, which someone else may have answered meanwhile."""
    async with connect(endpoint) as client:
        await client.online_status()
        await client.command("confirm", shown.job, prompt=shown.prompt_id, value=value)
