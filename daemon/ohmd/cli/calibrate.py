import argparse
import asyncio
import shlex
import sys
from pathlib import Path

from ohmd.cli import daemon_options, display, options
from ohmd.cli.progress_bar import ProgressBar
from ohmd.cli.reload_hint import reload_hint
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, Event, OrderState, Status
from ohmd.mqtt.client import StationClient, connect
from ohmd.mqtt.endpoint import Endpoint
from ohmd.station.order_file import parse_order, read_order
from ohmd.terminal.text import printable

# A daemon publishes its status every few seconds.
_LONGEST_SILENCE = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("order", type=Path, metavar="ORDER", help="the order's file")
    parser.add_argument("--no-wait", action="store_true", help="book it, and do not follow it")
    daemon_options.add(parser)
    display.add_budget_option(parser)
    options.add_json(parser, "each calibration")


def run(arguments: argparse.Namespace) -> int:
    text = read_order(arguments.order)
    number = parse_order(text, str(arguments.order)).number
    try:
        with reload_hint(arguments):
            asyncio.run(_calibrate(daemon_options.endpoint(arguments), number, text, arguments))
    except KeyboardInterrupt:
        raise OhmdError(
            "no longer following, but THE ORDER GOES ON; "
            f"to stop it: ohmd cancel --order {shlex.quote(number)}"
        ) from None
    return 0


async def _calibrate(
    endpoint: Endpoint, number: str, text: str, arguments: argparse.Namespace
) -> None:
    word, is_booked = shlex.quote(number), False
    try:
        async with connect(endpoint) as client:
            await _book(client, text, arguments.order)
            is_booked = True
            print(f"Order {number} is booked.", file=sys.stderr, flush=True)
            booked = await _first_state(client, number)
            for warning in booked.warnings:
                print(f"WARNING: {printable(warning)}", file=sys.stderr, flush=True)
            _print_waves(booked)
            if arguments.no_wait:
                return
            with ProgressBar(f"order {number}") as bar:
                state = await _follow(client, booked, bar, arguments)
    except OhmdError as error:
        if not is_booked:
            raise
        raise OhmdError(
            f"{error}. The order stays booked, and goes on whenever the daemon runs; "
            f"see 'ohmd orders {word}'"
        ) from None
    display.raise_unless_completed(state)
    if not (arguments.json or arguments.budget):
        print(f"The whole budgets: ohmd orders {word} --budget")
    print(f"Order {number} is completed. Next: ohmd report --order {word}", file=sys.stderr)


def _print_waves(order: OrderState) -> None:
    waves: dict[int, list[str]] = {}
    for item in order.items:
        if item.wave and item.state == "open":
            waves.setdefault(item.wave, []).append(
                f"{item.serial} in {item.position} by {item.method}"
            )
    for wave, items in sorted(waves.items()):
        print(printable(f"Wave {wave}: {', '.join(items)}"), file=sys.stderr, flush=True)
    if waves:
        print("Put each item in place only when a prompt asks for it.", file=sys.stderr, flush=True)


async def _book(client: StationClient, text: str, path: Path) -> None:
    await client.online_status()
    await client.subscribe("event", "order/+", "calibration/+")
    try:
        await client.request(command="calibrate", text=text)
    except InputError as refusal:
        raise InputError(str(refusal).replace("the order", str(path), 1)) from None


async def _first_state(client: StationClient, number: str) -> OrderState:
    while True:
        match message := (await client.next(within=_LONGEST_SILENCE)).message:
            case Status(state="offline"):
                raise OhmdError("the station went offline")
            case OrderState() if message.number == number:
                return message


async def _follow(
    client: StationClient, booked: OrderState, bar: ProgressBar, arguments: argparse.Namespace
) -> OrderState:
    number, jobs = booked.number, {*booked.jobs}
    while True:
        received = await client.next(within=_LONGEST_SILENCE)
        match message := received.message:
            case Status(state="offline"):
                raise OhmdError("the station went offline")
            case Status():
                for order in (one for one in message.orders if one.number == number):
                    bar.show(display.order_progress(order), order.runs, order.total)
            case Calibration() if message.order == number:
                bar.stop()
                display.print_as_asked(message, received.payload, arguments)
                bar.start()
            case OrderState() if message.number == number:
                jobs |= {*message.jobs}  # items may have been added
                if message.state != "open":
                    return message
            case Event() if message.job in jobs and message.level != "info":
                bar.say(display.event_line(message))
