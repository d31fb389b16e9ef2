import argparse
import asyncio
from collections.abc import Iterator
from contextlib import suppress

from ohmd.cli import daemon_options, options
from ohmd.messages import Event, Reading, RunResult, Status
from ohmd.mqtt.client import connect
from ohmd.mqtt.endpoint import Endpoint
from ohmd.terminal.render import format_quantity
from ohmd.terminal.text import printable
from ohmd.terminal.values import whole_number
from ohmd_drivers.units import format_current


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--count", type=whole_number, metavar="N", help="stop after N messages")
    daemon_options.add(parser)
    options.add_json(parser, "each message")


def run(arguments: argparse.Namespace) -> int:
    with suppress(KeyboardInterrupt):
        asyncio.run(_watch(daemon_options.endpoint(arguments), arguments.count, arguments.json))
    return 0


async def _watch(endpoint: Endpoint, count: int | None, as_json: bool) -> None:
    async with connect(endpoint) as client:
        state = (await client.status()).state
        await client.subscribe("reading/+", "result/+", "calibration/+", "event")
        if state == "offline" and not as_json:
            print("the station is offline", flush=True)
        shown = 0
        while shown != count:
            received = await client.next()
            message = received.message
            if isinstance(message, Status) and message.state != state:
                state = message.state
                if not as_json:
                    print(f"the station is {state}", flush=True)
            elif isinstance(message, Reading | RunResult | Event) and not received.retained:
                lead = f"{message.time.astimezone():%H:%M:%S}"
                if message.simulated:
                    lead += " SIMULATED"
                lines = (f"{lead} {printable(line)}" for line in _lines(message))
                print(received.payload if as_json else "\n".join(lines), flush=True)
                shown += 1


def _lines(message: Reading | RunResult | Event) -> Iterator[str]:
    if isinstance(message, Event):
        yield f"{message.level}: {message.text}"
        return
    flags = f"  [{', '.join(message.flags)}]" if message.flags else ""
    if isinstance(message, Reading):
        value = repr(message.raw) if message.value is None else f"{message.value:#.12g}"
        ratio = f"ratio {value} at {format_current(message.current)}"
        what = ratio if message.kind == "ratio" else f"{value} {message.unit}"
        yield f"{message.channel}: {what}{flags}"
    else:
        for name, quantity in message.quantities.items():
            yield f"{message.job}: {format_quantity(name, quantity)}{flags}"
